"""HoloViews elements on Matplotlib axes, with the options that they were given for Bokeh."""

from collections.abc import Callable, Sequence
from typing import Any

import holoviews as hv
import numpy as np
from holoviews.plotting.util import process_cmap
from matplotlib import colormaps, dates
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from core.epidemic.model import Array
from core.errors import SweepError
from sweep.plots import style

_MARKERS = {"circle": "o", "triangle": "^", "x": "X", "square": "s", "square_x": "D"}
_POINTS_A_PIXEL = 0.67
_FIELDS = (hv.HeatMap, hv.QuadMesh, hv.Image, hv.Contours)  # coloured by their first value
_NOT_DRAWN = ("invert_axes", "stacked", "logz", "cnorm", "invert_xaxis", "invert_yaxis")


def field_values(element: Any) -> Array:
    """Return the numbers that colour an element. There are none if it has plain colours."""
    colour = style.options_of(element).get("color")
    if isinstance(element, _FIELDS) and element.vdims:
        return element.dimension_values(2).astype(float)
    name = colour.dimension.name if isinstance(colour, hv.dim) else colour
    if isinstance(name, str) and name in element.dimensions(label="name"):
        values = element.dimension_values(name)
        return values.astype(float) if values.dtype.kind in "iuf" else np.empty(0)
    return np.empty(0)


def _scale(options: dict[str, Any], values: Array) -> ScalarMappable | None:
    """``values`` set the ends of the scale that the options leave open."""
    finite = values[np.isfinite(values)]
    if "clim" not in options and not len(finite):
        return None
    ends = (finite.min(), finite.max()) if len(finite) else (0, 1)
    if options.get("symmetric"):
        ends = -max(map(abs, ends)), max(map(abs, ends))
    given = np.array(options.get("clim", ends), float)
    name = options.get("cmap", "viridis")
    known = isinstance(name, str) and name in colormaps
    colours = colormaps[name] if known else ListedColormap(process_cmap(name))
    norm = Normalize(*np.where(np.isnan(given), ends, given))
    return ScalarMappable(norm, colours.with_extremes(bad=style.NO_RESULT))


class Layer:
    """An element's columns as numbers.

    ``categories`` are the labels of text axes, x and y. ``shared`` are the values of all that
    has this colour scale, and ``colour`` is for an element that names none.
    """

    def __init__(
        self,
        element: Any,
        categories: Sequence[list[Any] | None] | None = None,
        shared: Array | None = None,
        colour: str = style.FEWER,
    ) -> None:
        self.element, self.options, self.colour = element, style.options_of(element), colour
        self.categories = categories or [self._labels(k) for k in range(2)]
        own = field_values(element)
        self.scale = _scale(self.options, own if shared is None or not len(own) else shared)

    def _labels(self, k: int) -> list[Any] | None:
        values = self.element.dimension_values(k)
        is_tiled = isinstance(self.element, hv.HeatMap) or (
            isinstance(self.element, hv.Bars) and not k
        )
        if not len(values) or not (is_tiled or values.dtype.kind in "OUT"):
            return None
        if values.dtype.kind not in "OUT":
            return list(np.unique(values))
        return list(self.element.dimensions()[k].values or dict.fromkeys(values))

    def is_dated(self, k: int) -> bool:
        return bool(self.element.dimension_values(k).dtype.kind == "M")

    def column(self, k: int) -> Array:
        """Even columns lie along x, and odd ones along y."""
        values, labels = self.element.dimension_values(k), self.categories[k % 2]
        if labels is not None:
            places = {label: place for place, label in enumerate(labels)}
            return np.array([places.get(value, np.nan) for value in values], float)
        return dates.date2num(values) if self.is_dated(k) else values.astype(float)

    def get(self, name: str, default: Any = None) -> Any:
        """Return an option, or the column that it names."""
        value = self.options.get(name, default)
        if isinstance(value, hv.dim):
            return value.apply(self.element)
        if isinstance(value, str) and value in self.element.dimensions(label="name"):
            return self.element.dimension_values(value)
        return value

    def colours(self, default: Any = None) -> Any:
        colour = self.get("color", self.get("fill_color", default))
        if colour is None or isinstance(colour, hv.Cycle):
            return self.colour
        return self.scale.to_rgba(np.asarray(colour, float)) if self.scale else colour

    @property
    def edge(self) -> Any:
        return self.get("line_color", "none") if self.get("line_alpha", 1) else "none"

    @property
    def width(self) -> Any:
        return _POINTS_A_PIXEL * self.get("line_width", 1)

    @property
    def edge_width(self) -> Any:
        return self.width if "line_width" in self.options else 0.5


def _boxes(axes: Any, layer: Layer, x0: Array, y0: Array, x1: Array, y1: Array, fill: Any) -> None:
    corners = np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]]).transpose(2, 0, 1)
    look = {"edgecolors": layer.edge, "linewidths": layer.edge_width, "alpha": layer.get("alpha")}
    axes.add_collection(
        PolyCollection(list(corners), facecolors=fill, label=layer.element.label, **look)
    )


def _heat_map(axes: Any, layer: Layer) -> None:
    x, y = layer.column(0), layer.column(1)
    fill = layer.colours(layer.element.dimension_values(2))
    _boxes(axes, layer, x - 0.5, y - 0.5, x + 0.5, y + 0.5, fill)


def _mesh(axes: Any, layer: Layer) -> None:
    x, y = (layer.element.dimension_values(k, expanded=False) for k in range(2))
    values, scale = layer.element.dimension_values(2, flat=False), layer.scale or ScalarMappable()
    axes.pcolormesh(x, y, values, cmap=scale.cmap, norm=scale.norm, alpha=layer.get("alpha"))


def _contours(axes: Any, layer: Layer) -> None:
    """Draw lines of equal value, or the bands between them."""
    is_filled = isinstance(layer.element, hv.Polygons)
    for part in layer.element.split():
        points = np.column_stack([Layer(part).column(k) for k in range(2)])
        colour = layer.colours(part.dimension_values(2)[0] if part.vdims else None)
        if not is_filled:
            axes.plot(*points.T, color=colour, lw=layer.width)
            continue
        gaps = np.flatnonzero(np.isnan(points).any(axis=1))
        rings = [ring[~np.isnan(ring).any(axis=1)] for ring in np.split(points, gaps)]
        rings += [hole for shape in part.holes() for holes in shape for hole in holes]
        outline = Path.make_compound_path(*(Path(ring) for ring in rings if len(ring)))
        axes.add_patch(PathPatch(outline, facecolor=colour, lw=0, alpha=layer.get("alpha")))
    axes.margins(0)


def _histogram(axes: Any, layer: Layer) -> None:
    edges, counts = layer.element.edges, layer.column(1)
    _boxes(axes, layer, edges[:-1], 0 * counts, edges[1:], counts, layer.colours())


def _bars(axes: Any, layer: Layer) -> None:
    x, y, half = layer.column(0), np.nan_to_num(layer.column(1)), layer.get("bar_width", 0.8) / 2
    _boxes(axes, layer, x - half, 0 * y, x + half, y, layer.colours())


def _rectangles(axes: Any, layer: Layer) -> None:
    x0, y0, x1, y1 = map(layer.column, range(4))
    _boxes(axes, layer, x0, y0, x1, y1, layer.colours())


def _segments(axes: Any, layer: Layer) -> None:
    ends = np.column_stack([layer.column(k) for k in range(4)]).reshape(-1, 2, 2)
    axes.add_collection(
        LineCollection(
            list(ends),
            colors=layer.colours(),
            linewidths=layer.width,
            alpha=layer.get("alpha"),
            linestyles=layer.get("line_dash", "solid"),
        )
    )


def _curve(axes: Any, layer: Layer) -> None:
    x, y = layer.column(0), layer.column(1)
    marker = "o" if len(x) == 1 else ""
    axes.plot(
        x,
        y,
        marker=marker,
        color=layer.colours(),
        lw=layer.width,
        ls=layer.get("line_dash", "solid"),
        drawstyle=layer.get("interpolation", "linear").replace("linear", "default"),
        label=layer.element.label,
    )


def _area(axes: Any, layer: Layer) -> None:
    if not len(layer.element):
        return
    look = {"color": layer.colours(), "alpha": layer.get("alpha"), "lw": 0}
    high = layer.element.dimension_values(2) if len(layer.element.vdims) > 1 else 0
    axes.fill_between(layer.column(0), layer.column(1), high, label=layer.element.label, **look)


def _points(axes: Any, layer: Layer) -> None:
    x, y = layer.column(0), layer.column(1)
    if np.isnan(x).all():  # a status that this frame does not have
        return
    look = {"marker": _MARKERS[layer.get("marker", "circle")], "alpha": layer.get("alpha")}
    look |= {"edgecolors": layer.edge, "label": layer.element.label}
    look["linewidths"] = layer.edge_width
    area = (_POINTS_A_PIXEL * layer.get("size", 5)) ** 2
    axes.scatter(x, y, area, facecolors=layer.colours(), zorder=3, **look)


def _labels(axes: Any, layer: Layer) -> None:
    texts = layer.element.dimension_values(2)
    inks = np.broadcast_to(layer.get("text_color", "black"), len(texts))
    size = 0.85 * float(layer.get("text_font_size", "9pt").removesuffix("pt"))
    look = {
        "va": layer.get("text_baseline", "center"),
        "ha": layer.get("text_align", "center"),
        "weight": layer.get("text_font_style", "normal"),
        "rotation": layer.get("angle", 0),
        "rotation_mode": "anchor",
    }
    for x, y, text, ink in zip(layer.column(0), layer.column(1), texts, inks, strict=True):
        axes.text(x, y, text, color=ink, size=size, zorder=4, **look)


def _rule(axes: Any, layer: Layer) -> None:
    draw = axes.axhline if isinstance(layer.element, hv.HLine) else axes.axvline
    draw(
        layer.element.data,
        color=layer.colours(),
        lw=layer.width,
        ls=layer.get("line_dash", "solid"),
    )


_DRAWERS: dict[type, Callable[[Any, Layer], None]] = {
    hv.HeatMap: _heat_map,
    hv.QuadMesh: _mesh,
    hv.Image: _mesh,
    hv.Contours: _contours,
    hv.Polygons: _contours,
    hv.Histogram: _histogram,
    hv.Bars: _bars,
    hv.Rectangles: _rectangles,
    hv.Segments: _segments,
    hv.Curve: _curve,
    hv.Area: _area,
    hv.Points: _points,
    hv.Scatter: _points,
    hv.Labels: _labels,
    hv.HLine: _rule,
    hv.VLine: _rule,
}


def draw_layer(axes: Any, layer: Layer) -> ScalarMappable | None:
    """Draw a layer, and return its colour scale if it has one."""
    kind, unknown = type(layer.element), [name for name in _NOT_DRAWN if layer.options.get(name)]
    if kind is hv.Bars and len(layer.element.kdims) > 1:
        unknown.append("groups")
    if kind not in _DRAWERS or unknown:
        raise SweepError(
            f"Cannot draw a {kind.__name__}{''.join(f' with {name}' for name in unknown[:1])}. "
            "Save this plot with hvplot.save."
        )
    _DRAWERS[type(layer.element)](axes, layer)
    return layer.scale
