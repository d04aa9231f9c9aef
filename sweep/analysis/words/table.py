"""The table for a paper: a row for each question, with the figures of its finding."""

import numpy as np
import pandas as pd
import xarray as xr

from core.errors import SweepError, counted, unknown
from core.status import Status
from grids.words import label_text
from sweep.analysis.answers.pool import Pool
from sweep.analysis.view.question import refuse_if_combined
from sweep.analysis.view.selection import narrowed, with_regions_judged, with_sample_dims
from sweep.analysis.view.statuses import describe_flags, is_doubtful
from sweep.analysis.view.structure import (
    COUNTING_LABELS,
    axes_of,
    known_axes,
    label_texts,
    only_counted,
    selected_labels,
    variable,
)
from sweep.analysis.view.view import View
from sweep.analysis.words.doubts import flag_names, most_blank_days

ALL_REGIONS = "all"
QUANTITIES = ("counterfactual_deaths", "change", "percent")
_MARKS = ("region_interval_doubtful", "region_misfit")
_FOR_THE_FLAG = (
    "status",
    "flags",
    "region_interval_doubtful",
    "after_last_report",
    *COUNTING_LABELS,
)


def _reported(ds: View) -> xr.DataArray:
    daily = only_counted(ds, ds.quoted("reported_deaths"))
    return daily.sum({"time", "region"} & {*daily.dims})


def _flag(cells: View, has_interval: bool) -> str:
    raised = flag_names(cells["flags"]) if "flags" in cells else ""
    words = [describe_flags(cells.status), raised]
    words.append("interval too narrow" if has_interval and is_doubtful(cells) else "")
    if days := most_blank_days(cells):
        words.append(f"covers {counted(days, 'closing day')} without a report")
    return "; ".join(filter(None, words))


def _rows(ds: View) -> pd.DataFrame:
    pool = Pool(ds)
    apart = [axis for axis in axes_of(ds) if axis not in pool.over]
    complete = (pool.cells.notnull() & (ds.status != Status.PENDING)).all(pool.over)
    has_ends = pool.spread() is not None or pool.size > 1
    ends = pool.quoted_ends() if has_ends else (pool.centre * np.nan,) * 2
    reported = pool.centre_of(_reported(ds).broadcast_like(ds.status))

    def flat(array: xr.DataArray) -> np.ndarray:
        return np.ravel(array.broadcast_like(complete).transpose(*apart))

    columns = {"reported_deaths": flat(reported)}
    changes = dict(zip(("", "_low", "_high"), (pool.centre, *ends), strict=True))
    changes = {end: change.where(complete) for end, change in changes.items()}
    # An interval of the change can reach past the reported deaths, since the true ones may be more.
    columns |= {
        f"counterfactual_deaths{k}": flat((reported + v).clip(min=0)) for k, v in changes.items()
    }
    columns |= {f"change{k}": flat(v) for k, v in changes.items()}
    some = reported.where(reported > 0)
    columns |= {f"percent{k}": flat((100 * v / some).clip(min=-100)) for k, v in changes.items()}
    places = list(np.ndindex(*(ds.sizes[axis] for axis in apart)))
    labels = {
        axis: np.array(label_texts(ds, axis))[[p[k] for p in places]]
        for k, axis in enumerate(apart)
    }
    table = pd.DataFrame(labels | columns)
    table["interval"] = "" if not has_ends else "range over listed values" if pool.listed else "95%"
    judged = ds[[name for name in _FOR_THE_FLAG if name in ds]].compute()
    table["flag"] = [_flag(judged.isel(dict(zip(apart, p, strict=True))), has_ends) for p in places]
    return table


def results(ds: View, by: str | None) -> pd.DataFrame:
    if by not in (None, "region"):
        raise SweepError(f"by: {unknown('value', by, ['region'])}")
    refuse_if_combined(
        ds,
        "A table holds only stored results. Make it from the Dataset as it was before, which pools "
        "the assumptions.",
    )
    variable(ds, "excess_deaths")
    ds = with_regions_judged(ds)
    table, known = _rows(ds), known_axes(ds)
    if by == "region":
        ds = with_sample_dims(ds, ["region"])
        names = [n for n in ds if str(n).startswith("excess_deaths_by_region") or n in _MARKS]
        ds = ds.assign(ds[names].compute().data_vars)
        each = {name: _rows(narrowed(ds, {"region": [name]})) for name in ds.region.values.tolist()}
        both = pd.concat(
            [table, *each.values()], keys=[ALL_REGIONS, *each], names=["region", "row"]
        )
        table = both.sort_index(level="row", sort_remaining=False).reset_index("region")
        table.insert(list(table).index("reported_deaths") - 1, "region", table.pop("region"))
    held = {
        k: v for k, v in selected_labels(ds).items() if k in known and known[k].role == "choice"
    }
    for name, label in reversed(held.items()):
        table.insert(0, name, label_text(label))
    if ds.selection:
        table.insert(0, "selection", ds.selection)
    return table.reset_index(drop=True)
