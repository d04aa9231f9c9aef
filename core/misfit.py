"""Where a fit is far from the reports, whichever method gave it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from core.inputs import Inputs
from core.model import Array
from core.status import MISFIT_SHARE, REGION_MISFIT_ABOVE, SOUND, Flag
from core.weeks import WEEK, weekly_totals

SPELL_WEEKS = 8
UNCHECKED = -1  # in place of a region's mark, where the fitted deaths were not kept

_LEAST_GAP, _MANY_DEATHS = 10, 100
_USUAL_DISPERSION = 0.25  # a day's report is typically off by half


def expected_reports(
    reported: Array, report_days: Array | None, baseline: Mapping[str, Any]
) -> Array:
    """Return what a fit expects in place of each of the ``reported`` deaths, and NaN for NaN.

    So a report of several days is spread evenly over them here, too.
    """
    factor = np.nan_to_num(baseline.get("reporting_factor", 1.0), nan=1.0)
    expected = np.where(np.isnan(reported), np.nan, factor * baseline["baseline_deaths"])
    if report_days is not None:
        for last, region in zip(*np.nonzero(report_days > 1), strict=True):
            days = slice(max(last + 1 - int(report_days[last, region]), 0), last + 1)
            expected[days, region] = expected[days, region].mean()
    return expected


def _is_far(fitted: Array, reported: Array, squares: Array) -> Array:
    """Whether a total misses by a quarter, and by more than chance.

    Chance matters with few deaths, or if most fall on a few days, as ``squares`` of the fitted
    daily deaths show. It is that of usual reports, since a region's own dispersion would excuse
    the very backlog that is sought.
    """
    deaths = np.minimum(np.maximum(fitted, reported), _MANY_DEATHS)
    with_few = np.maximum(REGION_MISFIT_ABOVE * np.sqrt(_MANY_DEATHS * deaths), _LEAST_GAP)
    chance = np.maximum(with_few, 3 * np.sqrt(_USUAL_DISPERSION * squares))
    return np.abs(fitted - reported) > np.maximum(REGION_MISFIT_ABOVE * reported, chance)


def missed_spells(fitted: Array, reported: Array) -> Array:
    """Judge every run of eight weeks, or all weeks if there are fewer. Both are by week."""
    weeks = min(SPELL_WEEKS, len(fitted))
    by_week = fitted, reported, fitted**2 / WEEK
    return _is_far(*(sliding_window_view(each, weeks, axis=0).sum(axis=-1) for each in by_week))


class FitCheck:
    """One fit beside the reports. ``by_week`` has its deaths on the days that have a report."""

    def __init__(
        self, reported: Array, report_days: Array | None, baseline: Mapping[str, Any]
    ) -> None:
        fitted = expected_reports(reported, report_days, baseline)
        self.by_week = weekly_totals(fitted)
        self._so_far = [np.nancumsum(daily, axis=0) for daily in (fitted, reported, fitted**2)]
        self._in_a_spell = missed_spells(self.by_week, weekly_totals(reported)).any(axis=0)

    def misfit(self, count_until: int | None) -> Array:
        """Mark the regions that are missed over the days counted, or over any eight weeks."""
        last = -1 if count_until is None else count_until
        return self._in_a_spell | _is_far(*(totals[last] for totals in self._so_far))


def check_fit(inputs: Inputs, baseline: Mapping[str, Any]) -> FitCheck | None:
    """Return None for a fit whose deaths are not known."""
    if np.isnan(baseline.get("baseline_deaths", np.nan)).all():
        return None
    return FitCheck(inputs.reported, inputs.report_days, baseline)


def carries_much(part: Any, whole: Any) -> Any:
    """Both add up the sizes of regions' results, whatever their signs."""
    return (part > MISFIT_SHARE * whole) & (part > 1)


def judge_regions(misfit: Array, excess_deaths_by_region: Array) -> Flag:
    """Flag a result of which much comes from regions that the fit misses."""
    sizes = np.abs(excess_deaths_by_region)
    return Flag.REGIONS_MISFIT if carries_much(sizes[misfit].sum(), sizes.sum()) else SOUND
