"""Files and DataFrames to rows of text, whatever their format."""

import csv
import gzip
import io
import warnings
import zipfile
import zlib
from collections import Counter
from datetime import date
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from core.errors import SweepError, byte_size, listing, unknown
from grids.reading.text import decode
from sweep.inputs.spec import Source

MAX_BYTES = 200_000_000  # also after decompression
MAX_CELLS = 30_000_000

Rows = list[tuple[int, list[str]]]  # each with its line number

_DELIMITERS = "\t;|,"
_INVISIBLE = " \t\n\u00a0\u202f\u200b\ufeff"


def _check_size(size: int, cells: int = 0) -> None:
    if size > MAX_BYTES or cells > MAX_CELLS:
        raise SweepError(
            f"unpacked, it is over the limit of {byte_size(MAX_BYTES)} or {MAX_CELLS:,} cells. "
            "Keep only the rows and columns that are needed."
        )


def _cell_text(value: Any) -> str:
    """Write a typed cell. The exponent marks a decimal point as one."""
    if isinstance(value, str):
        return value.strip(_INVISIBLE)
    if np.ndim(value) == 0 and pd.isna(value):
        return ""
    if isinstance(value, (date, np.datetime64)):
        return str(value)[:10]
    if isinstance(value, (float, np.floating)):
        text = repr(float(value)).removesuffix(".0")
        return f"{text}e0" if "." in text and "e" not in text else text
    return str(value)


def frame_rows(table: pd.DataFrame | pd.Series) -> Rows:
    """Turn a DataFrame into rows. An index that carries labels becomes the first columns."""
    frame = pd.DataFrame(table)
    _check_size(0, frame.size)
    header = ["value"] if getattr(table, "name", "") is None else list(frame.columns)
    rows = frame.to_numpy(object).tolist()
    index = frame.index
    if any(index.names) or not pd.api.types.is_integer_dtype(index):
        header = [*index.names, *header]
        labels = index.to_frame().to_numpy(object).tolist()
        rows = [label + row for label, row in zip(labels, rows, strict=True)]
    return [(n, [_cell_text(cell) for cell in row]) for n, row in enumerate([header, *rows], 1)]


def _parquet_rows(content: bytes) -> Rows:
    import pyarrow
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        _check_size(0, file.metadata.num_rows * file.metadata.num_columns)
        return frame_rows(file.read().to_pandas())
    except (pyarrow.ArrowException, OSError):
        raise SweepError("it is a damaged Parquet file. Write it again.") from None


def _holds_table(sheet: Any) -> bool:
    """A sheet of notes has no row with two cells."""
    sheet.reset_dimensions()
    return any(sum(cell is not None for cell in row) > 1 for row in islice(sheet.values, 99))


def _choose_sheet(book: Any, name: str | None) -> Any:
    if name is not None:
        if name not in book.sheetnames:
            raise SweepError(unknown("sheet", name, book.sheetnames))
        return book[name]
    used = [sheet for sheet in book.worksheets if _holds_table(sheet)]
    if len(used) > 1:
        raise SweepError(f"it has the sheets {listing(s.title for s in used)}. Set 'sheet' to one.")
    return (used or book.worksheets)[0]


def _workbook_rows(content: bytes, name: str | None) -> Rows:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_size(sum(entry.file_size for entry in archive.infolist()))
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheet, rows, cells = _choose_sheet(book, name), [], 0
            sheet.reset_dimensions()
            for number, row in enumerate(sheet.values, 1):
                _check_size(0, cells := cells + len(row))
                rows.append((number, [_cell_text(cell) for cell in row]))
    except (zipfile.BadZipFile, zlib.error, KeyError, OSError, SyntaxError):
        raise SweepError("it is not a readable xlsx workbook. Save it as xlsx or CSV.") from None
    return rows


def _reader(text: str, delimiter: str) -> Any:
    lines = io.StringIO(text)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _delimiter(text: str) -> str:
    """Choose the delimiter that splits most of the first lines into equal parts."""

    def agreement(delimiter: str) -> int:
        rows = islice(filter(any, _reader(text[:1_000_000], delimiter)), 100)
        try:
            return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)
        except csv.Error:
            return 0

    if text[:4].lower() == "sep=" and text[4:5] in set(_DELIMITERS):
        return text[4]
    return max(_DELIMITERS, key=agreement)


def _text_rows(text: str) -> Rows:
    delimiter = _delimiter(text)
    _check_size(0, text.count(delimiter) + text.count("\n"))
    reader = _reader(text, delimiter)
    try:
        return [(reader.line_num, [cell.strip(_INVISIBLE) for cell in row]) for row in reader]
    except csv.Error as error:
        raise SweepError(f"line {reader.line_num}: {error}. Look for an unclosed quote.") from None


def file_rows(content: bytes, source: Source) -> tuple[Rows, bool]:
    """Return a file's rows, and whether its encoding had to be assumed."""
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise SweepError("it is a damaged gzip file. Download or pack it again.") from None
        _check_size(len(content))
    if content.startswith(b"PAR1"):
        return _parquet_rows(content), False
    if content.startswith(b"PK\x03\x04"):
        return _workbook_rows(content, source.sheet), False
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise SweepError("it is an old or encrypted Excel file. Save it as xlsx or CSV.")
    text, assumed = decode(content, source.encoding)
    return _text_rows(text), assumed
