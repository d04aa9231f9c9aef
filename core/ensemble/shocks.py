"""The size of the shocks to transmission, by MacKay's fixed point for the evidence."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from core.ensemble.fast.curvature import Curvature, regions_volume
from core.ensemble.problem import Problem, ShockSds
from core.epidemic.model import Array, Parameters

SMALLEST, LARGEST = 0.003, 0.5  # that an estimate of a or b may be

_FIRST = 0.07
_NUDGE = 1e-3
_NEAR = np.array([0.15, 0.3])  # as shares of a and of b


def first_scales(problem: Problem, free: Collection[str]) -> ShockSds:
    parameters = problem.parameters
    sigma, root = parameters.sigma, np.sqrt(parameters.beta)
    if "sigma" in free:  # the default σ is the filter's, and too rough a start here
        sigma = root * (
            _FIRST if sigma == Parameters.sigma else np.clip(sigma / root, SMALLEST, LARGEST)
        )
    rho = parameters.rho
    if "rho" in free:  # a single region has no shocks in common
        rho = min(max(rho, 0.01), 0.99) if len(problem.never_infected) > 1 else 0.0
    return ShockSds.of(replace(parameters, sigma=sigma, rho=rho))


def _squares(problem: Problem, scales: ShockSds, z: Array) -> Array:
    """Return Σ (a ε)² and Σ (b c)² from the second day on."""
    shocks = z[2:] - problem.memory[2:, None] * z[1:-1] - problem.centre[2:]
    a, b = scales
    shared = b**2 * shocks.sum(axis=1, keepdims=True) / (a**2 + z.shape[1] * b**2)
    return np.array([((shocks - shared) ** 2).sum(), (shared**2).sum()])


class ShockCounter:
    """How many own and common shocks the data determine: d log det H / d log scale².

    The common shocks' part in the first count is small and costly, so it is kept while a and b
    stay near where it was found.
    """

    def __init__(self) -> None:
        self.found_at, self.through_common = np.full(2, np.nan), 0.0

    def __call__(self, curvature: Curvature, scales: ShockSds) -> Array:
        now = np.array(scales)
        wider = scales._replace(own=np.exp(_NUDGE) * scales.own)
        by_own = regions_volume(curvature.model, wider) - curvature.regions_volume
        if not (np.abs(now - self.found_at) <= _NEAR * now).all():
            whole = Curvature(curvature.model, wider).log_volume() - curvature.log_volume()
            self.found_at, self.through_common = now, whole - by_own
        by_common = curvature.log_volume(times_b=np.exp(_NUDGE)) - curvature.log_volume()
        return np.maximum(np.array([by_own + self.through_common, by_common]) / (2 * _NUDGE), 1e-9)


def update_scales(
    problem: Problem,
    scales: ShockSds,
    free: Collection[str],
    z: Array,
    count: Callable[[], Array],
    stretch: float = 1.0,
) -> ShockSds:
    """Minimise Σ determined · log scale + squares / 2 scale², over what the grid leaves free.

    The next fit's shocks will follow the scales, so that step goes only about half of the way.
    ``stretch`` lengthens it, where their size is free.
    """
    if "rho" in free and len(problem.never_infected) == 1:
        free = {*free} - {"rho"}
    if not free:
        return scales
    squares, determined = _squares(problem, scales, z), count()
    if determined.sum() < 1e-6:  # the data say nothing
        return scales
    now = np.array(scales)
    if "rho" not in free:
        used = now > 0
        growth = np.sqrt((squares[used] / now[used] ** 2).sum() / determined[used].sum()) ** stretch
        return ShockSds(*now * np.clip(growth, *np.array([SMALLEST, LARGEST]) / np.hypot(*now)))
    if "sigma" in free:
        best = np.sqrt(squares / determined)
        return ShockSds(*np.clip(best * (best / now) ** (stretch - 1), SMALLEST, LARGEST))
    angles = np.arctan(np.geomspace(SMALLEST / LARGEST, LARGEST / SMALLEST, 20_001))
    choices = np.hypot(*now) * np.column_stack([np.cos(angles), np.sin(angles)])
    return ShockSds(*choices[(np.log(choices) @ determined + choices**-2 @ squares / 2).argmin()])
