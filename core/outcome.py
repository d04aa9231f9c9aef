"""From a baseline and a calendar to the answer: excess deaths, paths and a status."""

from dataclasses import dataclass, field

import numpy as np

from core.fast.baseline import Baseline
from core.fast.counterfactual import run_twin
from core.fast.uncertainty import excess_deaths_sd
from core.model import Array, reproduction_number
from core.status import Status, judge


@dataclass(frozen=True)
class Outcome:
    """A cell's results by name. One that diverged has only its conservation error."""

    status: Status
    values: dict[str, Array | float] = field(default_factory=dict)


def _paths(baseline: Baseline, calendar: Array, people: Array) -> dict[str, Array]:
    paths = dict(zip(("deaths", "susceptible", "infected", "recovered"), people, strict=True))
    paths["r_eff"] = reproduction_number(
        baseline.country, baseline.parameters, calendar, baseline.smoothed[2], people[1]
    )
    return paths


def conservation_error(population: Array, people: Array) -> float:
    """Return the largest gap between S + I + R + cumulative D and the population, relative."""
    deaths, susceptible, infected, recovered = people
    total = deaths.cumsum(axis=0) + susceptible + infected + recovered
    return float((np.abs(total - population).max(axis=0) / population).max())


class Fit:
    """A baseline with its own status, which no scenario can better."""

    def __init__(self, baseline: Baseline) -> None:
        self.baseline = baseline
        self.exhausted = min(baseline.filtered[0].min(), baseline.smoothed[0].min()) <= 0
        with np.errstate(all="ignore"):
            error = conservation_error(baseline.country.population, baseline.people)
        self.status = Status.DIVERGED if np.isnan(baseline.loglik) else judge(error, self.exhausted)

    def values(self) -> dict[str, Array | float]:
        """Return the log-likelihood, the smoothed paths and their bands, by name."""
        baseline = self.baseline
        if self.status == Status.DIVERGED:
            return {}
        paths = _paths(baseline, baseline.calendar, baseline.people)
        bands = baseline.bands._asdict() if baseline.bands else {}
        values: dict[str, Array | float] = {f"baseline_{k}": path for k, path in paths.items()}
        values |= {"beta0_sd" if k == "beta0" else f"baseline_{k}_sd": v for k, v in bands.items()}
        return values | {"beta0": baseline.smoothed[2], "loglik": baseline.loglik}

    def evaluate(self, calendar: Array, *, uncertainty: bool = True) -> Outcome:
        """Run the counterfactual under a calendar (T, 3, N)."""
        baseline = self.baseline
        if self.status == Status.DIVERGED:
            return Outcome(self.status)
        with np.errstate(all="ignore"):
            twin = run_twin(baseline, calendar)
            error = conservation_error(baseline.country.population, twin.smoothed)
            status = max(self.status, judge(error, exhausted=twin.smoothed[1].min() <= 0))
            values: dict[str, Array | float] = {"conservation_error": error}
            if status != Status.DIVERGED:
                by_region = (twin.smoothed[0] - baseline.people[0]).sum(axis=0)
                values |= {"excess_deaths": by_region.sum(), "excess_deaths_by_region": by_region}
                values |= _paths(baseline, calendar, twin.smoothed)
                if uncertainty:
                    values["excess_deaths_sd"] = excess_deaths_sd(baseline, calendar, twin)
        return Outcome(status, values)
