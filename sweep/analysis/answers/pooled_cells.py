"""A design's samples as one cell for each question, for plots that would show a single sample."""

import numpy as np

from grids.axes import SAMPLE
from sweep.analysis.answers.pool import Pool
from sweep.analysis.view.question import as_combined
from sweep.analysis.view.statuses import worst_status
from sweep.analysis.view.structure import COUNTING_LABELS
from sweep.analysis.view.view import View

_MEDIANS = ("excess_deaths", "excess_deaths_by_region", "dispersion")
_ENDS = ("low", "high")


def _of_regions(ds: View) -> View:
    """Let each region's results stand where the nation's do. They have no draws."""
    names = {
        f"excess_deaths{end}": f"excess_deaths_by_region{end}" for end in ("", "_low", "_high")
    }
    own = {name: ds[stored].compute() for name, stored in names.items() if stored in ds}
    return ds[["status"]].assign(own)


def pooled_cells(ds: View) -> View:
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
    for name in COUNTING_LABELS:  # a design may draw them
        if name in ds and SAMPLE in ds[name].dims:
            in_order = ds[name].copy(data=np.sort(ds[name], ds[name].get_axis_num(SAMPLE)))
            found[name] = in_order.isel({SAMPLE: ds.sizes[SAMPLE] // 2}, drop=True)
    if "region_misfit" in ds:
        found["region_misfit"] = (ds.region_misfit.compute() > 0).mean(SAMPLE) >= 0.5
    found["status"] = worst_status(ds.status.compute(), [SAMPLE])
    note = f"Each figure is the median of {ds.sizes[SAMPLE]:,} samples, and intervals span them."
    return as_combined(ds.drop_dims(SAMPLE).assign(found), note)
