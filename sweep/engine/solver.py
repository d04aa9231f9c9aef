"""A worker's computing side: fits and scenarios, each done once while it is at hand."""

import sys
import time
from collections import Counter
from collections.abc import Hashable, Iterator
from contextlib import contextmanager

from core.counterfactual import Counted, Counterfactual
from core.method import Estimate, Values
from core.model import Parameters
from core.study import Study, estimate
from grids.hypercube import Hypercube, Index
from store.schema import raw_bytes, result_variables

_REMEMBERED_BYTES = 10_000_000

Key = tuple[Hashable, Counted]  # a counterfactual's


def estimate_point(cube: Hypercube, point: Index) -> Estimate:
    settings, start = cube.grid.estimate, cube.parameters(point)
    assert settings is not None
    searched, tuned = cube.searched(start.method), cube.tuned(start.method)
    # What a fit tunes has no budget there, and must come out the same here.
    budget = settings.max_evaluations if searched else sys.maxsize
    return estimate(cube.inputs, start, [*searched, *tuned], budget)


class Solver:
    """Keeps the latest fit and its latest outcomes, which the next block often needs again."""

    def __init__(self, cube: Hypercube, memory: float, threads: int = 1) -> None:
        self.cube, self.memory, self.threads = cube, memory, threads
        self.tally: Counter[str] = Counter()
        self.kernel_seconds = 0.0
        self._fit: Study | None = None
        self._outcomes: dict[Key, Values] = {}
        self._stored = result_variables(cube).keys()
        self._most_outcomes = max(1, _REMEMBERED_BYTES // (2 * raw_bytes(cube, "cell") + 1000))

    @contextmanager
    def counting(self, kind: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.kernel_seconds += time.perf_counter() - start
        self.tally[kind] += 1

    def fit(self, parameters: Parameters, *, bands: bool) -> Study:
        kept = self._fit
        if kept is None or kept.parameters != parameters or (bands and not kept.options.bands):
            self._fit = kept = None  # frees its memory before the next is built
            self._outcomes.clear()
            cube, method = self.cube, parameters.method
            options = cube.options(method, bands=bands, memory=self.memory, threads=self.threads)
            with self.counting("fits"):
                self._fit = kept = Study(cube.inputs, parameters, options, cube.searched(method))
        return kept

    def counterfactual(self, case: Index, point: Index) -> Counterfactual:
        cube = self.cube
        return cube.scenario(case, point).counterfactual(cube.inputs.calendar, cube.lead)

    def outcome(self, fit: Study, key: Key, case: Index, point: Index) -> Values:
        """Return what is stored of a case, whose counterfactual has this key."""
        if key not in self._outcomes:
            if len(self._outcomes) >= self._most_outcomes:
                del self._outcomes[next(iter(self._outcomes))]
            counterfactual = self.counterfactual(case, point)
            with self.counting("scenarios"):
                outcome = fit.evaluate(counterfactual)
            values = outcome.values | {"flags": outcome.flags.value, "status": outcome.status}
            self._outcomes[key] = {name: values[name] for name in values.keys() & self._stored}
        return self._outcomes[key]
