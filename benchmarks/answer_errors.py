"""Derive ``OF_THE_ANSWER`` in core/ensemble/unmodelled.py, on countries that no report uses.

    python -m benchmarks.answer_errors [--countries 40]

It tries a lattice of sizes for each kind of question, as benchmarks/error_sizes.py does.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import outbreaks, vaccines
from benchmarks.error_sizes import coverage_by_group
from core.ensemble.unmodelled import OF_THE_ANSWER, AnswerError, normal_scores
from core.intervals import interval_ends

_FIRST_SEED = 300
_LATTICE = {"mean": np.arange(-0.09, 0.25, 0.03), "sd": np.arange(0, 0.31, 0.02)}
_WORLDS: dict[str, Any] = {
    **{
        f"ages {a}, steered {s}": partial(vaccines.answers, by_age=a, steered=s)
        for a, s in product((False, True), repeat=2)
    },
    **{
        f"seasons, told {told}": partial(outbreaks.season_answers, told=told)
        for told in (False, True)
    },
    **{
        f"small, told {told}": partial(outbreaks.outbreak_answers, told=told)
        for told in (False, True)
    },
}


def _kind(world: str, question: str) -> str:
    if world.startswith("small"):
        return "small outbreak"
    if question == "a_fifth_more" and world.startswith("ages False"):
        return "more doses, without ages"
    kinds = {"month_earlier": "moved doses", "half_riskiest_first": "another order"}
    return kinds.get(question, "fewer or more doses")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--countries", type=int, default=40, help="of each world")
    seeds = range(_FIRST_SEED, _FIRST_SEED + parser.parse_args().countries)
    with ProcessPoolExecutor(2) as pool:
        every = pd.DataFrame(
            row | {"kind": _kind(world, row["question"]), "group": f"{world}, {row['question']}"}
            for world, answers in _WORLDS.items()
            for rows in pool.map(answers, seeds)
            for row in rows
        )
    for kind, in_use in OF_THE_ANSWER.items():
        if (cases := every[every.kind == kind]).empty:  # benchmarks.campaigns has its countries
            continue
        draws = np.column_stack([*cases.draws])
        scores = normal_scores(len(draws))
        unwidened, tried = draws / in_use.factors(scores)[:, None], {}
        for sizes in [*product(*_LATTICE.values()), in_use]:
            ends = interval_ends(unwidened * AnswerError(*sizes).factors(scores)[:, None])
            tried[tuple(np.round(sizes, 3))] = found = coverage_by_group(
                ends, cases.truth.to_numpy(), [*cases.group]
            )
        now = pd.Series(found).round(3).to_dict()
        table = pd.DataFrame(tried).T.rename_axis(list(_LATTICE)).sort_values("loss")
        print(f"\n# {kind}\n{table.head(4).round(3)}\nIn use: {in_use}: {now}")


if __name__ == "__main__":
    main()
