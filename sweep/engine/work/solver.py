"""A worker's computing side: fits and scenarios, each done once while it is at hand."""

import sys
import time
from collections import Counter
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from core.counterfactual import Counterfactual
from core.epidemic.model import Parameters
from core.method import SHORT_SEARCH, Estimate, Values
from core.study import Study, estimate
from core.timeline import Counted
from grids.hypercube import Hypercube, Index
from store.schema import TIME, raw_bytes, result_variables

_REMEMBERED_BYTES = 10_000_000
_REMEMBERED_STARTS = 64  # the blocks of a back-test go through all its dates for each sample
_SEARCHES = 6  # short ones, that a budget must have room for
_ANY_THETA = 0.75  # at the anchor, for a policy that the paper does not have

Key = tuple[Hashable, Counted]  # a counterfactual's


def starts_at_anchor(cube: Hypercube, method: str) -> bool:
    """Whether a method's search at each point starts from its estimate at the paper's point."""
    settings, searched = cube.grid.estimate, cube.searched(method)
    is_ample = settings and settings.max_evaluations >= _SEARCHES * SHORT_SEARCH * len(searched)
    return bool(searched and is_ample and not cube.methods[method].tunes)


def _anchor(cube: Hypercube, start: Parameters) -> Parameters:
    """Return the paper's point. No axis has a part in it, so that stores can share estimates."""
    assert cube.grid.estimate is not None
    own = tuple((name, _ANY_THETA) for name, _ in start.own_thetas)
    return replace(Parameters(own_thetas=own), **cube.grid.estimate.start)


class Solver:
    """Keeps the latest fit and its latest outcomes, which the next block often needs again."""

    def __init__(self, cube: Hypercube, memory: float, threads: int = 1) -> None:
        self.cube, self.memory, self.threads = cube, memory, threads
        self.tally: Counter[str] = Counter()
        self.kernel_seconds = 0.0
        self._fit: Study | None = None
        self._at_anchor: Estimate | None = None
        self._start = lru_cache(_REMEMBERED_STARTS)(self._start_from)
        self._outcomes: dict[Key, Values] = {}
        self._stored = result_variables(cube)
        self._most_outcomes = max(1, _REMEMBERED_BYTES // (2 * raw_bytes(cube, "cell") + 1000))

    @contextmanager
    def counting(self, kind: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.kernel_seconds += time.perf_counter() - start
        self.tally[kind] += 1

    def estimate(self, point: Index) -> Estimate:
        """Each worker finds the same anchor for itself, in the time that it would wait for one."""
        cube, start = self.cube, self.cube.parameters(point)
        assert cube.grid.estimate is not None
        searched, budget = cube.searched(start.method), cube.grid.estimate.max_evaluations
        free = [*searched, *cube.tuned(start.method)]
        if not starts_at_anchor(cube, start.method):
            # What a fit tunes has no budget there, and must come out the same here.
            return estimate(cube.inputs, start, free, budget if searched else sys.maxsize)
        anchor = _anchor(cube, start)
        found = self._at_anchor = self._at_anchor or estimate(cube.inputs, anchor, free, budget)
        return estimate(cube.inputs, start, free, budget, found if found.converged else None)

    def _start_from(self, middle: Parameters | None) -> Any:
        """Each worker fits the middle of a design for itself, so all have the same start."""
        if middle is None:
            return None
        options = replace(self.cube.options(middle.method, bands=False), uncertainty=False)
        return Study(self.cube.inputs, middle, options).fit.start

    def fit(self, point: Index, parameters: Parameters, *, bands: bool) -> Study:
        kept = self._fit
        if kept is None or kept.parameters != parameters or (bands and not kept.options.bands):
            self._fit = kept = None  # frees its memory before the next is built
            self._outcomes.clear()
            cube, method = self.cube, parameters.method
            options = cube.options_at(
                parameters, bands=bands, memory=self.memory, threads=self.threads
            )
            with self.counting("fits"):
                options = replace(options, start=self._start(cube.middle(point)))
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
            self._outcomes[key] = self.stored(fit, values)
        return self._outcomes[key]

    def stored(self, fit: Study, values: Values) -> Values:
        """Keep what the store has, on all of the store's days."""
        return {
            name: fit.known.placed(np.asarray(values[name])) if TIME in row.tail else values[name]
            for name, row in self._stored.items()
            if name in values
        }
