"""From the mode and its draws to the answer: excess deaths, paths and flags."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from core.counterfactual import Counterfactual
from core.ensemble.draws import Draws
from core.ensemble.fast.replay import Replay, Run
from core.ensemble.fast.stocks import NEW
from core.ensemble.horizon import Horizon
from core.ensemble.measures import deaths_for_each_exposure, deaths_to_come, excess_deaths
from core.ensemble.mode import Mode
from core.ensemble.noise import daily_noise
from core.ensemble.rates import mode_at_other_rates, mode_at_the_share, share_ratios
from core.ensemble.steering import Steering, steer
from core.ensemble.stored import sample_paths
from core.epidemic.lag import calendar_lag
from core.epidemic.model import PEOPLE, Array, Parameters, conservation_error
from core.epidemic.vaccines import INFECTING, coverage_under
from core.epidemic.weeks import WEEK
from core.inputs import Inputs
from core.judging.diagnosis import never_infected, seen_days
from core.judging.status import (
    ABSURD_SHARE,
    IMPLAUSIBLE_R0,
    MISFIT_ABOVE,
    SATURATED_ABOVE,
    SOUND,
    Z_95,
    Flag,
)
from core.method import Fit, Options, Result, Values
from core.timeline import Counted


class _Replayed(NamedTuple):
    """A scenario as the mode and the draws went through it. It serves any days to count."""

    key: Hashable
    steering: Steering  # with the calendar that the mode's rules gave
    stocks: Array
    paths: dict[str, Array]
    to_come: Array
    central: Run
    drawn: Run | None
    careless: Run | None  # the mode's without caution, if that is estimated
    at_other_rates: Run | None


class _Overflowed:
    start = None

    def values(self) -> Values:
        return {}

    def evaluate(self, counterfactual: Counterfactual) -> Result:
        return Result(Flag.OVERFLOWED)


def _replay_of(mode: Mode, horizon: Horizon) -> Replay:
    rates = np.exp(mode.z)
    return horizon.replay(mode, rates[:1], rates[1:, None], mode.caution.value)


class EnsembleFit:
    """Results are the replay of the mode. Only their bands and intervals come from draws."""

    def __init__(self, mode: Mode, options: Options, horizon: Horizon) -> None:
        self.replay, self.caution = _replay_of(mode, horizon), mode.caution.value
        self.problem = problem = self.replay.problem
        self.start = mode.start
        timeline, noise = problem.timeline, daily_noise(mode.objective)
        sample, unseen = timeline.sample, problem.lead + horizon.has_future * timeline.ahead
        factor = (
            noise.factor[np.arange(timeline.steps) % WEEK] if horizon.has_future else noise.factor
        )
        self.beta0, self.stocks = self.replay.beta0[problem.lead :, 0], self.replay.stocks()
        self.baseline, self.to_come = self._paths(self.stocks, self.replay.observed)
        self.in_a_million = 1e6 * self.baseline["deaths"] / problem.inputs.country.everybody
        self.found: Values = {f"{name}_hat": mode.estimates[name] for name in options.tuned}
        self.estimates_caution = "caution" in options.tuned
        if self.estimates_caution:
            ends = mode.caution.at(np.array([-Z_95, Z_95]))
            self.found["caution_hat_low"], self.found["caution_hat_high"] = ends
        if problem.parameters.infected_share is not None:
            self.found["outcome_share_by_region"] = problem.disease.dying
        self.found |= {"loglik": mode.loglik, "beta0": self.beta0, "unseen_days": unseen}
        self.found |= {"reporting_factor": factor[sample], "dispersion": noise.dispersion}
        self.flags, self.most_caution = self._judge(mode), self._most_caution()
        self.draws = Draws(mode, options, horizon) if options.uncertainty else None
        self.latest: _Replayed | None = None
        self.at_other_rates, self.rates_times = None, 1.0
        if options.uncertainty and problem.inputs.surveys is not None:
            other, self.rates_times = mode_at_other_rates(mode.objective.problem, options)
            self.at_other_rates = _replay_of(other or mode, horizon)

    def _paths(self, stocks: Array, steering: Steering) -> tuple[dict[str, Array], Array]:
        beta0, lead = self.beta0, self.problem.lead
        if response := steering.response:
            scale = self.replay.response_scale(response, steering.caution)[0]
            beta0 = response.moved(beta0, beta0, 0)
            beta0[response.first : response.last + 1] *= np.where(scale > 0, scale, 1.0)
        waits = self.replay.waits._replace(weights=steering.weights)
        return sample_paths(self.problem, waits, stocks, steering.factors.contacts[lead:] * beta0)

    def _judge(self, mode: Mode) -> Flag:
        inputs, flags = self.problem.inputs, SOUND if mode.converged else Flag.UNCONVERGED
        expected = self.found["reporting_factor"] * self.baseline["deaths"]
        fitted, reported = expected[~np.isnan(inputs.reported)].sum(), np.nansum(inputs.reported)
        luck = 3 * np.sqrt(max(fitted, reported, 1.0))
        if not abs(fitted - reported) <= max(MISFIT_ABOVE * reported, luck):
            flags |= Flag.MISFIT
        days = None if inputs.coverage is None else seen_days(inputs, self.found)
        left = never_infected(inputs, self.baseline, slice(days))
        at_risk = (1 - (self.problem.parameters.immune_share or 0.0)) * inputs.country.population
        if (left < (1 - SATURATED_ABOVE) * at_risk).any():
            flags |= Flag.SATURATED
        if (share_ratios(mode) != 1).any():
            flags |= Flag.SHARE_UNMET
        return flags

    def _most_caution(self) -> float:
        """Return the caution c above which the fit implies an absurd transmission without it.

        On each day in each region, some c lifts β⁰ (1 + c d) / (γ + δ) to ``IMPLAUSIBLE_R0``. The
        bound is the c at which that has happened on the days of a tenth of all deaths. People who
        were immune at the start lower that number, as they do with measles.
        """
        disease, lag = self.problem.disease, calendar_lag(self.problem.parameters)
        not_immune = 1 - (self.problem.parameters.immune_share or 0.0)
        if self.problem.inputs.is_coverage_standing:
            not_immune *= self.problem.weights[0, INFECTING].mean()
        days, beta0 = slice(len(self.beta0) - lag), not_immune * self.beta0[lag:]
        deaths, in_a_million = self.baseline["deaths"][days], self.in_a_million[days]
        limits = (IMPLAUSIBLE_R0 * (disease.gamma + disease.delta) / beta0 - 1) / in_a_million
        order = limits.argsort(axis=None)
        toll = deaths.ravel()[order].cumsum()
        return float(limits.ravel()[order[np.argmax(toll >= ABSURD_SHARE * toll[-1])]])

    def reaction(self, caution: float) -> float:
        """Return the share of contacts that caution takes away, averaged over all deaths."""
        if not caution:
            return 0.0
        left, deaths = 1 / (1 + caution * self.in_a_million), self.baseline["deaths"]
        return float(1 - np.vdot(left, deaths) / deaths.sum())

    def values(self) -> Values:
        values = self.found | {f"baseline_{name}": path for name, path in self.baseline.items()}
        if self.draws and self.draws.coming:
            values["baseline_future_deaths_draws"] = self.draws.coming.baseline
        return values | self.draws.bands if self.draws else values

    def _as_decided(self, asked: Counterfactual, steering: Steering) -> Steering:
        """Let the mode follow the rules, and put the calendar that they give in their place."""
        in_force, calendar = self.replay.run(steering).in_force, steering.calendar.copy()
        if in_force is not None:
            for k, rule in enumerate(asked.rules):
                calendar[:, rule.policy] = np.maximum(calendar[:, rule.policy], in_force[:, k])
        return steer(self.problem, replace(asked, calendar=calendar, rules=()))

    def _replayed(self, asked: Counterfactual) -> _Replayed:
        # Only one that counts only some days is asked for again, so only its key is worked out.
        key = None if asked.counted.is_all else asked.replay_key
        if key is None or self.latest is None or self.latest.key != key:
            steering = steer(self.problem, asked)
            drawn = self.draws.run(steering) if self.draws else None
            careless = None
            if self.estimates_caution:
                careless = self.replay.run(steering._replace(caution=0.0))
            other = self.at_other_rates.run(steering) if self.at_other_rates else None
            steering = self._as_decided(asked, steering) if asked.rules else steering
            stocks = np.empty_like(self.stocks)
            stocks[: steering.departure + 2] = self.stocks[: steering.departure + 2]
            central = self.replay.run(steering, stocks[2:])
            paths, to_come = self._paths(stocks, steering)
            self.latest = _Replayed(
                key, steering, stocks, paths, to_come, central, drawn, careless, other
            )
        return self.latest

    def _to_come(self, replayed: _Replayed, until: int | None) -> float:
        """Return the change in deaths after the last counted day, from infections up to it."""
        if until is None:
            return float((replayed.to_come - self.to_come).sum())
        waits = self.replay.waits
        other = waits._replace(weights=replayed.steering.weights)
        now = deaths_to_come(self.problem, other, replayed.stocks, until)
        return float((now - deaths_to_come(self.problem, waits, self.stocks, until)).sum())

    def _direct(self, steering: Steering, counted: Counted) -> Values:
        """Return the change in deaths if every day's exposures had stayed as they were."""
        deadlier = deaths_for_each_exposure(self.problem, steering.weights, counted)
        by_region = (deadlier * self.stocks[1:, NEW]).sum(axis=0)
        values: Values = {"excess_deaths_direct": by_region.sum()}
        return values | self.draws.direct_interval(deadlier, by_region) if self.draws else values

    def evaluate(self, counterfactual: Counterfactual) -> Result:
        asked, inputs = counterfactual, self.problem.inputs
        caution, counted = self.caution if asked.caution is None else asked.caution, asked.counted
        with np.errstate(all="ignore"):
            replayed = self._replayed(asked)
            by_region, paths = excess_deaths(replayed.central, counted)[0], replayed.paths
            people = [paths[name] for name in PEOPLE]
            values: Values = {
                "excess_deaths": by_region.sum(),
                "excess_deaths_by_region": by_region,
                "excess_deaths_to_come": self._to_come(replayed, counted.last),
                "conservation_error": conservation_error(inputs.country.population, people),
            }
            if inputs.coverage is not None:
                values |= self._direct(replayed.steering, counted)
                values["coverage"] = coverage_under(inputs, asked.campaign)[-inputs.timeline.days :]
            if replayed.careless:
                careless = excess_deaths(replayed.careless, counted).sum()
                values["excess_deaths_without_caution"] = careless
            if self.draws and replayed.drawn:
                by_infections = None
                if replayed.at_other_rates:
                    gap = excess_deaths(replayed.at_other_rates, counted)[0] - by_region
                    by_infections = gap / (1 / self.rates_times - 1)
                runs, reaction = (replayed.drawn, replayed.central), self.reaction(caution)
                values |= self.draws.interval(asked, *runs, reaction, by_infections)
                values |= self.draws.peaks(replayed.drawn, counted)
        if not all(np.isfinite(value).all() for value in values.values()):
            return Result(Flag.OVERFLOWED)
        flags = self.flags
        if caution > max(self.most_caution, 0.0):
            flags |= Flag.OVERCAUTIOUS
        came_about = replayed.steering.calendar if asked.rules or asked.response else None
        return Result(flags, values | paths, came_about)


def fit_country(inputs: Inputs, parameters: Parameters, options: Options) -> Fit:
    horizon = Horizon(inputs, parameters, options)
    mode = mode_at_the_share(horizon.fitted, parameters, options)
    with np.errstate(all="ignore"):
        return _Overflowed() if mode is None else EnsembleFit(mode, options, horizon)
