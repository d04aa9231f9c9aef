"""Sobol and Morris designs: many parameters varied at once along a ``sample`` dimension."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from core.errors import SweepError, unknown
from core.model import Array
from grids.axes import QUANTITIES, parse_axis
from grids.reading.settings import Settings, within

MAX_SAMPLES = 2_000_000


class Design(Settings):
    """``n`` base samples (Sobol) or trajectories (Morris) over uniform ranges."""

    method: Literal["sobol", "morris"]
    n: int = Field(ge=2)
    parameters: dict[str, Any]
    seed: int = Field(1, ge=0)
    levels: int = Field(4, ge=2, le=100, multiple_of=2)
    second_order: bool = False

    @field_validator("parameters")
    @classmethod
    def _ranges(cls, ranges: dict[str, Any]) -> dict[str, list[float]]:
        if len(ranges) < 2:
            raise SweepError("a design needs two or more. To vary one, list it under 'axes'.")
        checked = {}
        for name, ends in ranges.items():
            if name not in QUANTITIES:
                raise SweepError(unknown("numeric parameter", name, QUANTITIES))
            with within(name):
                checked[name] = parse_axis(name, ends)
                if len(checked[name]) != 2 or checked[name][0] > checked[name][1]:
                    raise SweepError("give its range as [lowest, highest].")
        return checked

    @model_validator(mode="after")
    def _check_n(self) -> Self:
        if self.size > MAX_SAMPLES:
            raise SweepError(f"{self.size:,} samples exceed the limit of {MAX_SAMPLES:,}. Lower n.")
        if self.method == "sobol" and self.n & (self.n - 1):
            raise SweepError(f"a Sobol n must be a power of two. Try {1 << self.n.bit_length()}.")
        return self

    @property
    def size(self) -> int:
        """The number of samples."""
        k = len(self.parameters)
        return self.n * (k + 1 if self.method == "morris" else k * (1 + self.second_order) + 2)

    @property
    def problem(self) -> dict[str, Any]:
        """The ranges in SALib's form."""
        names, bounds = list(self.parameters), list(self.parameters.values())
        return {"num_vars": len(names), "names": names, "bounds": bounds}

    def draw(self) -> dict[str, Array]:
        """Return each parameter's value at every sample."""
        from SALib.sample import morris, sobol

        if self.method == "sobol":
            second = self.second_order
            table = sobol.sample(self.problem, self.n, calc_second_order=second, seed=self.seed)
        else:
            table = morris.sample(self.problem, self.n, num_levels=self.levels, seed=self.seed)
        return dict(zip(self.parameters, table.T, strict=True))
