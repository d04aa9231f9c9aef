"""L-BFGS with a preconditioner, which SciPy's does not take."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import daxpy

from core.model import Array

REMEMBERED = 6
_LONGEST_MOVE = 3.0  # in any one logit
_SHORTENINGS = 25


class Descent(NamedTuple):
    point: Array
    value: float
    gap: float  # what a Newton step would still gain, by the curvature at hand
    evaluations: int


def _direction(
    gradient: Array, pairs: deque[tuple[Array, Array, float]], solve: Callable[[Array], Array]
) -> Array:
    """The two-loop recursion."""
    slopes, weights = -gradient.ravel(), []
    for move, change, curvature in reversed(pairs):
        weights.append(move @ slopes / curvature)
        daxpy(change, slopes, a=-weights[-1])
    direction = solve(slopes.reshape(gradient.shape)).ravel()
    for (move, change, curvature), weight in zip(pairs, reversed(weights), strict=True):
        daxpy(move, direction, a=weight - change @ direction / curvature)
    return direction.reshape(gradient.shape)


def descend(
    objective: Callable[[Array], tuple[float, Array]],
    solve: Callable[[Array], Array],
    point: Array,
    steps: int,
    tolerance: float,
    remembered: int = REMEMBERED,
) -> Descent:
    """Minimise from ``point``. The objective was last called at the point that is returned.

    The last ``remembered`` steps correct the preconditioner.
    """
    value, gradient = objective(point)
    pairs: deque[tuple[Array, Array, float]] = deque(maxlen=remembered)
    evaluations, gap = 1, np.inf
    for _ in range(steps):
        direction = _direction(gradient, pairs, solve)
        slope = float(np.vdot(gradient, direction))
        if not (gap := -slope / 2) > tolerance:
            break
        length = min(1.0, _LONGEST_MOVE / max(direction.max(), -direction.min()))
        for _ in range(_SHORTENINGS):
            move = direction if length == 1 else length * direction
            trial = point + move
            lower, new_gradient = objective(trial)
            evaluations += 1
            if lower <= value + 1e-4 * length * slope:
                break
            parabola = -slope * length / (2 * (lower - value - slope * length))
            length *= min(max(parabola, 0.1), 0.5) if np.isfinite(parabola) else 0.1
        else:
            objective(point)
            break
        change = (new_gradient - gradient).ravel()
        if (curvature := float(move.ravel() @ change)) > 0:
            pairs.append((move.ravel(), change, curvature))
        point, value, gradient = trial, lower, new_gradient
    return Descent(point, value, gap, evaluations)
