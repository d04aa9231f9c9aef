"""Signs that a result misleads, whichever method gave it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from core.inputs import Inputs
from core.model import TRAVEL, Array, Parameters
from core.status import SOUND, Flag

_ONE_SIDED = 10  # days changed one way for each day changed the other way
_NOTABLE = 0.05  # of the deaths where the policy changes
_EDGE = 0.95  # of the way from an interval's middle to its end
_IMPLAUSIBLE_R0 = 10


def _direction(added: Array, removed: Array) -> Array:
    """Which way deaths should move: -1 if stricter, 1 if looser, 0 if neither or both."""
    return 1 * (removed > _ONE_SIDED * added) - 1 * (added > _ONE_SIDED * removed)


def _notable(deaths: Array) -> Array:
    return np.maximum(_NOTABLE * deaths, 10 + 3 * np.sqrt(deaths))


def still_infected(values: Mapping[str, Any], baseline: Mapping[str, Any]) -> float:
    """Return how many more people are infected on the last day than in the baseline."""
    return float(
        np.subtract(values["infected"][-1], baseline["baseline_infected"][-1], dtype=float).sum()
    )


def _is_postponed(
    values: Mapping[str, Any], baseline: Mapping[str, Any], sign: int, least: float, dying: float
) -> bool:
    daily = values["deaths"].sum(axis=1) - baseline["baseline_deaths"].sum(axis=1)
    effect = sign * daily.cumsum()
    lasting = effect[-1] + sign * dying * still_infected(values, baseline)
    return bool(effect.max() > least and lasting < effect.max() / 2)


def diagnose(
    inputs: Inputs,
    parameters: Parameters,
    calendar: Array,
    values: Mapping[str, Any],
    baseline: Mapping[str, Any],
) -> Flag:
    """Judge a cell that has a result. Signs whose evidence is not in ``values`` are skipped."""
    flags, deaths = SOUND, np.nansum(inputs.reported, axis=0)
    if "excess_deaths_low" in values:
        reach = (values["excess_deaths_high"] - values["excess_deaths_low"]) / 2
        if not reach <= max(deaths.sum(), abs(values["excess_deaths"]) / 2, 10):
            flags |= Flag.UNCERTAIN
        off_centre = abs(values["excess_deaths_low"] + reach - values["excess_deaths"])
        if off_centre > max(_EDGE * reach, 0.01 * abs(values["excess_deaths"]), 1):
            flags |= Flag.LOPSIDED
    # A travel ban rightly moves deaths either way, so it does not count.
    contacts, observed = calendar[:, :TRAVEL], inputs.calendar[:, :TRAVEL]
    added, removed = (contacts > observed).sum(axis=(0, 1)), (contacts < observed).sum(axis=(0, 1))
    overall = int(
        _direction(added @ inputs.country.population, removed @ inputs.country.population)
    )
    # Where others change the other way, their travellers can outweigh a region's own policy.
    against = -overall * values["excess_deaths_by_region"]
    wrong = (_direction(added, removed) == overall) & (against > _notable(deaths))
    if wrong.any():  # if that undoes half of what the other regions gain, the total misleads too
        flags |= (
            Flag.REVERSED if 2 * against[wrong].sum() > -against[~wrong].sum() else Flag.BACKFIRES
        )
    if overall and "deaths" in values:
        least = float(_notable(deaths[added + removed > 0].sum()))
        dying = parameters.delta / (parameters.gamma + parameters.delta)
        if _is_postponed(values, baseline, overall, least, dying):
            flags |= Flag.POSTPONED
    return flags


def is_implausible(estimate: Parameters) -> bool:
    return estimate.beta > _IMPLAUSIBLE_R0 * (estimate.gamma + estimate.delta)
