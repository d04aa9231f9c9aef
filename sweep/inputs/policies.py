"""Policy tables, as intervals or by day and region, to a calendar."""

import re
from collections.abc import Mapping
from copy import copy
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from core.errors import SweepError, listing, shorten, unknown
from core.model import POLICIES, Array
from sweep.inputs import oxford
from sweep.inputs.cells import each
from sweep.inputs.header import header_key
from sweep.inputs.log import Log
from sweep.inputs.matching import Regions
from sweep.inputs.numbers import MISSING, read_number
from sweep.inputs.panel import read_panel, region_column, to_frame
from sweep.inputs.spec import PolicySource
from sweep.inputs.table import Table, open_table

_NAMES = {
    "mask": "mask masks maskmandate facemask facemasks",
    "stay": "stay stayathome stayathomeorder stayhome shelterinplace lockdown",
    "travel": "travel travelban travelrestriction travelrestrictions",
}
_POLICY_OF = {
    name: POLICIES.index(policy) for policy, names in _NAMES.items() for name in names.split()
}
_OPEN_END = MISSING | {"ongoing", "open", "present", "nat"}
_NEVER = {"0", "1899-12-30", "1899-12-31", "1900-01-00", "1/0/1900", "never"}  # 0, also as a date
_WORDS = dict.fromkeys(("true", "yes", "y", "x", "on"), 1.0) | dict.fromkeys(
    ("false", "no", "n", "off"), 0.0
)
_ORIGINS = re.compile(r"[A-Z]{2,3}(\W+[A-Z]{2,3})*\W*")  # a ban on travellers from these states


def _policy_by_row(table: Table, policy: str | None) -> Array:
    """Return each row's policy. A table that is named for one keeps only that one's rows."""
    column = table.find("policy")
    if column is None:
        if policy is None:
            raise SweepError(
                "it has no 'policy' column. Add one, or name the file under its policy, as in "
                "policies: {mask: FILE}."
            )
        return np.full(len(table.cells), POLICIES.index(policy))
    if policy and column in map(table.named, table.source.where):  # chosen by its own name for it
        return np.full(len(table.cells), POLICIES.index(policy))
    names = table.cells.column(column)
    found = each(names, lambda name: _POLICY_OF.get(header_key(name), -1), int)
    own = found == POLICIES.index(policy) if policy else found >= 0
    if (found < 0).any() and not (policy and own.any()):
        name = names[found < 0][0]
        raise SweepError(
            f"line {table.line_of(name)}: {unknown('policy', name, POLICIES)} To give a policy "
            f"other rows, set where: {{{table.header[column]}: VALUE}} in its entry."
        )
    if not own.all():
        table.note(f"took its rows on {policy}, and left out {listing(pd.unique(names[~own]))}.")
        table.cells = table.cells.rows(own)
    return found[own]


def _read_intervals(table: Table, policies: Array, regions: Regions, dates: Array) -> Array:
    region = region_column(table, regions, list(range(len(table.header))))
    columns, has_kinds = [table.find("start"), table.find("end")], table.find("policy") is not None
    if region is None and len(regions.regions) > 1:
        raise table.cannot_find("region")
    if (
        "start" in table.chosen
        and "end" not in table.chosen
        and not has_kinds
        and len(table.header) > 4
    ):
        columns[1] = None  # among many policies' columns, one called "end" is another's
    if columns[1] is None:
        if "start" not in table.chosen and len(table.header) > 1 + (region is not None) + has_kinds:
            raise table.cannot_find("end")
        table.note(
            f"{table.header[columns[0] or 0]} has no 'end' column, so those policies stay in force."
        )
    blank = np.full(len(table.cells), "", object)
    names = regions.match(
        table, blank + regions.regions[0] if region is None else table.cells.column(region)
    )
    texts = np.column_stack([blank if j is None else table.cells.column(j) for j in columns])
    never = each(texts[:, 0], lambda text: text.casefold() in _NEVER, bool)
    used = pd.notna(names) & ~never
    given = (
        each(texts, lambda text: text.casefold() not in _OPEN_END | _NEVER, bool) & used[:, None]
    )
    ends = np.full(texts.shape, np.datetime64("NaT", "D"))
    ends[given] = table.dates(texts[given])
    calendar, outside = np.zeros((len(dates), len(POLICIES), len(regions.regions)), bool), 0
    places = {name: j for j, name in enumerate(regions.regions)}
    for line, name, policy, (start, end) in zip(
        table.lines[used], names[used], policies[used], ends[used], strict=True
    ):
        if np.isnat(start) and np.isnat(end):
            if "start" in table.chosen and not has_kinds:  # a row for each region: it had none
                continue
            raise SweepError(f"line {line} has no start and no end. Give one, or remove the line.")
        if start > end:
            raise SweepError(f"line {line} starts on {start}, after its end on {end}. Correct it.")
        days = ~(dates < start) & ~(dates > end)
        calendar[days, policy, places[name]] = True
        outside += not days.any()
    if outside:
        table.note(f"{outside} periods lie wholly outside the sample.")
    return calendar


def _in_force(table: Table, text: str, travel: bool, level: float | None) -> float:
    if text.casefold() in MISSING:  # among levels it is not known, and the day before holds
        return 0.0 if level is None else np.nan
    number = _WORDS.get(text.casefold(), read_number(text.replace(",", "."), "."))
    if number is None and travel and level is None and _ORIGINS.fullmatch(text):
        return 1.0
    if number is None or (level is None and number not in (0, 1)):
        levels = ", or set at_least to the level from which it is" if number and number > 1 else ""
        raise SweepError(
            f"line {table.line_of(text)}: {shorten(text)} does not say whether a policy is in "
            f"force. Write 1 or 0{levels}."
        )
    return float(number >= (level or 1))


def _flag_column(table: Table, source: PolicySource, value: str) -> int | None:
    """Return the column that must be 1: where a policy covers the whole region."""
    if (named := table.find("flag")) is not None or not source.require_flag:
        return named
    for key in (header_key(value) + "flag", header_key(value.partition("_")[0]) + "flag"):
        if key in table.keys and key != "flag":
            return table.named(key)
    if value.upper().startswith("C8"):  # border controls cover a country by their nature
        return None
    raise table.cannot_find("flag")


def _read_days(
    table: Table,
    source: PolicySource,
    policies: Array,
    regions: Regions,
    dates: Array,
    level: float | None,
) -> Array:
    calendar = np.zeros((len(dates), len(POLICIES), len(regions.regions)), bool)
    if not len(policies):
        return calendar
    by_line = pd.Series(policies, table.lines)
    panel = read_panel(table, "active value inforce status level", regions, table.find("policy"))
    panel = panel._replace(names=regions.match(table, panel.names))
    flag = _flag_column(table, source, panel.value_header)
    for policy in np.unique(policies):
        part = panel.where(
            (by_line[table.lines].to_numpy()[panel.rows] == policy) & pd.notna(panel.names)
        )
        states = each(
            part.texts,
            partial(_in_force, table, travel=POLICIES[policy] == "travel", level=level),
            float,
        )
        if level is not None:
            table.note(
                f"{POLICIES[policy]} counts from level {level:g} of {panel.value_header or 'it'}."
            )
        if flag is not None:
            local = (states > 0) & ~table.matches(table.header[flag], ["1", "true", "yes"])[
                part.rows
            ]
            states[local] = 0.0
            table.note(f"left out {local.sum():,} days on which {table.header[flag]} is not 1.")
        frame = to_frame(table, part, states)
        if panel.weekly:  # a week's status holds from its Monday
            frame.index -= pd.Timedelta(days=6)
        if absent := [region for region in regions.regions if region not in frame]:
            table.warn(f"it has nothing for {listing(absent)}: no {POLICIES[policy]} policy there.")
        if frame.index[-1] < dates[-1]:
            table.note(f"each region's status on {frame.index[-1]:%Y-%m-%d} carries forward.")
        if frame.isna().any(axis=None):
            table.note("a day without an entry keeps the status of the day before.")
        days = frame.ffill().reindex(pd.DatetimeIndex(dates), method="ffill")
        calendar[:, policy] = days.reindex(columns=list(regions.regions)).to_numpy(float) > 0
    return calendar


def read_policies(
    table: Table, source: PolicySource, policy: str | None, regions: Regions, dates: Array
) -> dict[str, Array]:
    """Return the days (T, N) of each policy in a table, or of the one that it is named for."""
    level = source.at_least
    if policy and oxford.is_oxford(table):
        regions = regions.for_table(table)
        regions.listed = True  # it covers the world
        oxford.choose_indicator(table, policy, oxford.choose_rows(table, regions))
        level = level or oxford.usual_level(table, policy)
    policies = _policy_by_row(table, policy)
    if not len(policies):
        table.warn(
            f"it has no rows{f' on {policy}' if policy else ''}, so it puts no policy in force."
        )
    if table.find("start") is None:
        calendar = _read_days(table, source, policies, regions, dates, level)
    elif source.require_flag or "flag" in table.chosen:
        raise SweepError("a flag needs a table with a row for each day. Use 'where' for periods.")
    else:
        if level is not None:
            enough = (
                table.numbers(table.cells.column(table.value_column("level value", []))) >= level
            )
            table.cells, policies = table.cells.rows(enough), policies[enough]
        calendar = _read_intervals(table, policies, regions, dates)
    named = [policy] if policy else [POLICIES[k] for k in np.unique(policies)]
    return {name: calendar[:, POLICIES.index(name)] for name in named}


def _flag_as_column(source: PolicySource) -> PolicySource:
    """Read where: {FLAG: 1} as a required flag. Dropping rows would prolong the day before."""
    for name, values in source.where.items():
        if header_key(name).endswith("flag") and values == ["1"]:
            where = {other: kept for other, kept in source.where.items() if other != name}
            columns = source.columns.model_copy(update={"flag": name})
            return source.model_copy(update={"where": where, "columns": columns})
    return source


def _read_for_members(
    table: Table, source: PolicySource, policy: str | None, regions: Regions, dates: Array
) -> dict[str, Array]:
    """Give each region its parent's calendar, if the table is about the parents."""
    parents = regions.of_parents()
    if parents is not None:
        names = [*table.header, *(t for c in table.cells.columns[:12] for t in c.distinct(6000))]
        names = [name for name in names if not name.isdecimal()]
        if parents.coverage(names) > regions.coverage(names):
            places = [
                parents.regions.index(str(parents.find(regions.parents[r])))
                for r in regions.regions
            ]
            table.note("each region has the policies of its parent.")
            found = read_policies(table, source, policy, parents, dates)
            return {name: days[:, places] for name, days in found.items()}
    return read_policies(table, source, policy, regions, dates)


def read_policy_tables(
    sources: Mapping[str | None, PolicySource],
    folder: Path,
    regions: Regions,
    dates: Array,
    log: Log,
) -> dict[str, Array]:
    """Return the days (T, N) of each policy that the tables mention."""
    found: dict[str, Array] = {}
    for policy, given in sources.items():
        source = _flag_as_column(given)
        with open_table(f"{policy} policy" if policy else "policies", source, folder, log) as table:
            if policy is None and oxford.is_oxford(table) and "date" in table.keys:
                if "value" in table.chosen:
                    raise SweepError(
                        "say which policy this column is for: policies: {mask: {file: ...}}."
                    )
                for name in POLICIES:
                    own = copy(table)
                    own.chosen = dict(table.chosen)
                    found |= _read_for_members(own, source, name, regions, dates)
            else:
                found |= _read_for_members(table, source, policy, regions, dates)
    return {policy: found[policy] for policy in POLICIES if policy in found}
