"""Intervals: one over the assumptions and the draws together, and one of a difference."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri

from core.errors import SweepError, SweepWarning, unknown
from core.intervals import draws_needed, interval_ends
from core.method import DRAWS
from grids.axes import SAMPLE, is_parameter
from sweep.analysis.picking import position
from sweep.analysis.sensitivity import require_complete
from sweep.analysis.structure import axes_in_role, axes_of, variable, varied

_USUAL = 0.95


def rounded(count: float, like: float) -> str:
    """Write a count to the digit that matters in an interval of width ``like``."""
    digits = min(int(np.log10(max(like, 1.0))) - 1, 3)
    return f"{round(count, -max(digits, 0)) + 0.0:,.0f}"


def wording(estimate: float, low: float, high: float, *, confidence: float = _USUAL) -> str:
    """Say "prevents X deaths (95%: A to B)", or "adds"."""
    verb, sign = ("adds", 1) if estimate > 0 else ("prevents", -1)
    width = high - low if np.isfinite(high - low) else abs(estimate) / 10
    text = f"{verb} {rounded(sign * estimate, width)} deaths"
    if np.isnan(high - low) or high <= low:
        return text
    first, last = (rounded(end, width) for end in sorted((sign * low, sign * high)))
    return f"{text} ({100 * confidence:g}%: {first} to {last})"


def _texts(found: Sequence[xr.DataArray], confidence: float, note: str = "") -> xr.DataArray:
    return xr.apply_ufunc(
        lambda *numbers: wording(*numbers, confidence=confidence) + note,
        *(array.drop_attrs(deep=False) for array in found),
        vectorize=True,
        output_dtypes=[object],
    )


def _check_draws(draws: int, cells: int, confidence: float) -> None:
    """Beyond the outermost draws, a higher confidence would rest on nothing."""
    if draws * cells < (needed := draws_needed(confidence)):
        message = (
            f"A confidence of {100 * confidence:g}% needs {-(-needed // cells):,} draws or more, "
            f"and this store has {draws:,}. Run its grid with more draws, or lower the confidence."
        )
        if confidence > _USUAL:
            raise SweepError(message)
        warnings.warn(message, SweepWarning, stacklevel=4)


def _draws_of(ds: xr.Dataset) -> xr.DataArray | None:
    """Return the draws, unless no cell has any."""
    if "excess_deaths_draws" not in ds:
        return None
    draws = ds.excess_deaths_draws.compute()
    draws = draws if "draw" in draws.dims else draws.expand_dims("draw")
    return draws if draws.notnull().any() else None


def _ends(draws: xr.DataArray, confidence: float) -> tuple[xr.DataArray, xr.DataArray]:
    like = draws.isel(draw=0, drop=True)
    low, high = interval_ends(draws.transpose("draw", *like.dims).values.astype(float), confidence)
    return like.copy(data=low), like.copy(data=high)


def _pooled(
    ds: xr.Dataset, excess: xr.DataArray, over: list[str], confidence: float
) -> tuple[xr.DataArray, xr.DataArray]:
    """Pool each cell's draws, or else as many equally likely values of its normal distribution."""
    cells = int(np.prod([ds.sizes[axis] for axis in over]))
    outcomes, draws = excess.expand_dims("draw"), _draws_of(ds)
    if draws is not None:
        _check_draws(draws.sizes["draw"], cells, confidence)
        outcomes = draws
    if "excess_deaths_sd" in ds:
        count = ds.sizes.get("draw", 4 * DRAWS) if draws is None else draws.sizes["draw"]
        if draws is None and count < draws_needed(confidence):
            count = 4 * draws_needed(confidence)
        scores = xr.DataArray(ndtri(np.arange(1, count + 1) / (count + 1)), dims="draw")
        normal = excess + scores * ds.excess_deaths_sd.compute()
        outcomes = normal if draws is None else draws.fillna(normal)
    tails = np.array([1 - confidence, 1 + confidence]) / 2
    ends = outcomes.quantile(tails, [*over, "draw"], method="weibull", skipna=False)
    low, high = (ends.isel(quantile=k, drop=True) for k in range(2))
    if draws is None or cells > 1:
        return low, high
    cell = dict.fromkeys(over, 0)
    own = _ends(draws.isel(cell, drop=True), confidence)
    if confidence == _USUAL and "excess_deaths_low" in ds and "excess_deaths_high" in ds:
        stored = ds[["excess_deaths_low", "excess_deaths_high"]].isel(cell, drop=True).compute()
        stored = stored.where(own[0].notnull())  # as the version that computed the cell had them
        own = stored.excess_deaths_low, stored.excess_deaths_high
    return own[0].fillna(low), own[1].fillna(high)


def _of_one_region(ds: xr.Dataset, over: list[str]) -> tuple[xr.DataArray, xr.DataArray]:
    """A region has the ends of its interval but no draws. Between them, take a normal law."""
    low, high = ds.excess_deaths_low.compute(), ds.excess_deaths_high.compute()
    if not varied(ds, over):
        return low.isel(dict.fromkeys(over, 0), drop=True), high.isel(
            dict.fromkeys(over, 0), drop=True
        )
    spread = ds.assign(excess_deaths_sd=(high - low) / (2 * ndtri((1 + _USUAL) / 2)))
    return _pooled(spread, (low + high) / 2, over, _USUAL)


def interval(ds: xr.Dataset, over: Sequence[str] | None, confidence: float) -> xr.Dataset:
    over = axes_in_role(ds, "assumption") if over is None else list(over)
    for axis in over:
        if axis not in axes_of(ds):
            raise SweepError(unknown("axis", axis, axes_of(ds)))
    if "combined" in ds.attrs:
        raise SweepError(
            f"{ds.attrs['combined']} An interval around that would hold none of them. Call "
            "interval() on the Dataset as it was before, which pools the assumptions."
        )
    excess = require_complete(variable(ds, "excess_deaths"), ds.status, "intervals")
    whole = "excess_deaths_sd" in ds or "excess_deaths_draws" in ds
    ends_only = not whole and "excess_deaths_low" in ds and "excess_deaths_high" in ds
    ends_only = ends_only and confidence == _USUAL and bool(ds.excess_deaths_low.notnull().all())
    sources = ["assumptions"] * bool(varied(ds, over)) + ["data"] * (whole or ends_only)
    if not sources:
        raise SweepError(
            "There is nothing to take an interval over: no assumption varies, and the spread of "
            "a cell needs uncertainty: true and all regions and days."
        )
    low, high = _of_one_region(ds, over) if ends_only else _pooled(ds, excess, over, confidence)
    estimate = excess.median(over) if over else excess
    note = "" if "data" in sources else ", over the assumptions alone"
    text = _texts((estimate, low, high), confidence, note)
    attributes = {"confidence": confidence, "over": over, "covers": " and ".join(sources)}
    return xr.Dataset(
        {"estimate": estimate, "low": low, "high": high, "text": text}, attrs=attributes
    )


def difference(ds: xr.Dataset, axis: str, a: Any, b: Any, confidence: float) -> xr.Dataset:
    """Draw k of two cells that share a fit is the same epidemic, so their luck cancels."""
    if axis not in axes_of(ds):
        raise SweepError(unknown("axis", axis, axes_of(ds)))
    variable(ds, "excess_deaths")
    pair = ds.isel({axis: [position(ds, axis, label) for label in (a, b)]})
    pair = pair.drop_vars([name for name in pair.coords if axis in pair[name].dims])

    def change(array: xr.DataArray) -> xr.DataArray:
        return array.isel({axis: 1}) - array.isel({axis: 0})

    excess = change(require_complete(pair.excess_deaths, pair.status, "differences"))
    low = high = excess * np.nan
    draws = None if axis == SAMPLE or is_parameter(axis) else _draws_of(pair)
    if draws is not None:
        _check_draws(draws.sizes["draw"], 1, confidence)
        paired = change(draws.astype(float))
        if "loglik" in pair and axis in pair.loglik.dims:  # after a join, the fits may differ
            paired = paired.where(change(pair.loglik.compute()) == 0)
        low, high = _ends(paired, confidence)
    found = {"excess_deaths": excess, "excess_deaths_low": low, "excess_deaths_high": high}
    found = {name: array.drop_attrs(deep=False) for name, array in found.items()}
    text = _texts(list(found.values()), confidence)
    unpaired = (
        text
        + ", with no interval: that needs the ensemble's draws of one fit, for all regions and days"
    )
    return xr.Dataset(
        found | {"text": text.where(low.notnull(), unpaired)}, attrs={"confidence": confidence}
    )
