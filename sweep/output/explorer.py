"""A Panel app in which a click on the surface shows that cell's paths and regions."""

import io
import socket
import tempfile
import warnings
from pathlib import Path
from typing import Any

import holoviews as hv
import numpy as np
import panel as pn
import xarray as xr
from bokeh.models import ColumnDataSource

from core.errors import SweepError, SweepWarning
from core.status import Status
from grids.axes import SAMPLE
from sweep.analysis.cell_table import people
from sweep.analysis.label_text import label_texts
from sweep.analysis.paths import SERIES
from sweep.analysis.statuses import describe_counts, flags_in_words
from sweep.analysis.structure import axes_in_role, axes_of, describe_cell, reference
from sweep.analysis.summary import describe_excess
from sweep.analysis.tradeoff import competing, efficient_in_words, has_rules, plans
from sweep.output import pages
from sweep.output.export import export
from sweep.output.figures import write_figure
from sweep.plots import style
from sweep.plots.geography import has_tiles
from sweep.plots.style import options_of
from sweep.plots.surfaces import default_axes, with_two_axes
from sweep.plots.timelines import with_line

_REFRESH_MILLISECONDS = 3000
_FILL: dict[str, Any] = {"sizing_mode": "stretch_width"}
_PANE = {"flex": "1 1 520px", "min-width": "0", "max-width": "100%"}
_OUTLINE: dict[str, Any] = {"width": 0.96, "height": 0.96, "fill_alpha": 0, "line_width": 3}


def _select(label: str, options: Any, **settings: Any) -> Any:
    return pn.widgets.Select(label=label, options=options, width=240, **settings)


def _html(markup: str) -> Any:
    return pn.pane.HTML(markup, stylesheets=[pages.STYLE], disable_math=True, **_FILL)


def _fitted(plot: Any, *hooks: Any) -> Any:
    """Let a plot take the width that the window leaves it."""
    options = {name: value for name, value in options_of(plot).items() if name != "width"}
    options["hooks"] = [*options["hooks"], *hooks]
    return hv.Overlay(list(plot)).opts(hv.opts.Overlay(responsive=True, **options))


def _verdict(cell: xr.Dataset) -> str:
    status = Status(int(cell.status))
    result = describe_excess(cell) if status in (Status.DONE, Status.UNRELIABLE) else ""
    reasons = flags_in_words(cell["flags"]) if status != Status.PENDING else ""
    return f"{describe_cell(cell)}: {status.name.lower()}. {result} {reasons}".strip()


class Explorer:
    """One browser tab. A widget for each axis holds the cell on show."""

    def __init__(self, ds: xr.Dataset) -> None:
        self.ds = with_two_axes(ds)
        axes = sorted(default_axes(self.ds, axes_of(self.ds)), key=lambda axis: axis == SAMPLE)
        self.x, self.y = _select("Across", axes, value=axes[0]), _select("Up", axes, value=axes[1])
        self.cell = {
            axis: _select(
                style.axis_label(axis),
                {text: k for k, text in enumerate(label_texts(self.ds, axis))},
                value=start,
            )
            for axis, start in reference(self.ds).items()
        }
        self.series = _select(
            "Path",
            {
                label: name
                for name, (label, stored) in SERIES.items()
                if stored in ds or name == "deaths"
            },
        )
        self.region = _select(
            "Region", {"All regions": "", **{name: name for name in ds.region.values.tolist()}}
        )
        self.surface, self.paths, self.bars, self.tiles, self.plans = (
            pn.pane.HoloViews(linked_axes=False, styles=_PANE, **_FILL) for _ in range(5)
        )
        self.efficient = _html("")
        self.progress, self.verdict = _html(""), _html("")
        self.pinned: dict[str, int] | None = None
        self.pin = pn.widgets.Button(label="Pin this cell", width=240)
        self.pin.on_click(self._toggle_pin)
        self.marks = ColumnDataSource()
        self.tap = hv.streams.Tap()
        self.shown: Any = None  # the statuses of the surface as drawn
        self.quiet = False
        for widget in (self.x, self.y, self.series, self.region, *self.cell.values()):
            widget.param.watch(self._changed, "value")
        self.draw()

    def _slice(self, *free: str) -> xr.Dataset:
        return self.ds.isel({axis: w.value for axis, w in self.cell.items() if axis not in free})

    def _changed(self, event: Any) -> None:
        if self.quiet:
            return
        if self.x.value == self.y.value:  # swap them; this comes back here
            (self.y if event.obj is self.x else self.x).value = event.old
        elif event.obj in (
            self.series,
            self.region,
            self.cell[self.x.value],
            self.cell[self.y.value],
        ):
            self._draw_cell()
        else:
            self.draw()

    def clicked(self, x: str | None, y: str | None) -> None:
        """Show the cell with these labels on the surface's two axes."""
        widgets = {self.cell[self.x.value]: x, self.cell[self.y.value]: y}
        if all(label in widget.options for widget, label in widgets.items()):
            self.quiet = True
            for widget, label in widgets.items():
                widget.value = widget.options[label]
            self.quiet = False
            self._draw_cell()

    def _toggle_pin(self, _: Any) -> None:
        self.pinned = None if self.pinned else {axis: w.value for axis, w in self.cell.items()}
        self.pin.label = "Unpin" if self.pinned else "Pin this cell"
        self._draw_cell()

    def _marked(self) -> dict[str, Any]:
        """The tiles of the pinned cell, if it lies on this surface, and of the one on show."""
        shown, axes = {axis: w.value for axis, w in self.cell.items()}, (self.x.value, self.y.value)
        cells = {
            colour: cell
            for cell, colour in ((self.pinned, style.LINE_COLOURS[1]), (shown, "black"))
            if cell and all(cell[axis] == shown[axis] for axis in shown if axis not in axes)
        }
        x, y = ([label_texts(self.ds, a)[cell[a]] for cell in cells.values()] for a in axes)
        return {"x": x, "y": y, "outline": list(cells)}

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

    def _draw_cell(self) -> None:
        cell, lines = self._slice(), []
        if self.pinned:
            pinned = self.ds.isel(self.pinned)
            gap = people(float(cell.excess_deaths - pinned.excess_deaths)) or "unknown"
            lines = [f"Pinned: {_verdict(pinned)}", f"This cell less the pinned one: {gap} deaths."]
        self.verdict.object = "".join(map(pages.paragraph, [_verdict(cell), *lines]))
        with pn.io.unlocked():  # a click arrives without the lock on the page
            self.marks.data = self._marked()
        if "deaths" in cell:
            self.paths.object = _fitted(self._draw_paths(cell))
        self.bars.object = _fitted(cell.sweep.bars())
        if has_tiles(cell):
            self.tiles.object = _fitted(cell.sweep.tile_map(relative=True))

    def _draw_surface(self) -> Any:
        part = self._slice(self.x.value, self.y.value).assign(status=self.shown)
        return part.sweep.surface(self.x.value, self.y.value)

    def _draw_plans(self) -> None:
        """Draw the trade-off between all rules, over all assumptions."""
        shown = self._slice(*competing(self.ds), *axes_in_role(self.ds, "assumption"))
        try:
            with warnings.catch_warnings(action="ignore", category=SweepWarning):  # it marks them
                plot, text = shown.sweep.tradeoff(), efficient_in_words(plans(shown, None))
        except SweepError as error:
            self.plans.object, self.efficient.object = None, pages.paragraph(str(error))
        else:
            self.plans.object, self.efficient.object = _fitted(plot), pages.paragraph(text)

    def draw(self) -> None:
        # Status is written last, so it is read first: what it calls done is then complete.
        self.shown = self._slice(self.x.value, self.y.value).status.compute()
        plot = self._draw_surface()
        self.tap = hv.streams.Tap(source=plot.get(0))
        self.tap.add_subscriber(self.clicked)
        self.marks = ColumnDataSource(self._marked())
        self.surface.object = _fitted(plot, self._outline)
        self.progress.object = pages.paragraph(
            f"Click a cell. This surface has {describe_counts(self.shown)}."
        )
        if has_rules(self.ds):
            self._draw_plans()
        self._draw_cell()

    def _csv(self) -> io.BytesIO:
        with tempfile.TemporaryDirectory() as folder:
            free = (self.x.value, self.y.value)
            held = {axis: [w.value] for axis, w in self.cell.items() if axis not in free}
            export(self.ds.isel(held), path := Path(folder, "surface.csv"), [], {})
            return io.BytesIO(path.read_bytes())

    def _figure(self) -> io.BytesIO:
        plots = [self._draw_surface()]
        if "deaths" in self.ds:
            plots.append(self._draw_paths(self._slice()))
        write_figure(hv.Layout(plots), file := io.BytesIO(), "pdf")
        file.seek(0)
        return file

    def refresh(self) -> None:
        """Draw again if a running sweep has added to the surface on show."""
        if self.shown.isin([Status.PENDING, Status.FAILED]).any() and not np.array_equal(
            self.shown, self._slice(self.x.value, self.y.value).status
        ):
            self.draw()

    def page(self) -> Any:
        downloads = [
            pn.widgets.FileDownload(callback=write, filename=name, label=label, width=240)
            for write, name, label in (
                (self._csv, "surface.csv", "Download CSV"),
                (self._figure, "figure.pdf", "Download figure"),
            )
        ]
        for_paths = [self.series, self.region] if "deaths" in self.ds else []
        controls = pn.Column(
            *(self.x, self.y, pn.layout.Divider(), *self.cell.values(), pn.layout.Divider()),
            *(*for_paths, self.pin, *downloads),
            width=260,
        )
        upper = [self.surface, self.paths] if for_paths else [self.surface]
        lower = [self.bars, self.tiles] if has_tiles(self.ds) else [self.bars]
        rows = [pn.FlexBox(*panes, **_FILL) for panes in (upper, lower)]
        if has_rules(self.ds):
            rows += [self.efficient, pn.FlexBox(self.plans, **_FILL)]
        plots = pn.Column(
            self.progress,
            self.verdict,
            *rows,
            styles={"min-width": "0", "flex": "1 1 340px", "width": "0"},
            **_FILL,
        )
        body = pn.FlexBox(controls, plots, **_FILL)
        return pn.Column(_html(pages.masthead(self.ds)), body, margin=(0, 16), **_FILL)


def serve(ds: xr.Dataset, port: int, *, show: bool) -> None:
    """Serve the explorer on 127.0.0.1 until interrupted. Port 0 takes any free one."""
    try:
        with socket.create_server(("127.0.0.1", port)) as probe:
            port = probe.getsockname()[1]
    except OSError as error:
        raise SweepError(
            f"Cannot listen on port {port}: {error.strerror}. Choose another --port."
        ) from None

    def page() -> Any:
        explorer = Explorer(ds)
        pn.state.add_periodic_callback(explorer.refresh, _REFRESH_MILLISECONDS)
        return explorer.page()

    origins = [f"127.0.0.1:{port}", f"localhost:{port}"]
    server = pn.serve(
        page,
        address="127.0.0.1",
        port=port,
        websocket_origin=origins,
        title="Policy sweep",
        show=show,
        start=False,
        verbose=False,
    )
    print(f"Exploring at http://127.0.0.1:{port}/ (Ctrl-C stops it)", flush=True)
    server.start()
    server.io_loop.start()
