"""What later formats added, worked out from what an older store has. No file is changed."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from core.counterfactual import ALL_DAYS, Counted, Counterfactual
from core.diagnosis import at_the_end, diagnose, judge_last_days, judge_reports, judge_spread
from core.misfit import UNCHECKED, FitCheck, judge_regions
from core.model import DAYS, WEEKS, Array, Parameters, infections_in
from core.status import UNRELIABLE_ABOVE, Z_95, Flag, Status, status_of
from grids.grid import Grid
from grids.hypercube import Hypercube
from grids.parameters import usual_fits
from store.schema import FORMAT_KEY


def stored_grid(attributes: Mapping[str, Any]) -> str:
    """Return a store's grid as JSON. Before format 5, deaths with a delay were fitted by days."""
    if attributes[FORMAT_KEY] >= 5:
        return str(attributes["grid"])
    settings = json.loads(attributes["grid"])
    grid = Grid(**settings)
    if WEEKS not in usual_fits(grid.given, grid.diseases):
        return str(attributes["grid"])
    return json.dumps(settings | {"fixed": settings["fixed"] | {"fit_to": DAYS}})


def implied(stored: Mapping[Any, Any]) -> dict[str, Any]:
    """Return the flags and the interval. The values may be NumPy's or xarray's."""
    status, gap = stored["status"], stored["conservation_error"] > UNRELIABLE_ABOVE
    reason = gap * Flag.UNCONSERVED.value + ~gap * Flag.UNRECORDED.value
    flags = (status == Status.UNRELIABLE) * reason
    added = {"flags": (flags + (status == Status.DIVERGED) * Flag.OVERFLOWED.value).astype("int16")}
    if "excess_deaths_sd" in stored:
        excess, reach = stored["excess_deaths"], Z_95 * stored["excess_deaths_sd"]
        added |= {"excess_deaths_low": excess - reach, "excess_deaths_high": excess + reach}
    return added


def _infections(paths: Mapping[str, Any], parameters: Parameters, exact: bool) -> Array:
    """Stored in single precision, S has lost whole people. Paths that are ``exact`` need only I."""
    if not exact:
        new = infections_in({name: paths[name].astype(float) for name in paths}, parameters)
        if parameters.death_lag:  # the S of the day before was not stored
            new[0] = np.nan
        return new
    infected = paths["infected"].astype(float)
    first = paths["deaths"][parameters.death_lag] / parameters.delta
    staying = 1 - parameters.gamma - parameters.delta
    return np.maximum(infected - staying * np.vstack([first, infected[:-1]]), 0.0)


def with_infections(
    cube: Hypercube, parameters: Parameters, values: Mapping[str, Any], prefix: str = ""
) -> dict[str, Any]:
    """Add the daily new infections to a cell, or with a ``prefix`` to a baseline."""
    if f"{prefix}infected" not in values:
        return dict(values)
    paths = {name: values[prefix + name] for name in ("deaths", "susceptible", "infected", "r_eff")}
    exact = cube.methods[parameters.method].takes_draws
    return {**values, f"{prefix}new_infections": _infections(paths, parameters, exact)}


def rejudged(
    cube: Hypercube, cell: Mapping[str, Any], baseline: Mapping[str, Any]
) -> dict[str, Any]:
    """Add the flags that came with format 4, as far as the stored paths tell them."""
    flags = Flag(int(cell["flags"]))
    if Flag.OVERFLOWED in flags:
        return dict(cell)
    flags |= judge_reports(cube.inputs, baseline) | judge_last_days(cube.inputs, baseline)
    if "susceptible" in cell:
        flags |= judge_spread(cube.inputs, cell, baseline)
    return {**cell, "flags": flags, "status": status_of(flags)}


def with_misfit(cell: Mapping[str, Any], check: FitCheck | None) -> dict[str, Any]:
    """Add the marks and the flag that came with format 5. They need the baseline's deaths."""
    flags = Flag(int(cell["flags"]))
    if Flag.OVERFLOWED in flags:
        return dict(cell)
    if check is None:
        return {**cell, "region_misfit": UNCHECKED}
    misfit = check.misfit(counted_days(cell.get("days_counted", np.nan)))
    flags |= judge_regions(misfit, cell["excess_deaths_by_region"])
    return {**cell, "region_misfit": misfit, "flags": flags, "status": status_of(flags)}


def counted_days(days_counted: float) -> Counted:
    """Before format 5, the days counted began with the sample."""
    return ALL_DAYS if np.isnan(days_counted) else Counted(last=int(days_counted) - 1)


def upgraded_cell(
    cube: Hypercube,
    parameters: Parameters,
    counterfactual: Counterfactual,
    cell: Mapping[str, Any],
    baseline: Mapping[str, Any],
) -> dict[str, Any]:
    """Return a cell that is to be copied into a new store, with what can be derived for it.

    One of format 1, which has no flags, is judged by today's signs of trouble.
    """
    values = with_infections(cube, parameters, cell)
    if "flags" in cell:
        dying = parameters.delta / (parameters.gamma + parameters.delta)
        return values | {"excess_deaths_to_come": dying * cell["excess_infected_at_end"]}
    values |= implied(cell)
    if values["status"] != Status.DIVERGED:
        if "infected" in values:
            values |= at_the_end(parameters, values, baseline)
        flags = Flag(int(values["flags"])) | diagnose(
            cube.inputs, parameters, counterfactual, values, baseline
        )
        values |= {"flags": flags, "status": status_of(flags)}
    return values
