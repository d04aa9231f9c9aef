"""What a method of inference offers. Nothing outside ``core`` knows more about one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from core.counterfactual import Counterfactual, Part
from core.epidemic.model import Array, Parameters
from core.inputs import Inputs
from core.judging.status import Flag, Status, status_of

ESTIMABLE = ("beta", "sigma", "rho", "kappa")
MAX_EVALUATIONS = 600
SHORT_SEARCH = 22  # evaluations for each free parameter, from an estimate nearby
DRAWS = 64

Values = dict[str, Array | float]  # results, by their names in a store


@dataclass(frozen=True)
class Options:
    """What is wanted from a fit.

    ``tuned`` is those of the method's ``tunes`` that the grid leaves open, and ``caution`` if that
    is to be estimated too. A worker with less ``memory`` or fewer ``threads`` may take longer.
    Each of the ``groups`` of regions gets a result of its own. A fit that is given the ``start``
    of another is one of a design's many samples, and so need only be right to about a per cent.
    """

    bands: bool = True
    uncertainty: bool = True
    draws: int = DRAWS
    tuned: tuple[str, ...] = ()
    memory: float = np.inf
    threads: int = 1
    groups: tuple[tuple[int, ...], ...] = ()
    seed: int | None = None  # for other random numbers than the usual ones
    ahead: int = 0  # days after the last report, if it is a forecast
    futures: int = 1  # of each draw
    peaks: bool = False
    pooled: bool = False  # whether its draws join those of other samples, each with its own seed
    start: Any = field(default=None, compare=False)


@dataclass(frozen=True)
class Result:
    """A cell's results. One that diverged has only its diagnostics.

    ``calendar`` is the one that came about, if rules or a moved response have made it.
    """

    flags: Flag
    values: Values = field(default_factory=dict)
    calendar: Array | None = None

    @property
    def status(self) -> Status:
        return status_of(self.flags)


@dataclass(frozen=True)
class Estimate:
    """The best point that a search found, and whether the search had settled."""

    parameters: Parameters
    loglik: float
    evaluations: int
    converged: bool


@dataclass(frozen=True)
class Cost:
    """Rough times, in the units of docs/performance.md."""

    fit: float
    scenario: float
    likelihood: float  # one evaluation, in an estimate's search


class Fit(Protocol):
    """A country fitted at one parameter point. All scenarios share it."""

    start: Any  # what it has tuned, for the ``Options`` of fits nearby, or None

    def values(self) -> Values:
        """Return the log-likelihood, the baseline's paths and their bands."""

    def evaluate(self, counterfactual: Counterfactual) -> Result:
        """Return what would have happened."""


class Method(Protocol):
    """Planning imports every method, so a method loads its kernels only when it fits."""

    version: int  # raised by any change that moves its results, which a test holds it to
    estimable: tuple[str, ...]  # what ``estimate`` can free
    tunes: tuple[str, ...]  # what every fit estimates, unless the grid sets it
    ignores: tuple[str, ...]  # parameters that change nothing
    supports: tuple[Part, ...]  # what a counterfactual may have, beside its calendar
    takes_draws: bool  # if so, its bands and intervals need ``uncertainty``
    models_reports: bool  # whether a fit has ``reporting_factor`` and ``dispersion``

    def check(self, inputs: Inputs, given: Mapping[str, Sequence[Any]]) -> None:
        """Raise a ``SweepError`` if the data or the values of an axis are beyond the method."""

    def memory_needed(self, inputs: Inputs, options: Options) -> tuple[int, int]:
        """Return the bytes that a fit needs at least, and at full speed."""

    def cost(self, inputs: Inputs, options: Options) -> Cost:
        """Return how long its work takes, to within a factor of two."""

    def compile_half(
        self, half: int, inputs: Inputs, parameters: Parameters, options: Options
    ) -> None:
        """Compile half 0 or half 1 of the kernels, so that two workers can share that work."""

    def fit(self, inputs: Inputs, parameters: Parameters, options: Options) -> Fit:
        """Fit the observed deaths. Numbers that overflow give a status, not an error."""

    def estimate(
        self,
        inputs: Inputs,
        start: Parameters,
        free: Sequence[str],
        max_evaluations: int,
        near: Estimate | None = None,
    ) -> Estimate:
        """Estimate the ``free`` parameters, holding the others as in ``start``.

        ``near`` is an estimate under other assumptions, which may shorten the search.
        """
