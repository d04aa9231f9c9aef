"""Signs that a result misleads, whichever method gave it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from core.counterfactual import Counterfactual
from core.epidemic.model import Array, Parameters
from core.epidemic.policies import thetas, with_earlier_days
from core.inputs import Inputs
from core.judging.status import IMPLAUSIBLE_R0, OVERRUN_ABOVE, SOUND, Z_95, Flag
from core.timeline import ALL_DAYS, Counted

_ONE_SIDED = 10  # days changed one way for each day changed the other way
_NOTABLE = 0.05  # of the deaths where the policy changes
_SURGE_SHARE = 0.1  # of all people, infected in the days that the deaths cannot yet show
_SURGE_TIMES = 5  # as many as in the same number of days before those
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


def _is_postponed(effect: Array, to_come: float, least: float) -> bool:
    """``effect`` is the running total of the change in deaths, in the direction of its peak."""
    return bool(effect.max() > least and effect[-1] + to_come < effect.max() / 2)


def seen_days(inputs: Inputs, baseline: Mapping[str, Any]) -> int:
    """Count the days whose infections the deaths can show."""
    return inputs.timeline.days - int(np.nan_to_num(baseline.get("unseen_days", 0)))


def judge_last_days(
    inputs: Inputs, baseline: Mapping[str, Any], counted: Counted = ALL_DAYS
) -> Flag:
    """Remark on a surge in the days that only the last few reports speak for, if those count."""
    seen = seen_days(inputs, baseline)
    if "baseline_new_infections" not in baseline or (
        counted.last is not None and counted.last < seen
    ):
        return SOUND
    daily, people = baseline["baseline_new_infections"], inputs.country.population.sum()
    unseen, before = daily[seen:].sum(), daily[max(2 * seen - len(daily), 0) : seen].sum()
    return Flag.SURGE if unseen > max(_SURGE_SHARE * people, _SURGE_TIMES * before) else SOUND


def never_infected(
    inputs: Inputs, paths: Mapping[str, Any], days: slice, prefix: str = ""
) -> Array:
    """Count each region's people who escaped infection, also by a vaccine, up to the last day."""
    susceptible = paths[f"{prefix}susceptible"][days]
    if inputs.coverage is None:
        return np.fmin.reduce(susceptible, axis=0)  # a lag leaves the last days unknown
    return susceptible[0] - paths[f"{prefix}new_infections"][days][1:].sum(axis=0)


def judge_spread(
    inputs: Inputs,
    values: Mapping[str, Any],
    baseline: Mapping[str, Any],
    counted: Counted = ALL_DAYS,
    immune_share: float = 0.0,
) -> Flag:
    """Remark on a counterfactual that leaves hardly anybody uninfected, where the baseline does."""
    few = (1 - OVERRUN_ABOVE) * (1 - immune_share) * inputs.country.population
    days = counted.with_earlier_days()
    if inputs.coverage is not None:  # see ``judge_last_days``
        days = slice(min(seen_days(inputs, baseline), days.stop or inputs.timeline.days))
    if not (overrun := never_infected(inputs, values, days) < few).any():
        return SOUND
    usual = never_infected(inputs, baseline, days, "baseline_") < few
    return Flag.OVERRUN if (overrun & ~usual).any() else SOUND


def after_last_report(reported: Array) -> Array:
    """Mark each region's closing days without any report."""
    return np.logical_and.accumulate(np.isnan(reported)[::-1])[::-1]


def judge_reports(inputs: Inputs, baseline: Mapping[str, Any], ahead: int = 0) -> Flag:
    """Flag a fit that follows its prior, because the reports are empty or end far too early."""
    reported = np.nansum(inputs.reported)
    blank = baseline.get("baseline_deaths", 0.0) * after_last_report(inputs.reported)
    guessed = blank[: len(blank) - ahead].sum()
    return Flag.UNREPORTED if not reported or guessed > reported else SOUND


def with_many_draws(values: Mapping[str, Any]) -> dict[str, float]:
    """Return about the ends that more draws would give. Those of a few draws lie further out."""
    if (draws := values.get("excess_deaths_draws")) is None:
        return {}
    reach = Z_95 * draws.std()
    return {"excess_deaths_low": draws.mean() - reach, "excess_deaths_high": draws.mean() + reach}


def _judge_interval(values: Mapping[str, Any], deaths: float) -> Flag:
    flags, excess = SOUND, values["excess_deaths"]
    reach = (values["excess_deaths_high"] - values["excess_deaths_low"]) / 2
    if not reach <= max(deaths, abs(excess) / 2, 10):
        flags |= Flag.UNCERTAIN
    if abs(values["excess_deaths_low"] + reach - excess) > max(
        _EDGE * reach, 0.01 * abs(excess), 1
    ):
        flags |= Flag.LOPSIDED
    return flags


def _changed_days(
    inputs: Inputs, parameters: Parameters, counterfactual: Counterfactual
) -> tuple[Array, Array]:
    """Count each region's added and removed days of the policies that cut contacts.

    A travel ban rightly moves deaths either way, so it does not count. A day more of a policy
    that raises transmission counts as a day removed.
    """
    calendar = counterfactual.calendar
    rows = [k for k, policy in enumerate(inputs.policies) if "contacts" in policy.acts_on]
    lead = len(calendar) - len(inputs.calendar)
    days = counterfactual.counted.with_earlier_days(lead)
    asked, observed = (
        calendar[days],
        with_earlier_days(inputs.calendar, inputs.calendar, lead)[days],
    )
    if asked.dtype == observed.dtype == bool:
        changes = [
            more.sum(axis=0, dtype=np.int16) for more in (asked > observed, asked < observed)
        ]
    else:
        changes = [(sign * (1.0 * asked - observed)).clip(min=0).sum(axis=0) for sign in (1, -1)]
    raising = np.array([*thetas(parameters).values()])[:, None] > 1
    stricter, looser = np.where(raising, changes[::-1], changes)
    return stricter[rows].sum(axis=0), looser[rows].sum(axis=0)


def diagnose(
    inputs: Inputs,
    parameters: Parameters,
    counterfactual: Counterfactual,
    values: Mapping[str, Any],
    baseline: Mapping[str, Any],
) -> Flag:
    """Judge a cell that has a result. Signs whose evidence is not in ``values`` are skipped."""
    days, people = counterfactual.counted.days(), inputs.country.population
    deaths = np.nansum(inputs.reported[days], axis=0)
    flags = SOUND
    if "future_deaths_draws" in values:  # a forecast's interval is wide and lopsided by nature
        deaths = baseline["baseline_deaths"][days].sum(axis=0)
    elif "excess_deaths_low" in values:
        flags = _judge_interval(values, deaths.sum())
    added, removed = _changed_days(inputs, parameters, counterfactual)
    by_policies = counterfactual.changes_only_policies
    overall = int(_direction(added @ people, removed @ people)) if by_policies else 0
    # Where others change the other way, their travellers can outweigh a region's own policy.
    against = -overall * values["excess_deaths_by_region"]
    wrong = (_direction(added, removed) == overall) & (against > _notable(deaths))
    if wrong.any():  # if that undoes half of what the other regions gain, the total misleads too
        flags |= (
            Flag.REVERSED if 2 * against[wrong].sum() > -against[~wrong].sum() else Flag.BACKFIRES
        )
    if "deaths" in values and (overall or counterfactual.rules or not by_policies):
        daily = values["deaths"][days].sum(axis=1) - baseline["baseline_deaths"][days].sum(axis=1)
        effect = daily.cumsum()
        least = float(_notable(deaths[added + removed > 0].sum() if by_policies else deaths.sum()))
        surge = judge_last_days(inputs, baseline, counterfactual.counted)
        to_come = 0.0 if surge else values["excess_deaths_to_come"]
        for sign in [overall] if overall else [-1, 1]:
            if _is_postponed(sign * effect, sign * to_come, least):
                flags |= Flag.POSTPONED
    return flags


def is_implausible(estimate: Parameters) -> bool:
    return estimate.beta > IMPLAUSIBLE_R0 * (estimate.gamma + estimate.delta)
