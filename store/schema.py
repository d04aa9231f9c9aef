"""The result variables of a store."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from core.status import Flag, Status
from grids.axes import QUANTITIES
from grids.hypercube import Hypercube

FORMAT_VERSION = 2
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
    codes: type[Status] | type[Flag] | None = None

    @property
    def fill(self) -> Any:
        return np.nan if self.dtype.startswith("float") else np.zeros((), self.dtype).item()

    @property
    def attributes(self) -> dict[str, Any]:
        attributes: dict[str, Any] = {"long_name": self.long_name, "units": self.units}
        if self.codes:
            members = self.codes.__members__
            key = "flag_masks" if self.codes is Flag else "flag_values"
            attributes[key] = [int(member) for member in members.values()]
            attributes["flag_meanings"] = " ".join(members).lower()
        return attributes

    def tail_shape(self, cube: Hypercube) -> tuple[int, ...]:
        sizes = {"time": len(cube.inputs.dates), "region": len(cube.inputs.regions)}
        return tuple(sizes.get(name, cube.grid.draws) for name in self.tail)

    def bytes_each(self, cube: Hypercube) -> int:
        """Its size for one cell or point, before compression."""
        return int(np.prod(self.tail_shape(cube))) * np.dtype(self.dtype).itemsize


def _path_variables(*, bands: bool) -> dict[str, Variable]:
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
    return {name: v for name, v in variables.items() if bands or not name.endswith("_sd")}


def _interval_variables(*, drawn: bool) -> dict[str, Variable]:
    labels = {"sd": "standard deviation", "low": "95% interval, lower end"}
    labels["high"] = "95% interval, upper end"
    variables = {
        f"excess_deaths_{name}": Variable("cell", f"Excess deaths: {label}", "persons")
        for name, label in labels.items()
    }
    if drawn:
        variables["excess_deaths_draws"] = Variable(
            "cell", "Excess deaths in each draw", "persons", ("draw",), "float32"
        )
    return variables


def _estimate_variables(cube: Hypercube) -> dict[str, Variable]:
    levels: dict[str, Level] = {
        name: "fit" for method in cube.methods for name in cube.tuned(method)
    }
    levels |= dict.fromkeys(cube.grid.estimated, "estimate")
    variables = {
        f"{name}_hat": Variable(
            level, f"{QUANTITIES[name].long_name}, estimated", QUANTITIES[name].units
        )
        for name, level in levels.items()
    }
    if cube.grid.estimate:
        variables |= {
            "estimate_evaluations": Variable("estimate", "Likelihood evaluations", dtype="int32"),
            "estimate_converged": Variable(
                "estimate", "Whether the search converged", dtype="bool"
            ),
            "estimate_status": Variable(
                "estimate", "Status of the estimate", dtype="int8", codes=Status
            ),
        }
    return variables


def result_variables(cube: Hypercube) -> dict[str, Variable]:
    """Return what a sweep of this grid stores. A level's status comes last within it."""
    grid, methods = cube.grid, cube.methods.values()
    variables = {
        "excess_deaths": Variable("cell", "Excess deaths", "persons"),
        "excess_deaths_by_region": Variable(
            "cell", "Excess deaths in the region", "persons", ("region",)
        ),
        "excess_infected_at_end": Variable("cell", "Excess infected on the last day", "persons"),
        "conservation_error": Variable("cell", "Largest relative gap to the population"),
        "loglik": Variable("fit", "Log-likelihood"),
    }
    if grid.uncertainty:
        variables |= _interval_variables(drawn=any(method.takes_draws for method in methods))
    if grid.paths:
        bands = grid.uncertainty or not all(method.takes_draws for method in methods)
        variables |= _path_variables(bands=bands)
    if any(method.models_reports for method in methods):
        variables["dispersion"] = Variable("fit", "Dispersion of the reports, φ", tail=("region",))
        if grid.paths:
            variables["reporting_factor"] = Variable(
                "fit", "Reports expected for each death, by weekday", "1", _PATH, "float32"
            )
    variables |= _estimate_variables(cube)
    variables["flags"] = Variable("cell", "Reasons for the status", dtype="int16", codes=Flag)
    return variables | {
        "status": Variable("cell", "Status of the cell", dtype="int8", codes=Status)
    }


def raw_bytes(cube: Hypercube, level: Level) -> int:
    """Return the bytes of one cell or point, before compression."""
    return sum(v.bytes_each(cube) for v in result_variables(cube).values() if v.level == level)
