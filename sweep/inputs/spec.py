"""The settings of a data set file."""

import os
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

import pandas as pd
from pydantic import Field, PrivateAttr, field_validator, model_validator

from core.errors import SweepError, unknown
from core.model import POLICIES
from grids.axes import parse_value
from grids.reading.settings import Settings, read_yaml, within


def _as_text(value: Any) -> Any:
    """Take a number that stands for a name, such as a year or a code, as its text."""
    if isinstance(value, Mapping):
        return {str(key): _as_text(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_as_text(item) for item in value]
    return str(value) if isinstance(value, (int, float)) else value


def _selection(regions: Any) -> Any:
    if regions != "listed" and not (isinstance(regions, (list, tuple)) and regions):
        raise SweepError("expected 'listed', or a list of names in [brackets].")
    return _as_text(regions)


class Columns(Settings):
    """The header of the column that plays each part, where the usual names do not apply."""

    date: str | None = None
    region: str | None = None
    value: str | None = None
    policy: str | None = None
    start: str | None = None
    end: str | None = None
    origin: str | None = None
    destination: str | None = None
    flag: str | None = None
    population: str | None = None
    parent: str | None = None

    _texts = field_validator("*", mode="before")(_as_text)


class Source(Settings):
    """A table, with the settings that decide what its content leaves open."""

    file: Any
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    columns: Columns = Columns()
    duplicates: Literal["sum"] | None = None
    where: dict[str, list[str]] = Field(default_factory=dict)
    rename: dict[str, str] = Field(default_factory=dict)

    _names = field_validator("rename", "sheet", mode="before")(_as_text)

    @field_validator("where", mode="before")
    @classmethod
    def _where(cls, where: Any) -> Any:
        if not isinstance(where, Mapping):
            raise SweepError("expected {column: value}, or {column: [value, value]}.")
        return {k: v if isinstance(v, list) else [v or ""] for k, v in _as_text(where).items()}

    @model_validator(mode="before")
    @classmethod
    def _bare_table(cls, source: Any) -> Any:
        return source if isinstance(source, (dict, Source)) else {"file": source}

    @field_validator("file")
    @classmethod
    def _table(cls, file: Any) -> Any:
        if not isinstance(file, (str, os.PathLike, pd.DataFrame, pd.Series)):
            raise SweepError("expected a file name, a DataFrame or a Series.")
        return file


class DeathsSource(Source):
    counts: Literal["daily", "cumulative", "since_last_report"] | None = None
    zeros: Literal["real", "unreported"] = "real"
    corrections: Literal["take_back", "zero"] = "take_back"


class OtherDeaths(DeathsSource):
    """Deaths in place of a data set's own, which may narrow its regions."""

    regions: Any = None

    _regions = field_validator("regions")(_selection)


class PolicySource(Source):
    at_least: float | None = Field(None, gt=0)
    require_flag: bool = False


class FlowSource(Source):
    values: Literal["counts", "shares"] | None = None


class People(Settings):
    """People on the day before the sample: one number for every region, or one by name."""

    infected: Any
    recovered: Any = 0


class DataSet(Settings):
    """A user's data. Its arguments are the entries of a data set file (docs/data.md).

    Each table is a path, a DataFrame, or a dict with ``file`` and settings for reading it.
    ``policies`` is one table, or a dict with a table for ``mask``, ``stay`` and ``travel``.
    ``population`` may be left out if the deaths have a column for it.
    """

    deaths: DeathsSource
    population: Source | None = None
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
    _regions = field_validator("regions")(_selection)
    _names = field_validator("rename", "exclude", mode="before")(_as_text)

    if TYPE_CHECKING:  # arguments come in more forms than the fields that they become

        def __init__(self, /, **settings: Any) -> None: ...

    @field_validator("policies")
    @classmethod
    def _policies(cls, policies: Any) -> dict[str | None, PolicySource]:
        return policy_sources(policies)

    @field_validator("start", "end", mode="before")
    @classmethod
    def _date(cls, day: Any) -> Any:
        return parse_value("mask_start", day)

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


def read_source(kind: type[Source], source: Any) -> Any:
    """Return a source from its settings, or from a bare table."""
    return kind(**source) if isinstance(source, dict) else kind(file=source)


def policy_sources(policies: Any) -> dict[str | None, PolicySource]:
    """Return each policy's table, or under None the one table that names its policies.

    Settings that stand beside the policies' own entries, such as ``file``, hold for each.
    """
    if not isinstance(policies, dict) or ("file" in policies and not policies.keys() & {*POLICIES}):
        return {None: read_source(PolicySource, policies)}
    shared = {name: value for name, value in policies.items() if name in PolicySource.model_fields}
    sources: dict[str | None, PolicySource] = {}
    for name, own in policies.items():
        if name not in POLICIES and name not in shared:
            raise SweepError(unknown("policy", name, (*POLICIES, *PolicySource.model_fields)))
        if name in POLICIES:
            settings = own if isinstance(own, dict) else {} if own is None else {"file": own}
            both = {
                k: shared[k] | v
                for k, v in settings.items()
                if isinstance(v, dict) and isinstance(shared.get(k), dict)
            }
            with within(name):
                sources[name] = PolicySource(**shared | settings | both)
    if shared and not sources:
        raise SweepError("file: this setting is required. Add it.")
    return sources
