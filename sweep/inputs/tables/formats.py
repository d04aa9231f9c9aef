"""Files and DataFrames to cells of text, whatever their format."""

import gzip
import io
import warnings
import zipfile
import zlib
from datetime import date, time
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from core.errors import SweepError, listing, unknown
from grids.reading.text import as_utf8
from grids.regions import name_key
from sweep.inputs.tables import limits
from sweep.inputs.tables.cells import Cells, Column
from sweep.inputs.tables.delimited import INVISIBLE, delimited_cells
from sweep.inputs.tables.limits import check_size, check_width
from sweep.inputs.tables.source import Source


def _cell_text(value: Any) -> str:
    """Write a typed cell. The exponent marks a decimal point as one."""
    if isinstance(value, str):
        return value.strip(INVISIBLE)
    if np.ndim(value) == 0 and pd.isna(value):
        return ""
    if isinstance(value, time):  # a zero in a cell that is formatted as a date
        return "0" if value == time() else str(value)
    if isinstance(value, (date, np.datetime64)):
        return str(value)[:10]
    if isinstance(value, (float, np.floating)):
        text = repr(float(value)).removesuffix(".0")
        return f"{text}e0" if "." in text and "e" not in text else text
    return str(value)


def frame_cells(table: pd.DataFrame | pd.Series) -> Cells:
    """Turn a DataFrame into cells. An index that carries labels becomes the first columns."""
    frame = pd.DataFrame(table)
    check_width(frame.shape[1])
    check_size(0, frame.size)
    header = ["value"] if getattr(table, "name", "") is None else list(frame.columns)
    parts, index = [frame.iloc[:, j] for j in range(frame.shape[1])], frame.index
    if any(index.names) or not pd.api.types.is_integer_dtype(index):
        header = [*index.names, *header]
        parts = [*map(index.get_level_values, range(index.nlevels)), *parts]
    columns = []
    for name, part in zip(header, parts, strict=True):
        codes, texts = Column.of(part.map(_cell_text) if part.dtype == object else part, _cell_text)
        columns.append(Column(np.append(len(texts), codes), np.append(texts, _cell_text(name))))
    return Cells(columns, np.arange(1, len(frame) + 2))


def _parquet_cells(content: bytes) -> Cells:
    import pyarrow
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        check_size(0, file.metadata.num_rows * file.metadata.num_columns)
        return frame_cells(file.read().to_pandas())
    except (pyarrow.ArrowException, OSError):
        raise SweepError("it is a damaged Parquet file. Write it again.") from None


def _holds_table(sheet: Any) -> bool:
    """A sheet of notes has no row with two cells."""
    sheet.reset_dimensions()
    return any(sum(cell is not None for cell in row) > 1 for row in islice(sheet.values, 99))


def _choose_sheet(book: Any, name: str | None) -> Any:
    if name is not None:
        alike = [title for title in book.sheetnames if name_key(title) == name_key(name)]
        if name not in alike and len(alike) != 1:
            raise SweepError(unknown("sheet", name, book.sheetnames))
        return book[name if name in alike else alike[0]]
    used = [sheet for sheet in book.worksheets if _holds_table(sheet)]
    if len(used) > 1:
        raise SweepError(
            f"it has the sheets {listing((s.title for s in used), 40)}. Set 'sheet' to one."
        )
    return (used or book.worksheets)[0]


def _workbook_cells(content: bytes, name: str | None) -> Cells:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_size(sum(entry.file_size for entry in archive.infolist()))
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheet, rows, cells = _choose_sheet(book, name), [], 0
            sheet.reset_dimensions()
            for row in sheet.values:
                check_width(len(row))
                check_size(0, cells := cells + len(row))
                rows.append([_cell_text(cell) for cell in row])
    except (zipfile.BadZipFile, zlib.error, KeyError, OSError, SyntaxError):
        raise SweepError("it is not a readable xlsx workbook. Save it as xlsx or CSV.") from None
    return Cells.of_rows(rows, range(1, len(rows) + 1))


def file_cells(content: bytes, source: Source) -> tuple[Cells, bool]:
    """Return a file's cells, and whether its encoding had to be assumed."""
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise SweepError("it is a damaged gzip file. Download or pack it again.") from None
        check_size(len(content))
    if content.startswith(b"PAR1"):
        return _parquet_cells(content), False
    if content.startswith(b"PK\x03\x04"):
        return _workbook_cells(content, source.sheet), False
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise SweepError("it is an old or encrypted Excel file. Save it as xlsx or CSV.")
    text, assumed = as_utf8(content, source.encoding)
    return delimited_cells(text), assumed
