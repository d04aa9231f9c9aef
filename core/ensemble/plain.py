"""The method as docs/ensemble.md writes it, with full matrices: slow, and the yardstick in tests.

Everything but ``replay`` accepts complex numbers, which gives derivatives to the last digit.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import gammaln

from core.ensemble.problem import Noise, Problem, Scales
from core.model import Array, contact_factor, mixing_matrix


def _contacts(problem: Problem, active: Array, S: Array, I: Array) -> Array:
    """k (A S)(A I) / p, the day's infections for each unit of β⁰."""
    country, parameters = problem.inputs.country, problem.parameters
    A = mixing_matrix(country, parameters, active)
    return contact_factor(parameters, active) * (A @ S) * (A @ I) / country.population


def epidemic(problem: Problem, y: Array) -> tuple[Array, Array]:
    """Return z, and the deaths δ I_{t-1}, by step."""
    share = 1 / (1 + np.exp(-y))
    I = share[0] * problem.room
    S, z, deaths = problem.room - I, [np.log(I)], [0 * I]
    for t, active in enumerate(problem.inputs.calendar, start=1):
        new = share[t] * S
        z.append(np.log(new / _contacts(problem, active, S, I)))
        deaths.append(problem.parameters.delta * I)
        S, I = S - new, problem.staying * I + new
    return np.array(z), np.array(deaths)


def standardised_shocks(problem: Problem, scales: Scales, y: Array) -> Array:
    """Return r = b c + a ε, whitened across the regions."""
    z = epidemic(problem, y)[0]
    shocks = z - problem.memory[:, None] * np.roll(z, 1, axis=0) - problem.centre
    n, whitened = z.shape[1], []
    for r, a, b in zip(shocks, *scales.by_step(len(z)), strict=True):
        whitened.append(np.linalg.solve(np.linalg.cholesky(a**2 * np.eye(n) + b**2), r))
    return np.array(whitened)


def expected_reports(problem: Problem, noise: Noise, y: Array) -> Array:
    """Return μ of each report."""
    return problem.pooled(noise.factor * epidemic(problem, y)[1])[problem.span > 0]


def _sizes(problem: Problem, noise: Noise) -> Array:
    """1 / φ of each report. The sum of several days is that much less dispersed."""
    return (problem.span / noise.dispersion)[problem.span > 0]


def objective(problem: Problem, noise: Noise, scales: Scales, y: Array) -> Array:
    """The negative log-likelihood, plus half the squared standardised shocks."""
    d, r = problem.counts[problem.span > 0], _sizes(problem, noise)
    mu = expected_reports(problem, noise, y)
    loglik = gammaln(d + r) - gammaln(r) - gammaln(d + 1)
    loglik = loglik + r * np.log(r / (r + mu)) + d * np.log(mu / (r + mu))
    return (standardised_shocks(problem, scales, y) ** 2).sum() / 2 - loglik.sum()


def jacobian(function: Callable[[Array], Array], y: Array) -> Array:
    """Differentiate by complex steps. Rows are the outputs and columns the unknowns."""
    steps = 1e-30j * np.eye(y.size).reshape(-1, *y.shape)
    return np.array([np.ravel(function(y + step)).imag for step in steps]).T / 1e-30


def gauss_newton(problem: Problem, noise: Noise, scales: Scales, y: Array) -> Array:
    mu = expected_reports(problem, noise, y)
    by_shock = jacobian(lambda y: standardised_shocks(problem, scales, y), y)
    by_report = jacobian(lambda y: expected_reports(problem, noise, y), y)
    variance = mu + mu**2 / _sizes(problem, noise)
    return by_shock.T @ by_shock + by_report.T @ (by_report / variance[:, None])


def log_evidence(problem: Problem, noise: Noise, scales: Scales, y: Array) -> float:
    """Laplace's approximation, for a ``y`` that is the mode."""
    n, (a, b) = y.shape[1], scales.by_step(len(y))
    prior_volume = ((n - 1) * np.log(a**2) + np.log(a**2 + n * b**2)).sum()
    volume = prior_volume + np.linalg.slogdet(gauss_newton(problem, noise, scales, y))[1]
    to_shocks = -np.log1p(np.exp(y)).sum()  # Σ log(1 - n / S)
    return float(to_shocks - objective(problem, noise, scales, y) - volume / 2)


def replay(problem: Problem, z: Array, calendar: Array) -> Array:
    """Keep I_0 and β⁰, and run the epidemic under a calendar. Returns D, S, I, R: (4, T, N)."""
    gamma, delta = problem.parameters.gamma, problem.parameters.delta
    I = np.exp(z[0])
    S, R, days = problem.room - I, problem.inputs.country.population - problem.room, []
    for beta0, active in zip(np.exp(z[1:]), calendar, strict=True):
        new = np.minimum(beta0 * _contacts(problem, active, S, I), S)
        D, S, I, R = delta * I, S - new, problem.staying * I + new, R + gamma * I
        days.append((D, S, I, R))
    return np.swapaxes(days, 0, 1)
