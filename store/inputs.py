"""The copy of its inputs that every store keeps, and that workers compute from."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from core.inputs import Inputs
from core.model import POLICIES, Array, Country, Outbreak
from grids.axes import POLICY_NAMES
from grids.grid import Grid
from grids.hypercube import STORED
from grids.scenarios import OwnCalendar

_PATH, _PAIR = ("time", "region"), ("region", "destination")
_OUTBREAK = [field.name for field in fields(Outbreak)]


class Stored(NamedTuple):
    dims: tuple[str, ...]
    values: Array
    long_name: str
    units: str = "1"


def input_arrays(inputs: Inputs) -> dict[str, Stored]:
    country = inputs.country
    arrays = {
        "reported_deaths": Stored(_PATH, inputs.reported, "Reported deaths", "persons/day"),
        "adjusted_deaths": Stored(
            _PATH, inputs.adjusted, "Seasonally adjusted deaths", "persons/day"
        ),
        "population": Stored(("region",), country.population, "Population", "persons"),
        "commute_share": Stored(_PAIR, country.commute, "Share of the population commuting"),
        "travel_share": Stored(
            _PAIR, country.travel, "Share of the population travelling", "1/day"
        ),
    }
    for policy, active in zip(POLICIES, inputs.calendar.swapaxes(0, 1), strict=True):
        arrays[f"{policy}_active"] = Stored(_PATH, active, f"{POLICY_NAMES[policy]} in force")
    if inputs.cases is not None:
        arrays["reported_cases"] = Stored(
            _PATH, inputs.cases, "Cumulative reported cases", "persons"
        )
    if inputs.report_days is not None:
        arrays["report_days"] = Stored(_PATH, inputs.report_days, "Days that the report covers")
    for name in _OUTBREAK if country.outbreak else ():
        label = f"{name.replace('_', ' ').capitalize()} before the first day"
        arrays[f"initial_{name}"] = Stored(
            ("region",), getattr(country.outbreak, name), label, "persons"
        )
    return arrays


def restore_inputs(read: Callable[[str], Any], attributes: Mapping[str, Any]) -> Inputs:
    """Rebuild the inputs. ``read`` returns an array by name, or None if there is none."""
    outbreak = [read(f"initial_{name}") for name in _OUTBREAK]
    flows = read("commute_share"), read("travel_share")
    return Inputs(
        name=attributes["data"],
        regions=tuple(read("region").tolist()),
        dates=read("time").astype("datetime64[D]"),
        country=Country(
            read("population"), *flows, None if outbreak[0] is None else Outbreak(*outbreak)
        ),
        calendar=np.stack([read(f"{policy}_active") for policy in POLICIES], axis=1),
        reported=read("reported_deaths"),
        adjusted=read("adjusted_deaths"),
        cases=read("reported_cases"),
        notes=tuple(attributes["data_notes"]),
        checksums=dict(attributes["input_checksums"]),
        simulated=bool(attributes["simulated"]),
        report_days=read("report_days"),
    )


def calendar_arrays(calendars: Mapping[str, OwnCalendar], like: Array) -> dict[str, Stored]:
    """Return users' own calendars along ``plan``, in the order of their names."""
    arrays = {}
    for policy in POLICIES if calendars else ():
        days = [
            calendars[name].get(policy, np.zeros(like.shape, bool)) for name in sorted(calendars)
        ]
        label = f"{POLICY_NAMES[policy]} in force in the scenario's table"
        arrays[f"plan_{policy}_active"] = Stored(("plan", *_PATH), np.stack(days), label)
    return arrays


def restore_calendars(read: Callable[[str], Any], grid: Grid) -> dict[str, OwnCalendar]:
    tables = {name: mix.policies for name, mix in grid.scenarios.items() if mix.policies}
    return {
        name: {policy: read(f"plan_{policy}_active")[k] for policy in tables[name][STORED]}
        for k, name in enumerate(sorted(tables))
    }
