"""HoloViews plots of a store. Each function draws one slice, and loads nothing else."""

import hvplot.xarray  # noqa: F401  (loads the Bokeh backend, and displays plots in notebooks)
