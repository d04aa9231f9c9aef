"""What a design leaves unsaid: the ranges that bear on its questions, and its number of draws."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from core.epidemic.weeks import WEEK, weekly_totals
from core.errors import SweepError, listing
from core.inputs import Inputs
from grids.axes import RATES
from grids.design import Design
from grids.disease import OF_THE_VACCINE, definition, ranges_of
from grids.grid import Grid
from grids.hypercube import Hypercube, methods_of
from grids.parameters import overridden
from grids.preview import has_effect
from grids.reading.settings import within
from grids.scenarios import OwnCalendar

_POOLED_DRAWS, _FEWEST_DRAWS = 1024, 8  # of a design's samples together, and of each

_FADING = {"distribution": "loguniform", "low": 8, "high": 25}  # forecasts score alike within it
_WITHOUT_CAUTION = 0.33  # of the samples, where the reports cannot tell it


def _of_the_disease(cube: Hypercube) -> dict[str, Any]:
    """Leave out what the data set gives, and a vaccine that it has no doses of."""
    inputs = cube.inputs
    unused = [*cube.grid.given]
    unused += RATES if inputs.country.fatality is not None or inputs.surveys is not None else ()
    unused += [name for name in OF_THE_VACCINE if name not in cube.fixed]
    first, *others = (
        overridden(ranges_of(definition(name, cube.grid.diseases)), unused)
        for name in cube.diseases
    )
    if any(each != first for each in others):
        raise SweepError(
            f"the diseases {listing(cube.diseases)} have different ranges. Run each in a grid of "
            "its own, or list the ranges under 'parameters'."
        )
    return first


def _of_the_policies(cube: Hypercube) -> dict[str, Any]:
    changed = {name for asked in cube.changes.values() for name in asked.changed_policies}
    ranges = {}
    for policy in cube.inputs.policies:
        name = f"theta_{policy.name}"
        is_open = name not in cube.grid.given and policy.name in changed
        if policy.theta_range and is_open and has_effect(cube, policy):
            low, high = policy.theta_range
            ranges[name] = {
                "distribution": "triangular",
                "low": low,
                "mode": policy.theta,
                "high": high,
            }
    return ranges


def _of_caution(cube: Hypercube) -> dict[str, Any]:
    """Where it cannot be estimated, it reaches what halves contacts in the worst week."""
    if not cube.leaves_caution_open or cube.estimates_caution:
        return {}
    daily = weekly_totals(cube.inputs.reported) / WEEK
    if not (peak := np.max(1e6 * daily / cube.inputs.country.population)):
        return {}
    law = {"distribution": "zero_or_uniform", "zero_share": _WITHOUT_CAUTION}
    return {"caution": law | {"high": float(f"{1 / peak:.2g}")}}


def with_usual_ranges(
    grid: Grid, inputs: Inputs, calendars: Mapping[str, OwnCalendar] | None = None
) -> Grid:
    """Fill in a design's draws, and its parameters if it lists none."""
    design = grid.sample
    if design is None or design.parameters or design.method == "table":
        return _with_usual_draws(grid, inputs)
    cube = Hypercube(grid.model_copy(update={"sample": None}), inputs, calendars=calendars)
    with within("sample"):
        ranges = _of_the_disease(cube) | _of_the_policies(cube) | _of_caution(cube)
        if grid.ahead and "growth_fades_days" not in grid.given:
            ranges["growth_fades_days"] = _FADING
        if not ranges:
            raise SweepError(
                "nothing that bears on this grid has a range. Give some in your disease, as in "
                "'resolve_days: [2, 4]', or list them under 'parameters'."
            )
        design = Design(**design.model_dump(exclude={"parameters"}), parameters=ranges)
    return _with_usual_draws(grid.with_sample(design), inputs)


def _with_usual_draws(grid: Grid, inputs: Inputs) -> Grid:
    """The more samples of the assumptions pool their draws, the fewer each of them needs."""
    design = grid.sample
    if design is None or "draws" in grid.model_fields_set or not grid.uncertainty:
        return grid
    if not any(method.takes_draws for method in methods_of(grid, inputs)):
        return grid
    if not design.has_own_fits:
        return grid  # all samples share one fit, and so its draws
    pairs = math.ceil(_POOLED_DRAWS / design.size / 2)
    return grid.model_copy(update={"draws": min(max(2 * pairs, _FEWEST_DRAWS), grid.draws)})
