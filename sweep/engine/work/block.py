"""Filling one block: copy what is finished elsewhere, compute the rest, and write it."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from core.epidemic.model import Array, Parameters
from core.judging.status import Status
from core.study import Study
from grids.hypercube import Index
from store.layout import block_shape
from store.results import Results, is_finished
from sweep.engine.job import describe_error
from sweep.engine.work.reuse import Donor
from sweep.engine.work.solver import Key, Solver


def task_name(kind: str, index: Index) -> str:
    return "-".join([kind, *map(str, index)])


def _put(arrays: dict[str, Array], where: Any, values: Mapping[str, Any]) -> None:
    for name in arrays.keys() & values.keys():
        arrays[name][where] = values[name]


class BlockFiller:
    """An exception in a cell or a fit marks the cells that it affects as failed."""

    def __init__(self, results: Results, index: Index, solver: Solver, donor: Donor | None) -> None:
        self.results, self.solver, self.name = results, solver, task_name("block", index)
        self.block = results.layout.block(index)
        split = len(results.cube.point_shape)
        self.points = self.block[:split]
        self.cases = list(product(*(range(span.start, span.stop) for span in self.block[split:])))
        self.leads = not any(index[split:])  # the first block of its points writes their fits
        self.cells = results.blank("cell", block_shape(self.block))
        self.fits = results.blank("fit", block_shape(self.points)) if self.leads else {}
        self.errors: list[tuple[Index, str]] = []
        self.before = results.read("status", self.block)
        self.donors = [Donor(results, results)] if self.before.any() else []
        if donor:
            self.donors.append(donor)
        self.keys: dict[Index, Key] = {}
        self.unsettled = int((~is_finished(self.before)).sum())

    def _within(self, index: Index) -> Index:
        return tuple(i - span.start for i, span in zip(index, self.block, strict=False))

    def _copy(self, point: Index) -> tuple[list[Index], bool]:
        """Return the cases that no donor has, and whether the fit is still wanted too."""
        left, wants_fit = self.cases, self.leads
        for donor in self.donors:
            found = donor.cells(point, left)
            for case, values in found.items():
                _put(self.cells, self._within(point + case), values)
            if donor.source is not self.results:
                self.solver.tally["reused"] += len(found)
            left = sorted({*left} - {*found})
            if wants_fit and (fit := donor.fit(point)) is not None:
                _put(self.fits, self._within(point), fit)
                wants_fit = False
        return left, wants_fit

    def _parameters(self, point: Index) -> Parameters:
        cube = self.results.cube
        if cube.grid.estimate and not is_finished(self.results.read("estimate_status", point)):
            causes = [
                message for _, message in self.results.task_errors(task_name("estimate", point))
            ]
            raise RuntimeError(f"the estimate failed: {' '.join(causes) or 'its worker died'}")
        start = cube.parameters(point)
        names = cube.searched(start.method)
        return replace(start, **{n: self.results.read(f"{n}_hat", point).item() for n in names})

    def _fail(self, point: Index, cases: list[Index], error: Exception) -> None:
        for case in cases:
            blank = {
                name: variable.fill for name, variable in self.results.variables("cell").items()
            }
            _put(self.cells, self._within(point + case), blank | {"status": Status.FAILED})
            self.errors.append((point + case, describe_error(error)))

    def _compute(self, point: Index, cases: list[Index], fit: Study) -> None:
        # Cases that differ only in the days counted follow each other, and share a replay.
        by_replay: dict[Any, dict[Key, list[Index]]] = defaultdict(lambda: defaultdict(list))
        for case in cases:
            if case not in self.keys or self.results.cube.samples_scenarios:
                self.keys[case] = self.solver.counterfactual(case, point).key
            by_replay[self.keys[case][0]][self.keys[case]].append(case)
        for key, twins in (pair for alike in by_replay.values() for pair in alike.items()):
            try:
                values = self.solver.outcome(fit, key, twins[0], point)
            except Exception as error:
                self._fail(point, twins, error)
                continue
            for case in twins:
                _put(self.cells, self._within(point + case), values)

    def _fill_point(self, point: Index) -> None:
        left, wants_fit = self._copy(point)
        if not left and not wants_fit:
            return
        try:
            bands = wants_fit and self.results.cube.grid.paths
            fit = self.solver.fit(point, self._parameters(point), bands=bands)
            if wants_fit:
                _put(self.fits, self._within(point), self.solver.stored(fit, fit.values()))
        except Exception as error:
            # The first cell vouches for the stored fit, so it fails along with that.
            self._fail(point, sorted({*left, self.cases[0]}) if wants_fit else left, error)
        else:
            self._compute(point, left, fit)

    def fill(self) -> None:
        with np.errstate(over="ignore"):
            for point in product(*(range(span.start, span.stop) for span in self.points)):
                self._fill_point(point)

    def write(self) -> None:
        """The cells' status is written last, so it never vouches for what is missing."""
        self.results.write(self.points, self.fits)
        if self.errors:
            self.results.record_errors(self.name, self.errors)
        self.results.write(self.block, self.cells)
        if not self.errors and self.before.any():
            self.results.record_errors(self.name, [])
