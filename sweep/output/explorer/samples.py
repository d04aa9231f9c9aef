"""The explorer of a design: one question's finding, and its results over all the samples."""

from collections.abc import Callable
from functools import partial
from typing import Any

import holoviews as hv
import xarray as xr

from core.errors import SweepError
from grids.axes import SAMPLE
from store.location import Place
from sweep.analysis.answers.pooled_cells import pooled_cells
from sweep.analysis.view.selection import view
from sweep.analysis.view.structure import factors_of, reference
from sweep.analysis.words.finding import quoted_choices
from sweep.output import pages
from sweep.output.explorer.tab import Tab, html, on_show, plot_pane, row, select
from sweep.plots import geography, style, timelines


class SamplesTab(Tab):
    def __init__(self, ds: xr.Dataset, store: Place) -> None:
        start = reference(ds) | quoted_choices(ds)
        super().__init__(ds, store, {axis: k for axis, k in start.items() if axis != SAMPLE})
        factors = {style.axis_label(name): name for name in factors_of(ds)}
        self.x, self.y = select("Across", factors), select("Up", {"Excess deaths": "", **factors})
        self.importance, self.samples = plot_pane(), plot_pane()
        self.finding, self.problems, self.text = html(), html(), ""
        for widget in (self.x, self.y, self.series, self.region, *self.cell.values()):
            widget.param.watch(self._changed, "value")
        self.paths.visible = self.tiles.visible = False
        self.draw()
        upper = [self.finding, self.problems, row(self.importance, self.samples), row(self.paths)]
        self.lay_out([self.x, self.y], [], upper)

    @property
    def free(self) -> tuple[str, ...]:
        return (SAMPLE,)

    def _changed(self, event: Any) -> None:
        if not self.is_current():
            return
        if event.obj in (self.x, self.y):
            self.show(self.samples, self._draw_samples)
        else:
            self.draw()

    def _cells(self) -> xr.Dataset:
        return self.slice().assign(status=self.shown)

    def _draw_samples(self) -> Any:
        if self.y.value in ("", self.x.value):
            return self._cells().sweep.scatter(self.x.value, **self.where)
        return self._cells().sweep.surface(self.x.value, self.y.value, **self.where)

    def _draw_paths(self) -> Any:
        cells = view(self._cells(), self.where, daily=True)
        return timelines.pooled_paths(cells, self.series.value)

    def draw(self) -> None:
        self.shown = self.slice().status.compute()
        cells = self._cells()
        try:
            self.text = cells.sweep.finding(**self.where)
        except SweepError as error:
            self.text = str(error)
        self.finding.object = pages.paragraph(self.text, "other")
        regions = partial(geography.by_region, pooled_cells(view(cells, {})), False)
        plots: dict[Any, Callable[[], Any]] = {
            self.importance: partial(cells.sweep.importance, **self.where),
            self.samples: self._draw_samples,
            self.bars: partial(regions, False, tiles=False),
        }
        if "deaths" in cells:
            plots[self.paths] = self._draw_paths
        if geography.has_tiles(cells):
            plots[self.tiles] = partial(regions, True, tiles=True)
        reasons = dict.fromkeys(self.show(pane, draw) for pane, draw in plots.items())
        self.problems.object = "".join(pages.paragraph(text, "notice") for text in reasons if text)
        self.draw_plans()

    def figure(self) -> Any:
        panes = (self.importance, self.samples, self.paths, self.bars, self.tiles, self.plans)
        return hv.Layout(on_show(*panes)).opts(title=self.text)
