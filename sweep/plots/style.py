"""What all plots share: labels, number formats, status marks and widgets."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr
from bokeh.models import CustomJSTickFormatter

from core.status import Status
from grids.axes import describe_axis
from sweep.analysis.cells import describe_flags, label_texts, position, reference

FEWER, MORE, BASELINE = "#2166ac", "#b2182b", "#4d4d4d"
SIZE = {"width": 760, "height": 420}
NO_RESULT = "#d9d9d9"
MARKS = {
    Status.UNRELIABLE: {"marker": "triangle", "fill_color": "#ffd92f"},
    Status.DIVERGED: {"marker": "x", "fill_color": "black"},
    Status.FAILED: {"marker": "square_x", "fill_color": "#ff7f00"},
    Status.PENDING: {"marker": "circle", "fill_color": "white"},
}


def thousands(suffix: str = "", *, negatives: bool = True) -> CustomJSTickFormatter:
    code = """const text = tick.toLocaleString('en-US', {maximumSignificantDigits: 7}) + suffix
    return negatives || tick >= 0 ? text : ''"""
    return CustomJSTickFormatter(args={"suffix": suffix, "negatives": negatives}, code=code)


def label_of(array: xr.DataArray) -> str:
    """Return a variable's long name with its units, where they add something."""
    name, units = array.attrs.get("long_name", array.name), array.attrs.get("units", "1")
    return str(name) if units in ("1", "d") else f"{name} ({units.replace('1/', 'per ')})"


def axis_label(axis: str) -> str:
    return label_of(xr.DataArray(0, attrs=describe_axis(axis)))


def title(ds: xr.Dataset, text: str, status: Any = Status.DONE) -> str:
    """Add what a reader must not miss: simulated data, and cells that are not sound."""
    notes = filter(
        None, ["simulated data" * bool(ds.attrs.get("simulated")), describe_flags(status)]
    )
    whole = text + "".join(f" [{note}]" for note in notes)
    return textwrap.fill(whole, 68).replace("{", "{{").replace("}", "}}").replace("$$", "$\u200b$")


def frame(ds: xr.Dataset, text: str, status: Any = Status.DONE, **options: Any) -> Any:
    """Return the options of a finished overlay."""
    shared = {"show_grid": True, "legend_position": "bottom", "toolbar": "right"}
    shared |= {
        "legend_opts": {"border_line_alpha": 0, "spacing": 14, "margin": 0, "padding": 2},
        "active_tools": [],
        "shared_axes": False,
    }
    return hv.opts.Overlay(**SIZE | shared | {"title": title(ds, text, status)} | options)


def status_marks(
    x: Any, y: Any, status: Any, dims: Sequence[Any], *, every: bool = False
) -> list[Any]:
    """Mark the cells that are not simply done.

    A plot with widgets needs the same layers in each frame, hence ``every``. An empty layer
    then gets one point that is nowhere, without which its legend entry has no symbol.
    """
    x, y, status, layers = np.asarray(x), np.asarray(y), np.asarray(status), []
    nowhere = [np.array([{"M": "NaT", "f": "nan"}.get(a.dtype.kind, "")], a.dtype) for a in (x, y)]
    for kind, look in MARKS.items():
        found = status == kind
        if every or found.any():
            points = (x[found], y[found]) if found.any() else tuple(nowhere)
            layer = hv.Points(points, list(dims), label=kind.name.lower())
            layers.append(layer.opts(size=9, line_color="black", framewise=True, **look))
    return layers


def with_widgets(
    ds: xr.Dataset, axes: Sequence[str], draw: Callable[[xr.Dataset, bool], Any]
) -> Any:
    """Draw a slice, with a widget for each of ``axes``. ``draw`` is told whether it has any."""
    ds = ds.isel({axis: 0 for axis in axes if ds.sizes[axis] == 1})
    axes = [axis for axis in axes if axis in ds.dims]
    if not axes:
        return draw(ds, False)
    dims = []
    for axis, start in reference(ds, axes).items():
        values = ds[axis].values.tolist() if ds[axis].dtype.kind in "fi" else label_texts(ds, axis)
        dims.append(
            hv.Dimension(axis, label=axis_label(axis), values=values, default=values[start])
        )

    def redraw(*labels: Any) -> Any:
        where = {axis: position(ds, axis, label) for axis, label in zip(axes, labels, strict=True)}
        return draw(ds.isel(where), True)

    return hv.DynamicMap(redraw, kdims=dims, cache_size=1)
