"""Policy tables, as intervals or by day and region, to a calendar."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from core.errors import SweepError, listing, shorten, unknown
from core.model import POLICIES, Array
from sweep.inputs.numbers import MISSING, read_number
from sweep.inputs.panel import read_panel, to_frame
from sweep.inputs.population import Regions
from sweep.inputs.spec import Source
from sweep.inputs.table import Log, Table, header_key, open_table

_NAMES = {
    "mask": "mask masks maskmandate facemask facemasks",
    "stay": "stay stayathome stayathomeorder stayhome shelterinplace lockdown",
    "travel": "travel travelban travelrestriction travelrestrictions",
}
_POLICY_OF = {
    name: POLICIES.index(policy) for policy, names in _NAMES.items() for name in names.split()
}
_OPEN_END = MISSING | {"ongoing", "open", "present", "nat"}
_WORDS = dict.fromkeys(("true", "yes", "y", "x", "on"), 1.0) | dict.fromkeys(
    ("false", "no", "n", "off"), 0.0
)
_ORIGINS = re.compile(r"[A-Z]{2,3}(\W+[A-Z]{2,3})*\W*")  # a ban on travellers from these states


def _policy_by_row(table: Table, column: int | None, policy: str | None) -> Array:
    if column is None:
        if policy is None:
            raise SweepError(
                "it has no 'policy' column. Add one, or name the file under its policy, as in "
                "policies: {mask: FILE}."
            )
        return np.full(len(table.cells), POLICIES.index(policy))
    names = table.cells[:, column]
    for name in names:
        if header_key(name) not in _POLICY_OF:
            raise SweepError(f"line {table.line_of(name)}: {unknown('policy', name, POLICIES)}")
    return np.array([_POLICY_OF[header_key(name)] for name in names], int)


def _read_intervals(
    table: Table, policies: Array, regions: Regions, dates: Array, calendar: Array
) -> None:
    region, columns = table.find("region"), [table.find("start"), table.find("end")]
    if region is None and len(regions.regions) > 1:
        raise table.cannot_find("region")
    if columns[1] is None:
        if len(table.header) > 1 + (region is not None) + (table.find("policy") is not None):
            raise table.cannot_find("end")
        table.note("it has no 'end' column, so every policy stays in force.")
    blank = np.full(len(table.cells), "", object)
    texts = np.column_stack([blank if j is None else table.cells[:, j] for j in columns])
    given = np.array([[text.casefold() not in _OPEN_END for text in row] for row in texts], bool)
    ends = np.full(texts.shape, np.datetime64("NaT", "D"))
    ends[given.reshape(texts.shape)] = table.dates(texts[given.reshape(texts.shape)])
    names = blank + regions.regions[0] if region is None else table.cells[:, region]
    outside = 0
    for line, name, policy, (start, end) in zip(
        table.lines, regions.match(table, names), policies, ends, strict=True
    ):
        if np.isnat(start) and np.isnat(end):
            raise SweepError(f"line {line} has no start and no end. Give one, or remove the line.")
        if start > end:
            raise SweepError(f"line {line} starts on {start}, after its end on {end}. Correct it.")
        if name is not None:
            days = ~(dates < start) & ~(dates > end)
            calendar[days, policy, regions.regions.index(name)] = True
            outside += not days.any()
    if outside:
        table.note(f"{outside} periods lie wholly outside the sample.")


def _in_force(table: Table, text: str, travel: bool) -> float:
    if text.casefold() in MISSING:
        return 0.0
    number = _WORDS.get(text.casefold(), read_number(text.replace(",", "."), "."))
    if number is None and travel and _ORIGINS.fullmatch(text):
        return 1.0
    if number is None or number not in (0, 1):
        raise SweepError(
            f"line {table.line_of(text)}: {shorten(text)} does not say whether a policy is in "
            "force. Write 1 or 0."
        )
    return number


def _read_days(
    table: Table, policies: Array, regions: Regions, dates: Array, calendar: Array
) -> None:
    panel = read_panel(table, "active value inforce status", besides=table.find("policy"))
    panel = panel._replace(names=regions.match(table, panel.names))
    policy_of_line = dict(zip(table.lines, policies, strict=True))
    policy_of_entry = np.array([policy_of_line[line] for line in panel.lines])
    for policy in np.unique(policies):
        part = panel.where((policy_of_entry == policy) & pd.notna(panel.names))
        states = {
            text: _in_force(table, text, POLICIES[policy] == "travel") for text in set(part.texts)
        }
        frame = to_frame(table, part, np.array([states[text] for text in part.texts]))
        if absent := [region for region in regions.regions if region not in frame]:
            table.warn(f"it has nothing for {listing(absent)}: no {POLICIES[policy]} policy there.")
        if frame.index[-1] < dates[-1]:
            table.note(f"each region's status on {frame.index[-1]:%Y-%m-%d} carries forward.")
        if frame.isna().any(axis=None):
            table.note("a day without an entry keeps the status of the day before.")
        days = frame.ffill().reindex(pd.DatetimeIndex(dates), method="ffill")
        calendar[:, policy] |= days.reindex(columns=list(regions.regions)).to_numpy(float) > 0


def read_policies(table: Table, policy: str | None, regions: Regions, dates: Array) -> Array:
    """Return the calendar (T, 3, N) in a table. ``policy`` is its subject, if it has only one."""
    calendar = np.zeros((len(dates), len(POLICIES), len(regions.regions)), bool)
    policies = _policy_by_row(table, table.find("policy"), policy)
    if not len(policies):
        table.warn("it has no rows, so it puts no policy in force.")
    read = _read_days if table.find("start") is None else _read_intervals
    read(table, policies, regions, dates, calendar)
    return calendar


def read_policy_tables(
    sources: Mapping[str | None, Source], folder: Path, regions: Regions, dates: Array, log: Log
) -> dict[str, Array]:
    """Return the days (T, N) of each policy that the tables mention."""
    found: dict[str, Array] = {}
    for policy, source in sources.items():
        with open_table(f"{policy} policy" if policy else "policies", source, folder, log) as table:
            calendar = read_policies(table, policy, regions, dates)
            named = {POLICIES[k] for k in _policy_by_row(table, table.find("policy"), policy)}
            found |= {p: calendar[:, POLICIES.index(p)] for p in ([policy] if policy else named)}
    return {policy: found[policy] for policy in POLICIES if policy in found}
