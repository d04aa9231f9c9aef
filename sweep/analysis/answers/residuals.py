"""Reported and fitted deaths side by side, by region and week."""

import numpy as np
import xarray as xr

from core.epidemic.model import Array
from core.epidemic.weeks import WEEK
from core.errors import SweepError
from core.judging.misfit import SPELL_WEEKS, UNCHECKED, missed_spells, spells_off
from grids.axes import SAMPLE
from sweep.analysis.answers.forecasts import last_report
from sweep.analysis.view.structure import sample_days, the_same_for_all, variable
from sweep.analysis.view.view import View

_NOT_KEPT = (
    "These cells do not keep their fitted totals: an earlier release computed them with paths: "
    "false. Run the grid into a new store, without --reuse."
)


def fitted_weeks(ds: xr.Dataset) -> xr.DataArray:
    """Return the fitted deaths of the weeks whose days a view has in full."""
    if "fitted_by_week" not in ds and "week" not in ds.coords:
        raise SweepError(_NOT_KEPT)
    fitted = variable(ds, "fitted_by_week")
    fitted = fitted if "week" in fitted.dims else fitted.expand_dims("week")
    days = fitted.week.values[:, None] - np.arange(WEEK).astype("timedelta64[D]")
    whole = (np.isin(days, ds.time.values) | (days < sample_days(ds)[0])).all(axis=1)
    if not whole.any():
        raise SweepError("These days hold no whole week. Select more, with time=slice(...).")
    return fitted.isel(week=whole).sortby("week")


def _as_forecast_saw(
    point: View, fitted: xr.DataArray, daily: xr.DataArray
) -> tuple[xr.DataArray, xr.DataArray]:
    """Leave out the reports after a forecast's last, and the seasons before that of its fit."""
    daily = daily.where(daily.time <= last_report(point).min())
    if first := int((fitted > 0).any("region").values.argmax()):
        partly_seen = fitted.week.values[first]
        fitted = fitted.where(fitted.week > partly_seen, 0.0)
        daily = daily.where(daily.time > partly_seen)
    return fitted, daily


def weekly_table(point: View) -> xr.Dataset:
    """Return one fit's ``reported`` and ``fitted`` deaths, or the median fit's of a design.

    Both are NaN in a week without a report that the fit saw. ``missed`` marks the weeks of any
    eight whose total the fit misses, and ``off`` those where chance could explain that.
    """
    point = point.assign({n: point.read(n) for n in ("fitted_by_week", "reported_deaths")})
    fitted = fitted_weeks(point).astype(float)
    fitted = fitted.median(SAMPLE, skipna=False) if SAMPLE in fitted.dims else fitted
    fitted = fitted.transpose("week", "region")
    daily = the_same_for_all(point, "reported_deaths").transpose("time", "region")
    if point.origin.ahead:
        fitted, daily = _as_forecast_saw(point, fitted, daily)
    ages = (fitted.week - daily.time) / np.timedelta64(1, "D")
    in_week = ((ages >= 0) & (ages < WEEK)).values.astype(float)
    reported, has_reports = in_week @ daily.fillna(0).values, in_week @ daily.notnull().values > 0
    if (
        "region_misfit" in point
        and fitted.isnull().all()
        and (point.region_misfit == UNCHECKED).any()
    ):
        raise SweepError(_NOT_KEPT)
    parts = {
        "fitted": np.where(has_reports, fitted.values, np.nan),
        "reported": np.where(has_reports, reported, np.nan),
        "missed": _weeks_of(missed_spells(fitted.values, reported), len(reported)),
        "off": _weeks_of(spells_off(fitted.values, reported), len(reported)),
    }
    coords = {dim: fitted[dim].values for dim in fitted.dims}
    return xr.Dataset({name: (fitted.dims, values) for name, values in parts.items()}, coords)


def _weeks_of(spells: Array, weeks: int) -> Array:
    marked = np.zeros((weeks, spells.shape[1]), bool)
    for first, of_each_region in enumerate(spells):
        marked[first : first + SPELL_WEEKS] |= of_each_region
    return marked
