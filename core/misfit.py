"""Where a fit is far from the reports, whichever method gave it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from core.inputs import Inputs
from core.model import Array
from core.status import MISFIT_SHARE, REGION_MISFIT_ABOVE, SOUND, Flag
from core.weeks import weekly_totals

SPELL_WEEKS = 8
MANY_DEATHS = 100  # from here on, a gap is judged by its share alone
UNCHECKED = -1  # in place of a region's mark, where the fitted deaths were not kept

_LEAST_GAP = 10  # deaths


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


def is_far(fitted: Array, reported: Array) -> Array:
    """Whether a total misses by a quarter. With few deaths it takes more, to rule out chance."""
    deaths = np.minimum(np.maximum(fitted, reported), MANY_DEATHS)
    chance = np.maximum(REGION_MISFIT_ABOVE * np.sqrt(MANY_DEATHS * deaths), _LEAST_GAP)
    return np.abs(fitted - reported) > np.maximum(REGION_MISFIT_ABOVE * reported, chance)


def spell_totals(by_week: Array) -> Array:
    """Add up every run of eight weeks, or all weeks if there are fewer."""
    return sliding_window_view(by_week, min(SPELL_WEEKS, len(by_week)), axis=0).sum(axis=-1)


class FitCheck:
    """One fit beside the reports. ``by_week`` has its deaths on the days that have a report."""

    def __init__(
        self, reported: Array, report_days: Array | None, baseline: Mapping[str, Any]
    ) -> None:
        daily = expected_reports(reported, report_days, baseline), reported
        self.by_week = weekly_totals(daily[0])
        self._so_far = [np.nancumsum(deaths, axis=0) for deaths in daily]
        spells = (spell_totals(weekly_totals(deaths)) for deaths in daily)
        self._in_a_spell = is_far(*spells).any(axis=0)

    def misfit(self, count_until: int | None) -> Array:
        """Mark the regions that are missed over the days counted, or over any eight weeks."""
        last = -1 if count_until is None else count_until
        return self._in_a_spell | is_far(*(deaths[last] for deaths in self._so_far))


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
