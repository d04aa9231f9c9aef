"""From the mode and its draws to the answer: excess deaths, paths and flags."""

import numpy as np

from core.ensemble.draws import Draws
from core.ensemble.fast.replay import Replay
from core.ensemble.fast.stocks import SUSCEPTIBLE
from core.ensemble.mode import Mode, find_mode
from core.ensemble.stored import sample_paths
from core.inputs import Inputs
from core.lag import calendar_lag
from core.method import Fit, Options, Outcome, Values
from core.model import PEOPLE, Array, Parameters, conservation_error
from core.policies import Factors, policy_factors, with_earlier_days
from core.status import (
    ABSURD_SHARE,
    IMPLAUSIBLE_R0,
    MISFIT_ABOVE,
    SATURATED_ABOVE,
    SOUND,
    Flag,
)


class _Overflowed:
    def values(self) -> Values:
        return {}

    def evaluate(self, calendar: Array, *, caution: float = 0.0) -> Outcome:
        return Outcome(Flag.OVERFLOWED)


class EnsembleFit:
    """Results are the replay of the mode. Only their bands and intervals come from draws."""

    def __init__(self, mode: Mode, options: Options) -> None:
        self.problem = problem = mode.objective.problem
        rates, noise, sample = np.exp(mode.z), mode.objective.noise, slice(1 + problem.lead, None)
        self.replay, self.beta0 = Replay(problem, rates[:1], rates[1:, None]), rates[sample]
        seeded, observed = self.replay.stages[0][:-1], mode.objective.epidemic.factors
        self.stocks = np.zeros((len(rates) + 1, *seeded.shape))
        self.stocks[0, SUSCEPTIBLE], self.stocks[1] = problem.never_infected, seeded
        self.replay.excess_deaths(observed, 0, 0.0, self.stocks[2:])
        self.baseline, self.to_come = self._paths(self.stocks, observed)
        self.in_a_million = 1e6 * self.baseline["deaths"] / problem.inputs.country.population
        self.found: Values = {f"{name}_hat": mode.estimates[name] for name in options.tuned}
        self.found |= {"loglik": mode.loglik, "beta0": self.beta0, "unseen_days": problem.lead}
        self.found |= {"reporting_factor": noise.factor[sample], "dispersion": noise.dispersion}
        self.flags, self.most_caution = self._judge(mode), self._most_caution()
        self.draws = Draws(mode, options) if options.uncertainty else None

    def _paths(self, stocks: Array, factors: Factors) -> tuple[dict[str, Array], Array]:
        transmission = factors.contacts[self.problem.lead :] * self.beta0
        return sample_paths(self.problem, self.replay.waits, stocks, transmission)

    def _judge(self, mode: Mode) -> Flag:
        inputs, flags = self.problem.inputs, SOUND if mode.converged else Flag.UNCONVERGED
        expected = self.found["reporting_factor"] * self.baseline["deaths"]
        fitted, reported = expected[~np.isnan(inputs.reported)].sum(), np.nansum(inputs.reported)
        luck = 3 * np.sqrt(max(fitted, reported, 1.0))
        if not abs(fitted - reported) <= max(MISFIT_ABOVE * reported, luck):
            flags |= Flag.MISFIT
        left = self.baseline["susceptible"][-1]
        if (left < (1 - SATURATED_ABOVE) * inputs.country.population).any():
            flags |= Flag.SATURATED
        return flags

    def _most_caution(self) -> float:
        """Return the caution c above which the fit implies an absurd transmission without it.

        On each day in each region, some c lifts β⁰ (1 + c d) / (γ + δ) to ``IMPLAUSIBLE_R0``. The
        bound is the c at which that has happened on the days of a tenth of all deaths.
        """
        disease, lag = self.problem.disease, calendar_lag(self.problem.parameters)
        days, beta0 = slice(len(self.beta0) - lag), self.beta0[lag:]
        deaths, in_a_million = self.baseline["deaths"][days], self.in_a_million[days]
        limits = (IMPLAUSIBLE_R0 * (disease.gamma + disease.delta) / beta0 - 1) / in_a_million
        order = limits.argsort(axis=None)
        toll = deaths.ravel()[order].cumsum()
        return float(limits.ravel()[order[np.argmax(toll >= ABSURD_SHARE * toll[-1])]])

    def _reaction(self, caution: float) -> float:
        """Return the share of contacts that caution takes away, averaged over all deaths."""
        if not caution:
            return 0.0
        left, deaths = 1 / (1 + caution * self.in_a_million), self.baseline["deaths"]
        return float(1 - np.vdot(left, deaths) / deaths.sum())

    def values(self) -> Values:
        values = self.found | {f"baseline_{name}": path for name, path in self.baseline.items()}
        return values | self.draws.bands if self.draws else values

    def evaluate(self, calendar: Array, *, caution: float = 0.0) -> Outcome:
        problem = self.problem
        calendar = with_earlier_days(calendar, problem.inputs.calendar, problem.lead)
        factors, departure = (
            policy_factors(problem.parameters, calendar),
            problem.departure(calendar),
        )
        stocks = np.empty_like(self.stocks)
        stocks[: departure + 2] = self.stocks[: departure + 2]
        with np.errstate(all="ignore"):
            by_region = self.replay.excess_deaths(factors, departure, caution, stocks[2:])[0]
            paths, to_come = self._paths(stocks, factors)
            people = [paths[name] for name in PEOPLE]
            values: Values = {
                "excess_deaths": by_region.sum(),
                "excess_deaths_by_region": by_region,
                "excess_deaths_to_come": (to_come - self.to_come).sum(),
                "conservation_error": conservation_error(problem.inputs.country.population, people),
            }
            if self.draws:
                reaction = self._reaction(caution)
                values |= self.draws.interval(by_region, factors, departure, caution, reaction)
        if not all(np.isfinite(value).all() for value in values.values()):
            return Outcome(Flag.OVERFLOWED)
        flags = self.flags
        if caution > max(self.most_caution, 0.0):
            flags |= Flag.OVERCAUTIOUS
        return Outcome(flags, values | paths)


def fit_country(inputs: Inputs, parameters: Parameters, options: Options) -> Fit:
    mode = find_mode(inputs, parameters, options.tuned)
    with np.errstate(all="ignore"):
        return _Overflowed() if mode is None else EnsembleFit(mode, options)
