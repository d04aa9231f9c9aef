"""Intervals: one over the assumptions and the draws together, and one of a difference."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from core.errors import SweepError, counted, listing, unknown
from grids.axes import SAMPLE, is_parameter
from sweep.analysis.fit_doubts import missed_regions, most_blank_days
from sweep.analysis.phrases import axis_in_words, joined
from sweep.analysis.picking import position
from sweep.analysis.pool import USUAL, Pool, check_draws, draws_of, ends_of
from sweep.analysis.sensitivity import require_complete
from sweep.analysis.statuses import TOO_NARROW, is_doubtful
from sweep.analysis.structure import axes_of, role_of, variable


def rounded(count: float, like: float) -> str:
    """Write a count to the digit that matters in an interval of width ``like``."""
    digits = min(int(np.log10(max(like, 1.0))) - 1, 3)
    return f"{round(count, -max(digits, 0)) + 0.0:,.0f}"


def rounding_width(estimate: float, low: float, high: float) -> float:
    """Return the width that a figure is rounded by: its interval's, or else a tenth of itself."""
    return high - low if high > low else abs(estimate) / 10


def wording(estimate: float, low: float, high: float, *, confidence: float = USUAL) -> str:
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


def _what_is_pooled(pool: Pool, has_draws: bool) -> str:
    note = "" if has_draws else ", over the assumptions alone"
    if is_doubtful(pool.ds):
        note += f", with an interval that is {TOO_NARROW}"
    if days := most_blank_days(pool.ds):
        note += f", covering up to {counted(days, 'closing day')} without a report"
    if "selection" in pool.ds.attrs and (missed := missed_regions(pool.ds)):
        note += f", from a fit that misses the reports of {listing(missed)}"
    if not pool.listed:
        return note
    names = joined([axis_in_words(axis) for axis in pool.listed])
    return f"{note}, as the median and the spread of {pool.size:,} cells at listed values ({names})"


def interval(ds: xr.Dataset, over: Sequence[str] | None, confidence: float) -> xr.Dataset:
    pool = Pool(ds, over)
    if "combined" in ds.attrs:
        raise SweepError(
            f"{ds.attrs['combined']} The stored intervals would hold none of them. Call "
            "interval() on the Dataset as it was before, which pools the assumptions. To compare "
            "two cells, use ds.sweep.difference()."
        )
    require_complete(pool.cells, ds.status, "intervals")
    has_draws = pool.spread(confidence) is not None
    sources = ["assumptions"] * (pool.size > 1) + ["data"] * has_draws
    if not sources:
        raise SweepError(
            "There is nothing to take an interval over: no assumption varies, and the spread of "
            "a cell needs uncertainty: true and all regions and days."
        )
    estimate, (low, high) = pool.median, pool.ends(confidence)
    text = _texts((estimate, low, high), confidence, _what_is_pooled(pool, has_draws))
    attributes = {"confidence": confidence, "over": pool.over, "covers": " and ".join(sources)}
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
    other_fits = axis == SAMPLE or is_parameter(axis) or role_of(ds, axis) == "model"
    draws = None if other_fits else draws_of(pair)
    if draws is not None:
        check_draws(draws.sizes["draw"], 1, confidence)
        paired = change(draws.astype(float))
        if "loglik" in pair and axis in pair.loglik.dims:  # after a join, the fits may differ
            paired = paired.where(change(pair.loglik.compute()) == 0)
        low, high = ends_of(paired, confidence)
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
