"""Where an answer does not rest on reports: regions that the fit misses, and closing blank days."""

import numpy as np
import xarray as xr

from core.errors import counted, listing
from core.misfit import carries_much
from core.status import REGION_MISFIT_ABOVE, REMARKS, Flag, Status
from sweep.analysis.structure import only_counted, sample_shape

MISSED = f"by over {REGION_MISFIT_ABOVE:.0%}, over the days counted or some eight weeks"


def _by_region(values: xr.DataArray) -> xr.DataArray:
    """Keep each region's largest value."""
    values = values.max([dim for dim in values.dims if dim != "region"]).compute()
    return values if values.dims else values.expand_dims("region")


def missed_regions(ds: xr.Dataset) -> list[str]:
    """Name the regions of a view that the fit misses, in any of its cells."""
    if "region_misfit" not in ds or "region" not in ds.coords:
        return []
    marked = _by_region(ds.region_misfit) > 0
    return [str(name) for name in marked.region.values[marked.values]]


def misfit_in_words(ds: xr.Dataset, most: int = 8) -> str:
    names = missed_regions(ds)
    if not names:
        return ""
    marked = ds.region_misfit > 0
    always = bool((marked | ~ds.region.isin(names)).all())
    opening = "The fit misses" if always else "Some of the fits miss"
    return f"{opening} the reported deaths of {listing(names, most)} {MISSED}."


def quoted_misfit(ds: xr.Dataset) -> str:
    """Say it if the regions were selected by name, or if they carry much of the result."""
    selected = "region" in ds.coords and ds.region.size < sample_shape(ds)["region"]
    flagged = "flags" in ds and bool((ds["flags"] & Flag.REGIONS_MISFIT.value).any())
    return misfit_in_words(ds) if selected or flagged else ""


def judged_by_its_regions(ds: xr.Dataset) -> xr.Dataset:
    """Flag a selection of regions by what the missed ones carry of its own result."""
    if not {"region_misfit", "excess_deaths_by_region", "flags"} <= {*ds}:
        return ds
    marked, regions = ds.region_misfit > 0, {"region"} & {*ds.dims}
    sizes = abs(ds.excess_deaths_by_region)
    doubtful = marked.all(regions) | carries_much(
        *(s.sum(regions) for s in (marked * sizes, sizes))
    )
    bit = Flag.REGIONS_MISFIT.value
    others = ds["flags"] & ~bit
    only_for_that = (ds["flags"] & ~REMARKS.value) == bit
    status = ds.status.where(~only_for_that, Status.DONE.value)
    status = status.where(~(doubtful & (status == Status.DONE)), Status.UNRELIABLE.value)
    return ds.assign(status=status, flags=others.where(~doubtful, others | bit))


def _blank_days(ds: xr.Dataset) -> xr.DataArray | None:
    """Count each region's days that are in the answer, and come after its last report."""
    if "after_last_report" not in ds:
        return None
    days = only_counted(ds, ds.after_last_report.fillna(0))
    return _by_region(days.sum({"time"} & {*days.dims}))


def most_blank_days(ds: xr.Dataset) -> int:
    days = _blank_days(ds)
    return 0 if days is None else int(days.max())


def blank_days_in_words(ds: xr.Dataset) -> str:
    days = _blank_days(ds)
    if days is None or not (most := int(days.max())):
        return ""
    blank = days.values > 0
    place = "" if blank.all() else f" in {listing(days.region.values[blank])}"
    up_to = "up to " * bool(np.ptp(days.values[blank]))
    return (
        f"The answer covers {up_to}{counted(most, 'closing day')} without any report{place}, whose "
        "deaths are the model's projection."
    )
