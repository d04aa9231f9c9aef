"""Signs that a result misleads, whichever method gave it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from core.inputs import Inputs
from core.model import Array, Parameters
from core.policies import with_earlier_days
from core.status import IMPLAUSIBLE_R0, OVERRUN_ABOVE, SOUND, Flag

_ONE_SIDED = 10  # days changed one way for each day changed the other way
_NOTABLE = 0.05  # of the deaths where the policy changes
_EDGE = 0.95  # of the way from an interval's middle to its end


def _direction(added: Array, removed: Array) -> Array:
    """Which way deaths should move: -1 if stricter, 1 if looser, 0 if neither or both."""
    return 1 * (removed > _ONE_SIDED * added) - 1 * (added > _ONE_SIDED * removed)


def _notable(deaths: Array) -> Array:
    return np.maximum(_NOTABLE * deaths, 10 + 3 * np.sqrt(deaths))


def at_the_end(
    parameters: Parameters, values: Mapping[str, Any], baseline: Mapping[str, Any]
) -> dict[str, Any]:
    """Count the extra infected on the last day, and those who will die in the paper's course."""
    last_days = values["infected"][-1], baseline["baseline_infected"][-1]
    infected = float(np.subtract(*last_days, dtype=float).sum())
    dying = parameters.delta / (parameters.gamma + parameters.delta)
    return {"excess_infected_at_end": infected, "excess_deaths_to_come": dying * infected}


def _is_postponed(
    values: Mapping[str, Any], baseline: Mapping[str, Any], sign: int, least: float
) -> bool:
    daily = values["deaths"].sum(axis=1) - baseline["baseline_deaths"].sum(axis=1)
    effect = sign * daily.cumsum()
    lasting = effect[-1] + sign * values["excess_deaths_to_come"]
    return bool(effect.max() > least and lasting < effect.max() / 2)


def judge_spread(inputs: Inputs, values: Mapping[str, Any], baseline: Mapping[str, Any]) -> Flag:
    """Remark on a counterfactual that leaves hardly anybody uninfected, where the baseline does."""
    few = (1 - OVERRUN_ABOVE) * inputs.country.population
    left = np.fmin.reduce(values["susceptible"], axis=0)
    usually_left = np.fmin.reduce(baseline["baseline_susceptible"], axis=0)
    return Flag.OVERRUN if ((left < few) & (usually_left >= few)).any() else SOUND


def judge_reports(inputs: Inputs, baseline: Mapping[str, Any]) -> Flag:
    """Flag a fit that follows its prior, because the reports are empty or end far too early."""
    reported = np.nansum(inputs.reported)
    after_the_last = np.logical_and.accumulate(np.isnan(inputs.reported)[::-1])[::-1]
    guessed = np.sum(baseline.get("baseline_deaths", 0.0) * after_the_last)
    return Flag.UNREPORTED if not reported or guessed > reported else SOUND


def diagnose(
    inputs: Inputs,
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
    rows = [k for k, policy in enumerate(inputs.policies) if "contacts" in policy.acts_on]
    earlier = len(calendar) - len(inputs.calendar)
    observed = with_earlier_days(inputs.calendar, inputs.calendar, earlier)
    added, removed = (
        days.sum(axis=0, dtype=np.int16)[rows].sum(axis=0)
        for days in (calendar > observed, calendar < observed)
    )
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
        if _is_postponed(values, baseline, overall, least):
            flags |= Flag.POSTPONED
    return flags


def is_implausible(estimate: Parameters) -> bool:
    return estimate.beta > IMPLAUSIBLE_R0 * (estimate.gamma + estimate.delta)
