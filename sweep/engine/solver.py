"""A worker's computing side: fits and scenarios, each done once while it is at hand."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from core.method import Estimate, Fit, Options, Outcome
from core.methods import METHODS
from core.model import Parameters
from grids.hypercube import Hypercube, Index
from store.schema import raw_bytes

_REMEMBERED_BYTES = 10_000_000


def estimate_point(cube: Hypercube, point: Index) -> Estimate:
    settings, start = cube.grid.estimate, cube.parameters(point)
    assert settings is not None
    method = METHODS[start.method]
    return method.estimate(cube.inputs, start, cube.grid.estimated, settings.max_evaluations)


class Solver:
    """Keeps the latest fit and its latest outcomes, which the next block often needs again."""

    def __init__(self, cube: Hypercube, memory: float) -> None:
        self.cube, self.memory = cube, memory
        self.tally: Counter[str] = Counter()
        self.kernel_seconds = 0.0
        self._fit: Fit | None = None
        self._parameters, self._bands = Parameters(), False
        self._outcomes: dict[bytes, Outcome] = {}
        self._room = max(1, _REMEMBERED_BYTES // (2 * raw_bytes(cube, "cell") + 1000))

    @contextmanager
    def counting(self, kind: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.kernel_seconds += time.perf_counter() - start
        self.tally[kind] += 1

    def fit(self, parameters: Parameters, *, bands: bool) -> Fit:
        if self._fit is None or self._parameters != parameters or (bands and not self._bands):
            self._fit = None  # frees its memory before the next is built
            self._outcomes.clear()
            options = Options(bands, self.cube.grid.uncertainty, self.memory)
            with self.counting("fits"):
                self._fit = METHODS[parameters.method].fit(self.cube.inputs, parameters, options)
            self._parameters, self._bands = parameters, bands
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
                self._outcomes[key] = fit.evaluate(calendar.reshape(observed.shape).astype(bool))
        return self._outcomes[key]
