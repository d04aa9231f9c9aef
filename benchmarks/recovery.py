"""Does the method recover the truth? Simulate countries, and compare with their reruns.

    python benchmarks/recovery.py [--countries 100] [--jobs 2] [--table cells.csv]

Each country is simulated under its own calendar and again under six others, with the same
β⁰ path and common random numbers. The method sees only the first run's deaths.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from core.inputs import Inputs
from core.kalman.estimate import maximise
from core.kalman.fast.baseline import Baseline
from core.kalman.fast.filter import log_likelihood
from core.kalman.fit import KalmanFit
from core.model import Parameters
from core.simulate import random_calendar, random_country, simulate
from core.status import UNRELIABLE_ABOVE, Status
from grids.scenarios import BUILT_IN, Scenario, observed_windows, resolve_windows

REGIONS, DAYS = 10, 240
WORLDS = {
    "calm": Parameters(beta=0.2, sigma=0.015, rho=0.5),
    "volatile": Parameters(beta=0.25),  # the paper's σ and ρ
}
SCENARIOS = ("strict_all", "strict_stay", "strict_mask", "loose_all", "loose_stay", "loose_mask")
FEWEST_DEATHS = 1000  # below this there was no epidemic to learn from
BINS = (0, 0.001, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 1)


def study_country(world: str, seed: int) -> list[dict[str, object]]:
    threadpool_limits(1)
    truth = WORLDS[world]
    country, calendar = random_country(REGIONS, seed), random_calendar(DAYS, REGIONS, seed + 1)
    deaths = simulate(country, truth, calendar, seed + 2).deaths
    if deaths.sum() < FEWEST_DEATHS:
        return []
    loglik = partial(log_likelihood, country, calendar=calendar, deaths=deaths)
    start = replace(truth, beta=Parameters.beta, sigma=Parameters.sigma, rho=Parameters.rho)
    estimated = maximise(loglik, start).parameters
    fits = {
        name: KalmanFit(Baseline(country, parameters, calendar, deaths, bands=False))
        for name, parameters in (("true", truth), ("estimated", estimated))
    }
    dates = np.arange(DAYS).astype("datetime64[D]")
    inputs = Inputs(world, (), dates, country, calendar, deaths, deaths)
    rows = []
    for name in SCENARIOS:
        windows = resolve_windows(inputs, observed_windows(inputs), BUILT_IN[name], {})
        alternative = Scenario(windows, None).calendar(calendar)
        true_excess = simulate(country, truth, alternative, seed + 2).deaths.sum() - deaths.sum()
        for used, fit in fits.items():
            outcome = fit.evaluate(alternative)
            row = {"world": world, "seed": seed, "stance": name.split("_")[0], "parameters": used}
            row |= {"truth": true_excess, "flagged": outcome.status != Status.DONE}
            row["exhausted"] = fit.exhausted or np.min(outcome.values.get("susceptible", 1)) <= 0
            row |= {key: getattr(estimated, key) for key in ("beta", "sigma", "rho")}
            wanted = ("excess_deaths", "excess_deaths_sd", "conservation_error")
            rows.append(row | {key: outcome.values.get(key, np.nan) for key in wanted})
    return rows


def accuracy(cells: pd.DataFrame) -> pd.Series:
    """Diverged cells count in ``cells`` and ``flagged`` only."""
    kept = cells.dropna(subset="excess_deaths")
    miss = kept.excess_deaths - kept.truth
    relative = miss / np.where(kept.truth == 0, 1, kept.truth)
    shares = {
        "flagged": cells.flagged.mean(),
        "median bias": relative.median(),
        "median error": relative.abs().median(),
        "90th pct error": relative.abs().quantile(0.9),
        "within 2 sd": (miss.abs() <= 2 * kept.excess_deaths_sd).mean(),
    }
    return pd.Series({"cells": len(cells)} | {k: f"{v:.1%}" for k, v in shares.items()})


def report(cells: pd.DataFrame) -> None:
    countries = cells.drop_duplicates(["world", "seed"]).groupby("world")
    print("Countries with an epidemic:", countries.size().to_dict())
    print("Truth:", {name: (p.beta, p.sigma, p.rho) for name, p in WORLDS.items()}, "\n")
    print(countries[["beta", "sigma", "rho"]].quantile([0.1, 0.5, 0.9]).round(4), "\n")
    print(cells.groupby(["world", "parameters", "stance"]).apply(accuracy).to_string(), "\n")
    estimated = cells[cells.parameters == "estimated"]
    bins = pd.cut(estimated.conservation_error, BINS, include_lowest=True)
    print(estimated.groupby(bins, observed=True).apply(accuracy).to_string(), "\n")
    print(
        estimated.groupby(["exhausted", estimated.conservation_error > UNRELIABLE_ABOVE])
        .apply(accuracy)
        .to_string(),
        "\n",
    )
    print(estimated.groupby(["world", estimated.flagged.to_numpy()]).apply(accuracy).to_string())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--countries", type=int, default=100, help="per world")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--table", help="also write every cell to this CSV file")
    arguments = parser.parse_args()
    runs = [(world, 10 * k) for world in WORLDS for k in range(arguments.countries)]
    with ProcessPoolExecutor(arguments.jobs) as pool:
        results = pool.map(study_country, *zip(*runs, strict=True))
        cells = pd.DataFrame([row for rows in results for row in rows])
    if arguments.table:
        cells.to_csv(arguments.table, index=False)
    report(cells)


if __name__ == "__main__":
    main()
