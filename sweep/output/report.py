"""One self-contained HTML file with a sweep's results, diagnostics and provenance."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from core.errors import SweepError, SweepWarning, listing
from grids.axes import PARAMETER_AXES, TIMING_AXES
from grids.design import PLAIN_DESIGNS
from grids.hypercube import SAMPLE
from store.location import Place
from sweep.analysis.cells import (
    axes_of,
    describe_counts,
    factors_of,
    reference,
    resolved_grid,
)
from sweep.analysis.finding import findings
from sweep.analysis.summary import estimation_note, reasons, results_table
from sweep.output import pages, standalone
from sweep.output.files import ending, replacing
from sweep.plots.geography import has_tiles
from sweep.plots.surfaces import default_axes

_MOST_FRAMES = 60  # every setting of the widgets is stored in the file


def _section(
    name: str, shown: xr.Dataset, *plots: Callable[[Any], Any], widgets: Sequence[str] = ()
) -> str:
    """A heading and its plots, or the reason why there are none."""
    try:
        with warnings.catch_warnings(record=True, action="always", category=SweepWarning) as caught:
            figures = [standalone.figure(shown, plot, widgets) for plot in plots]
    except SweepError as error:
        return pages.heading(name, f"Not shown. {error}")
    said = dict.fromkeys(str(w.message) for w in caught or () if w.category is SweepWarning)
    return pages.heading(name, " ".join(said)) + "".join(figures)


def _plot(kind: str, argument: str, ds: xr.Dataset) -> Any:
    return getattr(ds.sweep, kind)(argument)


def _keeping(ds: xr.Dataset, axes: list[str]) -> xr.Dataset:
    """Hold every other axis at its reference value."""
    return ds.isel(reference(ds, [axis for axis in axes_of(ds) if axis not in axes]))


def _surface_axes(ds: xr.Dataset) -> list[str]:
    ordered = default_axes(ds, [axis for axis in axes_of(ds) if axis != SAMPLE])
    kept, frames = ordered[:2], 1
    for axis in sorted(ordered[2:], key=lambda axis: axis in PARAMETER_AXES):
        if frames * ds.sizes[axis] <= _MOST_FRAMES:
            kept.append(axis)
            frames *= ds.sizes[axis]
    return kept


def _intervals(ds: xr.Dataset) -> Iterator[str]:
    listed = [
        a for a in axes_of(ds) if a not in ("method", SAMPLE) and 1 < ds.sizes[a] <= _MOST_FRAMES
    ]
    rows = sorted(listed, key=lambda axis: (axis != "scenario", axis in PARAMETER_AXES))[:1]
    if "excess_deaths_low" in ds and (rows or ds.sizes.get("method", 0) > 1):
        yield _section(
            "Estimates and intervals",
            _keeping(ds, [*rows, "method"]),
            lambda s: s.sweep.estimates(),
        )


def _design(ds: xr.Dataset) -> Iterator[str]:
    samples = _keeping(ds, [SAMPLE])
    if resolved_grid(ds)["sample"]["method"] not in PLAIN_DESIGNS:
        yield _section("What drives the answer", samples, lambda s: s.sweep.importance())
    scatters = [partial(_plot, "scatter", factor) for factor in factors_of(ds)]
    yield _section("The samples", samples, lambda s: s.sweep.histogram(), *scatters)


def _sensitivity(ds: xr.Dataset) -> Iterator[str]:
    varied = [axis for axis in axes_of(ds) if ds.sizes[axis] > 1]
    assumptions = [axis for axis in varied if axis not in ("scenario", "scope", SAMPLE)]
    if SAMPLE in varied:
        yield from _design(ds)
    elif assumptions:
        yield _section(
            "What drives the answer", _keeping(ds, assumptions), lambda s: s.sweep.tornado()
        )
        if len(assumptions) > 1:
            yield _section(
                "Shares of the variance", _keeping(ds, assumptions), lambda s: s.sweep.importance()
            )
    if set(varied) - {SAMPLE}:
        axes = _surface_axes(ds)
        yield _section("Surface", _keeping(ds, axes), lambda s: s.sweep.surface(), widgets=axes[2:])
    for axis in [axis for axis in varied if axis in TIMING_AXES][:1]:
        shown = _keeping(ds, [axis, SAMPLE, *PARAMETER_AXES])
        yield _section("Timing", shown, lambda s: s.sweep.timing())


def _own_paths(cell: xr.Dataset) -> Any:
    """A region that deviates alone is shown alone, or the nation would hide the change."""
    scope = cell.scope.item()
    members = resolved_grid(cell).get("groups", {}).get(scope, scope)
    return cell.sweep.paths(region=None if scope == "federal" else members)


def _details(ds: xr.Dataset) -> Iterator[str]:
    scopes = ["scope"] if 1 < ds.sizes.get("scope", 0) <= _MOST_FRAMES else []
    methods = ["method"] if ds.sizes.get("method", 0) > 1 else []
    alone = "scope" in ds.dims and {*ds.scope.values} == {*ds.region.values}
    maps = [lambda s: s.sweep.tile_map(own=alone, relative=True)] if has_tiles(ds) else []
    shown = _keeping(ds, ["scope", *methods] if alone else methods)
    yield _section("By region", shown, lambda s: s.sweep.bars(own=alone), *maps, widgets=methods)
    if ds.sizes.get("scope", 0) > 1:
        yield _section(
            "Own and others' mandates", _keeping(ds, ["scope"]), lambda s: s.sweep.scope()
        )
    if "deaths" in ds:
        widgets = [*methods, *scopes]
        yield _section("Paths", _keeping(ds, widgets), _own_paths, widgets=widgets)
        fits = [partial(_plot, "fit", value) for value in ("deaths", "infections", "r_eff")]
        yield _section("The baseline and the data", _keeping(ds, methods), *fits, widgets=methods)


def _diagnostics(ds: xr.Dataset, errors: list[str]) -> Iterator[str]:
    yield pages.heading(
        "Diagnostics",
        "An unreliable cell has a result that should not be quoted. Diverged, failed and pending "
        "cells have none.",
    )
    rows = [("Cells", describe_counts(ds.status)), *reasons(ds)]
    for name, form in (("conservation_error", ".2%"), ("loglik", ",.1f")):
        values = ds[name].values[np.isfinite(ds[name].values)]
        if values.size:
            rows.append((ds[name].long_name, f"{values.min():{form}} to {values.max():{form}}"))
    rows += [("Estimation", note) for note in [estimation_note(ds)] if note]
    rows += [(f"{count:,} failed", message) for message, count in Counter(errors).most_common(10)]
    yield pages.table(rows)


def _provenance(ds: xr.Dataset) -> Iterator[str]:
    grid, attrs = resolved_grid(ds), ds.attrs
    rows = [(axis, listing(labels, 40)) for axis, labels in grid.pop("axes").items()]
    rows.append(("fixed", listing((f"{k} {v}" for k, v in grid.pop("fixed").items()), 40)))
    rows += [(key, str(value)) for key, value in grid.items() if value != {}]
    rows += [("data", note) for note in attrs["data_notes"]]
    rows += [("SHA-256", f"{name} {digest}") for name, digest in attrs["input_checksums"].items()]
    rows.append(
        ("software", listing((f"{k} {v}" for k, v in attrs["package_versions"].items()), 40))
    )
    yield pages.heading("Provenance", f"Created {attrs['created']}.")
    yield pages.table(rows)


def write_report(
    ds: xr.Dataset, path: Place, errors: list[str], warning: str | None = None
) -> None:
    """Write the report. ``errors`` has the message of every failed cell."""
    if ending(path) not in (".html", ".htm"):
        raise SweepError(f"The report is a web page: let {path} end in .html.")
    ds = ds.assign(ds[["excess_deaths", "flags", "status"]].compute().data_vars)
    results = results_table(ds)
    meaning = (
        "Deaths in excess of the baseline, in all regions. Negative numbers are deaths prevented."
    )
    with replacing(path) as scratch:
        parts = [pages.masthead(ds), *(pages.paragraph(text, "finding") for text in findings(ds))]
        parts += [pages.paragraph(warning, "notice")] if warning else []
        parts += [pages.heading("Results", meaning), pages.table(results.to_numpy(), results)]
        parts += [*_intervals(ds), *_sensitivity(ds), *_details(ds)]
        parts += [*_diagnostics(ds, errors), *_provenance(ds)]
        scratch.write_text(standalone.page("Policy sweep", "".join(parts)), encoding="utf-8")
