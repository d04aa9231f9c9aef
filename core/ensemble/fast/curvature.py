"""The Gauss-Newton matrix H of a fit, factored in a time that is linear in the days.

With the other regions held, a region's small changes x = (d log S, d log I, dz) obey

    dz' = memory · dz + r                  r is the change in the step's shock
    m   = dz' + α_S d log S + α_I d log I  the change in log n
    d log S' = d log S - odds (m - d log S),    d log I' = d log I + (n / I') (m - d log I)

or x' = F x + B r, at a cost of r² / 2a² + h (d log I)² / 2. That is a linear-quadratic control
problem. Riccati's recursion gives gains L and pivots Λ such that r = -L x plus independent
noise of variance 1 / Λ. The common shocks couple the regions, through a Schur complement M
of steps by steps.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from core.blas import add_scaled, clear, multiply
from core.ensemble.fast.mixing import Network, next_change, set_policies
from core.ensemble.fast.objective import Objective
from core.ensemble.fast.triples import (
    Matrix,
    Vector,
    dot,
    less_outer,
    load,
    plus,
    sandwich,
    save,
    times,
    transposed,
)
from core.ensemble.problem import Scales
from core.jit import helper, inline, kernel
from core.model import Array

BAND = 320  # a longer sample's M is tapered to this many diagonals
_STRIDE = 8  # days whose covariances with all earlier days come from one matrix product


class Linearisation(NamedTuple):
    memory: Array
    odds: Array
    fresh: Array  # n / I'
    alpha_S: Array
    alpha_I: Array
    information: Array  # h


@inline
def _transition(model: Linearisation, t: int, j: int) -> tuple[Matrix, Vector]:
    o, f, memory = model.odds[t, j], model.fresh[t, j], model.memory[t]
    by_S, by_I = model.alpha_S[t, j], model.alpha_I[t, j]
    S_row, I_row = (
        (1 + o - o * by_S, -o * by_I, -o * memory),
        (f * by_S, 1 - f + f * by_I, f * memory),
    )
    return (S_row, I_row, (0.0, 0.0, memory)), (-o, f, 1.0)


@kernel
def _home_shares(network: Network, calendar: Array, out: Array) -> None:
    day = 0
    while day < len(calendar):
        after = next_change(calendar, day)
        set_policies(network, calendar[day])
        for t in range(day, after):
            for j in range(out.shape[1]):
                out[t + 1, j] = network.home[j]
        day = after


@kernel
def _riccati(model: Linearisation, own: Array, costs: Array, gains: Array) -> None:
    """Fill ``gains`` (steps, 4, N) with L and 1 / Λ. The ``costs`` to go start at zero."""
    steps, n = model.odds.shape
    for t in range(steps - 1, -1, -1):
        precision = 1 / own[t] ** 2
        for j in range(n):
            (F, B), P = _transition(model, t, j), load(costs, j)
            PB = times(P, B)
            variance = 1 / (precision + dot(B, PB))
            L = plus((0.0, 0.0, 0.0), variance, times(transposed(F), PB))
            gains[t, 0, j], gains[t, 1, j], gains[t, 2, j] = L
            gains[t, 3, j] = variance
            save(sandwich(transposed(less_outer(F, B, L)), P, precision, L), costs, j)
            costs[j, 1, 1] += model.information[t, j]


@helper
def _stride(
    model: Linearisation,
    gains: Array,
    j: int,
    start: int,
    state: Array,
    past: Array,
    weights: Array,
    band: Array,
) -> None:
    """Take region j through a stride's days, adding the covariances among them to ``band``.

    ``state`` holds Var x, and takes the transpose of the stride's whole transition.
    ``weights`` takes each day's L, as it acts on the x of the stride's start.
    """
    V, moved = load(state, 0), ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
    last, row = band.shape[1] - 1, 3 * j
    for day in range(len(weights)):
        t = start + day
        F, B = _transition(model, t, j)
        L, variance = (gains[t, 0, j], gains[t, 1, j], gains[t, 2, j]), gains[t, 3, j]
        closed, VL = less_outer(F, B, L), times(V, L)
        weights[day, row], weights[day, row + 1], weights[day, row + 2] = times(moved, L)
        moved = times(closed, moved[0]), times(closed, moved[1]), times(closed, moved[2])
        for s in range(start, t):
            x = past[row, s], past[row + 1, s], past[row + 2, s]
            band[t, last - t + s] -= dot(L, x)
            past[row, s], past[row + 1, s], past[row + 2, s] = times(closed, x)
        band[t, last] += dot(L, VL) + variance
        today = plus(plus((0.0, 0.0, 0.0), variance, B), -1.0, times(closed, VL))
        past[row, t], past[row + 1, t], past[row + 2, t] = today
        V = sandwich(closed, V, variance, B)
    save(V, state, 0)
    save(moved, state, 1)


@helper
def _move(transition: Matrix, with_S: Array, with_I: Array, with_z: Array) -> None:
    for s in range(len(with_S)):
        with_S[s], with_I[s], with_z[s] = times(transition, (with_S[s], with_I[s], with_z[s]))


@kernel
def _shock_covariance(model: Linearisation, gains: Array, band: Array) -> None:
    """Add up the regions' Cov(r_t, r_s). Row t of ``band`` ends with s = t."""
    (steps, n), last = model.odds.shape, band.shape[1] - 1
    past = np.empty((3 * n, steps))  # Cov(x, r_s), three rows for each region
    states, weights = np.zeros((n, 2, 3, 3)), np.empty((_STRIDE, 3 * n))
    product = np.empty((_STRIDE, last + 1))
    for start in range(0, steps, _STRIDE):
        days, first = min(_STRIDE, steps - start), max(0, start - last)
        for j in range(n):
            _stride(model, gains, j, start, states[j], past, weights[:days], band)
        if start == 0:
            continue
        multiply(product[:days, : start - first], weights[:days], past[:, first:start], 0.0, 1.0)
        for day in range(days):
            width = min(start, last - day)
            earlier = product[day, start - first - width : start - first]
            add_scaled(band[start + day, last - day - width : last - day], -1.0, earlier)
        for j in range(n):
            rows = (
                past[3 * j, first:start],
                past[3 * j + 1, first:start],
                past[3 * j + 2, first:start],
            )
            _move(transposed(load(states[j], 1)), *rows)


@kernel
def _solve_regions(
    model: Linearisation,
    gains: Array,
    slopes: Array,
    push: Array,
    x: Array,
    out: Array,
    sums: Array,
) -> None:
    """Minimise each region's cost less slopes · dy and push · r. Also adds up r by step."""
    steps, n = slopes.shape
    S, I, z = x[0], x[1], x[2]
    for k in range(3):
        clear(x[k])
    for t in range(steps - 1, -1, -1):  # x holds the slope of the cost to go
        odds, fresh, by_S, by_I = model.odds[t], model.fresh[t], model.alpha_S[t], model.alpha_I[t]
        L_S, L_I, L_z, variance = gains[t, 0], gains[t, 1], gains[t, 2], gains[t, 3]
        slope, plan, memory, pushed = slopes[t], out[t], model.memory[t], push[t]
        for j in range(n):
            through_y = slope[j] + odds[j] * (slope[j] - S[j])
            by_m = through_y + fresh[j] * I[j]
            by_r = z[j] + by_m + pushed
            next_S = S[j] - through_y + by_S[j] * by_m - L_S[j] * by_r
            next_I = (1 - fresh[j]) * I[j] + by_I[j] * by_m - L_I[j] * by_r
            next_z = memory * (z[j] + by_m) - L_z[j] * by_r
            plan[j], S[j], I[j], z[j] = variance[j] * by_r, next_S, next_I, next_z
    for k in range(3):
        clear(x[k])
    for t in range(steps):
        odds, fresh, by_S, by_I = model.odds[t], model.fresh[t], model.alpha_S[t], model.alpha_I[t]
        L_S, L_I, L_z = gains[t, 0], gains[t, 1], gains[t, 2]
        plan, memory, total = out[t], model.memory[t], 0.0
        for j in range(n):
            r = plan[j] - L_S[j] * S[j] - L_I[j] * I[j] - L_z[j] * z[j]
            next_z = memory * z[j] + r
            m = next_z + by_S[j] * S[j] + by_I[j] * I[j]
            next_S, next_I = S[j] - odds[j] * (m - S[j]), I[j] + fresh[j] * (m - I[j])
            plan[j], S[j], I[j], z[j] = m - next_S, next_S, next_I, next_z
            total += r
        sums[t] = total


def linearise(objective: Objective) -> Linearisation:
    """Linearise at the objective's last point. A report's days share its information."""
    trace, reports, epidemic = objective.trace, objective.reports, objective.epidemic
    home = np.zeros_like(trace.z)
    _home_shares(objective.network, epidemic.calendar, home)
    local = trace.people[:-2] / trace.present[:-2]
    per_death = reports.weight / (1 + trace.expected / reports.size)
    for step in np.flatnonzero(epidemic.carry.any(axis=1))[::-1]:
        per_death[step - 1] += epidemic.carry[step] * per_death[step]
    information = per_death * reports.exposure * trace.people[1:-2:2]
    fresh, alphas = trace.new / trace.people[3::2], (home * local[::2], home * local[1::2])
    return Linearisation(objective.prior.memory, trace.odds.copy(), fresh, *alphas, information)


def _taper(width: int) -> Array:
    """Bohman's window over the lags of a band. It keeps a matrix positive definite."""
    lag = np.arange(width)[::-1] / width
    return (1 - lag) * np.cos(np.pi * lag) + np.sin(np.pi * lag) / np.pi


def _gains(model: Linearisation, own: Array) -> Array:
    steps, n = model.odds.shape
    gains = np.empty((steps, 4, n))
    _riccati(model, own, np.zeros((n, 3, 3)), gains)
    return gains


def _volume(own: Array, gains: Array) -> float:
    return float(np.log(own[:, None] ** 2 / gains[:, 3]).sum())


def regions_volume(model: Linearisation, scales: Scales) -> float:
    """Return log det H without the common shocks, at a fraction of a ``Curvature``'s cost."""
    own = scales.by_step(len(model.odds))[0]
    return _volume(own, _gains(model, own))


class Curvature:
    """H, factored. Raises ``LinAlgError`` where its numbers have overflowed."""

    def __init__(self, model: Linearisation, scales: Scales) -> None:
        steps, n = model.odds.shape
        self.own, common = scales.by_step(steps)
        self.model, self.gains = model, _gains(model, self.own)
        band = np.zeros((steps, min(steps, BAND)))
        _shock_covariance(model, self.gains, band)
        band[:, -1] -= n * self.own**2
        self._gap = band * _taper(BAND) if steps > BAND else band  # Σ (Cov r - a²)
        self.coupling, self.factor = common / self.own**2, self._factor(common)

    def _factor(self, common: Array) -> Array:
        """M = 1 + (b / a²) Σ (a² - Cov r) (b / a²), as LAPACK's upper band factor."""
        coupling, width = common / self.own**2, self._gap.shape[1]
        earlier = np.lib.stride_tricks.sliding_window_view(
            np.r_[np.zeros(width - 1), coupling], width
        )
        band = self._gap * earlier
        band *= -coupling[:, None]
        band[:, -1] += 1
        return linalg.cholesky_banded(band.T, overwrite_ab=True, check_finite=False)

    @cached_property
    def regions_volume(self) -> float:
        return _volume(self.own, self.gains)

    def log_volume(self, common: float | None = None) -> float:
        """Return log det H in the standardised shocks, if wanted under another b."""
        factor = self.factor
        if common is not None:
            factor = self._factor(Scales(1.0, common).by_step(len(self.own))[1])
        return float(self.regions_volume + 2 * np.log(factor[-1]).sum())

    def solve(self, slopes: Array) -> Array:
        """Return H⁻¹ slopes."""
        steps, n = slopes.shape
        out, sums, x = np.empty_like(slopes), np.empty(steps), np.empty((3, n))
        _solve_regions(self.model, self.gains, slopes, np.zeros(steps), x, out, sums)
        common = linalg.lapack.dpbtrs(self.factor, self.coupling * sums)[0]
        _solve_regions(self.model, self.gains, slopes, self.coupling * common, x, out, sums)
        return out
