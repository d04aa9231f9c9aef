"""A noise model for the reports, one smoothing fit, and replays of the nonlinear model."""
