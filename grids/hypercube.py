"""A grid resolved against its data: labelled dimensions, and what each cell stands for.

A cell's index is a *point* (along the parameter dimensions) followed by a *case* (along
the scenario dimensions).
"""

import hashlib
import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from core.ahead.known import Known
from core.assumptions import names_on
from core.counterfactual import Part
from core.epidemic.disease import PAPER, lead_days
from core.epidemic.model import Array, Parameters
from core.epidemic.shares import with_outcome_share, with_regional_rates
from core.epidemic.surveys import surveys_give_shares, with_surveyed_fatality
from core.errors import SweepError, listing, unknown
from core.inputs import Inputs
from core.intervals import ENOUGH_DRAWS
from core.method import Method, Options
from core.methods import METHODS
from grids.ahead import check_ahead, futures_of_each, last_reports
from grids.axes import RATES, SAMPLE, axes_for, fits_a_mix, is_parameter
from grids.axis import Axis
from grids.changes.calendar import CalendarChange
from grids.changes.change import ESTIMATED, OBSERVED, TRIGGERED, Outline, Several
from grids.changes.kinds import Changes, Scenario
from grids.changes.periods import observed_windows, packed
from grids.checks import (
    check_course,
    check_delay,
    check_flows,
    check_names,
    check_tables,
)
from grids.defaults import defaults_of, is_in_shares
from grids.design import MANY_SAMPLES
from grids.disease import OF_THE_COURSE
from grids.grid import Grid
from grids.parameters import FEWEST_REGIONS, axis_values, leaves_caution_open, make_parameters
from grids.reading.settings import within
from grids.regions import RegionIndex
from grids.scenarios import OwnCalendar, built_in_mixes, strictest
from grids.scopes import Scopes
from grids.shares import check_shares

STORED = "stored"  # stands for a scenario's table in the grid that a store keeps

Index = tuple[int, ...]

_MOST_CORNERS, _FEW_PLANS = 64, 12


def evenly_spaced(labels: Sequence[Any], most: int) -> list[Any]:
    """Take at most so many, evenly spaced, with the first and the last."""
    return [labels[k] for k in np.unique(np.linspace(0, len(labels) - 1, most).round().astype(int))]


def _features(grid: Grid, inputs: Inputs) -> dict[str, Part]:
    """Name the axes and scenarios that need more of a method than a calendar, with what it is."""
    known, mixes = (
        axes_for(inputs.policy_names),
        built_in_mixes(inputs.policy_names) | grid.scenarios,
    )
    found = {name: feature for name in grid.given if (feature := known[name].feature)}
    for name in grid.given.get("scenario", []):
        own = [feature for label in mixes[name].labels if (feature := known[label].feature)]
        for feature in own + ["rule"] * (TRIGGERED in mixes[name].entries.values()):
            found[f"the scenario {name}'s {feature}"] = feature
    return found


def methods_of(grid: Grid, inputs: Inputs) -> list[Method]:
    """Return the methods that a grid names, or else the one that it gets."""
    check_names(grid, inputs)
    usual = defaults_of(grid, inputs, _features(grid, inputs).values())
    return [METHODS[name] for name in grid.given.get("method") or [usual["method"]]]


def _outline(grid: Grid, inputs: Inputs, axes: Mapping[str, Axis]) -> Outline:
    days = inputs.dates.astype(str)
    had = {
        p: (days[first], days[after - 1]) for p, (first, after) in observed_windows(inputs).items()
    }
    policies = inputs.policy_names, inputs.by_degree, had
    return Outline(
        axes, *policies, days[-1], inputs.outcome, None, grid.ahead or 0, last_reports(grid, inputs)
    )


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
        check_names(grid, inputs)
        self.known = axes_for(inputs.policy_names)
        self.fixed = defaults_of(grid, inputs, _features(grid, inputs).values()) | grid.fixed
        self._known_samples = samples
        self.point_axes = {k: v for k, v in grid.axes.items() if is_parameter(k)}
        self.case_axes = {k: v for k, v in grid.axes.items() if not is_parameter(k)}
        if grid.sample:
            self.point_axes[SAMPLE] = range(grid.sample.size)
        self.observed = observed_windows(inputs)
        self.mixes = built_in_mixes(inputs.policy_names) | grid.scenarios
        self.mixes["strict_all"] = strictest(inputs.policy_names, self.observed, grid.given)
        self.outline = _outline(grid, inputs, self.known)
        self.scopes = Scopes(inputs.regions, grid.groups)
        self._resolve_scope()
        self._packed = {
            name: {policy: packed(days) for policy, days in own.items()}
            for name, own in self.calendars.items()
        }
        self.axes = self.point_axes | self.case_axes
        self.shape = tuple(len(labels) for labels in self.axes.values())
        self.point_shape = self.shape[: len(self.point_axes)]
        self.case_shape = self.shape[len(self.point_axes) :]
        self.cells, self.points = math.prod(self.shape), math.prod(self.point_shape)
        self.methods = {name: METHODS[name] for name in self.values("method")}
        self._check()

    def _check(self) -> None:
        given = {name: self.values(name) for name in (*self.fixed, *self.grid.given)}
        features = _features(self.grid, self.inputs)
        check_tables(self.inputs, self.grid, features)
        for point in self.corners:
            for name in names_on("course"):
                given[name] = [*given.get(name, []), getattr(point, name)]
        check_ahead(self.grid, self.inputs, self.methods, self.corners)
        for name, method in self.methods.items():
            with within(f"method {name}"):
                method.check(self.inputs, given)
                if beyond := [k for k, part in features.items() if part not in method.supports]:
                    raise SweepError(
                        f"it can only switch policies on and off, and cannot take {listing(beyond)}"
                        ". Set method: ensemble, or leave the method out."
                    )
        for point in self._as_drawn() or self.corners:
            check_shares(*self.as_fitted(point))
        for point in self.corners:
            check_course(*with_regional_rates(*self.as_fitted(point)))
            check_delay(*with_regional_rates(*self.as_fitted(point)))
        if self.grid.peaks and not self.has_peaks:
            raise SweepError("peaks: they need the ensemble's draws, and a disease with a delay.")
        if isinstance(self.grid.capacity, dict):
            index = RegionIndex(self.inputs.regions)
            if others := [name for name in self.grid.capacity if index.find(name) is None]:
                raise SweepError(f"capacity: {unknown('region', others[0], index.regions)}")
        self._check_timing()
        check_flows(self.inputs, given)
        self._check_features(features)

    def as_fitted(self, point: Parameters) -> tuple[Inputs, Parameters]:
        """Return what a fit at this point takes. Of several forecasts, it is the latest one's."""
        point = replace(point, reports_until=max(self.values("reports_until"), default=None))
        return Known.of(self.inputs, point, self.outline.ahead)[:2]

    def _check_timing(self) -> None:
        """Refuse dates outside the sample, a window that ends first, and shifts of nothing."""
        moving = {k: axis for k in self.grid.given if (axis := self.known[k]).moves_policies}
        shortest = {}
        for name in [name for name, axis in moving.items() if axis.kind == "date"]:
            days = self.values(name)
            with within(name):
                for day in (min(days), max(days)):
                    self.inputs.timeline.position(day)
            shortest[name] = max(days) if moving[name].part == "start" else min(days)
        for name in self.values("scenario"):
            with within(f"scenario {name}"):
                self._changes_at(name, shortest).calendar.resolve(
                    self.inputs, None, self.observed, {}
                )
        calendars = [changes.calendar for changes in self.changes.values()]
        for name, axis in moving.items():
            if axis.kind == "days" and any(self.values(name)):
                CalendarChange.check_shift(name, axis, calendars)
        for calendar in calendars:
            calendar.check_curves()

    def _check_features(self, features: Mapping[str, Part]) -> None:
        """Build each scenario at the ends of its axes. One that cannot be meant raises an error."""
        if not features and not self.grid.ahead:
            return
        for name, axis in self.known.items():
            for label in self.values(name) if axis.names_a_region else ():
                self._changes_at(OBSERVED, {name: label}).owner(name).region(name, self.inputs)
        for name in self.values("scenario"):
            for labels in self.corner_labels():
                with within(f"scenario {name}"):
                    self.in_any_scope(labels | {"scenario": name})
        responses = [changes.response for changes in self.changes.values()]
        if "response" in features.values() and not any(each.is_given for each in responses):
            raise SweepError(
                "Nothing says how the response changes. Add response_shift or response_like."
            )

    def _changes_at(self, scenario: str, labels: Mapping[str, Any]) -> Changes:
        tabled = self.calendars.get(scenario, ())
        labels = {**labels, "caution": ESTIMATED} if self.estimates_caution else labels
        return self.mixes[scenario].changes(scenario, labels, self.outline, tabled)

    @cached_property
    def changes(self) -> dict[str, Changes]:
        """What each scenario changes, over all the grid's labels."""
        labels = {
            name: Several(tuple(each)) if len({*each}) > 1 else each[0]
            for name, each in self.grid.given.items()
        }
        return {name: self._changes_at(name, labels) for name in self.values("scenario")}

    def corner_labels(self) -> list[dict[str, Any]]:
        """Return combinations of the ends of each choice, but for the scenario and the scope."""
        ends = {
            name: labels if self.known[name].choices else dict.fromkeys((min(labels), max(labels)))
            for name, labels in self.grid.given.items()
            if fits_a_mix(name)
        }
        sizes = [len(labels) for labels in ends.values()]
        places = evenly_spaced(range(math.prod(sizes)), _MOST_CORNERS)
        indices = [np.unravel_index(place, sizes) if sizes else () for place in places]
        return [
            {name: [*ends[name]][k] for name, k in zip(ends, index, strict=True)}
            for index in indices
        ]

    @cached_property
    def regions_in_scope(self) -> tuple[int, ...] | None:
        """The regions of all scopes together, or None for every one."""
        scopes = [self.scopes.members[scope] for scope in self.values("scope")]
        in_any = sorted({region for members in scopes for region in members or ()})
        return None if None in scopes else tuple(in_any)

    def in_any_scope(self, labels: Mapping[str, Any]) -> Scenario:
        return self._scenario({**self.fixed, **labels}, self.regions_in_scope)

    @cached_property
    def ruled(self) -> list[str]:
        """The policies that a rule decides in some scenario."""
        ruled = {policy for changes in self.changes.values() for policy in changes.rules.ruled}
        return [policy for policy in self.inputs.policy_names if policy in ruled]

    @cached_property
    def counts_some_days(self) -> bool:
        return bool(self.grid.ahead) or "count" in _features(self.grid, self.inputs).values()

    @property
    def has_peaks(self) -> bool:
        """Peaks add a third to a scenario's cost, which only many scenarios would feel."""
        grid = self.grid
        usual = grid.ahead or "bed_days" in grid.given or math.prod(self.case_shape) <= _FEW_PLANS
        can = grid.uncertainty and self.takes_draws and self.lead
        return bool(can and (usual if grid.peaks is None else grid.peaks))

    @property
    def draws(self) -> int:
        """How many draws a cell stores. In a forecast, each future is one."""
        return self.grid.draws * futures_of_each(self.grid)

    @cached_property
    def groups(self) -> dict[str, tuple[int, ...]]:
        return {name: self.scopes.members[name] or () for name in self.grid.groups}

    @cached_property
    def samples(self) -> Mapping[str, Array]:
        """The design's values by axis. Drawing them can take minutes, which a dry run is spared."""
        return self._known_samples or (self.grid.sample.draw() if self.grid.sample else {})

    @property
    def diseases(self) -> list[str]:
        return self.values("disease") or [PAPER]

    @cached_property
    def _extremes(self) -> list[dict[str, Any]]:
        """The longest waits, the quickest exits, and the most infections for each report."""
        names = (*OF_THE_COURSE, *names_on("reporting", "surveys", "vaccine", "severity"))
        ranges = {name: values for name in names if (values := self.values(name))}
        lowest = (
            ("survey_days",),
            ("resolve_days", "death_days", "death_lag", "infected_share"),
            ("outcome_share", "fatality_rate", "delta", "vaccine_days"),
        )
        return [{k: (min if k in low else max)(v) for k, v in ranges.items()} for low in lowest]

    def _points_at(self, each: Sequence[Mapping[str, Any]]) -> list[Parameters]:
        return [
            self._surveyed(make_parameters({**values, "disease": disease}, self.grid.diseases))
            for disease in self.diseases
            for values in each
        ]

    @cached_property
    def corners(self) -> list[Parameters]:
        """For each disease, the points at the extremes of its assumptions."""
        return self._points_at(self._extremes)

    def _as_drawn(self) -> list[Parameters]:
        """A table's shares may go together row by row, although their extremes would not."""
        rows = (self.grid.sample.rows if self.grid.sample else None) or {}
        if "immune_share" not in rows or not rows.keys() & {*RATES}:
            return []
        each = [dict(zip(rows, row, strict=True)) for row in zip(*rows.values(), strict=True)]
        return self._points_at([self._extremes[-1] | values for values in each])

    @cached_property
    def has_regional_shares(self) -> bool:
        """Whether each fit works out its regions' shares of infections that lead to the outcome."""
        by_surveys = self.inputs.surveys is not None and is_in_shares(self.grid, self.inputs)
        return by_surveys or any(point.infected_share for point in self.corners)

    @cached_property
    def lead(self) -> int:
        """The most days before the sample that any fit covers."""
        return max(map(lead_days, self.corners))

    @cached_property
    def leaves_caution_open(self) -> bool:
        return leaves_caution_open(self.grid.given, self.grid.diseases)

    @property
    def estimates_caution(self) -> bool:
        return self.leaves_caution_open and len(self.inputs.regions) >= FEWEST_REGIONS

    @property
    def takes_draws(self) -> bool:
        return any(method.takes_draws for method in self.methods.values())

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

    def labels(self, index: Index, axes: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Return the labels of a cell, or of an index along some of the axes."""
        axes = self.axes if axes is None else axes
        return {name: axes[name][i] for name, i in zip(axes, index, strict=True)}

    def tuned(self, method: str) -> tuple[str, ...]:
        """Return the parameters that a method estimates with each fit of this grid."""
        tuned = tuple(name for name in METHODS[method].tunes if name not in self.grid.given)
        return (*tuned, "caution") if self.estimates_caution else tuned

    def searched(self, method: str) -> list[str]:
        """Return the parameters that ``estimate`` finds before a method's fit."""
        able, tuned = METHODS[method].estimable, self.tuned(method)
        return [name for name in self.grid.estimated if name in able and name not in tuned]

    def options(
        self, method: str, *, bands: bool = True, memory: float = math.inf, threads: int = 1
    ) -> Options:
        grid = self.grid
        wanted = bands, grid.uncertainty, grid.draws, self.tuned(method)
        looking = self.outline.ahead, futures_of_each(grid), self.has_peaks
        return Options(*wanted, memory, threads, tuple(self.groups.values()), grid.seed, *looking)

    @property
    def pools_draws(self) -> bool:
        """Whether a design's samples have too few draws or futures to share one seed."""
        grid = self.grid
        has_fits = grid.sample and grid.sample.has_own_fits
        return bool(has_fits and (grid.ahead or grid.draws < ENOUGH_DRAWS))

    def options_at(self, point: Parameters, **limits: Any) -> Options:
        options = self.options(point.method, **limits)
        if not self.pools_draws:
            return options
        return replace(options, pooled=True, seed=zlib.crc32(repr((point, options.seed)).encode()))

    @cached_property
    def medians(self) -> dict[str, Any]:
        """The middle of a large design of assumptions, whose fit gives the others their start."""
        design = self.grid.sample
        if not design or design.rows or design.size < MANY_SAMPLES or self.grid.estimate:
            return {}
        return {name: value for name, value in design.medians.items() if is_parameter(name)}

    def sampled(self, point: Index) -> dict[str, Any]:
        """Return what the design drew for a point."""
        return {name: column[point[-1]].item() for name, column in self.samples.items()}

    def middle(self, point: Index) -> Parameters | None:
        """Return the parameters whose fit gives this point's its start, if any does."""
        middle = self.parameters(point, self.medians) if self.medians else None
        return middle if middle and self.methods[middle.method].tunes else None

    def parameters(self, point: Index, instead: Mapping[str, Any] | None = None) -> Parameters:
        """Return a point's parameters. Those to be estimated stand at their start."""
        values = self.fixed | self.labels(point, self.point_axes) | self.sampled(point)
        values |= instead or {}
        if self.grid.estimate:
            able = METHODS[values["method"]].estimable
            values |= {name: v for name, v in self.grid.estimate.start.items() if name in able}
        in_order = dict.fromkeys(f"theta_{name}" for name in self.inputs.policy_names)
        return self._surveyed(make_parameters(in_order | values, self.grid.diseases))

    def _surveyed(self, point: Parameters) -> Parameters:
        """Give a point the surveys' mean fatality rate, unless the grid has one of its own."""
        if self.inputs.surveys is None or self.grid.given.keys() & {*RATES}:
            return point
        rate = with_surveyed_fatality(self.inputs, point).country.mean_fatality
        if surveys_give_shares(self.inputs, point):
            return replace(with_outcome_share(point, rate), infected_share=None)
        return replace(point, delta=rate * point.gamma)

    def scenario(self, case: Index, point: Index = ()) -> Scenario:
        """Return what a case stands for. The point matters if the design draws scenario axes."""
        drawn = self.sampled(point) if point else {}
        if point and "reports_until" in self.point_axes:
            drawn["reports_until"] = self.labels(point, self.point_axes)["reports_until"]
        return self.scenario_at(self.labels(case, self.case_axes) | drawn)

    def scenario_at(self, labels: Mapping[str, Any]) -> Scenario:
        """Return the scenario that has these labels on the axes that are not fixed."""
        values = {**self.fixed, **labels}
        return self._scenario(values, self.scopes.members[values["scope"]])

    def _scenario(self, values: dict[str, Any], regions: tuple[int, ...] | None) -> Scenario:
        name = values["scenario"]
        table = self._packed.get(name, {})
        return self._changes_at(name, values).resolve(self.inputs, regions, self.observed, table)

    @cached_property
    def samples_scenarios(self) -> bool:
        """Whether a case means another scenario at each point."""
        drawn = self.grid.sample.names if self.grid.sample else ()
        return "reports_until" in self.point_axes or not all(map(is_parameter, drawn))

    def find_point(self, parameters: Parameters, sampled: Mapping[str, Any]) -> Index | None:
        """Return the point that has these parameters, up to rounding, if there is one.

        Among equal samples of a design, the one with the ``sampled`` scenario is taken.
        """
        wanted = axis_values(parameters)
        for disease in self.point_axes.get("disease", [None]):
            point = self._nearest({**sampled, **wanted, "disease": disease})
            found = axis_values(self.parameters(point))
            if found.keys() == wanted.keys() and all(
                _same(np.asarray(value), wanted[key]) for key, value in found.items()
            ):
                return point
        return None

    def _nearest(self, wanted: Mapping[str, Any]) -> Index:
        point = []
        for name, labels in self.point_axes.items():
            columns = self.samples if name == SAMPLE else {name: labels}
            close = [_same(np.asarray(c), wanted[k]) for k, c in columns.items() if k in wanted]
            point.append(int(np.all(close, axis=0).argmax()))
        return tuple(point)

    def _cases_at(self, point: Index) -> dict[Scenario, Index]:
        return {self.scenario(case, point): case for case in np.ndindex(self.case_shape)}

    @cached_property
    def _shared_cases(self) -> dict[Scenario, Index]:
        return self._cases_at(())

    def cases(self, point: Index) -> dict[Scenario, Index]:
        """Return a case for every distinct scenario of a point."""
        return self._cases_at(point) if self.samples_scenarios else self._shared_cases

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
