"""The explorer of a full grid: a click on the surface shows that cell's paths and regions."""

from functools import cached_property
from typing import Any

import holoviews as hv
import numpy as np
import panel as pn
import xarray as xr
from bokeh.models import ColumnDataSource

from core.intervals import NARROWEST, interval_ends
from core.model import Array
from core.status import Status
from store.location import Place
from sweep.analysis.answers.interval import share_a_fit
from sweep.analysis.answers.pool import draws_of
from sweep.analysis.view.selection import view, with_regions_judged
from sweep.analysis.view.statuses import describe_counts, is_doubtful
from sweep.analysis.view.structure import axes_of, label_texts, reference
from sweep.analysis.view.view import View
from sweep.analysis.words.cell_table import people
from sweep.analysis.words.doubts import (
    TOO_NARROW,
    blank_days_in_words,
    flags_in_words,
    quoted_misfit,
)
from sweep.analysis.words.summary import describe_excess
from sweep.output import pages
from sweep.output.explorer.regional import RegionalDraws
from sweep.output.explorer.tab import Tab, fitted, html, on_show, plot_pane, row, select
from sweep.plots import style
from sweep.plots.geography import has_tiles
from sweep.plots.surfaces import default_axes, with_two_axes
from sweep.plots.timelines import with_line

_OUTLINE: dict[str, Any] = {"width": 0.96, "height": 0.96, "fill_alpha": 0, "line_width": 3}
_OUTLINES = {"pinned": style.LINE_COLOURS[1], "on show": "black"}


class CellsTab(Tab):
    def __init__(self, ds: xr.Dataset, store: Place) -> None:
        ds = with_two_axes(ds)
        super().__init__(ds, store, reference(ds))
        axes = {style.axis_label(axis): axis for axis in default_axes(ds, axes_of(ds))}
        across, up = [*axes.values()][:2]
        self.x, self.y = select("Across", axes, value=across), select("Up", axes, value=up)
        self.surface, self.progress, self.verdict = plot_pane(), html(), html()
        self.pinned: dict[str, int] | None = None
        self.pin = pn.widgets.Button(label="Pin this cell", width=240)
        self.pin.on_click(self._toggle_pin)
        self.marks, self.tap, self.quiet = ColumnDataSource(), hv.streams.Tap(), False
        self.lines: list[str] = []
        for widget in (self.x, self.y, self.series, self.region, *self.cell.values()):
            widget.param.watch(self._changed, "value")
        self.paths.visible, self.tiles.visible = "deaths" in ds, has_tiles(ds)
        self.draw()
        upper = [self.progress, self.verdict, row(self.surface, self.paths)]
        self.lay_out([self.x, self.y], [self.pin], upper)

    @property
    def free(self) -> tuple[str, ...]:
        return self.x.value, self.y.value

    def _changed(self, event: Any) -> None:
        if self.quiet or not self.is_current():
            return
        if self.x.value == self.y.value:  # swap them; this comes back here
            (self.y if event.obj is self.x else self.x).value = event.old
        elif event.obj in (self.series, self.region, *(self.cell[axis] for axis in self.free)):
            self._draw_cell()
        else:
            self.draw()

    def clicked(self, x: str | None, y: str | None) -> None:
        """Show the cell with these labels on the surface's two axes."""
        widgets = {self.cell[self.x.value]: x, self.cell[self.y.value]: y}
        if all(label in widget.options for widget, label in widgets.items()) and self.is_current():
            self.quiet = True
            for widget, label in widgets.items():
                widget.value = widget.options[label]
            self.quiet = False
            self._draw_cell()

    def _toggle_pin(self, _: Any) -> None:
        self.pinned = None if self.pinned else self.places
        self.pin.label = "Unpin" if self.pinned else "Pin this cell"
        if self.is_current():
            self._draw_cell()

    def _marked(self) -> dict[str, Any]:
        """The tiles of the pinned cell, if it lies on this surface, and of the one on show."""
        shown = self.places
        cells = {
            name: cell
            for name, cell in zip(_OUTLINES, (self.pinned, shown), strict=True)
            if cell and all(cell[axis] == shown[axis] for axis in shown if axis not in self.free)
        }
        x, y = ([label_texts(self.ds, a)[cell[a]] for cell in cells.values()] for a in self.free)
        return {"x": x, "y": y, "name": list(cells), "outline": [_OUTLINES[k] for k in cells]}

    def _outline(self, plot: Any, _: Any) -> None:
        if "outline" not in plot.handles:
            look = _OUTLINE | {"line_color": "outline", "source": self.marks}
            plot.handles["outline"] = plot.state.rect("x", "y", **look)

    def _draw_paths(self, cell: xr.Dataset) -> Any:
        wanted = (self.series.value, self.region.value or None)
        plot = cell.sweep.paths(*wanted)
        if not self.pinned:
            return plot
        return with_line(plot, self.ds.isel(self.pinned).sweep.paths(*wanted).get(1), "pinned")

    def _verdict(self, places: dict[str, int], cell: View) -> str:
        cell = with_regions_judged(cell)
        status = Status(int(cell.status))
        result = describe_excess(cell) if status in (Status.DONE, Status.UNRELIABLE) else ""
        if result and self.where:
            result = f"In {self.region.value}: {result[0].lower()}{result[1:]}"
        doubt = f"That interval is {TOO_NARROW}." if result and is_doubtful(cell) else ""
        reasons = flags_in_words(cell["flags"]) if status != Status.PENDING else ""
        parts = [f"{self.in_words(places)}: {status.name.lower()}.", result, doubt, reasons]
        parts += [quoted_misfit(cell), blank_days_in_words(cell)] if result else []
        return " ".join(filter(None, parts))

    @cached_property
    def _regional(self) -> RegionalDraws:
        return RegionalDraws(self.store)

    def _draws(self, places: dict[str, int]) -> Array | None:
        """Return a cell's draws for the region on show, or for all."""
        national = draws_of(self.ds.isel(places))
        if national is None or not self.where:
            return None if national is None else national.values.astype(float)
        by_region = self._regional.of_cell(places)
        column = self.ds.get_index("region").get_loc(self.region.value)
        return None if by_region is None else by_region[:, column]

    def _difference(self, cell: xr.Dataset, pinned: xr.Dataset, places: dict[str, int]) -> str:
        gap = people(float(cell.excess_deaths - pinned.excess_deaths))
        region = f" in {self.region.value}" if self.where else ""
        text = f"This cell less the pinned one: {gap or 'unknown'} deaths{region}"
        if not all(
            share_a_fit(self.ds, axis) for axis in places if places[axis] != self.places[axis]
        ):
            return f"{text}. It has no interval, because the two cells rest on different fits."
        ours, theirs = self._draws(self.places), self._draws(places)
        if ours is None or theirs is None:
            return f"{text}. It has no interval, because the draws for that are not at hand."
        low, high = interval_ends(ours - theirs)
        doubtful = high - low < NARROWEST or is_doubtful(cell) or is_doubtful(pinned)
        doubt = f" It is {TOO_NARROW}." if self.where and high > low and doubtful else ""
        return f"{text} (95%: {people(low)} to {people(high)}).{doubt}"

    def _draw_cell(self) -> None:
        cell = self.slice()
        part = view(cell, self.where)
        self.lines = [f"On show: {self._verdict(self.places, part)}"]
        if self.pinned:
            pinned = view(self.ds.isel(self.pinned), self.where)
            self.lines.append(f"Pinned: {self._verdict(self.pinned, pinned)}")
            self.lines.append(self._difference(part, pinned, self.pinned))
        self.verdict.object = "".join(map(pages.paragraph, self.lines))
        with pn.io.unlocked():  # a click arrives without the lock on the page
            self.marks.data = self._marked()
        if "deaths" in cell:
            self.paths.object = fitted(self._draw_paths(cell))
        self.bars.object = fitted(cell.sweep.bars())
        if has_tiles(cell):
            self.tiles.object = fitted(cell.sweep.tile_map(relative=True))

    def draw(self) -> None:
        self.shown = self.slice(*self.free).status.compute()
        plot = self.slice(*self.free).assign(status=self.shown).sweep.surface(*self.free)
        self.tap = hv.streams.Tap(source=plot.get(0))
        self.tap.add_subscriber(self.clicked)
        self.marks = ColumnDataSource(self._marked())
        self.surface.object = fitted(plot, self._outline)
        self.progress.object = pages.paragraph(
            f"Click a cell. This surface has {describe_counts(self.shown)}, for all regions."
        )
        self.draw_plans()
        self._draw_cell()

    def figure(self) -> Any:
        surface, marks = self.surface.object, self._marked()
        rings = [
            hv.Points((np.array([x]), np.array([y])), surface.get(0).kdims, label=name).opts(
                marker="square", size=48 + 6 * k, fill_color="none", line_color=colour, line_width=3
            )
            for k, (x, y, name, colour) in enumerate(zip(*marks.values(), strict=True))
        ]
        marked = hv.Overlay([*surface, *rings]).opts(**style.options_of(surface))
        plots = [marked, *on_show(self.paths, self.bars, self.tiles, self.plans)]
        return hv.Layout(plots).opts(title="\n".join(self.lines))
