"""Running the nonlinear epidemic forward with given β⁰ paths, all of them together."""

from typing import NamedTuple

import numpy as np

from core.blas import add_scaled, set_scaled
from core.ensemble.fast.elementary import exp, log
from core.ensemble.fast.mixing import Network, make_network, next_change, set_day, visitors
from core.ensemble.fast.stocks import INFECTIOUS, NEW, SUSCEPTIBLE, Waits, make_waits, pass_on
from core.ensemble.problem import Problem
from core.jit import helper, kernel
from core.lag import calendar_lag
from core.model import Array
from core.policies import Factors, policy_factors

_STAGE_DAYS = 8
_NOBODY = 1e-28  # people; smaller numbers would slow single precision to a crawl


class Constants(NamedTuple):
    """A value by region is repeated for each path."""

    waits: Waits
    per_person: Array  # 1 / p
    counted: Array  # the share of the deaths from each step's fatal stock that the sample sees


class Caution(NamedTuple):
    """People react to deaths, which come from the fatal stock ``lag`` steps ago."""

    strength: Array  # c, for each person in the fatal stock; empty if nobody reacts
    lag: int
    baseline: Array  # the baseline's fatal stock before each step
    recent: Array  # the replay's, with step t in row t modulo their number; may be empty


@helper
def _react(caution: Caution, late: float, step: int, new: Array) -> None:
    """Multiply by (1 + c d) / (1 + c d*), which is exactly 1 where the two are equal."""
    usual, earlier = max(step - caution.lag, 0), max(step - caution.lag - 1, 0)
    then, then_earlier = caution.baseline[usual], caution.baseline[earlier]
    now = caution.recent[usual % len(caution.recent)]
    now_earlier = caution.recent[earlier % len(caution.recent)]
    for i in range(len(new)):
        felt = (1 - late) * now[i] + late * now_earlier[i]
        fewer = (1 - late) * (then[i] - now[i]) + late * (then_earlier[i] - now_earlier[i])
        new[i] *= 1 + caution.strength[i] * fewer / (1 + caution.strength[i] * felt)


@helper
def _dampen(unevenness: float, per_person: Array, S_here: Array, new: Array) -> None:
    """Multiply by (A S / p)^(λ - 1)."""
    for i in range(len(new)):
        new[i] *= exp(max(unevenness * log(S_here[i] * per_person[i] + 1e-300), -99.0))


@kernel
def _advance(
    constants: Constants,
    network: Network,
    factors: Factors,
    caution: Caution,
    beta0: Array,
    first: int,
    state: Array,
    history: Array,
) -> None:
    """Move ``state`` through the days from ``first``. ``history``, unless empty, takes each."""
    (days, paths, n), waits = beta0.shape, constants.waits
    by_path, S_here = state.reshape(-1, n), np.empty((paths, n))
    people = state[SUSCEPTIBLE : INFECTIOUS + 1].reshape(-1)
    rounded, arrived = np.empty((2 * paths, n), beta0.dtype), np.empty((2 * paths, n), beta0.dtype)
    flat, home = rounded.reshape(-1), network.home
    new, S, contacts, change = state[NEW], state[SUSCEPTIBLE], np.empty(n), 0
    for t in range(days):
        step = first + t + 1
        if t == change:
            set_day(network, factors, t)
            change = next_change(factors, t)
        for j in range(n):
            contacts[j] = factors.contacts[t, j] * constants.per_person[j]
        for i in range(len(people)):
            flat[i] = people[i] + _NOBODY
        visitors(network, rounded, arrived)
        for k in range(paths):
            out, rate, present = by_path[k], beta0[t, k], S_here[k]
            S_own, I_own = by_path[SUSCEPTIBLE * paths + k], by_path[INFECTIOUS * paths + k]
            S_in, I_in = arrived[k], arrived[paths + k]
            for j in range(n):
                S_all, I_all = home[j] * S_own[j] + S_in[j], home[j] * I_own[j] + I_in[j]
                out[j], present[j] = rate[j] * contacts[j] * S_all * I_all, S_all
        if waits.unevenness:
            _dampen(waits.unevenness, constants.per_person, S_here.reshape(-1), new)
        if len(caution.strength):
            _react(caution, waits.late, step, new)
        for i in range(len(new)):
            new[i] = min(new[i], S[i])
            S[i] -= new[i]
        pass_on(waits, step, state)
        add_scaled(state[-1], constants.counted[step], state[waits.fatal])
        if len(caution.recent):
            set_scaled(caution.recent[(step + 1) % len(caution.recent)], 1.0, state[waits.fatal])
        for row in range(history.shape[1] if len(history) else 0):
            set_scaled(history[t, row], 1.0, state[row])


@kernel
def _seed(waits: Waits, state: Array) -> None:
    pass_on(waits, 0, state)


def _counted(problem: Problem, waits: Waits) -> Array:
    steps = len(problem.counts)
    dies_at = np.arange(steps) + 1 + waits.lag
    usual, later = ((t > problem.lead) & (t < steps) for t in (dies_at, dies_at + 1))
    return (1 - waits.late) * usual + waits.late * later


class Replay:
    """K epidemics, each with its own I_0 (K, N) and β⁰ (T, K, N), from the fit's first day.

    Visitors are counted in the precision of β⁰. Single precision halves the largest cost, and
    since few people are visitors, it moves a result by far less than it would for everyone.

    A state has the rows of the stocks, each of K · N values. A last row adds up the fatal stock,
    as far as its deaths fall within the sample. ``stages`` has the baseline's state before every
    eighth day, for scenarios to start from, and ``end`` its last.
    """

    def __init__(self, problem: Problem, seeds: Array, beta0: Array) -> None:
        self.problem, self.beta0 = problem, beta0
        country, paths = problem.inputs.country, len(seeds)
        self.waits = waits = make_waits(problem.disease)
        repeated = waits._replace(keep=np.tile(waits.keep, paths))
        per_person = np.tile(1 / country.population, paths)
        self.constants = Constants(repeated, per_person, _counted(problem, waits))
        self.network = make_network(country, problem.parameters, beta0.dtype)
        state = np.zeros((len(waits.keep) + 1, seeds.size))
        state[NEW], state[SUSCEPTIBLE] = seeds.ravel(), (problem.never_infected - seeds).ravel()
        _seed(repeated, state)
        state[-1] = self.constants.counted[0] * state[waits.fatal]
        self.fatal = np.zeros((len(beta0) + 2, seeds.size), beta0.dtype)
        self.fatal[1], self.stages = state[waits.fatal], []
        recording = Caution(np.empty(0), 0, self.fatal, self.fatal)
        factors = policy_factors(problem.parameters, problem.calendar)
        for first in range(0, len(beta0), _STAGE_DAYS):
            self.stages.append(state)
            days = Factors(*(factor[first : first + _STAGE_DAYS] for factor in factors))
            state = self._advance(state, days, first, recording)
        self.end = state

    def _advance(
        self,
        state: Array,
        factors: Factors,
        first: int,
        caution: Caution,
        history: Array | None = None,
    ) -> Array:
        state, rates = state.copy(), self.beta0[first : first + len(factors.contacts)]
        kept = np.empty((0, 0, 0)) if history is None else history
        _advance(self.constants, self.network, factors, caution, rates, first, state, kept)
        return state

    def _caution(self, strength: float, first: int) -> Caution:
        lag = self.waits.lag + calendar_lag(self.problem.parameters)
        if not strength:
            return Caution(np.empty(0), lag, self.fatal, self.fatal[:0])
        recent = np.zeros((lag + 2, self.fatal.shape[1]), self.fatal.dtype)
        steps = np.arange(max(first - lag, 0), first + 2)
        recent[steps % len(recent)] = self.fatal[steps]
        to_deaths = np.tile(self.waits.to_deaths, self.beta0.shape[1])
        each = strength * 1e6 * to_deaths * self.constants.per_person
        return Caution(each, lag, self.fatal, recent)

    def excess_deaths(
        self, factors: Factors, departure: int, caution: float, history: Array | None = None
    ) -> Array:
        """Return each path's excess deaths (K, N) under factors that differ from that day on.

        ``history`` (T, rows, K · N) takes the stocks after each day that is replayed.
        """
        if departure >= len(self.beta0):
            return np.zeros(self.beta0.shape[1:])
        stage = departure // _STAGE_DAYS
        first = stage * _STAGE_DAYS
        days = Factors(*(factor[first:] for factor in factors))
        kept = None if history is None else history[first:]
        end = self._advance(self.stages[stage], days, first, self._caution(caution, first), kept)
        return self.waits.to_deaths * (end[-1] - self.end[-1]).reshape(self.beta0.shape[1:])
