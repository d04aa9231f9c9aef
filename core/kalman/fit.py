"""From a baseline and a calendar to the answer: excess deaths, paths and a status."""

import numpy as np

from core.kalman.fast.baseline import Baseline
from core.kalman.fast.counterfactual import run_twin
from core.kalman.fast.uncertainty import excess_deaths_sd
from core.method import Outcome, Values
from core.model import Array, conservation_error, reproduction_number
from core.status import Status, judge


def _paths(baseline: Baseline, calendar: Array, people: Array) -> dict[str, Array]:
    paths = dict(zip(("deaths", "susceptible", "infected", "recovered"), people, strict=True))
    paths["r_eff"] = reproduction_number(
        baseline.country, baseline.parameters, calendar, baseline.smoothed[2], people[1]
    )
    return paths


class KalmanFit:
    """A baseline with its own status, which no scenario can better."""

    def __init__(self, baseline: Baseline, *, uncertainty: bool = True) -> None:
        self.baseline, self.uncertainty = baseline, uncertainty
        self.exhausted = min(baseline.filtered[0].min(), baseline.smoothed[0].min()) <= 0
        with np.errstate(all="ignore"):
            error = conservation_error(baseline.country.population, baseline.people)
        self.status = Status.DIVERGED if np.isnan(baseline.loglik) else judge(error, self.exhausted)

    def values(self) -> Values:
        """Return the log-likelihood, the smoothed paths and their bands, by name."""
        baseline = self.baseline
        if self.status == Status.DIVERGED:
            return {}
        paths = _paths(baseline, baseline.calendar, baseline.people)
        bands = baseline.bands._asdict() if baseline.bands else {}
        values: Values = {f"baseline_{k}": path for k, path in paths.items()}
        values |= {"beta0_sd" if k == "beta0" else f"baseline_{k}_sd": v for k, v in bands.items()}
        return values | {"beta0": baseline.smoothed[2], "loglik": baseline.loglik}

    def evaluate(self, calendar: Array) -> Outcome:
        """Run the counterfactual under a calendar (T, 3, N)."""
        baseline = self.baseline
        if self.status == Status.DIVERGED:
            return Outcome(self.status)
        with np.errstate(all="ignore"):
            twin = run_twin(baseline, calendar)
            error = conservation_error(baseline.country.population, twin.smoothed)
            status = max(self.status, judge(error, exhausted=twin.smoothed[1].min() <= 0))
            values: Values = {"conservation_error": error}
            if status != Status.DIVERGED:
                by_region = (twin.smoothed[0] - baseline.people[0]).sum(axis=0)
                values |= {"excess_deaths": by_region.sum(), "excess_deaths_by_region": by_region}
                values |= _paths(baseline, calendar, twin.smoothed)
                if self.uncertainty:
                    values["excess_deaths_sd"] = excess_deaths_sd(baseline, calendar, twin)
        return Outcome(status, values)
