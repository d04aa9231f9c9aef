"""Derive the sizes in core/ensemble/unmodelled.py, on countries that no other benchmark uses.

    python -m benchmarks.error_sizes [--countries 60] [--fit-to weeks]

For each kind of question it tries a lattice of sizes. The best is the one whose coverage is nearest
to 95% in all groups of cases, and of two as near, the narrower. The sizes in use stand beside it.
"""

import argparse
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks import intervals, outside, questions, renewal
from core.counterfactual import Counterfactual
from core.ensemble.measures import excess_deaths
from core.ensemble.steering import steer
from core.ensemble.unmodelled import SIZES, SharedError, normal_scores, with_unmodelled_error
from core.epidemic.model import WEEKS, Array
from core.inputs import Inputs
from core.intervals import FEWEST_DEATHS, NARROWEST, interval_ends
from sweep.engine.work.threads import one_thread

_LATTICE = {
    "shift": (0, 0.5, 1, 1.5),
    "by_gap": (0, 0.6, 1.2, 1.8, 2.4, 3.2, 4.5, 6),
    "shared": (0.02, 0.06, 0.12, 0.2, 0.3, 0.45, 0.6, 0.8, 1),
    "by_reaction": (0, 0.7),
}
_OWN = (0, 0.75, 1.5, 3)
_FIRST_SEED, _NOMINAL = 200, 0.95
_PRICE_OF_WIDTH = 0.02  # a point of coverage is worth an interval half again as wide


class Case(NamedTuple):
    """A question's draws before they are widened. Arrays are by region."""

    kind: str
    group: str
    draws: Array
    gap: Array
    reaction: float
    truth: Array
    deaths: Array


def _cases(
    inputs: Inputs, course: dict[str, Any], asked: list[tuple[str, str, Counterfactual, Array]]
) -> Iterator[Case]:
    fit: Any = outside.fitted(inputs, course, draws=True).fit
    for kind, group, counterfactual, truth in asked:
        counted, reaction = counterfactual.counted, fit.reaction(counterfactual.caution or 0.0)
        central = fit.evaluate(counterfactual).values["excess_deaths_by_region"]
        paths = excess_deaths(fit.draws.replay.run(steer(fit.problem, counterfactual)), counted)
        deaths = inputs.reported[counted.days()].sum(axis=0)
        yield Case(kind, group, paths[:-1], paths[-1] - central, reaction, truth, deaths)


def cases_of(fit_to: str, world: str, regions: int, seed: int) -> list[Case]:
    """Fits by weeks are for real reports, so every second country of theirs has habits."""
    habits = fit_to == WEEKS and seed % 2 == 1
    with one_thread:
        if world == "paper":
            inputs, truths = intervals.country_of("paper", "wary", regions, seed, habits)
            course, kind, caution, further = "paper", "without delay", 0.0, []
        else:
            people = (1e6, 15e6) if regions == 10 else (2e4, 1e6)
            country = renewal.RenewalCountry(outside.BEHAVIOURS[world], seed, regions, people)
            inputs, truths = outside.reports_of(country, habits), outside.truths(country)
            course, kind, caution = "covid-2020", "with delay", country.behaviour.caution
            further = list(questions.questions_about(country)) if regions == 10 else []
        asked = [
            (
                kind,
                f"{world} {regions} {name.startswith('loose')}",
                Counterfactual(days, caution),
                truth,
            )
            for name, (days, truth) in truths.items()
        ]
        asked += [(q.kind, f"{world} {q.name}", q.asked, q.truth) for q in further]
        return list(_cases(inputs, outside.COURSES[course] | {"fit_to": fit_to}, asked))


def _widened(case: Case, sizes: SharedError) -> Array:
    return with_unmodelled_error(
        case.draws, case.gap, sizes, case.reaction, normal_scores(len(case.draws))
    )


def coverage_by_group(ends: Array, truth: Array, groups: list[str]) -> dict[str, float]:
    """Return the least, the mean and the most that a group is covered, the width and the loss."""
    low, high = ends
    covered = pd.Series((low <= truth) & (truth <= high)).groupby(groups).mean()
    width = float(np.median((high - low) / abs(truth)))
    loss = np.sqrt(((covered - _NOMINAL) ** 2).mean()) + _PRICE_OF_WIDTH * np.log(width)
    return {
        "least": covered.min(),
        "mean": covered.mean(),
        "most": covered.max(),
        "width": width,
        "loss": loss,
    }


def nationally(cases: list[Case], sizes: SharedError) -> dict[str, float]:
    ends = interval_ends(np.column_stack([_widened(case, sizes).sum(axis=1) for case in cases]))
    truth = np.array([case.truth.sum() for case in cases])
    return coverage_by_group(ends, truth, [case.group for case in cases])


def by_region(cases: list[Case], sizes: SharedError) -> pd.DataFrame:
    ends = np.hstack([interval_ends(_widened(case, sizes)) for case in cases])
    truth, deaths = (
        np.concatenate([getattr(c, name) for c in cases]) for name in ("truth", "deaths")
    )
    found = {
        "covered": (ends[0] <= truth) & (truth <= ends[1]),
        "deaths": deaths,
        "width": ends[1] - ends[0],
    }
    return pd.DataFrame(found).query("width > 0")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--countries", type=int, default=60, help="of each world and size")
    parser.add_argument("--fit-to", choices=list(SIZES), default=WEEKS)
    given = parser.parse_args()
    seeds = range(_FIRST_SEED, _FIRST_SEED + given.countries)
    settings = product([given.fit_to], ["paper", *outside.BEHAVIOURS], (10, 50), seeds)
    with ProcessPoolExecutor(2) as pool:
        every = [c for found in pool.map(cases_of, *zip(*settings, strict=True)) for c in found]
    for kind, in_use in SIZES[given.fit_to].items():
        cases = [case for case in every if case.kind == kind]
        tried = {
            sizes: nationally(cases, SharedError(*sizes)) for sizes in product(*_LATTICE.values())
        }
        table = pd.DataFrame(tried).T.rename_axis(list(_LATTICE)).sort_values("loss")
        now = pd.Series(nationally(cases, in_use)).round(3).to_dict()
        print(f"\n# {kind}\n{table.head(4).round(3)}\nIn use: {in_use}: {now}")
        regions = {own: by_region(cases, in_use._replace(own=own)) for own in _OWN}
        large = f"deaths >= {FEWEST_DEATHS} and width >= {NARROWEST}"
        print(
            "Regions covered, by own:",
            {k: round(float(v.query(large).covered.mean()), 3) for k, v in regions.items()},
        )
        each = by_region(cases, in_use)
        for name, edges in (
            ("deaths", (0, 30, 100, 300, np.inf)),
            ("width", (0, 10, 30, 100, np.inf)),
        ):
            covered = each.covered.groupby(pd.cut(each[name], edges), observed=True).mean()
            print(f"By {name}:", {str(k): round(v, 2) for k, v in covered.items()})


if __name__ == "__main__":
    main()
