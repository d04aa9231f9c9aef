"""A grid as the user wrote it, checked as far as is possible without the data."""

import os
from collections.abc import Callable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any, Self

from pydantic import Field, PositiveFloat, PrivateAttr, field_validator, model_validator

from core.epidemic.disease import PAPER, Delay
from core.epidemic.weeks import WEEK
from core.errors import SweepError, unknown
from core.method import DRAWS, ESTIMABLE, MAX_EVALUATIONS
from core.outcome import OTHER_NAMES, Outcome
from grids.axes import axis_named, check_alternatives, with_first_names
from grids.design import Design
from grids.disease import BUILT_IN, OF_THE_COURSE, parse_disease
from grids.labels import check_distinct, missed_stop, parse_axis, parse_value
from grids.parameters import disease_values, make_parameters
from grids.reading.settings import Settings, read_yaml, within
from grids.scenarios import Mix, reserved_mixes

MAX_DRAWS, MOST_AHEAD = 10_000, 364
BUILT_IN_DATA = (
    "demo",
    "demo-noisy",
    "demo-covid",
    "demo-vaccines",
    "demo-flu",
    "us-2020",
    "us-2020-09",
)
# Grids could have a disease of their own called influenza before one was built in. Theirs wins.
_RESERVED_DISEASES = (PAPER, "covid-2020")
PRESETS = {path.stem: path for path in sorted((Path(__file__).parent / "presets").glob("*.yaml"))}


def _parse_entries(entries: Mapping[str, Any], parse: Callable[[str, Any], Any]) -> dict[str, Any]:
    parsed = {}
    for name, spec in entries.items():
        axis_named(name)
        with within(name):
            parsed[name] = parse(name, spec)
    return with_first_names(parsed)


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
    data : optional
        A built-in one such as ``demo-covid``, a data set file, or whatever ``load_data`` takes.
    scenarios : dict
        Own mixes by name, such as ``{"swap": {"mask": "strict", "stay": "loose"}}``,
        or own calendars, such as ``{"plan": {"policies": table}}``.
    diseases : dict
        Own diseases by name, such as ``{"flu": {"resolve_days": [2, 3], "outcome_share": 0.01}}``,
        to stand on the ``disease`` axis. A value may be a number, a range or a distribution.
    groups : dict
        Lists of regions by name, to stand on the ``scope`` axis.
    sample : int, dict or str, optional
        A number of samples of every assumption that has a range. Or else a Sobol, Morris, Monte
        Carlo or Latin hypercube design, a table of draws, or a preset that has a design.
    estimate : bool, list or dict
        Re-estimate β, σ and ρ at every parameter point, except those the grid sets.
    paths, uncertainty : bool
        Store the smoothed paths; store ``excess_deaths_sd`` and the 95% interval.
    draws : int
        How many draws give the ensemble's intervals: 64, or for a design as few as 8 a sample.
    seed : int, optional
        Other random numbers for the draws.
    ahead : int, optional
        Forecast so many days past the last report. Plans then begin there, and those days count.
    peaks : bool, optional
        Store each draw's peak. By default with ``ahead``, ``bed_days``, or up to 12 plans.
    capacity : number or dict, optional
        The beds for these patients, in all or by region.

    Examples
    --------
    >>> grid = sweep.Grid(data="demo", axes={"theta_mask": {"start": 0.4, "stop": 0.8, "num": 3}})
    >>> list(grid.axes["theta_mask"])
    [0.4, 0.6, 0.8]
    """

    axes: dict[str, Any] = Field(default_factory=dict)
    fixed: dict[str, Any] = Field(default_factory=dict)
    data: Any = None
    scenarios: dict[str, Mix] = Field(default_factory=dict)
    sample: Design | None = None
    estimate: Estimation | None = None
    paths: bool = True
    uncertainty: bool = True
    draws: int = Field(DRAWS, ge=2, le=MAX_DRAWS)
    seed: int | None = Field(None, ge=0)
    ahead: int | None = Field(None, ge=WEEK, le=MOST_AHEAD)
    peaks: bool | None = None
    capacity: PositiveFloat | dict[str, PositiveFloat] | None = None
    groups: dict[str, list[str]] = Field(default_factory=dict)
    diseases: dict[str, dict[str, Any]] = Field(default_factory=dict)

    _folder: Path = PrivateAttr(Path())
    _notes: list[str] = PrivateAttr(default_factory=list)

    def __init__(self, /, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except SweepError as error:  # the data is not known yet, but the axes' names are
            has_other_names = any(name in str(settings) for name in OTHER_NAMES.values())
            said = Outcome("outcomes").with_names(error) if has_other_names else str(error)
            raise SweepError(str(error) if "another name" in said else said) from None
        if isinstance(preset := settings.get("sample"), str) and preset in PRESETS:
            self._check_preset_suits(preset)
        ranges = (settings.get("axes") or {}).items()
        self._notes = [note for name, spec in ranges if (note := missed_stop(name, spec))]

    def _check_preset_suits(self, preset: str) -> None:
        if "disease" not in self.given:
            disease = read_yaml(PRESETS[preset])["fixed"]["disease"]
            raise SweepError(
                f"sample: {preset} draws the ranges of the grid's disease, and none is named. Add "
                f"'disease: {disease}' under 'fixed'."
            )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grid) and vars(self) == vars(other)

    @property
    def folder(self) -> Path:
        """What the paths of own calendars start from."""
        return self._folder

    def with_sample(self, design: Design) -> "Grid":
        """Return the grid with another design, checked again."""
        changed = self.model_copy(update={"sample": design})
        changed._check_all()
        return changed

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

    @field_validator("diseases")
    @classmethod
    def _diseases(cls, diseases: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        checked = {}
        for name, values in diseases.items():
            if name in _RESERVED_DISEASES:
                raise SweepError(f"{name!r} is built in. Give your disease another name.")
            with within(name):
                checked[name] = parse_disease(values)
        return checked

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
        if isinstance(data, (int, float, list, tuple)):
            raise SweepError("expected a built-in one's name, a data set file or a sweep.DataSet.")
        return os.fspath(data).strip() if isinstance(data, (str, os.PathLike)) else data

    @field_validator("sample", mode="before")
    @classmethod
    def _sample(cls, design: Any) -> Any:
        """A number stands for so many samples of the usual ranges, and so does a preset's name."""
        if isinstance(design, str) and design[:1].isalpha():
            sizes = {name: read_yaml(path).get("sample") for name, path in PRESETS.items()}
            if not sizes.get(design):
                raise SweepError(unknown("preset with a design", design, filter(sizes.get, sizes)))
            design = sizes[design]
        if isinstance(design, (str, Real)):
            return {"method": "latin_hypercube", "n": design}
        return design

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
        if not self.sample or self.sample.file is None:  # a table's axes are not known yet
            self._check_all()
        return self

    def _check_all(self) -> None:
        self._check_overlaps()
        self._check_scenarios()
        self._check_diseases()
        self._check_ahead()
        if self.estimate and not self.estimated:
            raise SweepError("estimate: the grid sets every parameter to estimate. Free one.")
        for name in self.estimate.start if self.estimate else ():
            if name not in self.estimated:
                raise SweepError(f"estimate: {name} has a start but is not estimated. Remove it.")

    @property
    def given(self) -> dict[str, list[Any]]:
        """The values of every axis that the grid sets; of a sampled one, its two ends."""
        sampled = self.sample.ends if self.sample else {}
        return {name: [value] for name, value in self.fixed.items()} | self.axes | sampled

    @property
    def named(self) -> set[str]:
        """The axes that the grid or any of its scenarios sets."""
        return {*self.given, *(name for mix in self.scenarios.values() for name in mix.labels)}

    @property
    def estimated(self) -> list[str]:
        """The parameters that are estimated: those asked for, less those the grid sets."""
        asked = self.estimate.parameters if self.estimate else []
        return [name for name in asked if name not in self.given]

    def _check_overlaps(self) -> None:
        names = [*self.axes, *self.fixed, *(self.sample.names if self.sample else ())]
        for name in names:
            if names.count(name) > 1:
                raise SweepError(
                    f"{name} stands under more than one of axes, fixed and sample. Keep one."
                )
        check_alternatives(names)

    def _check_ahead(self) -> None:
        if self.capacity and "bed_days" not in self.given:
            raise SweepError("capacity needs bed_days, the mean stay. Add it under 'fixed'.")
        if "bed_days" in self.given and (self.peaks is False or not self.uncertainty):
            raise SweepError("bed_days needs each draw's peak. Remove the setting that is false.")
        if "reports_until" in self.given and not self.ahead:
            raise SweepError(
                "reports_until is the day from which a forecast looks ahead. Add 'ahead: 28', or "
                "set 'end' in the data set to shorten the sample."
            )
        if self.sample and "reports_until" in self.sample.names:
            raise SweepError("sample: reports_until is no assumption. List it under 'axes'.")
        if self.ahead and not self.uncertainty:
            raise SweepError("A forecast is made of draws. Remove 'uncertainty: false'.")
        if self.ahead and self.estimate:
            raise SweepError("A forecast's fit estimates what it needs. Remove 'estimate'.")

    def _check_scenarios(self) -> None:
        for name in self.scenarios:
            if name in reserved_mixes():
                raise SweepError(f"scenarios: {name!r} is built in. Give your mix another name.")

    def _check_diseases(self) -> None:
        named = self.given.get("disease", [PAPER])
        for name in named:
            if name not in BUILT_IN and name not in self.diseases:
                raise SweepError(
                    "disease: " + unknown("disease", name, [*BUILT_IN, *self.diseases])
                )
        if self.diseases and "disease" not in self.given:
            raise SweepError("diseases: none is used. List their names on a 'disease' axis.")
        rows = self.sample.rows if self.sample and self.sample.rows else {}
        first_row = {
            name: values[0] for name, values in rows.items()
        }  # its reader checks the others
        courses = [self.check_course(name, first_row) for name in named]
        spread = "death_sd" in self.given or any("death_sd" in d for d in self.diseases.values())
        if spread and not any(courses):
            raise SweepError(
                "death_sd is the spread of death_days, which is not set. Add death_days, or "
                "disease: covid-2020."
            )

    def check_course(self, disease: str, row: Mapping[str, Any]) -> bool:
        """Check the quickest course that the grid allows, and say whether it has a delay."""
        quickest = {
            name: (min if name in ("resolve_days", "death_days") else max)(self.given[name])
            for name in OF_THE_COURSE
            if name in self.given
        } | {name: row[name] for name in OF_THE_COURSE if name in row}
        point = make_parameters(quickest | {"disease": disease}, self.diseases)
        place = "" if disease == PAPER else f"disease {disease}: "
        if point.gamma + point.delta >= 1:
            values = quickest or disease_values(disease, self.diseases)
            entries = " with ".join(f"{name} {value:g}" for name, value in values.items())
            raise SweepError(
                f"{place}{entries} gives gamma + delta = {point.gamma + point.delta:g}. These are "
                "the daily chances of an infection's two ends: keep their sum below 1."
            )
        if point.death_days is None or point.death_sd is None:
            return False
        try:
            Delay.of(point.death_days, point.death_sd)
        except SweepError as error:
            raise SweepError(f"{place}{error}") from None
        return True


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
    if isinstance(data, dict):
        raise SweepError(f"{path}: data: put these entries into a data set file, and name that.")
    if isinstance(data, str) and data not in BUILT_IN_DATA:
        settings["data"] = str(path.parent / Path(data).expanduser())
    with within(path):
        loaded = Grid(**settings)
    loaded._folder = path.parent
    return loaded
