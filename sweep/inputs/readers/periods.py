"""A policy table with a first and a last day in each row, to a calendar."""

import numpy as np
import pandas as pd

from core.errors import SweepError
from core.model import Array
from sweep.inputs.readers.matching import Regions
from sweep.inputs.readers.panel import region_column
from sweep.inputs.tables.cells import each
from sweep.inputs.tables.numbers import MISSING
from sweep.inputs.tables.table import Table

_OPEN_END = MISSING | {"ongoing", "open", "present", "nat"}
_NEVER = {"0", "1899-12-30", "1899-12-31", "1900-01-00", "1/0/1900", "never"}  # 0, also as a date


def read_periods(table: Table, policies: Array, regions: Regions, dates: Array) -> dict[str, Array]:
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
    shape, outside = (len(dates), len(regions.regions)), 0
    calendar = {policy: np.zeros(shape, bool) for policy in pd.unique(policies)}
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
        calendar[policy][days, places[name]] = True
        outside += not days.any()
    if outside:
        table.note(f"{outside} periods lie wholly outside the sample.")
    return calendar
