"""The method as the manual writes it, with full matrices: slow, and the yardstick in tests.

Everything but ``replay`` accepts complex numbers, which gives derivatives to the last digit.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import gammaln
from scipy.stats import nbinom

from core.disease import Delay
from core.ensemble.problem import Noise, Problem, Scales
from core.lag import calendar_lag
from core.model import Array
from core.policies import contact_factor, mixing_matrix


def delay_law(delay: Delay, days: int) -> Array:
    """Return g_0 ... g_days, the chance that a death is reported so many days after infection."""
    whole, late = divmod(delay.lag, 1)
    waited = nbinom(delay.waits, 1 / (1 + delay.wait_days))  # the sum of the geometric waits
    after_lag = np.arange(days + 1) - 1 - whole
    return (1 - late) * waited.pmf(after_lag) + late * waited.pmf(after_lag - 1)


def _contacts(problem: Problem, active: Array, S: Array, I: Array) -> Array:
    """k (A S / p)^λ (A I), the day's infections for each unit of β⁰."""
    country, parameters = problem.inputs.country, problem.parameters
    A, k = mixing_matrix(country, parameters, active), contact_factor(parameters, active)
    return k * (A @ S / country.population) ** problem.disease.power * (A @ I)


def _deaths(problem: Problem, infections: list[Array], I: Array) -> Array:
    """D_t = π Σ g_j n_{t-j}, from n_0 ... n_{t-1}. Without a delay it is δ I_{t-1}."""
    disease = problem.disease
    if disease.delay is None:
        return disease.delta * I
    g = delay_law(disease.delay, len(infections))
    return disease.dying * (g[1:] @ np.array(infections[::-1]))


def _next_day(problem: Problem, S: Array, E: Array, I: Array, n: Array) -> tuple[Array, ...]:
    e, l = problem.disease.staying, 1 / (1 + problem.disease.latent_days)
    return S - n, (1 - l) * (E + n), e * I + l * (E + n)


def epidemic(problem: Problem, y: Array) -> tuple[Array, Array]:
    """Return z and the expected deaths, by step."""
    share = 1 / (1 + np.exp(-y))
    I = share[0] * problem.never_infected
    S, E = problem.never_infected - I, 0 * I
    infections, z, deaths = [I], [np.log(I)], [0 * I]
    for t, active in enumerate(problem.calendar, start=1):
        n = share[t] * S
        z.append(np.log(n / _contacts(problem, active, S, I)))
        deaths.append(_deaths(problem, infections, I))
        infections.append(n)
        S, E, I = _next_day(problem, S, E, I, n)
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


def _run(problem: Problem, z: Array, calendar: Array, caution: float, usual: Array) -> Array:
    """Return D, S, infected, R and n on every day, where the baseline's deaths are ``usual``."""
    disease, p = problem.disease, problem.inputs.country.population
    I, lag = np.exp(z[0]), calendar_lag(problem.parameters)
    S, E, R = problem.never_infected - I, 0 * I, problem.immune
    infections, deaths, days = [I], [], []
    for t, (beta0, active) in enumerate(zip(np.exp(z[1:]), calendar, strict=True)):
        deaths.append(_deaths(problem, infections, I))
        if caution and t >= lag:
            d, d_replay = 1e6 * usual[t - lag] / p, 1e6 * deaths[t - lag] / p
            beta0 = beta0 * (1 + caution * d) / (1 + caution * d_replay)
        infections.append(np.minimum(beta0 * _contacts(problem, active, S, I), S))
        R = R + disease.gamma * I + (deaths[t] if t < problem.lead else 0)
        S, E, I = _next_day(problem, S, E, I, infections[-1])
        will_die = disease.dying * sum(infections) - sum(deaths)
        days.append((deaths[t], S, (1 - disease.dying) * (E + I) + will_die, R, infections[-1]))
    return np.swapaxes(days, 0, 1)


def replay(problem: Problem, z: Array, calendar: Array, caution: float = 0.0) -> Array:
    """Keep I_0 and β⁰, and run the epidemic under a calendar that has the lead days.

    Returns the deaths, susceptible, infected, recovered and new infections of the sample.
    """
    baseline_deaths = _run(problem, z, problem.calendar, 0.0, np.empty(0))[0]
    return _run(problem, z, calendar, caution, baseline_deaths)[:, problem.lead :]
