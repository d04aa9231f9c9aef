"""Results across the axes: surfaces, timing curves, tornado charts and sensitivity indices."""

from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr
from bokeh.models import CustomJSTickFormatter

from core.errors import SweepError, listing, unknown
from grids.axes import DATE_AXES, PARAMETER_AXES
from grids.hypercube import SAMPLE
from sweep.analysis.cells import axes_of, label_texts, reference, resolved_grid, variable
from sweep.plots import style


def _every_nth_label(count: int, most: int) -> CustomJSTickFormatter:
    step = -(-count // most)
    return CustomJSTickFormatter(args={"step": step}, code="return index % step ? '' : tick")


def with_two_axes(ds: xr.Dataset, name: str = "excess_deaths") -> xr.Dataset:
    """Let fixed settings stand in as axes of length one, so that every store has a surface."""
    fixed = resolved_grid(ds)["fixed"]
    for axis in ("scenario", "scope", "jacobian"):
        if (
            axis in fixed
            and axis not in ds.coords
            and len(set(variable(ds, name).dims) & set(axes_of(ds))) < 2
        ):
            grown = {key: ds[key].expand_dims({axis: [fixed[axis]]}) for key in {name, "status"}}
            ds = ds.assign(grown).assign_attrs(axes=[*ds.attrs["axes"], axis])
    return ds


def default_axes(ds: xr.Dataset, axes: list[str]) -> list[str]:
    """Order axes as candidates for x and y: dates, then numbers, then names."""
    return sorted(
        axes,
        key=lambda axis: (ds.sizes[axis] == 1, axis not in DATE_AXES, ds[axis].dtype.kind != "f"),
    )


def _draw_surface(ds: xr.Dataset, x: str, y: str, name: str, every: bool) -> Any:
    others = {axis: 0 for axis in ds.status.dims if axis not in (x, y)}
    values, status = (array.transpose(y, x).values for array in (ds[name], ds.status.isel(others)))
    if others:  # a result of the fit: the first scenario's flags matter only where it is missing
        status = np.where(np.isnan(values), status, 1)
    xs, ys = np.meshgrid(label_texts(ds, x), label_texts(ds, y))
    dims = [
        hv.Dimension(axis, label=style.axis_label(axis), values=label_texts(ds, axis))
        for axis in (x, y)
    ]
    finite = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    signed = name.startswith("excess_deaths") and name != "excess_deaths_sd"
    reach = float(np.abs(finite).max()) or 1.0
    label = style.label_of(ds[name])
    # As columns: given a grid, HoloViews sorts text labels and can leave the values behind.
    heat = hv.HeatMap(
        (xs.ravel(), ys.ravel(), values.ravel()), dims, hv.Dimension(name, label=label)
    ).opts(
        cmap="RdBu_r" if signed else "viridis",
        clim=(-reach, reach) if signed else (finite.min(), finite.max() + 1e-12 * reach),
        clipping_colors={"NaN": style.NO_RESULT},
        colorbar=True,
        clabel="",
        cformatter=style.thousands(),
        line_color="white",
        tools=["hover"],
        hover_tooltips=[
            (x, f"@{x}"),
            (y, f"@{y}"),
            (label, f"@{name}{{0,0{'' if signed else '.[0000]'}}}"),
        ],
        framewise=True,
    )
    ticks = {
        "xformatter": _every_nth_label(xs.shape[1], 24),
        "yformatter": _every_nth_label(len(ys), 20),
    }
    crowded = sum(map(len, xs[0])) > 70
    layers = [heat, *style.status_marks(xs, ys, status, dims, every=every)]
    return hv.Overlay(layers).opts(
        style.frame(ds, label, status, show_grid=False, xrotation=45 * crowded, **ticks)
    )


def surface(ds: xr.Dataset, x: str | None, y: str | None, name: str) -> Any:
    ds = with_two_axes(ds, name)
    dims = [str(dim) for dim in variable(ds, name).dims]
    for axis in (x, y):
        if axis is not None and axis not in dims:
            raise SweepError(unknown(f"axis of {name}", axis, dims))
    free = [axis for axis in default_axes(ds, dims) if axis not in (x, y, "time", "region")]
    if "time" in dims or (x is not None and x == y) or len(free) < (x, y).count(None):
        raise SweepError(
            f"A surface needs two different axes and no time; {name} has {listing(dims)}."
        )
    across, up = (axis or free.pop(0) for axis in (x, y))
    if "region" in (across, up):
        ds = ds.assign(status=ds.status.broadcast_like(ds.region))
    rest = [axis for axis in dims if axis not in (across, up)]
    return style.with_widgets(
        ds, rest, lambda part, every: _draw_surface(part, across, up, name, every)
    )


def _draw_timing(ds: xr.Dataset, axis: str, every: bool) -> Any:
    assumptions = [name for name in axes_of(ds) if name != axis]
    cells = ds[["excess_deaths", "status"]].sortby(axis).compute()
    central = cells.isel(reference(ds, assumptions))
    dates, prevented = cells[axis].values, -central.excess_deaths.values
    dims = [
        hv.Dimension(axis, label=style.axis_label(axis)),
        hv.Dimension("prevented", label="Deaths prevented (persons)"),
    ]
    layers = []
    if assumptions:
        table = pd.DataFrame(
            -cells.excess_deaths.transpose(axis, ...).values.reshape(len(dates), -1)
        )
        band = hv.Area(
            (dates, table.min(axis=1), table.max(axis=1)),
            dims[0],
            [dims[1], "highest"],
            label="range across the parameters",
        )
        layers.append(band.opts(color=style.FEWER, alpha=0.2, line_alpha=0, framewise=True))
    label = (
        "first sample"
        if SAMPLE in assumptions
        else "nearest to the paper's parameters"
        if assumptions
        else "estimate"
    )
    line = hv.Curve((dates, prevented), *dims, label=label)
    layers.append(line.opts(color=style.FEWER, line_width=2.5, tools=["hover"], framewise=True))
    layers += style.status_marks(dates, np.nan_to_num(prevented), central.status, dims, every=every)
    options = {"yformatter": style.thousands(), "padding": (0.02, 0.08), "legend_cols": 3}
    return hv.Overlay(layers).opts(
        style.frame(ds, "Deaths prevented, by the policy's timing", cells.status, **options)
    )


def timing(ds: xr.Dataset, axis: str | None) -> Any:
    dated = [name for name in axes_of(ds) if name in DATE_AXES]
    chosen = axis or next(iter(dated), "mask_start")
    if chosen not in dated:
        raise SweepError(f"This store has no date axis {chosen}. Add it to the grid's axes.")
    rest = [name for name in axes_of(ds) if name not in (chosen, SAMPLE, *PARAMETER_AXES)]
    return style.with_widgets(ds, rest, lambda part, every: _draw_timing(part, chosen, every))


def swings(ds: xr.Dataset, name: str, axes: list[str]) -> pd.DataFrame:
    """Vary one axis at a time from the reference cell. One row for each value."""
    centre, parts = reference(ds), []
    for axis in axes:
        line = ds[[name, "status"]].isel({k: v for k, v in centre.items() if k != axis}).compute()
        columns = {"axis": axis, "label": label_texts(ds, axis), "value": line[name].values}
        parts.append(pd.DataFrame(columns | {"status": line.status.values}))
    return pd.concat(parts, ignore_index=True)


def _draw_tornado(ds: xr.Dataset, name: str, axes: list[str], every: bool) -> Any:
    table, centre = (
        swings(ds, name, axes),
        float(ds[name].isel(reference(ds), missing_dims="ignore")),
    )
    centre = centre if np.isfinite(centre) else float(np.nan_to_num(table.value.median()))
    table["value"] = table.value.fillna(centre)
    groups = table.groupby("axis").value
    order = list((groups.max() - groups.min()).sort_values().index)
    table["row"] = table.axis.map(order.index).astype(float)
    dims = [
        hv.Dimension("value", label=style.label_of(ds[name])),
        hv.Dimension("row", label="Assumption"),
    ]
    layers = []
    for ends, colour, align in (
        (groups.idxmin(), style.FEWER, "right"),
        (groups.idxmax(), style.MORE, "left"),
    ):
        end = table.loc[ends]
        bars = hv.Rectangles(
            (end.value, end.row - 0.3, [centre] * len(end), end.row + 0.3), [*dims, "centre", "top"]
        )
        words = hv.Labels(
            (end.value, end.row, "  " + end.label.where(end.value != centre, "") + "  "),
            dims,
            "label",
        )
        layers.append(bars.opts(color=colour, line_alpha=0, framewise=True))
        layers.append(
            words.opts(text_align=align, text_color="black", text_font_size="9pt", framewise=True)
        )
    layers += style.status_marks(table.value, table.row, table.status, dims, every=every)
    margin = 0.22 * (table.value.max() - table.value.min()) or 1.0
    limits = {
        "xlim": (table.value.min() - margin, table.value.max() + margin),
        "ylim": (-0.6, len(order) - 0.4),
    }
    names = hv.Labels(
        (
            [limits["xlim"][0]] * len(order),
            np.arange(len(order)) + 0.42,
            [style.axis_label(a) for a in order],
        ),
        dims,
        "label",
    )
    layers.append(
        names.opts(
            text_align="left",
            text_color="black",
            text_font_size="9pt",
            text_font_style="bold",
            framewise=True,
        )
    )
    text = f"One assumption at a time, around {centre:,.{0 if abs(centre) > 10 else 4}f}"
    options = {
        "xformatter": style.thousands(),
        "yaxis": None,
        "height": max(260, 130 + 48 * len(order)),
    }
    return hv.Overlay(layers).opts(style.frame(ds, text, table.status, **limits, **options))


def tornado(ds: xr.Dataset, name: str) -> Any:
    dims = [str(dim) for dim in variable(ds, name).dims]
    rest = [axis for axis in dims if axis in ("scenario", "scope", "region", SAMPLE)]
    axes = [axis for axis in dims if axis not in rest and ds.sizes[axis] > 1]
    if not axes or "time" in axes:
        raise SweepError(
            "A tornado chart needs a parameter or date axis, and a result without time."
        )
    return style.with_widgets(ds, rest, lambda part, every: _draw_tornado(part, name, axes, every))


def importance(ds: xr.Dataset, indices: xr.Dataset) -> Any:
    """Bars of variance shares or Morris effects, with their intervals if they have any."""
    morris = "mu_star" in indices
    kinds = (
        {"mu_star": "mean absolute effect"}
        if morris
        else {"total": "with interactions", "first_order": "alone"}
    )
    indices = indices.sortby(indices[next(iter(kinds))].fillna(0))
    rows, scale = np.arange(indices.sizes["axis"], dtype=float), 1 if morris else 100
    label = "Change over the parameter's range" if morris else "Share of the variance"
    dims, layers = [hv.Dimension("share", label=label), hv.Dimension("row", label="Assumption")], []
    for (kind, legend), colour, middle in zip(
        kinds.items(), ("#92c5de", style.FEWER), (rows + 0.17, rows - 0.17), strict=False
    ):
        share = scale * indices[kind].values
        bars = hv.Rectangles(
            (0 * rows, middle - 0.16, share, middle + 0.16), [*dims, "end", "top"], label=legend
        )
        layers.append(bars.opts(color=colour, line_alpha=0, show_legend=True))
        if f"{kind}_conf" in indices:
            half = scale * indices[f"{kind}_conf"].values
            layers.append(
                hv.Segments(
                    (share - half, middle, share + half, middle), [*dims, "end", "top"]
                ).opts(color="black")
            )
    ticks = [(row, style.axis_label(str(axis))) for row, axis in enumerate(indices.axis.values)]
    options = {
        "yticks": ticks,
        "ylabel": "",
        "xformatter": style.thousands("" if morris else "%"),
        "height": max(260, 130 + 44 * len(rows)),
        "padding": 0.04,
    }
    return hv.Overlay(layers).opts(
        style.frame(ds, "Which assumptions drive the result", ds.status, **options)
    )
