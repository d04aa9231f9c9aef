"""Which assumptions drive a result: tornado charts and sensitivity indices."""

from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from core.errors import SweepError
from grids.hypercube import SAMPLE
from sweep.analysis.cells import label_texts, reference, variable
from sweep.plots import style


def swings(ds: xr.Dataset, name: str, axes: list[str]) -> pd.DataFrame:
    """Vary one axis at a time from the reference cell. One row for each value."""
    centre, parts = reference(ds, axes), []
    both = xr.Dataset({name: ds[name], "status": style.cell_status(ds, ds[name])})
    for axis in axes:
        line = both.isel({k: v for k, v in centre.items() if k != axis}).compute()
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
