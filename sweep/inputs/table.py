"""A table of text with a header: finding its columns and reading their values."""

import gc
import hashlib
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from core.errors import SweepError, listing, shorten, unknown
from core.model import Array
from grids.reading.dates import looks_like_date, parse_dates
from grids.reading.settings import within
from grids.reading.text import read_bytes
from sweep.inputs.files import MAX_BYTES, Rows, file_rows, frame_rows
from sweep.inputs.numbers import Kind, NotANumber, looks_like_number, parse_numbers
from sweep.inputs.spec import Source

# Usual headers for each part that a column can play, the most telling first.
HEADERS = {
    "date": "date day time reportdate datereported submissiondate weekending datum fecha",
    "region": "region state provincestate statecode statename regioncode regionname province "
    "location area jurisdiction country county code name fips statefips",
    "policy": "policy measure intervention type",
    "start": "start startdate from begin firstday",
    "end": "end enddate to until stop lastday",
    "origin": "origin from source home residence",
    "destination": "destination to target work workplace",
}
_KNOWN = {*" ".join(HEADERS.values()).split(), "deaths", "population"}
_REMARKS = {"remark", "remarks", "note", "notes", "comment", "comments"}


def header_key(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


@dataclass
class Log:
    """What was read and what was repaired, for ``sweep check`` and the store."""

    notes: list[str] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)
    expected: bool = False  # a built-in data set's oddities are noted, but need no action

    def note(self, text: str) -> None:
        self.notes.append(text)

    def warn(self, text: str) -> None:
        self.notes.append(text if self.expected else f"Warning: {text}")


class Table:
    """``cells`` (rows, columns) under ``header``, with the file's line of each row."""

    def __init__(self, name: str, rows: Rows, source: Source, log: Log) -> None:
        self.name, self.source, self.log = name, source, log
        rows = [(line, row) for line, row in rows if any(row) and not _is_comment(row)]
        if not rows:
            raise SweepError("it is empty. Check that it is the right file.")
        first = _find_header(rows)
        (self.header_line, header), body = rows[first], rows[first + 1 :]
        skipped = [line for line, _ in rows[:first]]
        while body and _is_footnote(body[-1][1]):
            skipped.append(body.pop()[0])
        if skipped:
            self.note(f"skipped the title or footnote on line {listing(sorted(skipped))}.")
        body = [(line, row) for line, row in body if row != header]
        width = max(_used_width(header), 1)
        for line, row in body:
            if any(row[width:]):
                raise SweepError(
                    f"line {line} has more values than the header on line {self.header_line}. "
                    "Name every column, and quote values that contain the delimiter."
                )
        cells = np.array([(row + [""] * width)[:width] for _, row in body], object)
        cells = cells.reshape(len(body), width)
        used = [j for j in range(width) if header[j] or cells[:, j].any()]
        used = [j for j in used if header_key(header[j]) not in _REMARKS] or used
        self.header, self.cells = [header[j] for j in used], cells[:, used]
        self.lines = np.array([line for line, _ in body], int)
        self.keys = [header_key(name) for name in self.header]

    def note(self, text: str) -> None:
        self.log.note(f"{self.name}: {text}")

    def warn(self, text: str) -> None:
        self.log.warn(f"{self.name}: {text}")

    def demote_header(self) -> None:
        """Treat the first row as data."""
        self.cells = np.vstack([np.array([self.header], object), self.cells])
        self.lines = np.r_[self.header_line, self.lines]
        self.header = self.keys = [""] * len(self.header)

    def find(self, part: str, headers: str = "") -> int | None:
        """Return the column that the settings name for a part, or that has a usual header."""
        chosen = getattr(self.source.columns, part)
        for key in [header_key(chosen)] if chosen else (headers or HEADERS[part]).split():
            if self.keys.count(key) > 1:
                raise SweepError(f"two columns are called {key!r}. Remove or rename one.")
            if key in self.keys:
                return self.keys.index(key)
        if chosen:
            raise SweepError(unknown("column", chosen, self.header))
        return None

    def cannot_find(self, part: str) -> SweepError:
        return SweepError(
            f"cannot tell which column holds the {part}; the header is {listing(self.header)}. "
            f"Set columns: {{{part}: NAME}} for this file."
        )

    def value_column(self, headers: str, taken: Sequence[int | None]) -> int:
        """Return the column of values: by name, or the only one left that holds numbers."""
        found = self.find("value", headers)
        if found is not None:
            return found
        rest = [j for j, key in enumerate(self.keys) if j not in taken and "fips" not in key]
        if len(rest) > 1:
            named = [j for j in rest if headers.split()[0].removesuffix("s") in self.keys[j]]
            rest = named or [j for j in rest if any(map(looks_like_number, self.cells[:200, j]))]
        if len(rest) != 1:
            raise self.cannot_find("value")
        return rest[0]

    def line_of(self, text: str) -> int:
        rows = np.flatnonzero((self.cells == text).any(axis=1))
        return int(self.lines[rows[0]]) if len(rows) else self.header_line

    def numbers(self, texts: Array, kind: Kind = "counts") -> Array:
        """Read cells as numbers, with NaN where they are blank."""
        try:
            numbers, doubtful = parse_numbers(texts, self.source.decimal, kind)
        except NotANumber as error:
            raise SweepError(f"line {self.line_of(error.text)}: {error}") from None
        if doubtful:
            self.note(f"read {shorten(doubtful)} as {numbers[doubtful]:.0f}; 'decimal' overrides.")
        return np.array([numbers[text] for text in texts], float)

    def dates(self, texts: Array) -> Array:
        remedy = "Set date_order: dmy or mdy (or ymd) for this file."
        for text in dict.fromkeys(texts):
            if not looks_like_date(text):
                where = f"line {self.line_of(text)}"
                raise SweepError(
                    f"{where}: {shorten(text)} is not a date. Write it as YYYY-MM-DD, "
                    "or remove the line."
                )
        days = parse_dates(texts, self.source.date_order, remedy)
        stamps = {text: np.datetime64(day) for text, day in days.items()}
        return np.array([stamps[text] for text in texts], "datetime64[D]")

    def settle_duplicates(self, entries: pd.DataFrame, summed: bool = False) -> pd.DataFrame:
        """Leave one ``value`` for each combination of the columns other than ``line``."""
        keys = [name for name in entries if name not in ("value", "line")]
        if summed or self.source.duplicates == "sum":
            return entries.groupby(keys, as_index=False)["value"].sum(min_count=1)
        distinct = entries.drop_duplicates([*keys, "value"])
        if len(distinct) < len(entries):
            self.note(f"dropped {len(entries) - len(distinct):,} entries that repeat others.")
        clashes = distinct[distinct.duplicated(keys, keep=False)].sort_values([*keys, "line"])
        if len(clashes):
            entry = ", ".join(str(key).removesuffix(" 00:00:00") for key in clashes[keys].iloc[0])
            raise SweepError(
                f"lines {clashes.line.iloc[0]} and {clashes.line.iloc[1]} give different values "
                f"for {entry}. Remove one, or set duplicates: sum to add them up."
            )
        return distinct


def _used_width(row: list[str]) -> int:
    return max((j + 1 for j, cell in enumerate(row) if cell), default=0)


def _is_comment(row: list[str]) -> bool:
    return row[0] == "#" or row[0].startswith("# ")


def _is_footnote(row: list[str]) -> bool:
    return not any(row[1:]) and bool(re.match(r"(sources?|notes?)\b|\*|.*: ", row[0], re.I))


def _find_header(rows: Rows) -> int:
    """Of the first rows, the one with most usual headers; or else the first that is full."""
    head = [row for _, row in rows[:30]]
    filled = [1 + sum(map(bool, row[1:])) for row in head]  # a header's corner may be blank
    full = [k for k, count in enumerate(filled) if count >= max(2, max(filled) - 1)]
    wide = [k for k, count in enumerate(filled) if count >= max(2, max(filled) / 2)] or [0]
    known = {k: sum(header_key(cell) in _KNOWN for cell in head[k]) for k in wide}
    return max(wide, key=lambda k: (known[k], k in full, -k))


@contextmanager
def _without_collection() -> Iterator[None]:
    """Rows hold no cycles, and searching them for some takes longer than reading them."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def path_of(source: Source, folder: Path) -> Path:
    return folder / Path(str(source.file).replace("\\", "/")).expanduser()


@contextmanager
def open_table(role: str, source: Source, folder: Path, log: Log) -> Iterator[Table]:
    """Read a source. Errors inside the block are reported as being about it."""
    if isinstance(source.file, (pd.DataFrame, pd.Series)):
        with within(role):
            yield Table(role, frame_rows(source.file), source, log)
        return
    path = path_of(source, folder)
    content = read_bytes(path, MAX_BYTES)
    log.checksums[f"{role}: {path.name}"] = hashlib.sha256(content).hexdigest()
    with within(path), _without_collection():
        rows, assumed = file_rows(content, source)
        if assumed:
            log.warn(
                f"{path.name}: not UTF-8, so read as Windows-1252. "
                "If names look wrong, set 'encoding'."
            )
        table = Table(path.name, rows, source, log)
        del rows
        yield table
