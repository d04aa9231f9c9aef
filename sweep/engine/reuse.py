"""Finding a sweep's cells and estimates in a store that has them already."""

from typing import Any

from core.model import Array
from grids.hypercube import Hypercube, Index
from store.results import Results, is_finished
from store.schema import Level, result_variables


def lacking(old: Hypercube, new: Hypercube) -> str | None:
    """Say why no cell of ``old`` can serve ``new``, if that is so."""
    if not same_estimation(old, new):
        return "its estimate settings differ"
    if missing := result_variables(new).keys() - result_variables(old).keys():
        return f"it has no {'paths' if 'deaths' in missing else 'uncertainty'}"
    return None


def same_estimation(old: Hypercube, new: Hypercube) -> bool:
    settings = [
        (grid.estimated, grid.estimate and grid.estimate.max_evaluations)
        for grid in (old.grid, new.grid)
    ]
    return settings[0] == settings[1]


class Donor:
    """A store to copy from: an older sweep, or the target itself when a block is retried."""

    def __init__(self, source: Results, target: Results) -> None:
        self.source, self.target = source, target
        self.has_cells = lacking(source.cube, target.cube) is None
        self.has_estimates = same_estimation(source.cube, target.cube)

    def _point(self, point: Index) -> Index | None:
        if self.source is self.target:
            return point
        return self.source.cube.find_point(self.target.cube.parameters(point))

    def _case(self, case: Index) -> Index | None:
        if self.source is self.target:
            return case
        return self.source.cube.cases.get(self.target.cube.scenario(case))

    def _values(self, level: Level, old: Index) -> dict[str, Any]:
        return {name: self.source.read(name, old) for name in self.target.variables(level)}

    def estimate(self, point: Index) -> dict[str, Any] | None:
        old = self._point(point) if self.has_estimates else None
        if old is None or not is_finished(self.source.read("estimate_status", old)):
            return None
        return self._values("estimate", old)

    def fit(self, point: Index) -> dict[str, Any] | None:
        """A point's baseline is complete once its first cell is."""
        old = self._point(point) if self.has_cells else None
        first = (0,) * len(self.source.cube.case_shape)
        if old is None or not is_finished(self.source.read("status", old + first)):
            return None
        return self._values("fit", old)

    def cells(self, point: Index, cases: list[Index]) -> tuple[list[Index], dict[str, Array]]:
        """Return those of a point's cases that are finished here, and their values."""
        old = self._point(point) if self.has_cells and cases else None
        matches = {case: match for case in cases if (match := self._case(case)) is not None}
        if old is None or not matches:
            return [], {}
        finished = is_finished(self.source.read_cases("status", old, list(matches.values())))
        found = [case for case, done in zip(matches, finished, strict=True) if done]
        wanted = [matches[case] for case in found]
        names = self.target.variables("cell") if found else ()
        return found, {name: self.source.read_cases(name, old, wanted) for name in names}
