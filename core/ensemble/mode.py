"""The posterior mode, found in turns with the noise in the reports and the size of the shocks."""

from collections.abc import Collection
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from core.ensemble.caution import NO_CAUTION, Caution, CautionSearch
from core.ensemble.descent import descend
from core.ensemble.fast.curvature import Curvature
from core.ensemble.fast.linear import linearise
from core.ensemble.fast.objective import Objective
from core.ensemble.noise import noise_model
from core.ensemble.problem import Problem, ShockSds, first_guess, make_problem
from core.ensemble.shocks import ShockCounter, first_scales, update_scales
from core.epidemic.model import WEEKS, Array, Parameters
from core.inputs import Inputs

# On real data b keeps creeping up, as it absorbs reporting noise that all regions share.
_ROUNDS = 12
_STEPS = 10  # in each of them
_LAST_ROUNDS = 12  # with the noise and the scales held
_LAST_STEPS = 25  # in each of those
# What may be left to gain, for each unknown:
_FAR = 0.01  # at most, for the noise and the scales to be estimated by weeks
_CONVERGED = 1e-6  # at the end, or else the fit is flagged


class _Care(NamedTuple):
    """When a search ends. The rounds end once the estimates move by less than these."""

    scales: float  # as a share of them
    dispersion: float  # in its logarithm, in most regions
    rough: float  # what a round may leave to gain, for each unknown
    fine: float  # and the last ones
    stretch: float  # of each step in the scales


_ALONE = _Care(scales=2e-3, dispersion=0.02, rough=3e-6, fine=1e-8, stretch=1)
_AS_A_SAMPLE = _Care(scales=0.05, dispersion=0.1, rough=1e-5, fine=5e-7, stretch=1.7)


class Start(NamedTuple):
    """What a fit has found that is similar under other assumptions."""

    estimates: dict[str, float]
    dispersion: Array
    caution: Caution
    counter: ShockCounter
    correction: Array  # of the first guess


@dataclass(frozen=True)
class Mode:
    """``objective`` holds the noise and the scales that were found."""

    y: Array
    z: Array
    objective: Objective
    curvature: Curvature
    loglik: float
    evaluations: int
    converged: bool
    caution: Caution
    counter: ShockCounter
    guess: Array  # the first, of y

    @property
    def start(self) -> Start:
        dispersion = self.objective.noise.dispersion
        return Start(self.estimates, dispersion, self.caution, self.counter, self.y - self.guess)

    @property
    def estimates(self) -> dict[str, float]:
        """The scales, as σ and ρ, and caution."""
        (a, b), beta = self.objective.scales, self.objective.problem.parameters.beta
        sigma, rho = float(np.hypot(a, b) * np.sqrt(beta)), float(b**2 / (a**2 + b**2))
        return {"sigma": sigma, "rho": rho, "caution": self.caution.value}


class _Search:
    def __init__(
        self, problem: Problem, free: Collection[str], budget: float, start: Start | None
    ) -> None:
        self.problem, self.free, self.budget = problem, free, budget
        self.care = _AS_A_SAMPLE if start else _ALONE
        self.reports, self.guess = noise_model(problem), first_guess(problem)
        self.y = self.guess
        if start:  # with another delay, a step still leads to the reports of about the same day
            self.y = self.y + start.correction.take(np.arange(len(self.y)), axis=0, mode="clip")
        self.objective = Objective(problem, self.reports.first(), first_scales(problem, free))
        self.caution = CautionSearch(problem) if "caution" in free and problem.lead else None
        self.determined = ShockCounter()
        self.value, self.gap, self.evaluations = self.objective(self.y)[0], np.inf, 1
        if start:
            self.take_over(start)
        self.curvature = Curvature(linearise(self.objective), self.objective.scales)

    def take_over(self, start: Start) -> None:
        if self.caution and start.caution.offset:
            self.caution.assume(self.objective, start.caution)
        tuned: dict[str, Any] = {k: start.estimates[k] for k in ("sigma", "rho") if k in self.free}
        scales = ShockSds.of(replace(self.problem.parameters, **tuned))
        self.objective.assume(self.objective.noise._replace(dispersion=start.dispersion), scales)
        self.determined = copy(start.counter)

    def climb(self, steps: int, tolerance: float) -> bool:
        """Move towards the mode, renew the curvature, and say whether that is near enough."""
        steps = int(max(0, min(steps, self.budget - self.evaluations - 1)))
        found = descend(
            self.objective.evaluate, self.curvature.solve, self.y, steps, tolerance * self.y.size
        )
        self.y, self.value, self.gap = found.point, found.value, abs(found.gap) / self.y.size
        self.evaluations += found.evaluations
        self.curvature = Curvature(linearise(self.objective), self.objective.scales)
        return self.gap <= tolerance

    def come_closer(self) -> None:
        """Climb on while the mode is far, since the shocks found there would look far too large.

        Weekly totals of thousands of small regions could not pull the fit back from that.
        """
        for _ in range(_ROUNDS):
            if self.gap <= _FAR or self.evaluations + 1 >= self.budget:
                return
            self.climb(_STEPS, self.care.rough)

    def reassess(self) -> bool:
        """Update the noise, the scales and caution, and say whether they had settled."""
        objective, care = self.objective, self.care
        before, noise = objective.scales, self.reports.update(objective.noise, objective.deaths)
        count = partial(self.determined, self.curvature, before)
        scales = update_scales(
            objective.problem, before, self.free, objective.trace.z, count, care.stretch
        )
        moved = np.abs(np.log(noise.dispersion / objective.noise.dispersion))
        settled = not self.caution or self.caution.step(objective, self.curvature, self.y)
        objective.assume(noise, scales)
        change = np.abs(np.subtract(scales, before)).max() / np.hypot(*before)
        return bool(settled and change < care.scales and np.median(moved) < care.dispersion)

    def run(self) -> Mode:
        for _ in range(_ROUNDS):
            near = self.climb(_STEPS, self.care.rough)
            if self.problem.parameters.fit_to == WEEKS:
                self.come_closer()
            if self.evaluations + 1 >= self.budget or (self.reassess() and near):
                break
        for _ in range(_LAST_ROUNDS):
            if self.evaluations + 1 >= self.budget or self.climb(_LAST_STEPS, self.care.fine):
                break
        objective, curvature = self.objective, self.curvature
        constant = self.reports.constant(objective.noise.dispersion).sum()
        loglik = float(constant - self.value - curvature.log_volume() / 2)
        converged = bool(self.gap <= _CONVERGED and self.evaluations + 1 < self.budget)
        z = objective.trace.z.copy()
        caution = self.caution.found if self.caution else NO_CAUTION
        found = (loglik, self.evaluations, converged, caution, self.determined, self.guess)
        return Mode(self.y, z, objective, curvature, *found)


def find_mode(
    inputs: Inputs,
    parameters: Parameters,
    free: Collection[str],
    max_evaluations: float = np.inf,
    start: Start | None = None,
) -> Mode | None:
    """Fit the reports, estimating those of ``sigma``, ``rho`` and ``caution`` that are ``free``.

    From the ``start`` of another fit the search is shorter, and ends sooner.
    Returns None where the numbers overflow.
    """
    try:
        with np.errstate(all="ignore"):
            mode = _Search(make_problem(inputs, parameters), free, max_evaluations, start).run()
    except np.linalg.LinAlgError:
        return None
    return mode if np.isfinite(mode.loglik) else None
