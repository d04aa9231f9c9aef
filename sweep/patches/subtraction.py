"""Letting ``b - a`` work on sweeps.

xarray subtracts every variable, and NumPy refuses to subtract truth values such as
``mask_active``. Programs use those as masks, so they must stay what they are. In a subtraction of
sweeps, and of nothing else, they count as 0 and 1.
"""

from functools import wraps
from typing import Any

import xarray as xr

from store.schema import FORMAT_KEY


def _with_numbers(data: Any) -> Any:
    if not isinstance(data, xr.Dataset) or FORMAT_KEY not in data.attrs:
        return data
    return data.assign({k: v.astype("int8") for k, v in data.data_vars.items() if v.dtype == bool})


def install() -> None:
    subtract = xr.Dataset.__sub__

    @wraps(subtract)
    def subtract_sweeps(self: xr.Dataset, other: Any) -> Any:
        return subtract(_with_numbers(self), _with_numbers(other))

    xr.Dataset.__sub__ = subtract_sweeps  # type: ignore[assignment, method-assign]
