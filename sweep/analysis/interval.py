"""One interval over the assumptions and the draws together, and its wording."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy.special import ndtri

from core.errors import SweepError, unknown
from core.method import DRAWS
from core.model import Array
from grids.axes import PARAMETER_AXES
from grids.hypercube import SAMPLE
from sweep.analysis.cells import axes_of, variable
from sweep.analysis.sensitivity import require_complete


def assumptions_of(ds: xr.Dataset) -> list[str]:
    return [axis for axis in axes_of(ds) if axis in (*PARAMETER_AXES, SAMPLE) and axis != "method"]


def rounded(count: float, like: float) -> str:
    """Write a count to the digit that matters in an interval of width ``like``."""
    digits = min(int(np.log10(max(like, 1.0))) - 1, 3)
    return f"{round(count, -max(digits, 0)) + 0.0:,.0f}"


def wording(estimate: float, low: float, high: float, *, confidence: float = 0.95) -> str:
    """Say "prevents X deaths (95%: A to B)", or "adds"."""
    verb, sign = ("adds", 1) if estimate > 0 else ("prevents", -1)
    width = high - low if np.isfinite(high - low) else abs(estimate) / 10
    text = f"{verb} {rounded(sign * estimate, width)} deaths"
    if not high > low:
        return text
    first, last = (rounded(end, width) for end in sorted((sign * low, sign * high)))
    return f"{text} ({100 * confidence:g}%: {first} to {last})"


def _outcomes(ds: xr.Dataset, excess: xr.DataArray) -> xr.DataArray:
    """Each cell's draws, or else as many equally likely values of its normal distribution."""
    if "excess_deaths_sd" not in ds:
        return excess.expand_dims("draw")
    count = ds.sizes.get("draw", 4 * DRAWS)
    scores = xr.DataArray(ndtri(np.arange(1, count + 1) / (count + 1)), dims="draw")
    normal = excess + scores * ds.excess_deaths_sd.compute()
    return (
        ds.excess_deaths_draws.compute().fillna(normal) if "excess_deaths_draws" in ds else normal
    )


def interval(ds: xr.Dataset, over: Sequence[str] | None, confidence: float) -> xr.Dataset:
    over = assumptions_of(ds) if over is None else list(over)
    for axis in over:
        if axis not in axes_of(ds):
            raise SweepError(unknown("axis", axis, axes_of(ds)))
    excess = require_complete(variable(ds, "excess_deaths"), ds.status, "intervals")
    sources = ["assumptions"] if any(ds.sizes[axis] > 1 for axis in over) else []
    sources += ["data"] if "excess_deaths_sd" in ds else []
    if not sources:
        raise SweepError(
            "There is nothing to take an interval over: no assumption varies, and the spread of "
            "a cell needs uncertainty: true and all regions and days."
        )
    tails: Array = np.array([1 - confidence, 1 + confidence]) / 2
    ends = _outcomes(ds, excess).quantile(tails, [*over, "draw"], method="weibull", skipna=False)
    low, high = (ends.isel(quantile=k, drop=True) for k in range(2))
    estimate = excess.median(over) if over else excess
    note = "" if "data" in sources else ", over the assumptions alone"
    text = xr.apply_ufunc(
        lambda *numbers: wording(*numbers, confidence=confidence) + note,
        *(array.drop_attrs(deep=False) for array in (estimate, low, high)),
        vectorize=True,
        output_dtypes=[object],
    )
    attributes = {"confidence": confidence, "over": over, "covers": " and ".join(sources)}
    return xr.Dataset(
        {"estimate": estimate, "low": low, "high": high, "text": text}, attrs=attributes
    )
