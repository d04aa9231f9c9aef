"""The settings of a data set file."""

import os
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from core.errors import SweepError
from core.policies import BUILT_IN_POLICIES, Policy
from grids.labels import parse_date
from grids.reading.settings import Settings, read_yaml, within
from sweep.inputs.datasets.own_policies import declared_policies
from sweep.inputs.readers.sources import (
    DeathsSource,
    FlowSource,
    PolicySource,
    SurveySource,
    VaccinationSource,
    policy_sources,
    region_selection,
)
from sweep.inputs.tables.source import Source, as_text


class People(Settings):
    """People on the day before the sample: one number for every region, or one by name."""

    infected: Any
    recovered: Any = 0


class DataSet(Settings):
    """A user's data. Its arguments are the entries of a data set file (docs/data.md).

    Each table is a path, a DataFrame, or a dict with ``file`` and settings for reading it.
    ``policies`` is one table, or a dict with a table for ``mask``, ``stay``, ``travel``
    and each of the ``own_policies``, such as ``{"school": {"theta": 0.8}}``.
    ``population`` may be left out if the deaths have a column for it.

    Examples
    --------
    >>> import pandas as pd
    >>> days = pd.date_range("2020-03-01", periods=5)
    >>> deaths = pd.DataFrame({"North": [0, 1, 0, 2, 1], "South": [0, 0, 1, 0, 1]}, days)
    >>> people = pd.Series({"North": 500_000, "South": 800_000})
    >>> sweep.load_data(sweep.DataSet(deaths=deaths, population=people))
    own data: 2 regions, 2020-03-01 to 2020-03-05 (5 days)
    """

    deaths: DeathsSource
    population: Source | None = None
    fatality: Source | None = None
    surveys: SurveySource | None = None
    vaccinations: VaccinationSource | None = None
    severity: Source | None = None
    own_policies: Any = None
    policies: Any = None
    commute: FlowSource | None = None
    travel: FlowSource | None = None
    name: str | None = None
    start: date | None = None
    end: date | None = None
    exclude: list[str] = Field(default_factory=list)
    regions: Any = None
    rename: dict[str, str] = Field(default_factory=dict)
    seasonal_adjustment: Literal["weekly", "none"] = "weekly"
    initial: Any = "auto"
    simulated: bool = False

    _folder: Path = PrivateAttr(Path())
    _regions = field_validator("regions")(region_selection)
    _names = field_validator("rename", "exclude", mode="before")(as_text)

    if TYPE_CHECKING:  # arguments come in more forms than the fields that they become

        def __init__(self, /, **settings: Any) -> None: ...

    @field_validator("own_policies")
    @classmethod
    def _own_policies(cls, declared: Any) -> tuple[Policy, ...]:
        return declared_policies(declared)

    @field_validator("policies")
    @classmethod
    def _policies(cls, policies: Any, info: ValidationInfo) -> dict[str | None, PolicySource]:
        own = info.data.get("own_policies") or ()
        return policy_sources(policies, [policy.name for policy in (*BUILT_IN_POLICIES, *own)])

    @field_validator("start", "end", mode="before")
    @classmethod
    def _date(cls, day: Any) -> Any:
        return parse_date(day)

    @field_validator("initial")
    @classmethod
    def _initial(cls, initial: Any) -> Any:
        if isinstance(initial, dict):
            return People(**initial)
        if initial not in ("auto", "seed", "from_deaths"):
            raise SweepError(
                "expected auto, seed, from_deaths, or {infected: ..., recovered: ...}."
            )
        return initial

    @model_validator(mode="after")
    def _one_fatality(self) -> Self:
        if self.fatality and self.surveys:
            raise SweepError("fatality and surveys both give each region's rate. Keep one.")
        return self

    @property
    def folder(self) -> Path:
        """What relative paths start from."""
        return self._folder

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Self:
        path = Path(path)
        settings = read_yaml(path)
        with within(path):
            data = cls(**{"name": path.stem} | settings)
        data._folder = path.parent
        return data
