"""A policy table with a first and a last day in each row, to a calendar."""

import re

import numpy as np
import pandas as pd

from core.errors import SweepError, listing
from core.model import Array
from sweep.inputs.readers.kinds import check_one_kind
from sweep.inputs.readers.matching import Regions
from sweep.inputs.readers.panel import region_column
from sweep.inputs.tables.cells import each
from sweep.inputs.tables.numbers import MISSING
from sweep.inputs.tables.table import Table

_OPEN_END = MISSING | {
    "ongoing",
    "open",
    "present",
    "nat",
    "current",
    "indefinite",
    "tbd",
    "active",
}
_OPEN_END |= {"in force", "still in force", "until further notice"}
_NEVER = {"0", "1899-12-30", "1899-12-31", "1900-01-00", "1/0/1900", "never"}  # 0, also as a date
_NEVER |= {"no", "nein", "non", "false"}
_BOOKKEEPING = re.compile(
    "entry|entered|updat|modif|publish|announc|record|source|link|note|comment"
)


def region_names(table: Table, regions: Regions) -> tuple[int | None, Array]:
    """Return the column of regions, and each row's region or None. One region needs no column."""
    column = region_column(table, regions, list(range(len(table.header))))
    if column is None and len(regions.regions) > 1:
        raise table.cannot_find("region")
    only = np.full(len(table.cells), regions.regions[0], object)
    return column, regions.match(table, only if column is None else table.cells.column(column))


def dated(table: Table, texts: Array, used: Array) -> Array:
    """Read one or more columns of days in the ``used`` rows. NaT stands for none."""
    by_row = texts.reshape(len(used), -1) if len(used) else texts.reshape(0, 1)
    given = (
        each(by_row, lambda text: text.casefold() not in _OPEN_END | _NEVER, bool) & used[:, None]
    )
    days = np.full(by_row.shape, np.datetime64("NaT", "D"))
    days[given] = table.dates(by_row[given], table.lines[given.nonzero()[0]])
    return days.reshape(texts.shape)


def read_periods(
    table: Table, policies: Array, regions: Regions, dates: Array, degrees: Array | None = None
) -> dict[str, Array]:
    """``degrees`` has each row's intensity. Where periods overlap, the highest holds."""
    degrees = np.ones(len(table.cells), bool) if degrees is None else degrees
    region, names = region_names(table, regions)
    columns, has_kinds = [table.find("start"), table.find("end")], table.find("policy") is not None
    if (
        "start" in table.chosen
        and "end" not in table.chosen
        and not has_kinds
        and len(table.header) > 4
    ):
        columns[1] = None  # among many policies' columns, one called "end" is another's
    if columns[1] is None:
        telling = sum(not _BOOKKEEPING.search(key) for key in table.keys)
        if "start" not in table.chosen and telling > 1 + (region is not None) + has_kinds:
            raise table.cannot_find("end")
        table.note(
            f"{table.header[columns[0] or 0]} has no 'end' column, so those policies stay in force."
        )
    blank = np.full(len(table.cells), "", object)
    texts = np.column_stack([blank if j is None else table.cells.column(j) for j in columns])
    never = each(texts[:, 0], lambda text: text.casefold() in _NEVER, bool)
    used = pd.notna(names) & ~never
    ends = dated(table, texts, used)
    undated = used & np.isnat(ends).all(axis=1)
    if undated.any():
        table.note(f"skipped line {listing(table.lines[undated])}, which has no start and no end.")
    used &= ~undated
    rows = {
        "policy": policies,
        "region": names,
        "line": table.lines,
        "first": ends[:, 0],
        "last": ends[:, 1],
    }
    check_one_kind(table, pd.DataFrame(rows)[used], [region, *columns, table.find("policy")])
    shape, outside = (len(dates), len(regions.regions)), 0
    calendar = {policy: np.zeros(shape, degrees.dtype) for policy in pd.unique(policies)}
    places = {name: j for j, name in enumerate(regions.regions)}
    for line, name, policy, (start, end), degree in zip(
        table.lines[used], names[used], policies[used], ends[used], degrees[used], strict=True
    ):
        if start > end:
            raise SweepError(f"line {line} starts on {start}, after its end on {end}. Correct it.")
        days = ~(dates < start) & ~(dates > end)
        own = calendar[policy][:, places[name]]
        own[days] = np.maximum(own[days], degree)
        outside += not days.any()
    if outside:
        table.note(f"{outside} periods lie wholly outside the sample.")
    return calendar
