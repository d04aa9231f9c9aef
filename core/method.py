"""What a method of inference offers. Nothing outside ``core`` knows more about one."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from core.inputs import Inputs
from core.model import Array, Parameters
from core.status import Status

ESTIMABLE = ("beta", "sigma", "rho", "kappa")
MAX_EVALUATIONS = 600

Values = dict[str, Array | float]  # results, by their names in a store


@dataclass(frozen=True)
class Options:
    """What is wanted from a fit. A worker with less ``memory`` may take longer."""

    bands: bool = True
    uncertainty: bool = True
    memory: float = np.inf


@dataclass(frozen=True)
class Outcome:
    """A cell's results. One that diverged has only its diagnostics."""

    status: Status
    values: Values = field(default_factory=dict)


@dataclass(frozen=True)
class Estimate:
    """The best point that a search found, and whether the search had settled."""

    parameters: Parameters
    loglik: float
    evaluations: int
    converged: bool


class Fit(Protocol):
    """A country fitted at one parameter point. All scenarios share it."""

    def values(self) -> Values:
        """Return the log-likelihood, the baseline's paths and their bands."""

    def evaluate(self, calendar: Array) -> Outcome:
        """Return what would have happened under a calendar (T, 3, N)."""


class Method(Protocol):
    """Planning imports every method, so a method loads its kernels only when it fits."""

    def memory_needed(self, inputs: Inputs, options: Options) -> tuple[int, int]:
        """Return the bytes that a fit needs at least, and at full speed."""

    def fit(self, inputs: Inputs, parameters: Parameters, options: Options) -> Fit:
        """Fit the observed deaths. Numbers that overflow give a status, not an error."""

    def estimate(
        self, inputs: Inputs, start: Parameters, free: Sequence[str], max_evaluations: int
    ) -> Estimate:
        """Estimate the ``free`` parameters, holding the others as in ``start``."""
