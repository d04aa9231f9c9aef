"""Figures with their intervals, rounded and in words."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from core.errors import listing
from core.numerals import rounded
from core.outcome import DEATHS, Outcome
from grids.axes import axis_in_words
from grids.words import joined
from sweep.analysis.answers.outcomes import USUAL
from sweep.analysis.answers.pool import Pool
from sweep.analysis.words.doubts import missed_regions
from sweep.analysis.words.reservations import DOUBTS


def wording(
    estimate: float,
    low: float,
    high: float,
    *,
    confidence: float = USUAL,
    outcome: Outcome = DEATHS,
) -> str:
    """Say "prevents X deaths (95%: A to B)", or "adds"."""
    verb, sign = ("adds", 1) if estimate > 0 else ("prevents", -1)
    width = high - low if np.isfinite(high - low) else abs(estimate) / 10
    text = f"{verb} {outcome.amount(rounded(sign * estimate, width))}"
    if np.isnan(high - low) or high <= low:
        return text
    first, last = (rounded(end, width) for end in sorted((sign * low, sign * high)))
    return f"{text} ({100 * confidence:g}%: {first} to {last})"


def _texts(
    found: Sequence[xr.DataArray], confidence: float, outcome: Outcome, note: str = ""
) -> xr.DataArray:
    return xr.apply_ufunc(
        lambda *numbers: wording(*numbers, confidence=confidence, outcome=outcome) + note,
        *(array.drop_attrs(deep=False) for array in found),
        vectorize=True,
        output_dtypes=[object],
    )


def _what_is_pooled(pool: Pool, has_draws: bool) -> str:
    note = "" if has_draws else ", over the assumptions alone"
    if doubts := [doubt.brief(size) for doubt in DOUBTS if (size := doubt.largest(pool))]:
        note += f" [{'; '.join(doubts)}]"
    if pool.ds.selection and (missed := missed_regions(pool.ds)):
        note += f", from a fit that misses the reports of {listing(missed)}"
    if not pool.listed:
        return note
    names = joined([axis_in_words(axis, pool.ds.outcome) for axis in pool.listed])
    return f"{note}, as the median and the spread of {pool.size:,} cells at listed values ({names})"


def interval_with_text(found: xr.Dataset, pool: Pool, confidence: float) -> xr.Dataset:
    note = _what_is_pooled(pool, has_draws=pool.has_intervals)
    return found.assign(
        text=_texts((found.estimate, found.low, found.high), confidence, pool.ds.outcome, note)
    )


def difference_with_text(found: xr.Dataset, confidence: float, outcome: Outcome) -> xr.Dataset:
    text = _texts(list(found.values()), confidence, outcome)
    why = ", with no interval: that needs the ensemble's draws of one fit, for all the days counted"
    return found.assign(text=text.where(found.excess_deaths_low.notnull(), text + why))
