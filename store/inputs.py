"""The copy of its inputs that every store keeps, and that workers compute from."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from core.inputs import Inputs
from core.model import POLICIES, Array, Country, Outbreak, flow_links, flow_matrix
from grids.axes import POLICY_NAMES
from grids.grid import Grid
from grids.hypercube import STORED
from grids.scenarios import OwnCalendar

_PATH, _PAIR = ("time", "region"), ("region", "destination")
_FLOWS = {
    "commute": ("Share of the population commuting", "1"),
    "travel": ("Share of the population travelling", "1/day"),
}
_OUTBREAK = [field.name for field in fields(Outbreak)]


class Stored(NamedTuple):
    dims: tuple[str, ...]
    values: Array
    long_name: str
    units: str = "1"


def _flow_arrays(country: Country) -> dict[str, Stored]:
    """Return matrices, or for a large country lists of the flows that are not zero."""
    arrays = {}
    for name, (label, units) in _FLOWS.items():
        flows, dims = getattr(country, name), (f"{name}_link",)
        if isinstance(flows, np.ndarray):
            arrays[f"{name}_share"] = Stored(_PAIR, flows, label, units)
        elif flows.nnz:
            origins, destinations, shares = flow_links(flows)
            arrays[f"{name}_link_origin"] = Stored(dims, origins, "Position of the origin")
            arrays[f"{name}_link_destination"] = Stored(
                dims, destinations, "Position of the destination"
            )
            arrays[f"{name}_link_share"] = Stored(dims, shares, label, units)
    return arrays


def restore_flows(read: Callable[[str], Any], name: str, regions: int) -> Any:
    if (matrix := read(f"{name}_share")) is not None:
        return matrix
    links = [read(f"{name}_link_{part}") for part in ("origin", "destination", "share")]
    return flow_matrix(regions) if links[0] is None else flow_matrix(regions, *links)


def input_arrays(inputs: Inputs) -> dict[str, Stored]:
    country = inputs.country
    arrays = {
        "reported_deaths": Stored(_PATH, inputs.reported, "Reported deaths", "persons/day"),
        "adjusted_deaths": Stored(
            _PATH, inputs.adjusted, "Seasonally adjusted deaths", "persons/day"
        ),
        "population": Stored(("region",), country.population, "Population", "persons"),
    }
    arrays |= _flow_arrays(country)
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
    commute, travel = (restore_flows(read, name, len(read("region"))) for name in _FLOWS)
    return Inputs(
        name=attributes["data"],
        regions=tuple(read("region").tolist()),
        dates=read("time").astype("datetime64[D]"),
        country=Country(
            read("population"),
            commute,
            travel,
            None if outbreak[0] is None else Outbreak(*outbreak),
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
