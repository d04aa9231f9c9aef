"""A worker's computing side: fits and scenarios, each done once while it is at hand."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from core.estimate import Estimate, maximise
from core.fast.baseline import Baseline
from core.fast.filter import log_likelihood
from core.model import Parameters
from core.outcome import Fit, Outcome
from grids.hypercube import Hypercube, Index
from store.schema import raw_bytes

_REMEMBERED_BYTES = 10_000_000


def estimate_point(cube: Hypercube, point: Index) -> Estimate:
    inputs, settings = cube.inputs, cube.grid.estimate
    assert settings is not None
    loglik = partial(
        log_likelihood, inputs.country, calendar=inputs.calendar, deaths=inputs.adjusted
    )
    return maximise(loglik, cube.parameters(point), cube.grid.estimated, settings.max_evaluations)


class Solver:
    """Keeps the latest fit and its latest outcomes, which the next block often needs again."""

    def __init__(self, cube: Hypercube, memory: float) -> None:
        self.cube, self.memory = cube, memory
        self.tally: Counter[str] = Counter()
        self.kernel_seconds = 0.0
        self._fit: Fit | None = None
        self._outcomes: dict[bytes, Outcome] = {}
        self._room = max(1, _REMEMBERED_BYTES // (2 * raw_bytes(cube, "cell") + 1000))

    @contextmanager
    def counting(self, kind: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.kernel_seconds += time.perf_counter() - start
        self.tally[kind] += 1

    def fit(self, parameters: Parameters, *, bands: bool) -> Fit:
        kept = self._fit.baseline if self._fit else None
        if kept is None or kept.parameters != parameters or (bands and kept.bands is None):
            self._fit = kept = None  # frees its memory before the next is built
            self._outcomes.clear()
            inputs = self.cube.inputs
            observed = (inputs.calendar, inputs.adjusted)
            with self.counting("fits"):
                self._fit = Fit(
                    Baseline(inputs.country, parameters, *observed, bands=bands, memory=self.memory)
                )
        assert self._fit is not None
        return self._fit

    def calendar_key(self, case: Index) -> bytes:
        return np.packbits(self.cube.scenario(case).calendar(self.cube.inputs.calendar)).tobytes()

    def outcome(self, fit: Fit, key: bytes) -> Outcome:
        """Return the outcome of the calendar that ``calendar_key`` packed."""
        if key not in self._outcomes:
            observed = self.cube.inputs.calendar
            calendar = np.unpackbits(np.frombuffer(key, np.uint8), count=observed.size)
            if len(self._outcomes) >= self._room:
                del self._outcomes[next(iter(self._outcomes))]
            with self.counting("scenarios"):
                self._outcomes[key] = fit.evaluate(
                    calendar.reshape(observed.shape).astype(bool),
                    uncertainty=self.cube.grid.uncertainty,
                )
        return self._outcomes[key]
