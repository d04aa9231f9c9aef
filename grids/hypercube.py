"""A grid resolved against its data: labelled dimensions, and what each cell stands for.

A cell's index is a *point* (along the parameter dimensions) followed by a *case* (along
the scenario dimensions).
"""

import math
from collections.abc import Mapping
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np

from core.errors import SweepError, unknown
from core.inputs import Inputs
from core.model import FATALITY_RATE, POLICIES, Array, Parameters
from grids.axes import ALTERNATIVES, DATE_AXES, PARAMETER_AXES, SCENARIO_AXES, check_distinct
from grids.grid import Grid, make_parameters
from grids.reading.settings import within
from grids.regions import RegionIndex
from grids.scenarios import (
    BUILT_IN,
    EVERY_REGION,
    FEDERAL,
    Scenario,
    day_index,
    observed_windows,
    resolve_windows,
)

SAMPLE = "sample"

Index = tuple[int, ...]


def _resolve_scopes(scopes: list[str], regions: tuple[str, ...]) -> list[str]:
    index = RegionIndex(regions)
    labels: list[str] = []
    for scope in scopes:
        if scope.casefold() == EVERY_REGION:
            labels += regions
        elif label := FEDERAL if scope.casefold() == FEDERAL else index.find(scope):
            labels.append(label)
        else:
            raise SweepError(unknown("region", scope, (FEDERAL, EVERY_REGION, *regions)))
    check_distinct(labels)
    return labels


def _defaults(grid: Grid) -> dict[str, Any]:
    """The value of every axis that the grid leaves out, except the dates."""
    defaults = asdict(Parameters()) | {"fatality_rate": FATALITY_RATE, "scope": FEDERAL}
    del defaults["delta"]
    moved = sorted({name.split("_")[0] for name in grid.given if name in DATE_AXES})
    defaults["scenario"] = f"strict_{moved[0]}" if moved else "observed"
    if len(moved) > 1 and "scenario" not in grid.given:
        raise SweepError("The grid has dates for several policies. Add a scenario that uses them.")
    taken = {*grid.given, *grid.estimated}
    taken |= {name for pair in ALTERNATIVES if taken & set(pair) for name in pair}
    return {name: value for name, value in defaults.items() if name not in taken}


class Hypercube:
    """The cells of a sweep. Building it checks the grid against the data.

    ``samples`` are the drawn values of the grid's design, if they are known already.
    """

    def __init__(
        self, grid: Grid, inputs: Inputs, samples: Mapping[str, Array] | None = None
    ) -> None:
        self.grid, self.inputs = grid, inputs
        self.fixed = _defaults(grid) | grid.fixed
        self.samples = samples or (grid.sample.draw() if grid.sample else {})
        self.point_axes = {k: v for k, v in grid.axes.items() if k in PARAMETER_AXES}
        self.case_axes = {k: v for k, v in grid.axes.items() if k in SCENARIO_AXES}
        for column in list(self.samples.values())[:1]:
            self.point_axes[SAMPLE] = range(len(column))
        self._mixes, self._observed = BUILT_IN | grid.scenarios, observed_windows(inputs)
        self._resolve_scope()
        self.axes = self.point_axes | self.case_axes
        self.shape = tuple(len(labels) for labels in self.axes.values())
        self.point_shape = self.shape[: len(self.point_axes)]
        self.case_shape = self.shape[len(self.point_axes) :]
        self.cells, self.points = math.prod(self.shape), math.prod(self.point_shape)
        self._check_dates()
        self._check_flows()

    def _resolve_scope(self) -> None:
        with within("scope"):
            scopes = _resolve_scopes(self.values("scope"), self.inputs.regions)
        if "scope" in self.case_axes or len(scopes) > 1:
            self.case_axes["scope"] = scopes
            self.fixed.pop("scope", None)
        else:
            self.fixed["scope"] = scopes[0]

    def values(self, name: str) -> list[Any]:
        """Return the values that an axis takes, whether it is listed or fixed."""
        return [self.fixed[name]] if name in self.fixed else self.grid.given.get(name, [])

    def _check_dates(self) -> None:
        shortest = {}
        for name in DATE_AXES:
            if days := self.values(name):
                with within(name):
                    for day in (min(days), max(days)):
                        day_index(self.inputs, day)
                shortest[name] = max(days) if name.endswith("start") else min(days)
        for name in self.values("scenario"):
            with within(f"scenario {name}"):
                resolve_windows(self.inputs, self._observed, self._mixes[name], shortest)

    def _check_flows(self) -> None:
        country = self.inputs.country
        tau_commute, tau_travel = max(self.values("tau_commute")), max(self.values("tau_travel"))
        away = (tau_commute * country.commute + tau_travel * country.travel).sum(axis=1)
        if away.max() >= 1:
            raise SweepError(
                f"With tau_travel {tau_travel:g} and tau_commute {tau_commute:.3g}, "
                f"{away.max():.0%} of the people of {self.inputs.regions[away.argmax()]} are away "
                "at once. Lower these, or check that the flows are per day."
            )

    @property
    def warnings(self) -> list[str]:
        """Say which parts of the grid cannot change any result."""
        mixes = [self._mixes[name] for name in self.values("scenario")]
        strict = {p for p in POLICIES if any(getattr(mix, p) == "strict" for mix in mixes)}
        idle = [n for n in DATE_AXES if self.values(n) and n.split("_")[0] not in strict]
        notes = [
            f"{name} has no effect, because no scenario makes that policy strict." for name in idle
        ]
        if "scenario" not in self.grid.given and not strict:
            notes.append("The grid names no scenario, so it is 'observed' and excess deaths are 0.")
        return notes

    def labels(self, index: Index, axes: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Return the labels of a cell, or of an index along some of the axes."""
        axes = self.axes if axes is None else axes
        return {name: axes[name][i] for name, i in zip(axes, index, strict=True)}

    def parameters(self, point: Index) -> Parameters:
        """Return a point's parameters. Those to be estimated stand at their start."""
        values = self.fixed | self.labels(point, self.point_axes)
        values |= {name: float(column[point[-1]]) for name, column in self.samples.items()}
        values |= self.grid.estimate.start if self.grid.estimate else {}
        return make_parameters({k: v for k, v in values.items() if k in PARAMETER_AXES})

    def scenario(self, case: Index) -> Scenario:
        values = self.fixed | self.labels(case, self.case_axes)
        mix, scope = self._mixes[values["scenario"]], values["scope"]
        region = None if scope == FEDERAL else self.inputs.regions.index(scope)
        return Scenario(resolve_windows(self.inputs, self._observed, mix, values), region)

    def find_point(self, parameters: Parameters) -> Index | None:
        """Return the point that has these parameters, up to rounding, if there is one."""
        wanted = asdict(parameters)
        wanted["resolve_days"] = 1 / parameters.gamma
        wanted["fatality_rate"] = parameters.delta / parameters.gamma
        point = []
        for name, labels in self.point_axes.items():
            columns = self.samples if name == SAMPLE else {name: labels}
            close = [_same(np.asarray(column), wanted[key]) for key, column in columns.items()]
            point.append(int(np.all(close, axis=0).argmax()))
        found = asdict(self.parameters(tuple(point)))
        same = all(_same(np.asarray(value), wanted[key]) for key, value in found.items())
        return tuple(point) if same else None

    @cached_property
    def cases(self) -> dict[Scenario, Index]:
        """A case for every distinct scenario."""
        return {self.scenario(case): case for case in np.ndindex(self.case_shape)}

    def describe(self) -> dict[str, Any]:
        """Return the grid with its ranges and defaults written out, as JSON values."""
        axes = {name: labels for name, labels in self.axes.items() if name != SAMPLE}
        resolved = self.grid.model_copy(update={"axes": axes, "fixed": self.fixed})
        return resolved.model_dump(mode="json", exclude={"data"}, exclude_none=True)


def _same(values: Array, wanted: Any) -> Array:
    if isinstance(wanted, str):
        return values == wanted
    return np.isclose(values, wanted, rtol=1e-14, atol=0)
