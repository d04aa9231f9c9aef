"""Estimating caution: how far transmission falls as a region's own toll rises.

With d the expected daily deaths in a million, people divide transmission by 1 + c d. What wanders
is then z + log(1 + c d), the transmission without any reaction. docs/ensemble.md has the method.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from core.ensemble.fast.curvature import Curvature
from core.ensemble.fast.objective import Objective
from core.ensemble.problem import Problem
from core.epidemic.model import Array

# The search is in u = log(c + offset), which reaches c = 0. It starts at the offset.
_OFFSET = 0.1  # as c d on a day with the sample's mean toll, so that it suits any outcome
_LONGEST_STEP = 0.7  # in u
_SETTLED = 0.02  # likewise
_MOST_SD = 1.0  # likewise; reports that say less than that say nothing
# The sds of log c that a wrong form of the reaction adds. Such a form mostly hides some caution.
# They were chosen on the countries of ``python -m benchmarks.caution --tuning``.
_FORM_ERROR = (0.05, 0.25)  # downwards, and upwards


class Caution(NamedTuple):
    """An estimate of c, whose log(c + offset) has the standard deviation ``sd``.

    At c = 0, the reports may point ``below`` that, by so much of that logarithm.
    """

    value: float
    offset: float
    sd: float
    below: float = 0.0

    def at(self, scores: Array) -> Array:
        """Return the values that stand at these scores of a standard normal law."""
        by_reports = (self.value + self.offset) * np.exp(
            self.sd * scores - self.below
        ) - self.offset
        down, up = _FORM_ERROR
        return by_reports.clip(min=0) * np.exp(np.where(scores > 0, up, down) * scores)


NO_CAUTION = Caution(0.0, 0.0, 0.0)


class CautionSearch:
    """Newton's steps in u, one for each round of a fit. ``problem`` is that without caution."""

    def __init__(self, problem: Problem) -> None:
        self.problem, reported = problem, problem.inputs.reported
        self.millions = problem.inputs.country.everybody / 1e6
        mean_toll = (np.nansum(reported) + 1) / ((~np.isnan(reported)).sum(axis=0) @ self.millions)
        self.found = Caution(_OFFSET / mean_toll, _OFFSET / mean_toll, _MOST_SD)

    def _shocks_of(self, path: Array) -> Array:
        return path - self.problem.memory[:, None] * np.roll(path, 1, axis=0)

    def _centre(self, caution: float, toll: Array) -> Array:
        return self.problem.centre - self._shocks_of(np.log1p(caution * toll))

    def assume(self, objective: Objective, caution: Caution) -> None:
        """Give the objective the problem with this caution, at the toll of its last point."""
        centre = self._centre(caution.value, objective.deaths / self.millions)
        self.found, objective.problem = caution, replace(self.problem, centre=centre)

    def step(self, objective: Objective, curvature: Curvature, y: Array) -> bool:
        """Assume a better caution, and say whether it had settled.

        The toll is held, and the other unknowns are solved out: the bend is h_uu - h_uy H⁻¹ h_yu.
        The objective is quadratic in its prior's centre, so two evaluations give all of that.
        """
        (c, offset, *_), toll = self.found, objective.deaths / self.millions
        centre, by_u = self._centre(c, toll), (c + offset) * toll / (1 + c * toll)
        evaluated = []
        for change in (self._shocks_of(by_u), 0.0):
            objective.prior.centre[:] = centre - change
            evaluated.append(objective(y))
        (more, gradient_more), (here, gradient) = evaluated
        cross, own_slope = gradient_more - gradient, np.vdot(by_u, objective.trace.by_z)
        solved = curvature.solve(cross)
        slope = own_slope - np.vdot(solved, gradient)
        bend = max(2 * (more - here - own_slope) - np.vdot(cross, solved), _MOST_SD**-2)
        move = np.clip(-slope / bend, -_LONGEST_STEP, _LONGEST_STEP)
        value = max(float((c + offset) * np.exp(move)) - offset, 0.0)
        below = max(np.log(offset / (c + offset)) + slope / bend, 0.0) if not value else 0.0
        self.assume(objective, Caution(value, offset, float(bend**-0.5), float(below)))
        return bool(abs(np.log((value + offset) / (c + offset))) < _SETTLED)
