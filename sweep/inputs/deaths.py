"""A deaths table to daily counts. A missing day stays missing; it never becomes zero."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from core.errors import SweepError, listing
from core.model import Array
from sweep.inputs.panel import Panel, read_panel, to_frame
from sweep.inputs.population import Regions
from sweep.inputs.spec import DeathsSource
from sweep.inputs.table import Table

_VALUE_HEADERS = "deaths death newdeaths dailydeaths cumulativedeaths totaldeaths value count"
# Published layouts, all cumulative: the headers that give each away, and its cases column.
_LAYOUTS = {
    "COVID Tracking Project": ({"date", "state", "death", "deathincrease"}, "positive"),
    "New York Times": ({"date", "state", "fips", "cases", "deaths"}, "cases"),
    "JHU county": ({"admin2", "provincestate"}, None),
}
_LARGEST_FIRST_DAY = 25  # a larger first total is taken to include earlier days


@dataclass(frozen=True)
class Deaths:
    """Daily deaths on consecutive days, before any seasonal adjustment."""

    name: str
    dates: Array
    daily: Array  # (days, N)
    earlier: Array  # deaths before the first day, as far as the table tells, (N,)
    cases: Array | None = None
    pooled: Array | None = None  # the days whose deaths are in a later day's report


def _judge_counts(frame: pd.DataFrame) -> str | None:
    """Daily counts fall often. Totals hardly ever do, although their steps jump about."""
    steps = [np.diff(frame[region].dropna()) for region in frame]
    every = np.concatenate(steps)
    rise, fall = every[every > 0].sum(), -every[every < 0].sum()
    if not frame.any(axis=None) or (
        fall > 0.15 * rise and (every < 0).sum() > 0.2 * (every > 0).sum()
    ):
        return "daily"
    bends = [bend[bend != 0] for bend in map(np.diff, steps)]
    turns = sum(int((bend[1:] * bend[:-1] < 0).sum()) for bend in bends)
    if fall <= 0.02 * rise and turns >= max(20, 0.25 * (every != 0).sum()):
        return "cumulative"
    return None


def _decide_counts(table: Table, frame: pd.DataFrame, said: str | None, header: str) -> str:
    seen = _judge_counts(frame)
    if said:
        if seen and (seen == "cumulative") != (said == "cumulative") and frame.any(axis=None):
            table.warn(f"read as {said} counts, but the numbers look {seen}. Check 'counts'.")
        return said
    named = "cumulative" if "cum" in header else "daily" if re.search("new|daily", header) else None
    counts = named or seen
    if counts is None or (named and seen and named != seen and frame.any(axis=None)):
        raise SweepError(
            "cannot tell from the header and the numbers whether these deaths are daily or "
            "cumulative. Set counts: daily or counts: cumulative for this file."
        )
    for region in frame if counts == "daily" else ():
        spacing = np.diff(np.flatnonzero(frame[region].notna()))
        if len(spacing) and np.median(spacing) > 2:
            raise SweepError(
                f"{region} reports about every {np.median(spacing):.0f} days. Set counts: "
                "since_last_report if a number covers those days, or counts: daily if it "
                "covers one."
            )
    table.note(f"read as {counts} deaths, going by the {'header' if named else 'numbers'}.")
    return counts


def _spread(reports: Array) -> Array:
    """Share each report evenly among the days since the report before."""
    days = np.flatnonzero(~np.isnan(reports))
    lengths = np.diff(days)
    daily = reports.copy()
    if len(lengths):
        daily[days[0] + 1 : days[-1] + 1] = np.repeat(reports[days[1:]] / lengths, lengths)
    return daily


def _difference(totals: Array) -> tuple[Array, float]:
    """Return the deaths since the report before, and those before the first report."""
    days = np.flatnonzero(~np.isnan(totals))
    reports, first = np.full_like(totals, np.nan), totals[days[0]]
    reports[days[1:]] = np.diff(totals[days])
    if first > (_LARGEST_FIRST_DAY if days[0] else 0):
        return reports, first
    reports[: days[0]], reports[days[0]] = 0.0, first
    return reports, 0.0


def _to_daily(
    table: Table, frame: pd.DataFrame, counts: str, zeros: str
) -> tuple[Array, Array, Array | None]:
    reports, earlier = frame.to_numpy(float, copy=True), np.zeros(frame.shape[1])
    for j, series in enumerate(reports.T):
        if counts == "cumulative":
            series[:], earlier[j] = _difference(series)
        elif counts == "since_last_report" and len(days := np.flatnonzero(~np.isnan(series))) > 1:
            series[days[0]] /= days[1] - days[0]
        if zeros == "unreported" and len(days := np.flatnonzero(series > 0)):
            between = series[days[0] : days[-1]]
            between[between == 0] = np.nan
    if (negative := reports < 0).any():
        table.note(
            f"set {negative.sum():,} negative corrections ({-reports[negative].sum():,.0f} deaths) "
            f"to zero, in {listing(frame.columns[negative.any(axis=0)])}."
        )
        reports[negative] = 0.0
    if counts == "daily" and zeros == "real":
        return reports, earlier, None
    # A gap that follows a first total is bounded by it, although that day has no count.
    opening = (frame.notna().cumsum() == 1).to_numpy() & frame.notna().to_numpy() & (earlier > 0)
    daily = np.column_stack([_spread(series) for series in np.where(opening, 0.0, reports).T])
    daily[opening] = np.nan
    if (filled := np.isnan(reports) & ~np.isnan(daily)).any():
        table.note(
            f"spread later reports evenly over {filled.sum():,} days without one, "
            f"in {listing(frame.columns[filled.any(axis=0)])}."
        )
    return daily, earlier, filled


def _read_cases(table: Table, panel: Panel, kept: Array, header: str, like: pd.DataFrame) -> Array:
    values = pd.to_numeric(table.cells[kept, table.keys.index(header)], errors="coerce")
    entries = pd.DataFrame({"date": panel.dates, "region": panel.names, "value": values})
    totals = entries.pivot_table(
        "value", "date", "region", "sum" if "county" in table.keys else "max"
    )
    return totals.reindex_like(like).ffill().fillna(0.0).to_numpy(float)


def read_deaths(
    table: Table, source: DeathsSource, regions: Regions, *, drop_unknown: bool = False
) -> Deaths:
    """Read deaths in any layout. ``drop_unknown`` lets the table hold other regions too."""
    layout = next((name for name, (keys, _) in _LAYOUTS.items() if keys <= set(table.keys)), None)
    panel = read_panel(table, _VALUE_HEADERS)
    if layout == "COVID Tracking Project":
        # There, a blank beside a negative increase is a total that was withdrawn to zero.
        fell = np.char.startswith(
            table.cells[:, table.keys.index("deathincrease")].astype(str), "-"
        )
        panel = panel._replace(texts=np.where(fell & (panel.texts == ""), "0", panel.texts))
    only = str(panel.names[0]) if len(set(panel.names)) == len(regions.regions) == 1 else ""
    if re.search("death|value|count", only, re.I):  # one region, so no column for it
        panel = panel._replace(
            names=np.full_like(panel.names, regions.regions[0]), value_header=only.lower()
        )
    names = regions.match(table, panel.names, drop_unknown=drop_unknown)
    kept = pd.notna(names)
    panel = panel._replace(names=names).where(kept)
    by_county = layout is not None and bool({"county", "admin2"} & set(table.keys))
    frame = to_frame(table, panel, table.numbers(panel.texts), summed=by_county)
    frame = frame.reindex(columns=list(regions.regions))
    if len(absent := frame.columns[frame.isna().all()]):
        raise SweepError(
            f"it has no counts for {listing(absent)}. Add them (zeros if nobody died), or list "
            "those regions under 'exclude' in a data set file."
        )
    published = layout is not None and source.columns.value is None
    if published:
        table.note(f"recognised the {layout} layout: cumulative deaths.")
    said = source.counts or ("cumulative" if published else None)
    counts = _decide_counts(table, frame, said, panel.value_header)
    daily, earlier, pooled = _to_daily(table, frame, counts, source.zeros)
    header = _LAYOUTS[layout][1] if layout else None
    cases = _read_cases(table, panel, kept, header, frame) if header in table.keys else None
    return Deaths(table.name, frame.index.to_numpy("datetime64[D]"), daily, earlier, cases, pooled)
