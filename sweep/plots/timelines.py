"""Paths over time: a counterfactual against its baseline, and the baseline against the data."""

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from core.status import Status
from grids.axes import POLICY_NAMES
from sweep.analysis.cells import axes_of, variable
from sweep.analysis.paths import describe_series, in_region, series, series_sd
from sweep.plots import style

_POLICY_COLOURS = {"stay": "#1b9e77", "mask": "#7570b3", "travel": "#e6ab02"}
_TIME = hv.Dimension("time", label="Date")


def _line(path: xr.DataArray, dim: Any, label: str, **look: Any) -> Any:
    line = hv.Curve((path.time.values, path.values), _TIME, dim, label=label)
    digits = "0.00" if dim.name == "r_eff" else "0,0"
    tips = [("Date", "@time{%F}"), (label, f"@{dim.name}{{{digits}}}")]
    hover = {"hover_tooltips": tips, "hover_formatters": {"@time": "datetime"}}
    return line.opts(line_width=2, framewise=True, **hover, **look)


def _finish(cell: xr.Dataset, name: str, region: str | None, layers: list[Any], status: Any) -> Any:
    if name == "r_eff":
        layers.append(hv.HLine(1).opts(color="black", line_width=1, line_dash="dotted"))
    place = "all regions" if region is None else cell.region.item()
    text = f"{describe_series(name)[0]}, {place}"
    return hv.Overlay(layers).opts(
        style.frame(cell, text, status, yformatter=style.thousands(negatives=False), legend_cols=6)
    )


def _draw_paths(cell: xr.Dataset, name: str, region: str | None) -> Any:
    dim = hv.Dimension(name, label=describe_series(name)[0])
    layers = [
        _line(series(cell, name, baseline=True), dim, "baseline", color=style.BASELINE),
        _line(series(cell, name, baseline=False), dim, "counterfactual", color=style.MORE),
    ]
    return _finish(cell, name, region, layers, cell.status)


def paths(ds: xr.Dataset, name: str, region: str | None) -> Any:
    variable(ds, describe_series(name)[1])
    return style.with_widgets(
        in_region(ds, region), axes_of(ds), lambda cell, _: _draw_paths(cell, name, region)
    )


def _policy_strips(cell: xr.Dataset, dim: Any, top: float) -> list[Any]:
    """Shade a strip under the axis for each policy, by the share of people it covers."""
    days, strips = cell.time.values, []
    for k, (policy, colour) in enumerate(_POLICY_COLOURS.items()):
        covered = cell[f"{policy}_active"].weighted(cell.population).mean("region").values
        starts = np.flatnonzero(np.diff(covered, prepend=-1))
        ends = np.append(days, days[-1] + np.timedelta64(1, "D"))[np.r_[starts[1:], len(days)]]
        low = np.full(len(starts), -0.045 * top * (k + 1.2))
        columns = (days[starts], low, ends, low + 0.04 * top, covered[starts])
        strip = hv.Rectangles(columns, [_TIME, dim, "end", "top"], "covered")
        strips.append(
            strip.opts(color=colour, alpha=hv.dim("covered"), line_alpha=0, framewise=True)
        )
        key = hv.Points((days[:1], [np.nan]), [_TIME, dim], label=POLICY_NAMES[policy].lower())
        strips.append(key.opts(color=colour, marker="square", size=10))
    return strips


def _draw_fit(point: xr.Dataset, name: str, region: str | None) -> Any:
    dim = hv.Dimension(name, label=describe_series(name)[0])
    mean, sd = series(point, name, baseline=True).compute(), series_sd(point, name, region)
    days, layers, top = mean.time.values, [], np.nan_to_num(mean.values).max()
    if sd is not None:
        low, high = np.maximum(mean.values - 2 * sd.values, 0), mean.values + 2 * sd.values
        top = min(np.nan_to_num(high).max(), 2 * top)  # the first days' band would flatten the rest
        band = hv.Area((days, low, np.minimum(high, top)), _TIME, [dim, "highest"], label="± 2 sd")
        layers.append(band.opts(color=style.FEWER, alpha=0.2, line_alpha=0, framewise=True))
    data = {"deaths": "reported_deaths", "infections": "reported_cases"}.get(name)
    if data in point:
        counts = point[data].sum("region", skipna=False).values
        dots = hv.Scatter((days, counts), _TIME, dim, label=str(data).replace("_", " "))
        layers.append(dots.opts(color=style.BASELINE, size=3, alpha=0.6, framewise=True))
        top = max(top, np.nan_to_num(counts).max())
    layers.append(_line(mean, dim, "model", color=style.FEWER))
    layers += _policy_strips(point, dim, top or 1.0)
    # No scenario is sounder than its baseline, so the best of them speaks for it.
    statuses = np.ravel(point.status)
    status = min(statuses[statuses > 0], default=Status.PENDING)
    return _finish(point, name, region, layers, status)


def fit(ds: xr.Dataset, name: str, region: str | None) -> Any:
    dims = variable(ds, f"baseline_{describe_series(name)[1]}").dims
    axes = [axis for axis in axes_of(ds) if axis in dims]
    return style.with_widgets(
        in_region(ds, region), axes, lambda point, _: _draw_fit(point, name, region)
    )
