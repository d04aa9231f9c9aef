"""Running the nonlinear epidemic forward with given β⁰ paths, all of them together."""

from typing import NamedTuple

import numpy as np

from core.blas import add_scaled, set_scaled
from core.ensemble.fast.mixing import Network, make_network, mix, next_change, set_policies
from core.ensemble.problem import Problem
from core.jit import kernel
from core.model import MASK, STAY, Array


class Constants(NamedTuple):
    population: Array
    theta_mask: float
    theta_stay: float
    staying: float


@kernel
def _advance(
    constants: Constants,
    network: Network,
    calendar: Array,
    beta0: Array,
    state: Array,
    present: Array,
    history: Array,
) -> None:
    """Move ``state`` through these days: rows of S, then of I, then of Σ I so far.

    ``history`` takes the state after each day, unless it is empty.
    """
    days, paths, n = beta0.shape
    change, contacts = 0, present[2 * paths]
    for t in range(days):
        active = calendar[t]
        if t == change:
            set_policies(network, active)
            change = next_change(calendar, t)
        for j in range(n):
            mask = constants.theta_mask if active[MASK, j] else 1.0
            stay = constants.theta_stay if active[STAY, j] else 1.0
            contacts[j] = mask * stay / constants.population[j]
        mix(network, state[: 2 * paths], present[: 2 * paths])
        for k in range(paths):
            S, I, rate = state[k], state[paths + k], beta0[t, k]
            S_here, I_here = present[k], present[paths + k]
            add_scaled(state[2 * paths + k], 1.0, I)
            for j in range(n):
                new = min(rate[j] * contacts[j] * S_here[j] * I_here[j], S[j])
                S[j], I[j] = S[j] - new, constants.staying * I[j] + new
        for row in range(len(state) if len(history) else 0):
            set_scaled(history[t, row], 1.0, state[row])


class Replay:
    """K epidemics, each with its own I_0 (K, N) and β⁰ (T, K, N).

    A state (3, K, N) holds S, I, and the person-days of infection so far, of which a share δ
    have ended in death and a share γ in recovery.
    """

    def __init__(self, problem: Problem, seeds: Array, beta0: Array) -> None:
        country, parameters = problem.inputs.country, problem.parameters
        self.observed, self.beta0 = problem.inputs.calendar, beta0
        thetas = float(parameters.theta_mask), float(parameters.theta_stay)
        self.constants = Constants(np.array(country.population, float), *thetas, problem.staying)
        self.network = make_network(country, parameters)
        self.start = np.stack([problem.room - seeds, seeds, np.zeros_like(seeds)])

    def advance(
        self, state: Array, calendar: Array, first: int, history: Array | None = None
    ) -> Array:
        """Return the state after the days of ``calendar``, which begin with day ``first``."""
        _, paths, n = state.shape
        state, days = np.array(state, order="C"), len(calendar)
        kept = (
            np.empty((0, 3 * paths, n)) if history is None else history.reshape(days, 3 * paths, n)
        )
        model = (self.constants, self.network, np.array(calendar, bool, order="C"))
        rates, scratch = self.beta0[first : first + days], np.empty((2 * paths + 1, n))
        _advance(*model, rates, state.reshape(-1, n), scratch, kept)
        return state

    def departure(self, calendar: Array) -> int:
        """Return the first day on which a calendar is not the observed one, or else T."""
        differs = (calendar != self.observed).reshape(len(calendar), -1).any(axis=1)
        return int(differs.argmax()) if differs.any() else len(calendar)
