"""A Panel app in which a click on the surface shows that cell's paths and regions."""

import socket
from typing import Any

import holoviews as hv
import numpy as np
import panel as pn
import xarray as xr

from core.errors import SweepError
from core.status import Status
from sweep.analysis.cells import axes_of, describe_cell, describe_counts, label_texts, reference
from sweep.analysis.paths import SERIES
from sweep.analysis.summary import people
from sweep.output import pages
from sweep.plots import style
from sweep.plots.geography import has_tiles
from sweep.plots.surfaces import default_axes, with_two_axes

_REFRESH_MILLISECONDS = 3000
_WIDTH = 640


def _select(label: str, options: Any, **settings: Any) -> Any:
    return pn.widgets.Select(label=label, options=options, width=240, **settings)


def _html(markup: str, width: int) -> Any:
    return pn.pane.HTML(markup, stylesheets=[pages.STYLE], width=width, disable_math=True)


class Explorer:
    """One browser tab. A widget for each axis holds the cell on show."""

    def __init__(self, ds: xr.Dataset) -> None:
        self.ds = with_two_axes(ds)
        axes = default_axes(self.ds, axes_of(self.ds))
        self.x, self.y = _select("Across", axes, value=axes[0]), _select("Up", axes, value=axes[1])
        self.cell = {
            axis: _select(
                style.axis_label(axis),
                {text: k for k, text in enumerate(label_texts(self.ds, axis))},
                value=start,
            )
            for axis, start in reference(self.ds).items()
        }
        self.series = _select("Path", {label: name for name, (label, _) in SERIES.items()})
        self.region = _select(
            "Region", {"All regions": "", **{name: name for name in ds.region.values.tolist()}}
        )
        self.surface, self.paths, self.bars, self.tiles = (
            pn.pane.HoloViews(linked_axes=False) for _ in range(4)
        )
        self.progress, self.verdict = _html("", _WIDTH), _html("", 2 * _WIDTH)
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

    def _draw_cell(self) -> None:
        cell = self._slice()
        result = f"excess deaths {people(float(cell.excess_deaths))}"
        if "excess_deaths_sd" in cell:
            result += f" (sd {people(float(cell.excess_deaths_sd), '')})"
        status = Status(int(cell.status))
        verdict = (
            f"{result}, {status.name.lower()}"
            if status in (Status.DONE, Status.UNRELIABLE)
            else status.name.lower()
        )
        self.verdict.object = pages.paragraph(f"{describe_cell(cell)}: {verdict}")
        if "deaths" in cell:
            self.paths.object = cell.sweep.paths(self.series.value, self.region.value or None).opts(
                width=_WIDTH
            )
        self.bars.object = cell.sweep.bars().opts(width=_WIDTH)
        if has_tiles(cell):
            self.tiles.object = cell.sweep.tile_map(relative=True).opts(width=_WIDTH, height=480)

    def draw(self) -> None:
        part = self._slice(self.x.value, self.y.value)
        # Status is written last, so it is read first: what it calls done is then complete.
        self.shown = part.status.compute()
        plot = (
            part.assign(status=self.shown)
            .sweep.surface(self.x.value, self.y.value)
            .opts(width=_WIDTH)
        )
        self.tap = hv.streams.Tap(source=plot.get(0))
        self.tap.add_subscriber(self.clicked)
        self.surface.object = plot
        self.progress.object = pages.paragraph(
            f"Click a cell. This surface has {describe_counts(self.shown)}."
        )
        self._draw_cell()

    def refresh(self) -> None:
        """Draw again if a running sweep has added to the surface on show."""
        if self.shown.isin([Status.PENDING, Status.FAILED]).any() and not np.array_equal(
            self.shown, self._slice(self.x.value, self.y.value).status
        ):
            self.draw()

    def page(self) -> Any:
        for_paths = [self.series, self.region] * ("deaths" in self.ds)
        controls = pn.Column(
            self.x,
            self.y,
            pn.layout.Divider(),
            *self.cell.values(),
            pn.layout.Divider(),
            *for_paths,
            width=260,
        )
        plots = pn.Column(
            self.progress,
            pn.Row(self.surface, self.paths),
            self.verdict,
            pn.Row(self.bars, self.tiles),
        )
        return pn.Column(
            _html(pages.masthead(self.ds), 2 * _WIDTH), pn.Row(controls, plots), margin=(0, 16)
        )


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
