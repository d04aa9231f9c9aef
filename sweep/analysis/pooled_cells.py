"""A design's samples as one cell for each question, for plots that would show a single sample."""

import xarray as xr

from grids.axes import SAMPLE
from sweep.analysis.pool import Pool
from sweep.analysis.statuses import worst_status

_MEDIANS = ("excess_deaths", "excess_deaths_by_region", "days_counted", "dispersion")
_ENDS = ("low", "high")


def _of_regions(ds: xr.Dataset) -> xr.Dataset:
    """Let each region's results stand where the nation's do. They have no draws."""
    names = {
        f"excess_deaths{end}": f"excess_deaths_by_region{end}" for end in ("", "_low", "_high")
    }
    own = {name: ds[stored].compute() for name, stored in names.items() if stored in ds}
    return ds[["status"]].assign(own)


def pooled_cells(ds: xr.Dataset) -> xr.Dataset:
    """Return a view's medians over its samples, with pooled intervals and the worst status."""
    if SAMPLE not in ds.dims:
        return ds
    found = {
        name: ds[name].compute().median(SAMPLE, skipna=False, keep_attrs=True)
        for name in _MEDIANS
        if name in ds and SAMPLE in ds[name].dims
    }
    for name, cells in (("excess_deaths", ds), ("excess_deaths_by_region", _of_regions(ds))):
        ends = Pool(cells, [SAMPLE]).ends()
        found |= {f"{name}_{end}": values for end, values in zip(_ENDS, ends, strict=True)}
    if "region_misfit" in ds:
        found["region_misfit"] = ds.region_misfit.compute().max(SAMPLE, keep_attrs=True)
    found["status"] = worst_status(ds.status.compute(), [SAMPLE])
    note = f"Each figure is the median of {ds.sizes[SAMPLE]:,} samples, and intervals span them."
    return ds.drop_dims(SAMPLE).assign(found).assign_attrs(combined=note)
