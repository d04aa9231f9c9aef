"""Warnings about a valid grid: parts that change nothing, and results that need care."""

from collections.abc import Iterator

import numpy as np

from core.epidemic.disease import has_papers_timing
from core.epidemic.model import death_rates
from core.epidemic.surveys import implied_deaths
from core.errors import listing
from core.inputs import WARNING
from core.intervals import ENOUGH_DRAWS
from core.method import DRAWS
from grids.changes.change import OBSERVED
from grids.hypercube import Hypercube
from grids.notices.notice import Notice
from grids.notices.outbreak import outbreak_notices
from grids.notices.questions import question_notices

_HIGH_FATALITY = 0.05  # deaths for each recovery; they then differ from a share by a twentieth


def leaves_out_the_course(cube: Hypercube) -> str | None:
    """Say so if real deaths are fitted with the paper's course alone."""
    if cube.inputs.simulated or not all(map(has_papers_timing, cube.corners)):
        return None
    method = "" if [*cube.methods] == ["ensemble"] else ", with method: ensemble"
    return (
        "This sweep follows the paper's course of the disease: people are infectious from the day "
        "of infection, and deaths follow without delay. That leaves out the latent period and the "
        "three weeks from infection to death, which can halve an answer about timing, and no "
        "interval here allows for it. For COVID-19, add the line 'disease: covid-2020' under "
        f"'fixed' in the grid{method}."
    )


def _high_fatality(cube: Hypercube) -> Iterator[str]:
    points = [point for point in cube.corners if not point.has_share]
    rates = [(death_rates(cube.inputs.country, point) / point.gamma).max() for point in points]
    rate = max(rates, default=0)
    if rate > _HIGH_FATALITY * (1 + 1e-9):
        yield (
            f"A fatality_rate of {rate:.1%} means that many {cube.inputs.outcome} for each "
            f"recovery, so {rate / (1 + rate):.1%} of infections lead to "
            f"{cube.inputs.outcome.one}. For {rate:.1%} of them, write it as outcome_share."
        )


def _unused_surveys(cube: Hypercube) -> Iterator[str]:
    if (surveys := cube.inputs.surveys) is None:
        return
    outside = [np.isnan(implied_deaths(cube.inputs, surveys, point)[0]) for point in cube.corners]
    if (ever := np.any(outside, axis=0)).any():
        some = (
            "" if np.all(outside, axis=0)[ever].all() else ", at least at some points of the grid"
        )
        yield (
            f"surveys: those on line {listing(surveys.line[ever], 12)} are not used{some}, because "
            f"the {cube.inputs.outcome} of the infections that they saw fall outside the sample."
        )


def _raising_policies(cube: Hypercube) -> Iterator[str]:
    """A design may well cross "no effect". A listed θ above 1 is more often a slip."""
    listed = cube.grid.axes | {name: [value] for name, value in cube.fixed.items()}
    for name, values in listed.items():
        if cube.known[name].part == "theta" and max(values) > 1:
            yield f"{name} {max(values):g} means that the policy raises transmission, or travel."


def _no_question(cube: Hypercube) -> Iterator[str]:
    outcome = cube.inputs.outcome
    asked = cube.changes.get(OBSERVED) if len(cube.changes) == 1 else None
    if asked and not asked.calendar.is_asked and not asked.names_more_than_dates:
        if "scenario" not in cube.grid.given and not cube.grid.ahead:
            yield f"The grid names no scenario, so it is 'observed' and excess {outcome} are 0."
        elif any(cube.values("caution")):
            yield f"caution has no effect, because it only acts where a scenario changes {outcome}."


def _methods(cube: Hypercube) -> Iterator[str]:
    grid, methods = cube.grid, cube.methods
    for name in grid.given:
        if all(name in method.ignores for method in methods.values()):
            yield f"{name} has no effect on the method {listing(methods)}."
    drawn = grid.uncertainty and cube.takes_draws
    if grid.seed is not None and not drawn:
        yield "seed has no effect, because no draws are taken. A design has a seed of its own."
    if grid.draws != DRAWS and not drawn:
        why = f"{listing(methods)} takes none" if grid.uncertainty else "uncertainty is false"
        yield f"draws has no effect, because {why}."
    elif cube.draws * (grid.sample.size if grid.sample else 1) < ENOUGH_DRAWS:  # those are pooled
        yield f"Intervals from {grid.draws} draws cover under 95%. Take {ENOUGH_DRAWS} or more."
    for name in grid.estimated:
        if not any(name in method.estimable for method in methods.values()):
            yield (
                f"estimate: {listing(methods)} does not estimate {name}, which is held. Put it on "
                "an axis and compare loglik."
            )


def grid_warnings(cube: Hypercube) -> list[str]:
    grid, notes = cube.grid, [*_no_question(cube), *_methods(cube), *_high_fatality(cube)]
    notes += [*_unused_surveys(cube), *_raising_policies(cube)]
    notes += [notice.text for notice in question_notices(cube)]
    notes += [
        f"diseases: {name} is not used. List it on the 'disease' axis."
        for name in grid.diseases
        if name not in cube.values("disease")
    ]
    if grid.sample:
        notes += [f"sample: a {grid.sample.method} design ignores {n}." for n in grid.sample.idle]
    return notes + [notice.text for notice in outbreak_notices(cube)]


def notices(cube: Hypercube) -> list[Notice]:
    """Return what a reader of the results should know, who has not seen the run."""
    texts = [note.removeprefix(WARNING) for note in cube.inputs.notes if note.startswith(WARNING)]
    found = [*question_notices(cube), *map(Notice.bearing, texts), *outbreak_notices(cube)]
    found += map(Notice.bearing, _high_fatality(cube))
    found += map(Notice, _unused_surveys(cube))
    if course := leaves_out_the_course(cube):
        gist = (
            "The paper's course of the disease has no latent period and no delay to death, which "
            "can halve an answer about timing."
        )
        found.append(Notice(course, gist))
    return found
