"""From a baseline and a calendar to the answer: excess deaths, paths and flags."""

import numpy as np

from core.counterfactual import Counterfactual
from core.epidemic.disease import Disease
from core.epidemic.model import PEOPLE, Array, conservation_error, infections_in
from core.epidemic.policies import contact_factor
from core.judging.status import Z_95, Flag, judge
from core.kalman.fast.baseline import Baseline
from core.kalman.fast.counterfactual import run_twin
from core.kalman.fast.uncertainty import excess_deaths_sd
from core.method import Result, Values


class KalmanFit:
    """A baseline with its own flags, which every scenario inherits."""

    start = None

    def __init__(self, baseline: Baseline, *, uncertainty: bool = True) -> None:
        self.baseline, self.uncertainty = baseline, uncertainty
        exhausted = min(baseline.filtered[0].min(), baseline.smoothed[0].min()) <= 0
        with np.errstate(all="ignore"):
            error = conservation_error(baseline.country.population, baseline.people)
        self.flags = Flag.OVERFLOWED if np.isnan(baseline.loglik) else judge(error, exhausted)

    def _paths(self, calendar: Array, people: Array) -> dict[str, Array]:
        baseline = self.baseline
        disease = Disease.of(baseline.parameters, baseline.country)
        transmission = contact_factor(baseline.parameters, calendar) * baseline.smoothed[2]
        r_eff = disease.reproduction_number(transmission, people[1] / baseline.country.population)
        paths = dict(zip(PEOPLE, people, strict=True)) | {"r_eff": r_eff}
        return paths | {"new_infections": infections_in(paths, baseline.parameters)}

    def values(self) -> Values:
        baseline = self.baseline
        if Flag.OVERFLOWED in self.flags:
            return {}
        paths = self._paths(baseline.calendar, baseline.people)
        bands = baseline.bands._asdict() if baseline.bands else {}
        values: Values = {f"baseline_{name}": path for name, path in paths.items()}
        values |= {"beta0_sd" if k == "beta0" else f"baseline_{k}_sd": v for k, v in bands.items()}
        return values | {"beta0": baseline.smoothed[2], "loglik": baseline.loglik}

    def evaluate(self, counterfactual: Counterfactual) -> Result:
        assert not counterfactual.caution, "the method's check refuses it"
        baseline, calendar = self.baseline, counterfactual.calendar
        if Flag.OVERFLOWED in self.flags:
            return Result(self.flags)
        with np.errstate(all="ignore"):
            twin = run_twin(baseline, calendar)
            error = conservation_error(baseline.country.population, twin.smoothed)
            flags = judge(error, exhausted=twin.smoothed[1].min() <= 0)
            values: Values = {"conservation_error": error}
            if Flag.OVERFLOWED in flags:
                return Result(flags, values)
            by_region = (twin.smoothed[0] - baseline.people[0]).sum(axis=0)
            excess = by_region.sum()
            values |= {"excess_deaths": excess, "excess_deaths_by_region": by_region}
            values |= self._paths(calendar, twin.smoothed)
            if self.uncertainty:
                values["excess_deaths_sd"] = sd = excess_deaths_sd(baseline, calendar, twin)
                values["excess_deaths_low"] = excess - Z_95 * sd
                values["excess_deaths_high"] = excess + Z_95 * sd
        return Result(self.flags | flags, values)
