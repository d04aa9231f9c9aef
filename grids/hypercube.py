"""A grid resolved against its data: labelled dimensions, and what each cell stands for.

A cell's index is a *point* (along the parameter dimensions) followed by a *case* (along
the scenario dimensions).
"""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import asdict
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from core.errors import SweepError
from core.inputs import Inputs
from core.method import Options
from core.methods import METHODS
from core.model import FATALITY_RATE, POLICIES, Array, Parameters
from grids.axes import (
    ALTERNATIVES,
    DATE_AXES,
    PARAMETER_AXES,
    SCENARIO_AXES,
    TIMING_AXES,
)
from grids.grid import Grid, make_parameters
from grids.reading.settings import within
from grids.scenarios import (
    BUILT_IN,
    FEDERAL,
    OwnCalendar,
    Scenario,
    day_index,
    observed_windows,
    resolve_windows,
    strictest,
)
from grids.scopes import Scopes

SAMPLE = "sample"
STORED = "stored"  # stands for a scenario's table in the grid that a store keeps

Index = tuple[int, ...]


def _defaults(grid: Grid) -> dict[str, Any]:
    """The value of every axis that the grid leaves out, except the dates."""
    defaults = asdict(Parameters()) | {"fatality_rate": FATALITY_RATE, "scope": FEDERAL}
    del defaults["delta"]
    moved = sorted({name.split("_")[0] for name in grid.given if name in DATE_AXES})
    defaults["scenario"] = f"strict_{moved[0]}" if moved else "observed"
    if len(moved) > 1 and "scenario" not in grid.given:
        raise SweepError("The grid has dates for several policies. Add a scenario that uses them.")
    taken = {*grid.given, *grid.estimated}
    taken |= {name for method in grid.given.get("method", ()) for name in METHODS[method].tunes}
    taken |= {name for pair in ALTERNATIVES if taken & set(pair) for name in pair}
    return {name: value for name, value in defaults.items() if name not in taken}


class Hypercube:
    """The cells of a sweep. Building it checks the grid against the data.

    ``samples`` are the drawn values of the grid's design, if they are known already.
    ``calendars`` has the content of each scenario's table of policies.
    """

    def __init__(
        self,
        grid: Grid,
        inputs: Inputs,
        samples: Mapping[str, Array] | None = None,
        calendars: Mapping[str, OwnCalendar] | None = None,
    ) -> None:
        self.grid, self.inputs, self.calendars = grid, inputs, calendars or {}
        self.fixed = _defaults(grid) | grid.fixed
        self.samples = samples or (grid.sample.draw() if grid.sample else {})
        self.point_axes = {k: v for k, v in grid.axes.items() if k in PARAMETER_AXES}
        self.case_axes = {k: v for k, v in grid.axes.items() if k in SCENARIO_AXES}
        if grid.sample:
            self.point_axes[SAMPLE] = range(grid.sample.size)
        self.observed = observed_windows(inputs)
        self.mixes = (
            BUILT_IN | {"strict_all": strictest(self.observed, grid.given)} | grid.scenarios
        )
        self.scopes = Scopes(inputs.regions, grid.groups)
        self._resolve_scope()
        self._packed = {
            name: {policy: np.packbits(days).tobytes() for policy, days in own.items()}
            for name, own in self.calendars.items()
        }
        self.axes = self.point_axes | self.case_axes
        self.shape = tuple(len(labels) for labels in self.axes.values())
        self.point_shape = self.shape[: len(self.point_axes)]
        self.case_shape = self.shape[len(self.point_axes) :]
        self.cells, self.points = math.prod(self.shape), math.prod(self.point_shape)
        self.methods = {name: METHODS[name] for name in self.values("method")}
        for name, method in self.methods.items():
            with within(f"method {name}"):
                method.check(inputs, grid.given)
        self._check_dates()
        self._check_days()
        self._check_flows()

    def _resolve_scope(self) -> None:
        with within("scope"):
            scopes = self.scopes.labels(self.values("scope"))
        if "scope" in self.case_axes or len(scopes) > 1:
            self.case_axes["scope"] = scopes
            self.fixed.pop("scope", None)
        else:
            self.fixed["scope"] = scopes[0]

    def values(self, name: str) -> list[Any]:
        """Return the values that an axis takes, whether it is listed or fixed."""
        if name in self.case_axes:
            return list(self.case_axes[name])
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
                resolve_windows(self.inputs, self.observed, self.mixes[name], shortest)

    def replaced(self, scenario: str) -> set[str]:
        """Return the policies that a scenario does not leave as observed."""
        mix = self.mixes[scenario]
        stances = {policy for policy in POLICIES if getattr(mix, policy) != "observed"}
        return stances | {*self.calendars.get(scenario, ())}

    def _check_days(self) -> None:
        days = len(self.inputs.dates)
        if (lag := max(self.values("death_lag"))) >= days:
            raise SweepError(f"death_lag: {lag} days reach past the sample's {days}. Shorten it.")
        for policy in POLICIES:
            if not any(self.values(f"{policy}_shift")):
                continue
            if policy not in self.observed:
                raise SweepError(
                    f"{policy}_shift: no region had that policy, so nothing can move. Use "
                    f"strict_{policy} with {policy}_start instead."
                )
            if all(policy in self.replaced(name) for name in self.values("scenario")):
                raise SweepError(
                    f"{policy}_shift moves the observed policy, which every scenario of the grid "
                    f"replaces. Use the scenario 'observed', or {policy}_start for a strict one."
                )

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

    def labels(self, index: Index, axes: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Return the labels of a cell, or of an index along some of the axes."""
        axes = self.axes if axes is None else axes
        return {name: axes[name][i] for name, i in zip(axes, index, strict=True)}

    def tuned(self, method: str) -> tuple[str, ...]:
        """Return the parameters that a method estimates with each fit of this grid."""
        return tuple(name for name in METHODS[method].tunes if name not in self.grid.given)

    def searched(self, method: str) -> list[str]:
        """Return the parameters that ``estimate`` finds before a method's fit."""
        able, tuned = METHODS[method].estimable, self.tuned(method)
        return [name for name in self.grid.estimated if name in able and name not in tuned]

    def options(self, method: str, *, bands: bool = True, memory: float = math.inf) -> Options:
        return Options(bands, self.grid.uncertainty, self.grid.draws, self.tuned(method), memory)

    def sampled(self, point: Index) -> dict[str, Any]:
        """Return what the design drew for a point."""
        return {name: column[point[-1]].item() for name, column in self.samples.items()}

    def parameters(self, point: Index) -> Parameters:
        """Return a point's parameters. Those to be estimated stand at their start."""
        values = self.fixed | self.labels(point, self.point_axes) | self.sampled(point)
        if self.grid.estimate:
            able = METHODS[values["method"]].estimable
            values |= {name: v for name, v in self.grid.estimate.start.items() if name in able}
        return make_parameters({k: v for k, v in values.items() if k in PARAMETER_AXES})

    def scenario(self, case: Index, point: Index = ()) -> Scenario:
        """Return what a case stands for. The point matters if the design draws dates or shifts."""
        values = (
            self.fixed | self.labels(case, self.case_axes) | (self.sampled(point) if point else {})
        )
        name = values["scenario"]
        own = self._packed.get(name, {})
        windows = resolve_windows(self.inputs, self.observed, self.mixes[name], values)
        rules = tuple(
            own.get(policy, window) for policy, window in zip(POLICIES, windows, strict=True)
        )
        shifts = tuple(
            values.get(f"{policy}_shift", 0) if rule is None else 0
            for policy, rule in zip(POLICIES, rules, strict=True)
        )
        return Scenario(rules, self.scopes.members[values["scope"]], shifts)

    @cached_property
    def samples_timing(self) -> bool:
        return any(name in TIMING_AXES for name in self.samples)

    def find_point(self, parameters: Parameters, sampled: Mapping[str, Any]) -> Index | None:
        """Return the point that has these parameters, up to rounding, if there is one.

        Among equal samples of a design, the one with the ``sampled`` dates and shifts is taken.
        """
        wanted = {**sampled, **asdict(parameters)}
        wanted["resolve_days"] = 1 / parameters.gamma
        wanted["fatality_rate"] = parameters.delta / parameters.gamma
        point = []
        for name, labels in self.point_axes.items():
            columns = self.samples if name == SAMPLE else {name: labels}
            close = [
                _same(np.asarray(c), wanted[key]) for key, c in columns.items() if key in wanted
            ]
            point.append(int(np.all(close, axis=0).argmax()))
        found = asdict(self.parameters(tuple(point)))
        same = all(_same(np.asarray(value), wanted[key]) for key, value in found.items())
        return tuple(point) if same else None

    def _cases_at(self, point: Index) -> dict[Scenario, Index]:
        return {self.scenario(case, point): case for case in np.ndindex(self.case_shape)}

    @cached_property
    def _shared_cases(self) -> dict[Scenario, Index]:
        return self._cases_at(())

    def cases(self, point: Index) -> dict[Scenario, Index]:
        """Return a case for every distinct scenario of a point."""
        return self._cases_at(point) if self.samples_timing else self._shared_cases

    def describe(self) -> dict[str, Any]:
        """Return the grid with its ranges and defaults written out, as JSON values."""
        axes = {name: labels for name, labels in self.axes.items() if name != SAMPLE}
        scenarios = dict(self.grid.scenarios)
        for name, own in self._packed.items():
            digests = {
                policy: hashlib.sha256(days).hexdigest()[:12] for policy, days in own.items()
            }
            scenarios[name] = scenarios[name].model_copy(update={"policies": {STORED: digests}})
        changes = {"axes": axes, "fixed": self.fixed, "scenarios": scenarios}
        resolved = self.grid.model_copy(update=changes)
        return resolved.model_dump(mode="json", exclude={"data"}, exclude_none=True)


def _same(values: Array, wanted: Any) -> Array:
    if isinstance(wanted, (str, date)):
        return values == wanted
    return np.isclose(values, wanted, rtol=1e-14, atol=0)
