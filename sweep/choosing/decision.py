"""The best plan at a price, and what would be worth knowing before choosing it."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from core.epidemic.model import Array
from core.errors import SweepError
from core.numerals import chance_in_words, counted, number_in_words, rounded
from grids.axes import axis_in_words
from grids.words import capitalised, joined
from sweep.analysis.answers.assumptions import assumptions_of
from sweep.analysis.view.structure import label_texts
from sweep.analysis.words.costs import DOSES
from sweep.analysis.words.doubts import flagged_in_words
from sweep.analysis.words.layout import WARNING, Line, Text, one_after_another, with_lines
from sweep.analysis.words.plan_names import key_of
from sweep.choosing import information
from sweep.choosing.comparison import kind_of_cells
from sweep.choosing.plans import Plans
from sweep.choosing.remarks import (
    doubts_about,
    doubts_about_plan,
    few_samples,
    price_in_words,
    uncounted_costs,
    where_and_when,
)

_PRICES_TRIED = 60
_BEYOND = 1.3  # times the last price at which the best plan changes
_MOST_TURNS = 8


def checked_prices(price: object) -> list[float]:
    try:
        prices = np.array(price, float, ndmin=1)
    except (TypeError, ValueError):
        prices = np.array([np.nan])
    if prices.ndim > 1 or not prices.size or not (np.isfinite(prices) & (prices >= 0)).all():
        raise SweepError(
            "price: give what a dose or a day of the policy is worth, as a number from 0 up or a "
            "list of them."
        )
    return list(dict.fromkeys(prices.tolist()))


def chances(deaths: Array, days: Array, price: float) -> Array:
    """Return for each plan the share of cells and draws in which no plan has a lower loss."""
    losses = (deaths + price * days[..., None]).reshape(len(deaths), -1)
    lowest = losses.min(axis=0)
    return (losses <= lowest + 1e-9 * (1 + abs(lowest))).mean(axis=1)


def ranking(deaths: Array, days: Array, price: float, draws: Array | None = None) -> pd.DataFrame:
    """Rank plans by their mean loss. The index numbers them. Chances are of ``draws``, if given.

    ``deaths`` is (plans, cells, draws), and ``days`` is (plans, cells).
    """
    losses = (deaths + price * days[..., None]).reshape(len(deaths), -1)
    shortfall = losses - losses.min(axis=0)
    columns = {
        "loss": losses.mean(axis=1),
        "chance_best": chances(deaths if draws is None else draws, days, price),
        "regret": shortfall.mean(axis=1),
        "deaths": deaths.mean(axis=(1, 2)),
        "days": days.mean(axis=1),
    }
    return pd.DataFrame(columns).sort_values(["loss", "days"], kind="stable")


def turning_points(deaths: Array, days: Array) -> list[tuple[float, int]]:
    """Return each plan that is best at some price, after the price from which it is."""
    deaths, days = deaths.reshape(len(deaths), -1).mean(axis=1), days.mean(axis=1)
    found = [(0.0, int(np.lexsort((days, deaths))[0]))]
    while len(cheaper := np.flatnonzero(days < days[(best := found[-1][1])] - 1e-9)):
        prices = (deaths[cheaper] - deaths[best]) / (days[best] - days[cheaper])
        first = np.lexsort((days[cheaper], prices))[0]
        found.append((float(prices[first]), int(cheaper[first])))
    return found


def price_range(deaths: Array, days: Array) -> Array:
    """Return prices from nothing to beyond the last at which a plan with extra days is best."""
    points = turning_points(deaths, days)
    reaches = [after for (_, plan), (after, _) in pairwise(points) if days[plan].mean() > 0]
    usual = np.ptp(deaths) / (np.ptp(days) or 1) or 1.0
    highest = _BEYOND * max(reaches or [points[-1][0]]) or usual
    return np.linspace(0, highest, _PRICES_TRIED + 1)


def hardest_price(deaths: Array, days: Array) -> float:
    """Return a round price near that at which a choice under today's knowledge loses most."""
    prices = price_range(deaths, days)
    regrets = [ranking(deaths, days, price).regret.iloc[0] for price in prices]
    return float(f"{prices[np.argmax(regrets)]:.1g}")


def opening_price(plans: Plans) -> float:
    """Return the price that a page begins at. Doses are mostly at hand, so theirs is 0."""
    return 0.0 if plans.policy in (None, DOSES) else hardest_price(plans.outcomes, plans.days)


def _deaths(count: float) -> str:
    return rounded(count, abs(count))


def shares_are_of(plans: Plans) -> str:
    """Say what a plan's ``chance_best`` is a share of. Nothing, if there is only one figure."""
    if plans.draws.shape[-1] > 1:
        return "draws"
    return kind_of_cells(plans.pool) if plans.pool.size > 1 else ""


def ranked(plans: Plans, price: float) -> pd.DataFrame:
    return ranking(plans.outcomes, plans.days, price, plans.draws)


def _labels(plans: Plans, axis: str) -> list[str]:
    texts = label_texts(plans.ds, axis)
    return [texts[places[axis]] if places else "" for places in plans.places]


def ranking_table(plans: Plans, prices: Sequence[float]) -> pd.DataFrame:
    """``days`` is NaN where several policies change, each of which then has a column."""
    about = pd.DataFrame({"plan": plans.names} | {a: _labels(plans, a) for a in plans.axes})
    days = plans.mean_days()
    doses, days = days.pop(DOSES, None), days if plans.policy in (None, DOSES) else {}
    more = {
        "flag": [flagged_in_words(*each) for each in zip(plans.status, plans.flags, strict=True)]
    }
    more |= {"letter": ["", *plans.letters[1:]], "alike": list(map("; ".join, plans.alike))}
    rest = pd.DataFrame(more | {f"days_of_{policy}": each for policy, each in days.items()})
    rest = rest if doses is None else rest.assign(doses=doses)
    tables = []
    for price in prices:
        found = ranked(plans, price)
        if plans.policy == DOSES:
            found["days"] = 0.0
        if days:
            found["days"] = pd.Series(*days.values()) if len(days) == 1 else np.nan
        tables.append(pd.concat([about, found, rest], axis=1).loc[found.index])
        tables[-1].insert(0, "price", price)
    return pd.concat(tables, ignore_index=True).rename(columns=plans.ds.outcome.name)


def _condition(plans: Plans, price: float) -> str:
    if plans.policy is None or not price:
        return f"by {plans.ds.outcome} alone"
    return f"if {plans.cost.one} is worth {price_in_words(price, plans.ds.outcome)}"


def _turns(plans: Plans) -> list[tuple[float, int]]:
    points = turning_points(plans.deaths, plans.days)
    return points if plans.policy and 1 < len(points) <= _MOST_TURNS else []


def _at_other_prices(plans: Plans) -> str:
    if not (points := _turns(plans)):
        return ""
    (_, first), *later = points
    rest = [f"{plans.letters[plan]} from {number_in_words(price)}" for price, plan in later]
    then = f"{joined(rest)} {plans.ds.outcome} a {plans.cost.unit}"
    return f"{plans.letters[first]} is best at the lowest, then {then}"


def _best_at(plans: Plans, price: float, key: list[Line], *, is_last: bool) -> Text:
    found, names = ranked(plans, price), plans.letters
    (best, second), of = found.index[:2], shares_are_of(plans)
    mean = "on average " if plans.pool.size > 1 else ""
    lead = f"{capitalised(_condition(plans, price))}, the best plan {mean}"
    lead += f"{where_and_when(plans.ds)} is {names[best]}"
    lead += f", which is the best in {chance_in_words(found.chance_best[best], of)}." if of else "."
    lines = []
    if best:
        deaths, days = found.deaths[best], found.days[best]
        result = plans.ds.outcome.amount(_deaths(abs(deaths)), "more" if deaths > 0 else "fewer")
        result += f" and {plans.cost.more(days)}" if plans.policy else ""
        lines.append((f"Against {names[0]}", f"{mean}{result}"))
    gap = plans.ds.outcome.amount(_deaths(found.loss[second] - found.loss[best]))
    behind = f"{names[second]}, {mean}worse by {gap}"
    behind += f" or their worth in {plans.cost.unit}s" if price and plans.policy else ""
    behind += f", and best in {found.chance_best[second]:.0%}" if of else ""
    lines.append(("Next", behind))
    if of == "cells":
        lines.append(("The shares", "count listed values, and are no chances"))
    if is_last and (others := _at_other_prices(plans)):
        lines.append(("At other prices", others))
    if is_last and (left_out := sum(map(len, plans.alike))):
        lines.append(("Not ranked", f"{counted(left_out, 'plan')} whose results equal another's"))
    said = [
        *doubts_about_plan(plans, best),
        *few_samples(plans.pool),
        *(uncounted_costs(plans.ds, plans.policy) if is_last else ()),
    ]
    lines = [*((k, f"{v}.") for k, v in lines), *((WARNING, w) for w in said)]
    return with_lines(lead, lines, key)


def ranking_in_words(plans: Plans, prices: Sequence[float]) -> Text:
    """The first paragraph has the key to all letters."""
    named = [plan for price in prices for plan in ranked(plans, price).index[:2]]
    key = key_of(plans.key([*named, *(plan for _, plan in _turns(plans))]))
    return one_after_another(
        _best_at(plans, p, key if p == prices[0] else [], is_last=p == prices[-1]) for p in prices
    )


class Worth(NamedTuple):
    """Deaths, or their worth in days: of knowing ``each`` assumption, and of knowing them all."""

    each: pd.Series
    of_all: float
    samples: int  # independent ones, or 0 without a design


def worth_of_knowing(plans: Plans, price: float) -> Worth:
    losses, known = plans.deaths + price * plans.days, assumptions_of(plans.pool)
    found = {axis: information.worth_of_listed(losses, v) for axis, v in known.listed.items()}
    samples = np.unique(known.sample[known.is_independent]) if known.sampled else np.zeros(0)
    if known.sampled:
        rows = [np.flatnonzero(known.sample == sample) for sample in samples]
        means = np.transpose([losses[:, own].mean(axis=1) for own in rows])
        factors = [column[[own[0] for own in rows]] for column in known.sampled.values()]
        design = plans.ds.origin.design
        each = information.worth_of_sampled(
            means, factors, independent=not (design and design.rows)
        )
        found |= dict(zip(known.sampled, each, strict=True))
    of_all = information.worth_of_all(losses)
    worth = pd.Series(found, dtype=float, name="worth").clip(0, of_all).rename_axis("assumption")
    return Worth(worth.sort_values(ascending=False, kind="stable"), of_all, len(samples))


def too_few_for_worth(worth: Worth) -> str:
    if not 0 < worth.samples < information.ROUGH_BELOW:
        return ""
    return (
        f"{worth.samples:,} samples are too few for more than a rough figure, and a small worth "
        f"may show as none. Take {information.ROUGH_BELOW} or more."
    )


def worth_in_words(plans: Plans, price: float, worth: Worth) -> Text:
    some, condition = worth.each[worth.each >= 1], capitalised(_condition(plans, price))
    outcome = plans.ds.outcome
    unit = outcome + (f", or their worth in {plans.cost.unit}s" if price and plans.policy else "")
    lines = []
    if len(some):
        first = axis_in_words(str(some.index[0]), outcome)
        lead = (
            f"{condition}, the assumption most worth knowing is {first}: knowing it before "
            f"choosing a plan would save about {_deaths(some.iloc[0])} {unit}."
        )
        others = [
            f"{axis_in_words(str(name), outcome)} ({_deaths(v)})"
            for name, v in some.iloc[1:].items()
        ]
        lines.append(("Next", joined(others[:3]) or "no other is measurably worth knowing alone"))
    elif worth.of_all < 1:
        lead = f"{condition}, no assumption is worth knowing: one plan is best under all of them."
    else:
        lead = (
            f"{condition}, no single assumption is measurably worth knowing before choosing a plan."
        )
    if worth.of_all >= 1:
        lines.append(
            ("All of them", f"knowing every assumption would save {_deaths(worth.of_all)}")
        )
    if plans.pool.listed:
        lines.append(("Listed values", "are taken as equally likely"))
    best = int(ranking(plans.deaths[..., None], plans.days, price).index[0])
    doubts = doubts_about("With the best plan", plans.status[best], plans.flags[best], outcome)
    said = [*filter(None, [too_few_for_worth(worth)]), *doubts]
    return with_lines(lead, [*((k, f"{v}.") for k, v in lines), *((WARNING, w) for w in said)])
