"""Finding a sweep's cells and estimates in a store that has them already."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from core.accounts import by_group, policy_accounts
from core.epidemic.disease import lead_days
from core.epidemic.model import Array
from core.epidemic.policies import with_earlier_days
from core.judging.status import Status
from grids.changes.kinds import Scenario
from grids.hypercube import Hypercube, Index
from store.results import Results, is_finished
from store.schema import PLACE, Level, result_variables

_GROUP_ENDS = {"excess_deaths_by_group_low", "excess_deaths_by_group_high"}


def groups_without_intervals(old: Results, new: Hypercube) -> list[str]:
    """Name the groups whose intervals a copied cell will lack. They need each region's draws."""
    if not _GROUP_ENDS & result_variables(new).keys():
        return []
    known = old.cube.groups.values() if _GROUP_ENDS & old.arrays.keys() else ()
    return [name for name, members in new.groups.items() if members not in known]


def lacking(old: Hypercube, new: Hypercube) -> str | None:
    """Say why no cell of ``old`` can serve ``new``, if that is so."""
    if not same_estimation(old, new):
        return "its estimate settings differ"
    needs_peaks = new.grid.peaks or new.grid.ahead or "bed_days" in new.grid.given
    if needs_peaks and new.has_peaks and not (old.has_peaks and old.groups == new.groups):
        return "it has no peaks of these places"
    if old.grid.ahead != new.grid.ahead:
        return f"it looks {old.grid.ahead or 0} days ahead"
    if new.grid.ahead and old.draws != new.draws:
        return "its futures are drawn differently"
    for name in ("paths", "uncertainty"):
        if getattr(new.grid, name) and not getattr(old.grid, name):
            return f"it has no {name}"
    reasons = [method_differs(old, new, method) for method in new.methods]
    return reasons[0] if all(reasons) else None


def method_differs(old: Hypercube, new: Hypercube, method: str) -> str | None:
    if method not in old.methods:
        return f"it has no results of {method}"
    if old.tuned(method) != new.tuned(method):
        return f"it lets {method} estimate other parameters"
    if new.methods[method].tunes and old.medians != new.medians:
        return "the fits of a large design start from its middle, which differs"
    if new.methods[method].takes_draws and new.grid.uncertainty:
        if old.grid.draws != new.grid.draws:
            return f"it has {old.grid.draws} draws"
        if (old.grid.seed, old.pools_draws) != (new.grid.seed, new.pools_draws):
            return "its draws have another seed"
    return None


def same_estimation(old: Hypercube, new: Hypercube) -> bool:
    settings = [
        (grid.estimated, grid.estimate and grid.estimate.max_evaluations)
        for grid in (old.grid, new.grid)
    ]
    return settings[0] == settings[1]


def _old_point(old: Hypercube, new: Hypercube, point: Index) -> Index | None:
    parameters = new.parameters(point)
    if method_differs(old, new, parameters.method):
        return None
    return old.find_point(parameters, new.sampled(point))


def _old_cases(
    known: Mapping[Scenario, Index], new: Hypercube, point: Index, cases: Iterable[Index]
) -> dict[Index, Index]:
    found = {case: known.get(new.scenario(case, point)) for case in cases}
    return {case: match for case, match in found.items() if match is not None}


def at_hand(source: Results, new: Hypercube) -> tuple[Array, Array]:
    """Return which of a sweep's cells, and which of its estimates, a store can give it."""
    old = source.cube
    cells, estimates = np.zeros(new.shape, bool), np.zeros(new.point_shape, bool)
    has_estimates = bool(new.grid.estimate) and same_estimation(old, new)
    has_cells, finished = lacking(old, new) is None, is_finished(source.read("status"))
    estimated = is_finished(source.read("estimate_status")) if has_estimates else None
    for point in np.ndindex(new.point_shape):
        if (there := _old_point(old, new, point)) is None:
            continue
        estimates[point] = estimated is not None and estimated[there]
        cases = np.ndindex(new.case_shape) if has_cells else ()
        for case, match in _old_cases(old.cases(there), new, point, cases).items():
            cells[point + case] = finished[there + match]
    return cells, estimates


class Donor:
    """A store to copy from: another sweep, or the target itself when a block is retried."""

    def __init__(self, source: Results, target: Results) -> None:
        self.source, self.target = source, target
        self.has_cells = lacking(source.cube, target.cube) is None
        self.has_estimates = same_estimation(source.cube, target.cube)

    def _point(self, point: Index) -> Index | None:
        if self.source is self.target:
            return point
        return _old_point(self.source.cube, self.target.cube, point)

    def _matches(self, point: Index, old: Index, cases: list[Index]) -> dict[Index, Index]:
        if self.source is self.target:
            return {case: case for case in cases}
        return _old_cases(self.source.cube.cases(old), self.target.cube, point, cases)

    def _shared(self, level: Level) -> list[str]:
        """Name what both stores have in one shape. The rest belongs to another method."""
        old, new = self.source.variables(level), self.target.variables(level)
        cubes = self.source.cube, self.target.cube
        new = {name: variable for name, variable in new.items() if "group" not in variable.tail}
        if cubes[0].groups != cubes[1].groups:  # they are among the places of peaks
            new = {name: variable for name, variable in new.items() if PLACE not in variable.tail}
        return [n for n in new if n in old and len({new[n].tail_shape(c) for c in cubes}) == 1]

    def _values(self, level: Level, old: Index) -> dict[str, Any]:
        return {name: self.source.read(name, old) for name in self._shared(level)}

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
        return {"unseen_days": 0} | self._values("fit", old)  # a store without a delay has none

    def cells(self, point: Index, cases: list[Index]) -> dict[Index, dict[str, Any]]:
        """Return the values of those of a point's cases that are finished here."""
        old = self._point(point) if self.has_cells and cases else None
        matches = {} if old is None else self._matches(point, old, cases)
        if old is None or not matches:
            return {}
        finished = is_finished(self.source.read_cases("status", old, list(matches.values())))
        if not (found := [case for case, done in zip(matches, finished, strict=True) if done]):
            return {}
        names = self._shared("cell")
        columns = {n: self.source.read_cases(n, old, [matches[c] for c in found]) for n in names}
        cells = {case: {n: columns[n][k] for n in names} for k, case in enumerate(found)}
        for name in self.target.variables("cell").keys() & _GROUP_ENDS & {*self.source.arrays}:
            ends = self.source.read_cases(name, old, [matches[case] for case in found])
            for case, of_each in zip(found, ends, strict=True):
                known = dict(zip(self.source.cube.groups.values(), of_each, strict=True))
                groups = self.target.cube.groups.values()
                cells[case][name] = [known.get(members, np.nan) for members in groups]
        return {
            case: cell if cell["status"] == Status.DIVERGED else self._completed(point, case, cell)
            for case, cell in cells.items()
        }

    def _completed(self, point: Index, case: Index, cell: dict[str, Any]) -> dict[str, Any]:
        """Add what only the target's grid has, such as its groups, which needs no fit."""
        cube = self.target.cube
        groups = by_group(cell["excess_deaths_by_region"], [*cube.groups.values()])
        cell = {"excess_deaths_by_group": groups} | cell
        if not self.target.variables("cell").keys() - cell.keys():
            return cell
        lead = lead_days(cube.parameters(point))
        asked = cube.scenario(case, point).counterfactual(cube.inputs.calendar, lead)
        calendar = asked.calendar
        if asked.response:
            observed = with_earlier_days(cube.inputs.calendar, cube.inputs.calendar, lead)
            calendar = asked.response.moved(calendar, observed, lead)
        # A rule's days come from the replay.
        return cell if asked.rules else policy_accounts(cube.inputs, calendar, asked.counted) | cell
