"""The objective of a fit, less its constants, and its exact gradient by one backward pass.

S and I follow from each region's own unknowns. So all days that share their policies go
through the mixing matrix in one product.
"""

from typing import NamedTuple

import numpy as np

from core.blas import clear, set_scaled
from core.ensemble.fast.elementary import exp, log
from core.ensemble.fast.mixing import Network, make_network, mix, next_change, set_policies, unmix
from core.ensemble.problem import Noise, Problem, Scales
from core.jit import helper, kernel
from core.model import Array

_TINY = 1e-100  # keeps log μ finite where nothing is expected


class Epidemic(NamedTuple):
    """The fixed parts of a problem."""

    calendar: Array
    room: Array
    scale: Array
    staying: float
    carry: Array
    pools: bool  # whether any report covers several days


class Prior(NamedTuple):
    memory: Array
    centre: Array
    own: Array
    common: Array


class Reports(NamedTuple):
    """A report costs weight · ((counts + size) log(1 + μ / size) - counts log μ)."""

    exposure: Array  # δ w
    counts: Array
    size: Array  # 1 / φ
    weight: Array


class Trace(NamedTuple):
    """What an evaluation leaves. Rows 2t and 2t + 1 of ``people`` are S and I before step t."""

    odds: Array
    new: Array
    people: Array
    present: Array  # A times ``people``
    z: Array
    expected: Array  # μ, added up over a report's days so far
    by_z: Array
    by_expected: Array
    by_present: Array
    by_people: Array


@helper
def _infect(epidemic: Epidemic, y: Array, trace: Trace) -> None:
    steps, n = y.shape
    set_scaled(trace.people[0], 1.0, epidemic.room)
    clear(trace.people[1])
    for t in range(steps):
        logits, odds, new = y[t], trace.odds[t], trace.new[t]
        for j in range(n):
            odds[j] = exp(logits[j])
        S, I = trace.people[2 * t], trace.people[2 * t + 1]
        next_S, next_I = trace.people[2 * t + 2], trace.people[2 * t + 3]
        for j in range(n):
            left = S[j] / (1 + odds[j])
            next_S[j], new[j] = left, left * odds[j]
        for j in range(n):
            next_I[j] = epidemic.staying * I[j] + new[j]


@helper
def _mix_days(network: Network, calendar: Array, source: Array, out: Array, back: bool) -> None:
    day = 0
    while day < len(calendar):
        after = next_change(calendar, day)
        set_policies(network, calendar[day])
        first, last = 2 * day + 2, 2 * after + 2
        if back:
            unmix(network, source[first:last], out[first:last])
        else:
            mix(network, source[first:last], out[first:last])
        day = after


@helper
def _shocks(epidemic: Epidemic, prior: Prior, trace: Trace) -> float:
    """Solve for z, and return half its squared shocks, with the best common shock each day."""
    steps, n = trace.z.shape
    cost = 0.0
    for t in range(steps):
        z, new, scale = trace.z[t], trace.new[t], epidemic.scale[t]
        S, I = trace.present[2 * t], trace.present[2 * t + 1]
        for j in range(n):
            z[j] = log(new[j] * scale[j] / (S[j] * I[j]))
        before, centre, pull = trace.z[max(t - 1, 0)], prior.centre[t], trace.by_z[t]
        memory, a2, b2, total = prior.memory[t], prior.own[t] ** 2, prior.common[t] ** 2, 0.0
        for j in range(n):
            shock = z[j] - memory * before[j] - centre[j]
            pull[j] = shock
            total += shock
        shared, precision = b2 * total / (a2 + n * b2), 1 / a2
        for j in range(n):
            own = (pull[j] - shared) * precision
            cost += own * pull[j]
            pull[j] = own
        if t > 0:
            earlier = trace.by_z[t - 1]
            for j in range(n):
                earlier[j] -= memory * pull[j]
    return cost / 2


@helper
def _misfit(epidemic: Epidemic, reports: Reports, trace: Trace) -> float:
    steps, n = trace.z.shape
    cost = 0.0
    for t in range(steps):
        mu, exposure, I = trace.expected[t], reports.exposure[t], trace.people[2 * t + 1]
        for j in range(n):
            mu[j] = exposure[j] * I[j] + _TINY
        if epidemic.pools and t > 0:
            carry, before = epidemic.carry[t], trace.expected[t - 1]
            for j in range(n):
                mu[j] += carry[j] * before[j]
        counts, size, weight = reports.counts[t], reports.size[t], reports.weight[t]
        slope = trace.by_expected[t]
        for j in range(n):
            m, d, r, w = mu[j], counts[j], size[j], weight[j]
            cost += w * ((d + r) * log(1 + m / r) - d * log(m))
            slope[j] = w * r * (m - d) / (m * (r + m))
    return cost


@helper
def _pull_back(epidemic: Epidemic, reports: Reports, trace: Trace, gradient: Array) -> None:
    """Walk the steps backwards. ``by_people`` comes with the part that passes through A."""
    steps, n = gradient.shape
    clear(trace.by_people[2 * steps])
    clear(trace.by_people[2 * steps + 1])
    for t in range(steps - 1, -1, -1):
        slope, exposure = trace.by_expected[t], reports.exposure[t]
        if epidemic.pools and t + 1 < steps:
            carry, later = epidemic.carry[t + 1], trace.by_expected[t + 1]
            for j in range(n):
                slope[j] += carry[j] * later[j]
        by_S, by_I = trace.by_people[2 * t], trace.by_people[2 * t + 1]
        next_S, next_I = trace.by_people[2 * t + 2], trace.by_people[2 * t + 3]
        S, new, by_z, out = trace.people[2 * t], trace.new[t], trace.by_z[t], gradient[t]
        left = trace.people[2 * t + 2]
        for j in range(n):
            out[j] = ((next_I[j] - next_S[j]) * new[j] + by_z[j]) / S[j]
        if t > 0:
            for j in range(n):
                by_S[j] += next_S[j] + out[j]
            for j in range(n):
                by_I[j] += epidemic.staying * next_I[j] + slope[j] * exposure[j]
        for j in range(n):
            out[j] *= left[j]


@kernel
def _evaluate(
    epidemic: Epidemic,
    network: Network,
    prior: Prior,
    reports: Reports,
    y: Array,
    trace: Trace,
    gradient: Array,
) -> float:
    _infect(epidemic, y, trace)
    _mix_days(network, epidemic.calendar, trace.people, trace.present, False)
    cost = _shocks(epidemic, prior, trace) + _misfit(epidemic, reports, trace)
    for row in range(2, 2 * len(y)):
        by_z, present, out = trace.by_z[row // 2], trace.present[row], trace.by_present[row]
        for j in range(len(out)):
            out[j] = -by_z[j] / present[j]
    _mix_days(network, epidemic.calendar, trace.by_present, trace.by_people, True)
    _pull_back(epidemic, reports, trace, gradient)
    return cost


@kernel
def spread(counts: Array, span: Array, per_day: Array, dispersion: Array) -> Array:
    """Return each region's Σ (counts + span / φ) log(1 + φ μ / span), which φ has to pay for."""
    total, size = np.zeros(len(dispersion)), 1 / dispersion
    for t in range(len(counts)):
        d, days, mu = counts[t], span[t], per_day[t]
        for j in range(len(total)):
            total[j] += (d[j] + days[j] * size[j]) * log(1 + mu[j] * dispersion[j])
    return total


class Objective:
    """Call it with y to get the value and the gradient. ``trace`` is then about that y."""

    def __init__(self, problem: Problem, noise: Noise, scales: Scales) -> None:
        self.problem = problem
        calendar = np.array(problem.inputs.calendar, bool, order="C")
        room, scale, carry = (
            np.array(a, float, order="C") for a in (problem.room, problem.scale, problem.carry)
        )
        self.epidemic = Epidemic(calendar, room, scale, problem.staying, carry, bool(carry.any()))
        self.network = make_network(problem.inputs.country, problem.parameters)
        steps, n = scale.shape
        by_person = ("people", "present", "by_present", "by_people")
        rows = (2 * steps + 2 if name in by_person else steps for name in Trace._fields)
        self.trace = Trace(*(np.ones((count, n)) for count in rows))
        self.assume(noise, scales)

    def assume(self, noise: Noise, scales: Scales) -> None:
        problem = self.problem
        self.noise, self.scales = noise, scales
        self.prior = Prior(problem.memory, problem.centre, *scales.by_step(len(problem.memory)))
        exposure = problem.parameters.delta * noise.factor
        size = np.maximum(problem.span, 1) / noise.dispersion
        parts = (exposure, problem.counts, size, problem.span > 0)
        self.reports = Reports(*(np.array(part, float, order="C") for part in parts))

    def __call__(self, y: Array) -> tuple[float, Array]:
        gradient = np.empty_like(y)
        model = (self.epidemic, self.network, self.prior, self.reports)
        return _evaluate(*model, y, self.trace, gradient), gradient

    @property
    def deaths(self) -> Array:
        """δ I_{t-1} by step."""
        return self.problem.parameters.delta * self.trace.people[1:-2:2]
