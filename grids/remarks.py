"""Warnings about a valid grid: parts that change nothing, and results that need care."""

from collections.abc import Iterator

import numpy as np

from core.errors import listing
from core.inputs import Inputs
from core.method import DRAWS
from core.model import POLICIES
from grids.axes import DATE_AXES, SHIFT_AXES
from grids.hypercube import Hypercube

_FEWEST_DRAWS = 39  # at which the lowest and the highest draw enclose 95%
_LONGEST_DAYS = 365
_VACCINES_FROM = np.datetime64("2021-03-01")


def outlasts_the_model(inputs: Inputs) -> str | None:
    """Say so if vaccines or waning immunity are likely to matter within the sample."""
    days = len(inputs.dates) - int((np.nansum(inputs.reported, axis=1) > 0).argmax())
    if inputs.simulated or (days <= _LONGEST_DAYS and inputs.dates[-1] < _VACCINES_FROM):
        return None
    return (
        f"The sample runs to {inputs.dates[-1]}, {days:,} days from its first death, and outlasts "
        "a model without vaccines, variants or waning immunity: people spared early die in later "
        "waves, so a policy can seem to cost lives. Set an earlier 'end' in the data set."
    )


def _timing(cube: Hypercube) -> Iterator[str]:
    mixes = [cube.mixes[name] for name in cube.values("scenario")]
    strict = {p for p in POLICIES if any(getattr(mix, p) == "strict" for mix in mixes)}
    for name in DATE_AXES:
        if cube.values(name) and name.split("_")[0] not in strict:
            yield f"{name} has no effect, because no scenario makes that policy strict."
    shifted = [name for name in SHIFT_AXES if any(cube.values(name))]
    if "scenario" not in cube.grid.given and not strict and not shifted:
        yield "The grid names no scenario, so it is 'observed' and excess deaths are 0."
    for name in shifted:
        early = cube.inputs.calendar[0, POLICIES.index(name.removesuffix("_shift"))]
        if names := listing(np.array(cube.inputs.regions)[early]):
            yield (
                f"{name} leaves the first period in {names} "
                "alone, because it is in force on the sample's first day. Set an earlier 'start'."
            )


def _methods(cube: Hypercube) -> Iterator[str]:
    grid, methods = cube.grid, cube.methods
    for name in grid.given:
        if all(name in method.ignores for method in methods.values()):
            yield f"{name} has no effect on the method {listing(methods)}."
    drawn = grid.uncertainty and any(method.takes_draws for method in methods.values())
    if grid.draws != DRAWS and not drawn:
        why = f"{listing(methods)} takes none" if grid.uncertainty else "uncertainty is false"
        yield f"draws has no effect, because {why}."
    elif grid.draws < _FEWEST_DRAWS:
        yield f"Intervals from {grid.draws} draws cover under 95%. Take {_FEWEST_DRAWS} or more."
    for name in grid.estimated:
        if not any(name in method.estimable for method in methods.values()):
            yield (
                f"estimate: {listing(methods)} does not estimate {name}, which is held. Put it on "
                "an axis and compare loglik."
            )


def grid_warnings(cube: Hypercube) -> list[str]:
    grid, notes = cube.grid, [*_timing(cube), *_methods(cube)]
    notes += [
        f"groups: {name} is not used. List it on the 'scope' axis."
        for name in grid.groups
        if name not in cube.values("scope")
    ]
    if grid.sample:
        notes += [f"sample: a {grid.sample.method} design ignores {n}." for n in grid.sample.idle]
    if outlasting := outlasts_the_model(cube.inputs):
        notes.append(outlasting)
    return notes
