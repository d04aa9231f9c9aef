"""Opening a store in xarray."""

import os

import numpy as np
import xarray as xr

import sweep.accessor  # noqa: F401
from core.model import Parameters
from grids.axes import DATE_AXES, describe_axis
from store.location import Location
from store.results import Results, require_store
from store.schema import FORMAT_KEY, result_variables
from store.upgrade import implied
from sweep.analysis.cells import resolved_grid, with_plain_labels
from sweep.attributes import portable


def _fixed_settings(ds: xr.Dataset) -> dict[str, xr.Variable]:
    """Return what the grid held fixed, with the defaults that an older store does not name."""
    grid = resolved_grid(ds)
    later = {name: getattr(Parameters, name) for name in ("method", "death_lag")}
    return {
        name: xr.Variable(
            (), np.datetime64(value, "ns") if name in DATE_AXES else value, describe_axis(name)
        )
        for name, value in (later | grid["fixed"]).items()
        if name not in ds.coords
    }


def _upgraded(ds: xr.Dataset, location: Location) -> xr.Dataset:
    """Add what format 2 has and a store of format 1 implies."""
    added = implied(ds)
    if "infected" in ds:
        last = ds[["infected", "baseline_infected"]].isel(time=-1, drop=True).astype(float)
        added["excess_infected_at_end"] = (last.infected - last.baseline_infected).sum(
            "region", skipna=False
        )
    variables = result_variables(Results(location).cube)
    ds = ds.assign(
        {
            k: v.drop_attrs(deep=False).assign_attrs(variables[k].attributes)
            for k, v in added.items()
        }
    )
    return ds.assign_attrs(sample_shape=[ds.sizes["time"], ds.sizes["region"]])


def open(store: str | os.PathLike[str]) -> xr.Dataset:
    """Open a sweep's store, also while it is being written.

    Parameters
    ----------
    store : str or path
        A folder, a zip file of one, or an address such as ``s3://bucket/name.zarr``.

    Returns
    -------
    xarray.Dataset
        Lazy: only what is selected is read. A cell without a result is NaN, and its
        ``status`` says why. Fixed settings are scalar coordinates.
        ``ds.sweep`` has the plots and sensitivity analyses.
    """
    location = Location(store)
    version = require_store(location)[FORMAT_KEY]
    ds = xr.open_zarr(location.zarr_store(), consolidated=True, zarr_format=3)
    if version == 1:
        ds = _upgraded(ds, location)
    ds = with_plain_labels(ds.assign_coords(_fixed_settings(ds)))
    ds.attrs = portable(ds.attrs)
    return ds
