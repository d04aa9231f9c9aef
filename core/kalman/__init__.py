"""The paper's method: an extended Kalman filter and smoother on adjusted deaths."""
