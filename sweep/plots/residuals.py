"""Does the model fit? Reported over fitted deaths, by region and week."""

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from core.epidemic.model import Array
from core.epidemic.weeks import WEEK
from core.judging.misfit import MANY_DEATHS
from core.judging.status import REGION_MISFIT_ABOVE
from core.numerals import counted
from core.outcome import Outcome
from grids.axes import SAMPLE
from sweep.analysis.answers.residuals import fitted_weeks, weekly_table
from sweep.analysis.view.selection import with_sample_dims
from sweep.analysis.view.structure import axes_of
from sweep.analysis.view.view import View
from sweep.plots import style

_MOST_ROWS = 60
_ROW_PIXELS = 13
_PERHAPS = "#1b9e77"
_FEW = 5  # deaths added to both sides of a ratio, so that a week with one or two stays pale
_SCALE = {"cmap": "RdBu_r", "clim": (-1.0, 1.0), "clipping_colors": {"NaN": style.NO_RESULT}}
_RATIOS = {-1.0: "half", -0.585: "2/3", 0.0: "equal", 0.585: "1.5", 1.0: "twice"}  # by log₂
_DIMS = [hv.Dimension("start", label="Date"), hv.Dimension("row", label="Region"), "end", "top"]


def _rows(weeks: xr.Dataset) -> tuple[xr.Dataset, str]:
    """Put the regions with missed weeks first, and the largest first among those and the rest."""
    order = np.lexsort((-weeks.reported.sum("week").values, ~weeks.missed.any("week").values))
    count = len(order)
    note = f"These are {_MOST_ROWS} of {count:,} regions: the missed ones, and then the largest."
    return weeks.isel(region=order[:_MOST_ROWS]), note * (count > _MOST_ROWS)


def _boxes(starts: Array, ends: Array, rows: Array) -> tuple[Array, ...]:
    return starts, -rows - 0.5, ends, -rows + 0.5


def _tiles(weeks: xr.Dataset, starts: Array, ends: Array) -> Any:
    week, row = np.indices(weeks.fitted.shape).reshape(2, -1)
    reported, fitted = weeks.reported.values.ravel(), weeks.fitted.values.ravel().clip(min=0)
    columns = {
        "ratio": np.log2((reported + _FEW) / (fitted + _FEW)).clip(-1, 1).round(2),
        "region": weeks.region.values.astype(str)[row],
        "until": weeks.week.values.astype("datetime64[D]").astype(str)[week],
        "reported": reported.round(),
        "fitted": fitted.round(),
    }
    tiles = hv.Rectangles(
        (*_boxes(starts[week], ends[week], row), *columns.values()),
        _DIMS,
        [hv.Dimension("ratio", label="Reported over fitted"), *list(columns)[1:]],
    )
    tips = [("Region", "@region"), ("Week to", "@until")]
    tips += [("Reported", "@reported{0,0}"), ("Fitted", "@fitted{0,0}")]
    return tiles.opts(
        color="ratio",
        line_alpha=0,
        colorbar=True,
        clabel="Reported over fitted",
        cticks=list(_RATIOS.items()),
        hover_tooltips=tips,
        framewise=True,
        **_SCALE,
    )


def _outlines(marked: xr.DataArray, starts: Array, ends: Array, **line: Any) -> Any:
    edges = np.diff(marked.values.T.astype(int), axis=1, prepend=0, append=0)
    (row, first), (_, after) = np.nonzero(edges > 0), np.nonzero(edges < 0)
    boxes = hv.Rectangles(_boxes(starts[first], ends[after - 1], row), _DIMS)
    return boxes.opts(fill_color="none", framewise=True, **line)


def _note(weeks: xr.Dataset, outcome: Outcome, is_forecast: bool) -> str:
    if weeks.fitted.isnull().all():
        return "There is no fit here yet, or it has no result."
    missed, regions = int(weeks.missed.any("week").sum()), counted(weeks.sizes["region"], "region")
    spell = f"total of eight weeks by over {REGION_MISFIT_ABOVE:.0%} and more than chance"
    sentences = [f"Red weeks have more reported {outcome} than fitted ones, and blue weeks fewer."]
    if weeks.reported.isnull().any():
        sentences.append(f"Grey weeks have no report{' that the forecast used' * is_forecast}.")
    if missed:
        sentences.append(f"In black boxes the fit misses a {spell}: in {missed:,} of {regions}.")
    else:
        sentences.append(f"The fit misses no {spell}.")
    if (weeks.off & ~weeks.missed).any():
        sentences.append(
            f"In green boxes it is that far from {MANY_DEATHS} {outcome} or more, perhaps by "
            "chance."
        )
    return " ".join(sentences)


def _draw(point: View) -> Any:
    every = weekly_table(point)
    weeks, left_out = _rows(every)
    ends = weeks.week.values + np.timedelta64(1, "D")
    starts = np.maximum(ends - np.timedelta64(WEEK, "D"), point.time.values.min())
    notes, rows = (
        [_note(every, point.outcome, bool(point.origin.ahead)), left_out],
        weeks.sizes["region"],
    )
    if SAMPLE in point.dims:
        notes.append(f"The fit is the median of {point.sizes[SAMPLE]:,} samples.")
    names = style.shortened(weeks.region.values.astype(str).tolist())
    layers = [
        _tiles(weeks, starts, ends),
        _outlines(weeks.off & ~weeks.missed, starts, ends, line_color=_PERHAPS, line_width=1.5),
        _outlines(weeks.missed, starts, ends, line_color="black", line_width=2),
    ]
    return style.framed(
        layers,
        style.without_choices(point),
        f"Reported over fitted {point.outcome}, by week",
        None,
        " ".join(filter(None, notes)),
        yticks=list(zip((-np.arange(rows)).tolist(), names, strict=True)),
        ylim=(0.5 - rows, 0.5),
        ylabel="",
        height=max(style.SIZE["height"], 190 + _ROW_PIXELS * rows),
        fontsize={"yticks": "8pt"},
        show_grid=False,
    )


def residuals(ds: View) -> Any:
    ds = with_sample_dims(ds)
    dims = fitted_weeks(ds).dims
    axes = [axis for axis in axes_of(ds) if axis in dims and axis != SAMPLE]
    return style.with_widgets(ds, axes, lambda point, _: _draw(point))
