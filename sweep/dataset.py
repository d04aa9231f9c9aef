"""Opening a store in xarray."""

import os

import xarray as xr

import sweep.accessor  # noqa: F401
from store.location import Location
from store.results import require_store
from sweep.analysis.cells import with_plain_labels


def open(store: str | os.PathLike[str]) -> xr.Dataset:
    """Open a sweep's store, also while it is being written.

    Parameters
    ----------
    store : str or path
        A folder, or an address such as ``s3://bucket/name.zarr``.

    Returns
    -------
    xarray.Dataset
        Lazy: only what is selected is read. A cell without a result is NaN, and its
        ``status`` says why. ``ds.sweep`` has the plots and sensitivity analyses.
    """
    location = Location(store)
    require_store(location)
    return with_plain_labels(xr.open_zarr(location.zarr_store(), consolidated=True, zarr_format=3))
