"""What format 2 added, worked out from what a store of format 1 has. No file is changed."""

from collections.abc import Mapping
from typing import Any

from core.diagnosis import diagnose, still_infected
from core.model import Array, Parameters
from core.status import UNRELIABLE_ABOVE, Z_95, Flag, Status, status_of
from grids.hypercube import Hypercube


def implied(stored: Mapping[Any, Any]) -> dict[str, Any]:
    """Return the flags and the interval. The values may be NumPy's or xarray's."""
    status, gap = stored["status"], stored["conservation_error"] > UNRELIABLE_ABOVE
    reason = gap * Flag.UNCONSERVED.value + ~gap * Flag.UNRECORDED.value
    flags = (status == Status.UNRELIABLE) * reason
    added = {"flags": (flags + (status == Status.DIVERGED) * Flag.OVERFLOWED.value).astype("int16")}
    if "excess_deaths_sd" in stored:
        excess, reach = stored["excess_deaths"], Z_95 * stored["excess_deaths_sd"]
        added |= {"excess_deaths_low": excess - reach, "excess_deaths_high": excess + reach}
    return added


def upgraded_cell(
    cube: Hypercube,
    parameters: Parameters,
    calendar: Array,
    cell: Mapping[str, Any],
    baseline: Mapping[str, Any],
) -> dict[str, Any]:
    """Return a cell that is to be copied into a new store, judged by today's signs of trouble."""
    values = {**cell, **implied(cell)}
    if values["status"] != Status.DIVERGED:
        flags = Flag(int(values["flags"])) | diagnose(
            cube.inputs, parameters, calendar, values, baseline
        )
        values |= {"flags": flags, "status": status_of(flags)}
        if "infected" in values:
            values["excess_infected_at_end"] = still_infected(values, baseline)
    return values
