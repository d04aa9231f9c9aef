"""The result variables of a store."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from core.status import Status
from grids.axes import QUANTITIES
from grids.hypercube import Hypercube

FORMAT_VERSION = 1
FORMAT_KEY = "sird_sweep_format"

# Who writes a variable: each block of cells, the first block of a parameter point, or the
# task that estimates one point.
Level = Literal["cell", "fit", "estimate"]

_PATH = ("time", "region")
PATHS = {
    "deaths": ("Daily deaths", "persons/day"),
    "susceptible": ("Susceptible", "persons"),
    "infected": ("Infected", "persons"),
    "recovered": ("Recovered", "persons"),
    "r_eff": ("Effective reproduction number", "1"),
}


@dataclass(frozen=True)
class Variable:
    """``tail`` holds the dimensions that follow the grid's."""

    level: Level
    long_name: str
    units: str = "1"
    tail: tuple[str, ...] = ()
    dtype: str = "float64"
    flags: bool = False

    @property
    def fill(self) -> Any:
        return np.nan if self.dtype.startswith("float") else np.zeros((), self.dtype).item()

    @property
    def attributes(self) -> dict[str, Any]:
        attributes: dict[str, Any] = {"long_name": self.long_name, "units": self.units}
        if self.flags:
            attributes["flag_values"] = [status.value for status in Status]
            attributes["flag_meanings"] = " ".join(status.name.lower() for status in Status)
        return attributes

    def tail_shape(self, cube: Hypercube) -> tuple[int, ...]:
        sizes = {"time": len(cube.inputs.dates), "region": len(cube.inputs.regions)}
        return tuple(sizes[name] for name in self.tail)

    def bytes_each(self, cube: Hypercube) -> int:
        """Its size for one cell or point, before compression."""
        return int(np.prod(self.tail_shape(cube))) * np.dtype(self.dtype).itemsize


def _path_variables() -> dict[str, Variable]:
    variables = {}
    for name, (label, units) in PATHS.items():
        variables[name] = Variable("cell", f"{label}, counterfactual", units, _PATH, "float32")
    fitted = {
        f"baseline_{name}": (f"{label}, baseline", units) for name, (label, units) in PATHS.items()
    }
    fitted["beta0"] = ("Transmission rate before policies", "1/day")
    for name, (label, units) in fitted.items():
        variables[name] = Variable("fit", label, units, _PATH, "float32")
        variables[f"{name}_sd"] = Variable(
            "fit", f"{label}: standard deviation", units, _PATH, "float32"
        )
    for name in ("susceptible", "infected", "r_eff"):
        label, units = PATHS[name]
        label += ", national baseline: standard deviation"
        variables[f"baseline_national_{name}_sd"] = Variable(
            "fit", label, units, ("time",), "float32"
        )
    return variables


def result_variables(cube: Hypercube) -> dict[str, Variable]:
    """Return what a sweep of this grid stores. A level's status comes last within it."""
    variables = {
        "excess_deaths": Variable("cell", "Excess deaths", "persons"),
        "excess_deaths_by_region": Variable(
            "cell", "Excess deaths in the region", "persons", ("region",)
        ),
        "conservation_error": Variable("cell", "Largest relative gap to the population"),
        "loglik": Variable("fit", "Log-likelihood"),
    }
    if cube.grid.uncertainty:
        variables["excess_deaths_sd"] = Variable(
            "cell", "Excess deaths: standard deviation", "persons"
        )
    if cube.grid.paths:
        variables |= _path_variables()
    for name in cube.grid.estimated:
        quantity = QUANTITIES[name]
        variables[f"{name}_hat"] = Variable(
            "estimate", f"{quantity.long_name}, estimated", quantity.units
        )
    if cube.grid.estimate:
        variables |= {
            "estimate_evaluations": Variable("estimate", "Likelihood evaluations", dtype="int32"),
            "estimate_converged": Variable(
                "estimate", "Whether the search converged", dtype="bool"
            ),
            "estimate_status": Variable(
                "estimate", "Status of the estimate", dtype="int8", flags=True
            ),
        }
    return variables | {"status": Variable("cell", "Status of the cell", dtype="int8", flags=True)}


def raw_bytes(cube: Hypercube, level: Level) -> int:
    """Return the bytes of one cell or point, before compression."""
    return sum(v.bytes_each(cube) for v in result_variables(cube).values() if v.level == level)
