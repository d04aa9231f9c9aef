"""Values by day and region, from a long table or a wide one in either direction."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from core.errors import SweepError
from core.model import Array
from grids.reading.dates import looks_like_date
from sweep.inputs.table import Table

MAX_SPAN_DAYS = 20_000


class Panel(NamedTuple):
    """One entry for each cell of values, still as text."""

    dates: Array
    names: Array
    texts: Array
    lines: Array
    value_header: str = ""  # empty for a wide table

    def where(self, chosen: Array) -> "Panel":
        return self._replace(**{name: getattr(self, name)[chosen] for name in self._fields[:4]})


def _melt(
    table: Table, columns: list[int], by_row: Array, by_column: Array
) -> tuple[Array, Array, Array, Array]:
    rows, width = len(table.cells), len(columns)
    cells, lines = table.cells[:, columns].ravel(), np.repeat(table.lines, width)
    return np.repeat(by_row, width), np.tile(by_column, rows), cells, lines


def read_panel(table: Table, value_headers: str, besides: int | None = None) -> Panel:
    """Recognise the layout and list its entries. Column ``besides`` is not part of it."""
    if not len(table.cells):
        raise SweepError("it has a header but no rows. Check that it is the right file.")
    columns = [j for j in range(len(table.header)) if j != besides]
    day, region = table.find("date"), table.find("region")
    across = [j for j in columns if looks_like_date(table.header[j])]
    if day is None and len(across) > 1:
        region = columns[0] if region is None else region
        for j in range(across[0], across[-1]):
            if j not in across:
                across.append(j)  # a misspelt date, which the next line reports
        days = table.dates(np.array([table.header[j] for j in across], object))
        names, dates, texts, lines = _melt(table, across, table.cells[:, region], days)
        return Panel(dates, names, texts, lines)
    if day is None:
        day = next((j for j in columns if looks_like_date(table.cells[0, j])), None)
    if day is None:
        raise table.cannot_find("date")
    dates = table.dates(table.cells[:, day])
    if region is not None:
        value = table.value_column(value_headers, [day, region, besides])
        texts, names = table.cells[:, value], table.cells[:, region]
        return Panel(dates, names, texts, table.lines, table.keys[value])
    columns.remove(day)
    if len(columns) == 2 and len(set(dates)) <= len(dates) / 2 and besides is None:
        raise table.cannot_find("region")
    headers = np.array([table.header[j] for j in columns], object)
    return Panel(*_melt(table, columns, dates, headers))


def to_frame(table: Table, panel: Panel, values: Array, summed: bool = False) -> pd.DataFrame:
    """Arrange values with a row for every day of their span and a column for each name."""
    if not len(values):
        raise SweepError("none of its regions is in the data set. Check the names.")
    first, last = panel.dates.min(), panel.dates.max()
    if (last - first).astype(int) > MAX_SPAN_DAYS:
        raise SweepError(
            f"its dates run from {first} to {last}, over the limit of {MAX_SPAN_DAYS:,} days. "
            "Look for a mistyped year."
        )
    entries = {"date": panel.dates, "region": panel.names, "value": values, "line": panel.lines}
    settled = table.settle_duplicates(pd.DataFrame(entries), summed)
    frame = settled.pivot(index="date", columns="region", values="value")
    return frame.reindex(pd.date_range(first, last))
