"""Draws from the posterior, and the bands and intervals that they give.

A draw is a refit from the mode, with the priors recentred on random shocks (in antithetic
pairs) and each report's likelihood weighted by an exponential variate.
"""

from collections.abc import Iterator
from copy import copy

import numpy as np

from core.ensemble.descent import descend
from core.ensemble.fast.replay import Replay
from core.ensemble.mode import Mode
from core.method import Values
from core.model import Array, contact_factor

_STEPS = 20
_ENOUGH = 1e-3  # what may be left to gain, for each unknown
_SEED = 2020
_STAGE_DAYS = 8  # the draws' baselines are kept this often, for scenarios to start from


def refits(mode: Mode, count: int) -> Iterator[Array]:
    """Yield each draw's z. Draw k has the same random numbers at every parameter point."""
    objective, shape = copy(mode.objective), mode.y.shape
    prior, reports = objective.prior, objective.reports
    for k in range(count):
        if k % 2 == 0:
            rng = np.random.default_rng([_SEED, k])
            shocks = prior.own[:, None] * rng.standard_normal(shape)
            shocks += prior.common[:, None] * rng.standard_normal((shape[0], 1))
        objective.prior = prior._replace(centre=prior.centre + (-shocks if k % 2 else shocks))
        weight = reports.weight * rng.standard_exponential(shape)
        objective.reports = reports._replace(weight=weight)
        descend(objective, mode.curvature.solve, mode.y, _STEPS, _ENOUGH * mode.y.size)
        yield objective.trace.z


class Draws:
    def __init__(self, mode: Mode, count: int, *, bands: bool) -> None:
        self.problem = problem = mode.objective.problem
        rates = np.empty((len(mode.z), count, len(problem.room)), np.float32)
        for k, z in enumerate(refits(mode, count)):
            rates[:, k] = np.exp(z.astype(np.float32))
        self.replay = Replay(problem, np.minimum(rates[0], problem.room), rates[1:])
        self.stages, parts = [self.replay.start], []
        for first in range(0, len(rates) - 1, _STAGE_DAYS):
            calendar, before = self.replay.observed[first : first + _STAGE_DAYS], self.stages[-1]
            history = np.empty((len(calendar), *before.shape)) if bands else None
            self.stages.append(self.replay.advance(before, calendar, first, history))
            if history is not None:
                parts.append(self._spread(before, history, first))
        names = parts[0] if parts else ()
        self.bands: Values = {n: np.concatenate([part[n] for part in parts]) for n in names}

    def _spread(self, before: Array, history: Array, first: int) -> dict[str, Array]:
        """Return the standard deviations across the draws, over a stage's days."""
        inputs, parameters = self.problem.inputs, self.problem.parameters
        days = slice(first, first + len(history))
        (S, I, ill_days), beta0 = history.swapaxes(0, 1), self.replay.beta0[days]
        exits = inputs.country.population * (parameters.gamma + parameters.delta)
        r_eff = (contact_factor(parameters, inputs.calendar[days]) / exits)[:, None] * beta0 * S
        infected = I.sum(axis=2)
        paths = {
            "susceptible": S,
            "infected": I,
            "r_eff": r_eff,
            "national_susceptible": S.sum(axis=2),
            "national_infected": infected,
            "national_r_eff": np.einsum("tkj,tkj->tk", r_eff, I) / infected,
        }
        sd = {f"baseline_{name}_sd": path.std(axis=1, ddof=1) for name, path in paths.items()}
        yesterday = np.vstack([before[1].std(axis=0, ddof=1), sd["baseline_infected_sd"][:-1]])
        return sd | {
            "baseline_deaths_sd": parameters.delta * yesterday,
            "baseline_recovered_sd": parameters.gamma * ill_days.std(axis=1, ddof=1),
            "beta0_sd": beta0.std(axis=1, ddof=1, dtype=float),
        }

    def interval(self, calendar: Array) -> Values:
        """Return each draw's excess deaths under a calendar, and their summaries."""
        stage = self.replay.departure(calendar) // _STAGE_DAYS
        first = stage * _STAGE_DAYS
        end = self.replay.advance(self.stages[stage], calendar[first:], first)
        excess = self.problem.parameters.delta * (end[2] - self.stages[-1][2]).sum(axis=1)
        low, high = np.quantile(excess, [0.025, 0.975], method="weibull")
        return {
            "excess_deaths_draws": excess,
            "excess_deaths_sd": excess.std(ddof=1),
            "excess_deaths_low": low,
            "excess_deaths_high": high,
        }
