"""One self-contained HTML file with a sweep's results, diagnostics and provenance."""

import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import xarray as xr

from core.errors import NothingToCompare, SweepError, SweepWarning, listing
from core.numerals import counted
from grids.axes import SAMPLE, is_timing
from grids.words import day_in_words
from store.location import Place
from sweep.analysis.answers.figures import ENDS, with_figures_read
from sweep.analysis.answers.spillovers import has_spillovers
from sweep.analysis.view.selection import narrowed, view
from sweep.analysis.view.statuses import describe_counts
from sweep.analysis.view.structure import (
    axes_in_role,
    axes_of,
    counting_days,
    counting_label,
    factors_of,
    loaded,
    preloaded,
    reference,
    role_of,
    varied,
)
from sweep.analysis.view.view import View
from sweep.analysis.words.cell_table import estimation_note, reasons
from sweep.analysis.words.doubts import misfit_in_words
from sweep.analysis.words.finding import findings, quoted_choices
from sweep.analysis.words.methods_text import methods_text
from sweep.analysis.words.peaks import peak_table
from sweep.analysis.words.printed_table import printed_table, table_caption
from sweep.analysis.words.spillovers import spillovers_in_words
from sweep.analysis.words.summary import questions_left_out, some_questions
from sweep.choosing.calls import of_one_model
from sweep.choosing.plans import spans
from sweep.output import pages, standalone
from sweep.output.choice_section import choice_section
from sweep.output.meanwhile import meanwhile
from sweep.output.writing import ending, replacing
from sweep.plots import (
    designs,
    estimates,
    geography,
    influence,
    outlook,
    residuals,
    surfaces,
    timelines,
)
from sweep.plots.style import LINE_COLOURS

_MOST_FRAMES = 60  # every setting of the widgets is stored in the file
_MOST_FINDINGS = 4
_ON_A_SURFACE = (*(f"excess_deaths{end}" for end in ENDS), "status", "flags", "question")
_DRAWS = ("excess_deaths_draws", "seal_of_excess_deaths_draws")
_SMALL_BYTES = 1_000_000
_READ_AT_ONCE = 200_000_000  # bytes
_PATIENCE = 3  # seconds without a word


def _section(
    name: str,
    shown: Callable[[], xr.Dataset],
    *plots: Callable[[Any], Any],
    widgets: Sequence[str] = (),
    start: Mapping[str, int] | None = None,
) -> str:
    """A heading and its plots, or the reason why there are none. Empty if nothing varies.

    ``shown`` returns their cells. Checking those may fail too, so it is called here.
    """
    try:
        with warnings.catch_warnings(record=True, action="always", category=SweepWarning) as caught:
            cells = shown()
            figures = [standalone.figure(cells, plot, widgets, start) for plot in plots]
    except NothingToCompare:
        return ""
    except SweepError as error:
        return pages.heading(name, f"Not shown. {error}")
    said = dict.fromkeys(str(w.message) for w in caught or () if w.category is SweepWarning)
    return pages.heading(name, " ".join(said)) + "".join(figures)


def _keeping(ds: xr.Dataset, axes: list[str]) -> xr.Dataset:
    """Hold every other axis where the finding has it."""
    places = reference(ds) | quoted_choices(ds)
    return ds.isel({axis: place for axis, place in places.items() if axis not in axes})


def _viewed(ds: xr.Dataset, axes: list[str]) -> View:
    return view(_keeping(ds, axes), {})


def _for_frames(ds: xr.Dataset, axes: list[str]) -> View:
    """Read small cells at once, since each frame of a plot would read its own."""
    cells = _viewed(ds, axes)
    return preloaded(cells, *map(str, cells)) if cells.nbytes < _READ_AT_ONCE else cells


def _pooled(ds: xr.Dataset, axes: list[str]) -> View:
    """Likewise with a design's samples, which the plots pool."""
    return _viewed(ds, [*axes, SAMPLE])


def _models(ds: xr.Dataset) -> list[str]:
    return varied(ds, axes_in_role(ds, "model"))


def _surface_axes(ds: xr.Dataset) -> list[str]:
    ordered = surfaces.default_axes(ds, [axis for axis in axes_of(ds) if axis != SAMPLE])
    kept, frames = ordered[:2], 1
    for axis in sorted(ordered[2:], key=lambda axis: role_of(ds, axis) == "assumption"):
        if frames * ds.sizes[axis] <= _MOST_FRAMES:
            kept.append(axis)
            frames *= ds.sizes[axis]
    return kept


def _fit(ds: xr.Dataset) -> Iterator[str]:
    """Show the fits behind the finding, and name the regions that half of them or more miss."""
    models = _models(ds)
    shown = partial(_viewed, ds, [*models, SAMPLE])
    yield _section("Does the model fit?", shown, residuals.residuals, widgets=models)
    behind = _keeping(ds, [*models, *axes_in_role(ds, "assumption")])
    if missed := misfit_in_words(behind, _MOST_FRAMES):
        yield pages.paragraph(f"{missed} Do not quote their own figures.", "other")


def _intervals(ds: xr.Dataset) -> Iterator[str]:
    listed = [
        a
        for a in axes_of(ds)
        if a not in (*_models(ds), SAMPLE) and 1 < ds.sizes[a] <= _MOST_FRAMES
    ]
    rows = sorted(listed, key=lambda axis: (axis != "scenario", role_of(ds, axis) == "assumption"))[
        :1
    ]
    if "excess_deaths_low" in ds and (rows or _models(ds)):
        shown = partial(_pooled, ds, [*rows, *_models(ds)])
        yield _section("Estimates and intervals", shown, lambda s: estimates.estimates(s, None))


def _drivers(ds: xr.Dataset) -> Iterator[str]:
    """These show the cells behind the finding, with widgets for the models and a few scenarios."""
    assumptions, models = varied(ds, axes_in_role(ds, "assumption")), _models(ds)
    if 1 < ds.sizes.get("scenario", 0) <= _MOST_FINDINGS:
        models = [*models, "scenario"]
    shown = partial(_viewed, ds, [*assumptions, *models])
    plots: list[Callable[[Any], Any]] = []
    if assumptions and SAMPLE not in assumptions:
        plots.append(partial(influence.tornado, name="excess_deaths", over=None))
    if len(assumptions) > 1 or len(factors_of(ds)) > 1:
        plots.append(partial(influence.importance, name="excess_deaths", over=None))
    if plots:
        yield _section("What drives the answer", shown, *plots, widgets=models)
    if SAMPLE in assumptions:
        scatters = [
            partial(designs.scatter, x=factor, name="excess_deaths") for factor in factors_of(ds)
        ]
        yield _section(
            "The samples", partial(_viewed, ds, [SAMPLE]), lambda s: s.sweep.histogram(), *scatters
        )


def _on_a_surface(ds: xr.Dataset, axes: list[str]) -> View:
    shown = _pooled(ds, axes)
    counted = map(counting_label, counting_days(shown))
    return loaded(shown, *_ON_A_SURFACE, *counted, *(_DRAWS if SAMPLE in shown.dims else ()))


def _surface_and_timing(ds: xr.Dataset) -> Iterator[str]:
    listed = [axis for axis in varied(ds, axes_of(ds)) if axis != SAMPLE]
    if listed:
        axes = _surface_axes(ds)
        shown = partial(_on_a_surface, ds, axes)
        draw = partial(surfaces.surface, x=None, y=None, name="excess_deaths")
        yield _section("Surface", shown, draw, widgets=axes[2:], start=quoted_choices(ds))
    for axis in [axis for axis in listed if is_timing(axis)][:1]:
        shown = partial(_viewed, ds, [axis, *axes_in_role(ds, "assumption"), *_models(ds)])
        yield _section("Timing", shown, lambda s: s.sweep.timing())


def _outlook(ds: View) -> str:
    """The fans of the finding's plan and its neighbours, for all regions together."""
    if not ds.origin.ahead:
        return ""
    dates = ["reports_until"] if 1 < ds.sizes.get("reports_until", 0) <= _MOST_FRAMES else []
    widgets = dates or _models(ds)
    kept = [*widgets, *axes_in_role(ds, "assumption"), *outlook.plans_side_by_side(ds)]
    shown = partial(_viewed, ds, kept)
    return _section("The coming weeks", shown, outlook.outlook, widgets=widgets)


def _peaks(ds: View) -> str:
    """A forecast, or a study with beds, has each plan's peak."""
    if not ds.origin.ahead and "peak_patients_draws" not in ds:
        return ""
    try:
        plans = of_one_model(some_questions(ds))
        if np.ptp(spans(plans).values):
            return ""
        parts = plans.sweep.peak().text, peak_table(plans)
    except SweepError as error:
        return pages.heading("The peak", f"Not shown. {error}")
    return pages.heading("The peak") + pages.block(parts[0], "other") + pages.table(parts[1])


def _own_paths(cell: View, by: str | None = None) -> Any:
    """A region that deviates alone is shown alone, or the nation would hide the change."""
    scope = cell.scope.item()
    members = cell.origin.groups.get(scope, [scope])
    cell = narrowed(cell, {"region": members} if {*members} <= {*cell.region.values} else {})
    return timelines.paths(cell, "deaths", by)


def _scopes(ds: xr.Dataset) -> str:
    shown = partial(_viewed, ds, ["scope", *axes_in_role(ds, "assumption")])
    return _section("Acting alone and together", shown, geography.scope)


def _details(ds: xr.Dataset) -> Iterator[str]:
    scopes = ["scope"] if 1 < ds.sizes.get("scope", 0) <= _MOST_FRAMES else []
    models = _models(ds)
    alone = "scope" in ds.dims and {*ds.scope.values} == {*ds.region.values}
    if ds.sizes["region"] > 1:
        plots = [partial(geography.by_region, own=alone, relative=False, tiles=False)]
        if geography.has_tiles(ds):
            plots.append(partial(geography.by_region, own=alone, relative=True, tiles=True))
        shown = partial(_pooled, ds, ["scope", *models] if alone else models)
        yield _section("By region", shown, *plots, widgets=models)
    if ds.sizes.get("scope", 0) > 1 and not has_spillovers(ds):
        yield _scopes(ds)
    if "deaths" in ds:
        widgets = [*models, *scopes]
        shown = partial(_for_frames, ds, [*widgets, SAMPLE])
        yield _section("Paths", shown, _own_paths, widgets=widgets, start=quoted_choices(ds))
        if 1 < ds.sizes.get("scenario", 0) <= len(LINE_COLOURS):
            shown = partial(_viewed, ds, ["scenario", *models, SAMPLE])
            yield _section(
                "Scenarios side by side", shown, lambda s: _own_paths(s, "scenario"), widgets=models
            )
        daily = ["new_infections"] if "unseen_days" in ds else []
        daily += ["coverage"] if "coverage" in ds else []
        fits = [
            partial(timelines.fit, name=value)
            for value in ("deaths", *daily, "infections", "r_eff")
        ]
        name = "The baseline and the data" + ", for one sample" * (SAMPLE in ds.dims)
        yield _section(name, partial(_viewed, ds, models), *fits, widgets=models)


def _other_scenarios(ds: View) -> Iterator[str]:
    """The finding is about one scenario. Give that of each other one, if they are few."""
    if 1 < ds.sizes.get("scenario", 0) <= _MOST_FINDINGS:
        others = np.delete(np.arange(ds.sizes["scenario"]), quoted_choices(ds)["scenario"])
        yield pages.heading("The other scenarios")
        for k in others:
            yield from (pages.block(text, "other") for text in findings(ds.isel(scenario=k)))


def _diagnostics(ds: View, errors: list[str]) -> Iterator[str]:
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


def _provenance(ds: View) -> Iterator[str]:
    """The methods have the grid's settings."""
    provenance = ds.origin.provenance
    rows = [(f"SHA-256 of {name}", digest) for name, digest in provenance.checksums.items()]
    rows.append(("Software", listing((f"{k} {v}" for k, v in provenance.software.items()), 40)))
    yield pages.heading("Provenance", f"Created on {day_in_words(provenance.created)}.")
    yield pages.notes(provenance.notes) + pages.table(rows)


def _whole_view(ds: xr.Dataset) -> View:
    """Read the small inputs at once, as a view does the summaries, since many plots slice them."""
    inputs = [str(name) for name in ds if not {*ds[name].dims} & {*ds.status.dims}]
    whole = view(preloaded(ds, *(name for name in inputs if ds[name].nbytes < _SMALL_BYTES)), {})
    return with_figures_read(whole, by_region=True) if ds.nbytes < _READ_AT_ONCE else whole


def _later_sections(ds: View, say: Callable[[str], object] | None) -> list[str]:
    parts, last_word = [], time.monotonic()
    for section in chain(_surface_and_timing(ds), _details(ds)):
        parts.append(section)
        if say and time.monotonic() - last_word > _PATIENCE:
            say(f"Drawing the report: {counted(len(parts), 'section')} done.")
            last_word = time.monotonic()
    return parts


def write_report(
    ds: xr.Dataset,
    path: Place,
    errors: list[str],
    notices: Sequence[str] = (),
    say: Callable[[str], object] | None = None,
    *,
    forks: bool = False,
) -> None:
    """Write the report. ``errors`` has the message of every failed cell.

    ``say`` is told of the progress, if the plots take more than a few seconds. With ``forks``,
    a copy of this process draws half of them, which is not safe in a program with other threads.
    """
    if ending(path) not in (".html", ".htm"):
        raise SweepError(f"The report is a web page: let {path} end in .html.")
    ds = _whole_view(ds)
    notices = [*dict.fromkeys([*(notice.text for notice in ds.origin.notices), *notices])]
    later = partial(_later_sections, ds, say)
    with replacing(path) as scratch, meanwhile(later) if forks else nullcontext(later) as drawn:
        results = printed_table(some_questions(ds))
        meaning = table_caption(ds) + questions_left_out(ds, len(results))
        parts = [pages.masthead(ds, ds.status.size)]
        leads = [spillovers_in_words(ds)] if has_spillovers(ds) else []
        parts += [pages.block(text, "finding") for text in (*leads, *findings(ds))]
        parts += [pages.note(notice, "notice") for notice in notices]
        parts += [_outlook(ds), _peaks(ds), *([_scopes(ds)] if leads else [])]
        parts += [*_other_scenarios(ds), choice_section(ds)]
        parts.append(pages.heading("Results", meaning))
        parts.append(pages.table(results))
        parts += [*_fit(ds), *_intervals(ds), *_drivers(ds)]
        last = [*_diagnostics(ds, errors), pages.heading("Methods"), methods_text(ds).html]
        parts += [*drawn(), *last, *_provenance(ds)]
        scratch.write_text(standalone.page("Policy sweep", "".join(parts)), encoding="utf-8")
