"""Plots in a page that needs no server and no network.

Panel's saved pages fetch their style sheets from the web, so the widgets here are plain
``select`` elements that choose among plots drawn beforehand. Frames that differ only in their data
share one Bokeh figure, since building a figure takes far longer than changing one.
"""

import json
from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr
from bokeh.core.serialization import Serializer
from bokeh.embed import json_item
from bokeh.models import ColumnDataSource, LinearColorMapper, Plot, Range1d, Title
from bokeh.resources import Resources

from sweep.analysis.label_text import label_texts
from sweep.analysis.structure import reference
from sweep.output.pages import STYLE
from sweep.plots.style import axis_label, options_of

_LAYOUT = """
body { margin: 10px auto 40px; max-width: 900px; padding: 0 16px; }
figure { margin: 10px 0; }
label { display: inline-block; font-size: 13px; margin: 0 16px 8px 0; }
select { display: block; font: inherit; max-width: 300px; min-width: 120px; }
table { display: block; overflow-x: auto; }
h1, p { overflow-wrap: anywhere; }
"""
_SCRIPT = """
function withChanges(part, changes) {
  if (part === null || typeof part != "object") return part;
  if (Array.isArray(part)) return part.map((entry) => withChanges(entry, changes));
  const own = part.type == "object" && changes[part.id];
  const whole = own ? {...part, attributes: {...part.attributes, ...own}} : part;
  return Object.fromEntries(Object.entries(whole).map(([k, v]) => [k, withChanges(v, changes)]));
}

for (const figure of document.querySelectorAll("figure")) {
  const {items, frames} = JSON.parse(figure.querySelector("script").textContent);
  const selects = [...figure.querySelectorAll("select")];
  const target = figure.querySelector("div");
  let drawn = Promise.resolve(null), shown = null;
  const draw = () => {
    drawn = drawn.then((views) => {
      const index = selects.reduce((k, select) => k * select.length + select.selectedIndex, 0);
      if (index === shown) return views;
      if (views) target.style.minHeight = `${target.offsetHeight}px`;
      views?.clear();
      const [item, changes] = frames[(shown = index)];
      return Bokeh.embed.embed_item(withChanges(items[item], changes), target);
    });
  };
  figure.addEventListener("change", draw);
  // After Back, a browser may restore the widgets without telling of a change.
  window.addEventListener("pageshow", () => setTimeout(draw));
  draw();
}
"""
# What a frame can change in a figure that it shares with others.
_CHANGING = (
    (ColumnDataSource, ("data",)),
    (LinearColorMapper, ("palette", "low", "high")),
    (Range1d, ("start", "end", "reset_start", "reset_end")),
    (Title, ("text",)),
    (Plot, ("tags",)),
)
_OF_A_FRAME = ("title", "hooks", "xlim", "ylim", "clim", "cmap", "clipping_colors")


def _select(ds: xr.Dataset, axis: str, start: int) -> str:
    options = "".join(
        f"<option{' selected' * (k == start)}>{escape(text)}</option>"
        for k, text in enumerate(label_texts(ds, axis))
    )
    widget = f"<select name='{axis}' autocomplete='off'>{options}</select>"
    return f"<label>{escape(axis_label(axis))}{widget}</label>"


def _build(plot: Any) -> Any:
    """Return all about a plot that another must share, to be drawn in the same figure."""

    def options(element: Any) -> str:
        given = options_of(element).items()
        return repr({k: getattr(v, "args", v) for k, v in given if k not in _OF_A_FRAME})

    def dimensions(layer: Any) -> str:
        return repr([(d.name, d.label, d.values) for d in layer.dimensions()])

    layers = [(type(layer), layer.label, dimensions(layer), options(layer)) for layer in plot]
    return options(plot), *layers


def _state(parts: Any) -> dict[str, Any]:
    return {
        part.id: {name: Serializer(deferred=False).encode(getattr(part, name)) for name in names}
        for part in parts
        for kind, names in _CHANGING
        if isinstance(part, kind)
    }


def _shared_figure(plots: list[Any]) -> tuple[Any, list[dict[str, Any]]]:
    """Return a figure of the first plot, and for each plot what to change in it."""
    frames = hv.DynamicMap(lambda k: plots[k], kdims=hv.Dimension("k", values=range(len(plots))))
    drawn = hv.renderer("bokeh").get_plot(frames if len(plots) > 1 else plots[0])
    model = drawn.state
    model.sizing_mode, model.max_width, model.width = "stretch_width", model.width, None
    model.output_backend, model.toolbar.logo = "canvas", None
    item, parts = json_item(model), model.references()
    changes: list[dict[str, Any]] = [{}]
    for k in range(1, len(plots)):
        drawn.update((k,))
        changes.append(_state(parts))
    return item, changes


def figure(ds: xr.Dataset, draw: Callable[[Any], Any], widgets: Sequence[str] = ()) -> str:
    """Return the markup of a plot. ``draw`` takes a slice without ``widgets``."""
    settings = np.ndindex(*(ds.sizes[axis] for axis in widgets))
    plots = [draw(ds.isel(dict(zip(widgets, k, strict=True)))) for k in settings]
    alike: dict[Any, list[int]] = {}
    for k, plot in enumerate(plots):
        alike.setdefault(_build(plot), []).append(k)
    items: list[Any] = []
    frames: list[Any] = [None] * len(plots)
    for places in alike.values():
        item, changes = _shared_figure([plots[k] for k in places])
        for k, change in zip(places, changes, strict=True):
            frames[k] = (len(items), change)
        items.append(item)
    selects = "".join(_select(ds, axis, start) for axis, start in reference(ds, [*widgets]).items())
    data = json.dumps({"items": items, "frames": frames}).replace("<", "\\u003c")
    return f"<figure>{selects}<div></div><script type='application/json'>{data}</script></figure>"


def page(title: str, body: str) -> str:
    scripts = Resources("inline", components=["bokeh"], log_level="warn").js_raw
    bokeh = "".join(f"<script>{script}</script>" for script in scripts)
    return (
        "<!DOCTYPE html><html lang='en'><head><meta charset='utf-8'><link rel='icon' href='data:,'>"
        "<meta name='viewport' content='width=device-width, initial-scale=1'>"
        f"<title>{escape(title)}</title><style>{STYLE}{_LAYOUT}</style>{bokeh}</head>"
        f"<body>{body}<script>{_SCRIPT}</script></body></html>"
    )
