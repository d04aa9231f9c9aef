"""Designs: many axes varied at once along a ``sample`` dimension."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from core.epidemic.model import Array
from core.errors import SweepError, unknown
from grids.axes import axes_for, find_axis, is_date, is_parameter, with_first_names
from grids.factors import Factor, parse_factor
from grids.labels import parse_values
from grids.reading.settings import Settings, within

MAX_SAMPLES = 2_000_000
MANY_SAMPLES = 32  # from here on, small errors in each fit average out
PLAIN_DESIGNS = ("monte_carlo", "latin_hypercube", "table")  # these give no sensitivity indices


class Design(Settings):
    """``n`` base samples (Sobol), trajectories (Morris) or samples (the others).

    A table's ``file`` is read into ``rows``, a list of values for each axis, before it is run.
    Any other design without ``parameters`` is given the usual ranges, by ``grids.ranges``.
    """

    method: Literal["sobol", "morris", "monte_carlo", "latin_hypercube", "table"]
    n: int | None = Field(None, ge=2)
    parameters: dict[str, Any] = Field(default_factory=dict)
    file: Any = None
    columns: dict[str, str] | None = None
    rows: dict[str, list[Any]] | None = None
    seed: int = Field(1, ge=0)
    levels: int = Field(4, ge=2, le=100, multiple_of=2)
    second_order: bool = False

    @field_validator("parameters")
    @classmethod
    def _factors(cls, factors: dict[str, Any]) -> dict[str, Any]:
        checked = {}
        for name, spec in factors.items():
            if (axis := find_axis(name)) is None or axis.kind == "name":
                numeric = [key for key, known in axes_for().items() if known.kind != "name"]
                raise SweepError(unknown("numeric parameter", name, numeric))
            with within(name):
                checked[name] = parse_factor(name, spec)
        return with_first_names(checked)

    @field_validator("rows")
    @classmethod
    def _rows(cls, rows: dict[str, list[Any]]) -> dict[str, list[Any]]:
        return with_first_names({name: parse_values(name, each) for name, each in rows.items()})

    def _check_settings(self) -> None:
        if self.method == "table":
            if (self.file is None) == (self.rows is None):
                raise SweepError("file: a table design needs one, with a column for each axis.")
            return
        if self.file is not None or self.columns or self.rows:
            raise SweepError("file and columns belong to method: table. Set that, or remove them.")
        if not self.n:
            raise SweepError("n: this setting is required. Add it.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_settings()
        n = self.n or 0
        if len(self.parameters) == 1 and self.method not in PLAIN_DESIGNS:
            raise SweepError(
                "parameters: a design needs two or more. To vary one, list it under 'axes'."
            )
        if self.size > MAX_SAMPLES:
            raise SweepError(f"{self.size:,} samples exceed the limit of {MAX_SAMPLES:,}. Lower n.")
        if self.method == "sobol" and n & (n - 1):
            raise SweepError(f"a Sobol n must be a power of two. Try {1 << n.bit_length()}.")
        for factor in self.factors if self.method == "morris" else ():
            levels = self._values(factor, np.linspace(0, 1, self.levels))
            if len(set(levels)) < self.levels:
                raise SweepError(
                    f"{factor.name} has too few days for {self.levels} levels. Widen it, or "
                    "lower 'levels'."
                )
        return self

    @property
    def factors(self) -> list[Factor]:
        return [Factor(name, spec) for name, spec in self.parameters.items()]

    @property
    def names(self) -> list[str]:
        return [*(self.rows or ()), *self.parameters]

    @property
    def ends(self) -> dict[str, list[Any]]:
        """The lowest and the highest label of each axis."""
        tabled = {name: [min(values), max(values)] for name, values in (self.rows or {}).items()}
        return tabled | {factor.name: factor.ends for factor in self.factors}

    @property
    def has_own_fits(self) -> bool:
        """Whether each sample needs a fit of its own."""
        return any(map(is_parameter, self.names))

    @property
    def medians(self) -> dict[str, Any]:
        return {factor.name: factor.at(np.array([0.5]))[0].item() for factor in self.factors}

    @property
    def idle(self) -> list[str]:
        """The settings that this kind of design has no use for."""
        changed = {"levels": self.levels != 4, "second_order": self.second_order}
        users = {"levels": "morris", "second_order": "sobol"}
        return [name for name in changed if changed[name] and self.method != users[name]]

    @property
    def size(self) -> int:
        """The number of samples."""
        k = len(self.parameters)
        each = {"morris": k + 1, "sobol": k * (2 if self.second_order else 1) + 2}
        rows = len(next(iter(self.rows.values()))) if self.rows else 0
        return (rows or self.n or 0) * each.get(self.method, 1)

    @property
    def problem(self) -> dict[str, Any]:
        """The unit cube in SALib's form."""
        names = list(self.parameters)
        return {"num_vars": len(names), "names": names, "bounds": [[0.0, 1.0]] * len(names)}

    def _values(self, factor: Factor, chances: Array) -> Array:
        if self.method == "morris" and factor.kind != "uniform":  # the middles of equal bins
            chances = (chances * (self.levels - 1) + 0.5) / self.levels
        return factor.at(chances)

    def _chances(self) -> Array:
        """Each library is slow to import."""
        if self.method == "sobol":
            from SALib.sample import sobol

            second = self.second_order
            return sobol.sample(self.problem, self.n, calc_second_order=second, seed=self.seed)
        if self.method == "morris":
            from SALib.sample import morris

            return morris.sample(self.problem, self.n, num_levels=self.levels, seed=self.seed)
        if self.method != "monte_carlo":
            from scipy.stats import qmc

            return qmc.LatinHypercube(len(self.parameters), seed=self.seed).random(self.size)
        return np.random.default_rng(self.seed).random((self.size, len(self.parameters)))

    def draw(self) -> dict[str, Array]:
        """Return each axis's value at every sample."""
        tabled = {
            name: np.array(values, "datetime64[D]" if is_date(name) else None)
            for name, values in (self.rows or {}).items()
        }
        columns = zip(self.factors, self._chances().T if self.parameters else (), strict=True)
        return tabled | {factor.name: self._values(factor, chances) for factor, chances in columns}
