"""A grid as the user wrote it, checked as far as is possible without the data."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from core.errors import SweepError, unknown
from core.method import DRAWS, ESTIMABLE, MAX_EVALUATIONS
from core.model import FATALITY_RATE, Parameters
from grids.axes import (
    ALTERNATIVES,
    check_axis_name,
    check_distinct,
    missed_stop,
    parse_axis,
    parse_value,
)
from grids.design import Design
from grids.reading.settings import Settings, read_yaml, within
from grids.scenarios import BUILT_IN, Mix

MAX_DRAWS = 10_000
BUILT_IN_DATA = ("demo", "demo-noisy", "us-2020", "us-2020-09")
PRESETS = {path.stem: path for path in sorted((Path(__file__).parent / "presets").glob("*.yaml"))}


def _parse_entries(entries: Mapping[str, Any], parse: Callable[[str, Any], Any]) -> dict[str, Any]:
    parsed = {}
    for name, spec in entries.items():
        check_axis_name(name)
        with within(name):
            parsed[name] = parse(name, spec)
    return parsed


def make_parameters(values: Mapping[str, Any]) -> Parameters:
    """Build a parameter point from axis values, in either form of γ and δ."""
    given = dict(values)
    if "resolve_days" in given:
        given["gamma"] = 1 / given.pop("resolve_days")
    rate = given.pop("fatality_rate", FATALITY_RATE)
    given.setdefault("delta", rate * given.get("gamma", Parameters.gamma))
    return Parameters(**given)


class Estimation(Settings):
    """Which parameters to estimate, where to start, and for how long."""

    parameters: list[str] = Field(list(ESTIMABLE[:3]), min_length=1)
    start: dict[str, Any] = Field(default_factory=dict)
    max_evaluations: int = Field(MAX_EVALUATIONS, ge=10)

    @field_validator("parameters", "start")
    @classmethod
    def _estimable(cls, names: list[str] | dict[str, Any]) -> list[str] | dict[str, Any]:
        for name in names:
            if name not in ESTIMABLE:
                raise SweepError(unknown("parameter to estimate", name, ESTIMABLE))
        if isinstance(names, dict):
            return _parse_entries(names, parse_value)
        check_distinct(names)
        return sorted(names, key=ESTIMABLE.index)


class Grid(Settings):
    """The hypercube to sweep. Its arguments are the entries of a grid file.

    Parameters
    ----------
    axes : dict
        Values by axis: a list, or a range ``{"start", "stop", "num" or "step"}``.
    fixed : dict
        One value by axis. An axis that is left out takes its default.
    data : str or path, optional
        ``demo``, ``demo-noisy``, ``us-2020``, ``us-2020-09`` or a data set file.
    scenarios : dict
        Own mixes by name, such as ``{"swap": {"mask": "strict", "stay": "loose"}}``,
        or own calendars, such as ``{"plan": {"policies": table}}``.
    groups : dict
        Lists of regions by name, to stand on the ``scope`` axis.
    sample : dict, optional
        A Sobol, Morris, Monte Carlo or Latin hypercube design.
    estimate : bool, list or dict
        Re-estimate β, σ and ρ at every parameter point, except those the grid sets.
    paths, uncertainty : bool
        Store the smoothed paths; store ``excess_deaths_sd`` and the 95% interval.
    draws : int
        How many draws give the ensemble's intervals.
    """

    axes: dict[str, Any] = Field(default_factory=dict)
    fixed: dict[str, Any] = Field(default_factory=dict)
    data: str | None = None
    scenarios: dict[str, Mix] = Field(default_factory=dict)
    sample: Design | None = None
    estimate: Estimation | None = None
    paths: bool = True
    uncertainty: bool = True
    draws: int = Field(DRAWS, ge=2, le=MAX_DRAWS)
    groups: dict[str, list[str]] = Field(default_factory=dict)

    _folder: Path = PrivateAttr(Path())
    _notes: list[str] = PrivateAttr(default_factory=list)

    def __init__(self, /, **settings: Any) -> None:
        super().__init__(**settings)
        ranges = (settings.get("axes") or {}).items()
        self._notes = [note for name, spec in ranges if (note := missed_stop(name, spec))]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grid) and vars(self) == vars(other)

    @property
    def folder(self) -> Path:
        """What the paths of own calendars start from."""
        return self._folder

    @property
    def notes(self) -> list[str]:
        """Remarks on how the axes were written."""
        return self._notes

    @field_validator("groups", mode="before")
    @classmethod
    def _groups(cls, groups: Any) -> Any:
        if not isinstance(groups, Mapping):
            return groups
        return {
            name: [str(member) for member in members]
            if isinstance(members, (list, tuple))
            else members
            for name, members in groups.items()
        }

    @field_validator("axes")
    @classmethod
    def _axes(cls, axes: dict[str, Any]) -> dict[str, Any]:
        return _parse_entries(axes, parse_axis)

    @field_validator("fixed")
    @classmethod
    def _fixed(cls, fixed: dict[str, Any]) -> dict[str, Any]:
        return _parse_entries(fixed, parse_value)

    @field_validator("data", mode="before")
    @classmethod
    def _data(cls, data: Any) -> Any:
        return os.fspath(data) if isinstance(data, os.PathLike) else data

    @field_validator("estimate", mode="before")
    @classmethod
    def _estimate(cls, choice: Any) -> Any:
        if isinstance(choice, (list, tuple)):
            return {"parameters": choice}
        if isinstance(choice, (dict, Estimation)):
            return choice
        word = str(choice).lower()
        if word not in ("true", "yes", "on", "false", "no", "off"):
            raise SweepError("expected true, false, or a list such as [beta, sigma, rho, kappa].")
        return {} if word in ("true", "yes", "on") else None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_overlaps()
        self._check_scenarios()
        self._check_exits()
        if self.estimate and not self.estimated:
            raise SweepError("estimate: the grid sets every parameter to estimate. Free one.")
        for name in self.estimate.start if self.estimate else ():
            if name not in self.estimated:
                raise SweepError(f"estimate: {name} has a start but is not estimated. Remove it.")
        return self

    @property
    def given(self) -> dict[str, list[Any]]:
        """The values of every axis that the grid sets; of a sampled one, its two ends."""
        sampled = {f.name: f.ends for f in self.sample.factors} if self.sample else {}
        return {name: [value] for name, value in self.fixed.items()} | self.axes | sampled

    @property
    def estimated(self) -> list[str]:
        """The parameters that are estimated: those asked for, less those the grid sets."""
        asked = self.estimate.parameters if self.estimate else []
        return [name for name in asked if name not in self.given]

    def _check_overlaps(self) -> None:
        names = [*self.axes, *self.fixed, *(self.sample.parameters if self.sample else ())]
        for name in names:
            if names.count(name) > 1:
                raise SweepError(
                    f"{name} stands under more than one of axes, fixed and sample. Keep one."
                )
        for first, second in ALTERNATIVES:
            if first in names and second in names:
                raise SweepError(f"{first} and {second} set the same parameter. Keep one.")

    def _check_scenarios(self) -> None:
        for name in self.scenarios:
            if name in BUILT_IN:
                raise SweepError(f"scenarios: {name!r} is built in. Give your mix another name.")
        for name in self.given.get("scenario", []):
            if name not in BUILT_IN and name not in self.scenarios:
                raise SweepError(
                    "scenario: " + unknown("scenario", name, BUILT_IN | self.scenarios)
                )
        if self.scenarios and "scenario" not in self.given:
            raise SweepError("scenarios: no mix is used. List their names on a 'scenario' axis.")

    def _check_exits(self) -> None:
        names = [name for pair in ALTERNATIVES for name in pair if name in self.given]
        fastest = {n: (min if n == "resolve_days" else max)(self.given[n]) for n in names}
        point = make_parameters(fastest)
        if point.gamma + point.delta >= 1:
            entries = " with ".join(f"{name} {value:g}" for name, value in fastest.items())
            raise SweepError(
                f"{entries} gives gamma + delta = {point.gamma + point.delta:g}. These are daily "
                "chances of recovery and death: keep their sum below 1."
            )


def load_grid(grid: "Grid | Mapping[str, Any] | str | os.PathLike[str]") -> Grid:
    """Return a grid from a preset's name, a file, or its settings."""
    if isinstance(grid, Grid):
        return grid
    if isinstance(grid, Mapping):
        return Grid(**grid)
    path = Path(grid).expanduser()
    if not path.is_file():
        if str(grid) not in PRESETS:
            raise SweepError(
                f"There is no grid file {path}, and " + unknown("preset", grid, PRESETS)
            )
        path = PRESETS[str(grid)]
    settings = read_yaml(path)
    data = settings.get("data")
    if isinstance(data, str) and data not in BUILT_IN_DATA:
        settings["data"] = str(path.parent / Path(data).expanduser())
    with within(path):
        loaded = Grid(**settings)
    loaded._folder = path.parent
    return loaded
