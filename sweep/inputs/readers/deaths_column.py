"""Which column holds the disease's deaths, and whether it holds something else instead."""

import re
from collections.abc import Sequence

import numpy as np

from core.errors import SweepError, listing
from sweep.inputs.tables.cells import each
from sweep.inputs.tables.header import header_key
from sweep.inputs.tables.numbers import looks_like_number, read_number
from sweep.inputs.tables.table import Table

ROWS_ADVICE = "If it has one row for each death, set counts: rows."

_USUAL = (
    "deaths death newdeaths dailydeaths cumulativedeaths totaldeaths value count "
    "deceased deceduti todesfalle todesfaelle deces obitos fallecidos"
)
_DEATHS = re.compile(
    "death|dead|died|deceas|fatalit|mortal|decedut|deces|todes|tote|anzahltot|gestorben|obito|"
    "fallec|muert|morti|avlidn|overled|zgon"
)
_DISEASE = re.compile("covid|corona|sarscov|u071")
_OTHER_CAUSES = re.compile(
    "pneumonia|influenza|flu|allcause|anycause|natural|excess|expected|noncovid|other"
)
_NO_COUNTS = re.compile(
    r"per\d|per(million|cent|capita)|100k|100000|pct|rate|ratio|share|avg|average|smooth|flag|by[a-z]*cases|\d+days?|date"
)
_WAYS_OF_COUNTING = re.compile(
    "new|daily|weekly|cumulative|cum|totals?|tot|sum|increase|number|num|count|of|s$|gesamt|neu"
)
_PARTS = re.compile("confirm|probable|suspect|hospital|home|male|men$|age")
_CASES = re.compile("cases|^case|confirmed|infect|positiv|faelle|falle|casos|casi$|antalfall")


def says_cases(text: str) -> bool:
    """Whether a header or a file's name speaks of cases, and not of deaths."""
    key = header_key(text)
    return bool(_CASES.search(key)) and not _DEATHS.search(key)


def says_deaths(text: str) -> bool:
    return bool(_DEATHS.search(header_key(text)))


def _size(table: Table, j: int) -> float:
    return float(
        np.nansum(each(table.cells.column(j), lambda text: read_number(text, ".") or 0, float))
    )


def _ask(table: Table, columns: Sequence[int]) -> SweepError:
    return SweepError(
        "several columns could hold the deaths: "
        f"{listing(repr(table.header[j]) for j in columns)}. "
        "Set columns: {value: NAME} to the one that counts this disease's."
    )


def _stem(key: str) -> str:
    """Daily and cumulative columns of the same deaths have the same stem."""
    return _WAYS_OF_COUNTING.sub("", _DEATHS.sub("", key))


def _chosen(table: Table, taken: Sequence[int | None]) -> int:
    counts = [
        j
        for j, key in enumerate(table.keys)
        if j not in taken
        and _DEATHS.search(key)
        and not _NO_COUNTS.search(key)
        and any(map(looks_like_number, table.cells.columns[j].distinct(200)))
    ]
    own = [
        j
        for j in counts
        if _DISEASE.search(table.keys[j]) and not _OTHER_CAUSES.search(table.keys[j])
    ]
    if own:
        whole = [j for j in own if not _PARTS.search(table.keys[j])] or own
        if len({_stem(table.keys[j]) for j in whole}) > 1:
            raise _ask(table, own)
        return whole[0]
    try:
        usual = table.value_column(_USUAL, taken)
    except SweepError as error:
        raise SweepError(f"{error} {ROWS_ADVICE}") from None
    key = table.keys[usual]
    rivals = [
        j for j in counts if _stem(table.keys[j]) != _stem(key) and not _PARTS.search(table.keys[j])
    ]
    if _DEATHS.search(key):  # beside far fewer deaths of some kind, it may be those of all causes
        rivals = [j for j in rivals if _size(table, j) < _size(table, usual) / 2]
    if rivals or (counts and usual not in counts):
        raise _ask(table, sorted({usual, *(rivals or counts)}))
    return usual


def deaths_column(table: Table, taken: Sequence[int | None]) -> int:
    """Return the column that the settings name, or else the one that is plainly right."""
    named = "value" in table.chosen
    column = table.value_column(_USUAL, taken) if named else _chosen(table, taken)
    header, key = table.header[column], table.keys[column]
    if says_cases(header):
        problem = f"its column {header} counts cases, by its header, and the model needs deaths."
        if not named:
            raise SweepError(f"{problem} Use a file of deaths, or set columns: {{value: NAME}}.")
        table.warn(f"{problem} Check columns: {{value: ...}}.")
    elif re.search("allcause|anycause", key):
        table.warn(f"{header} counts deaths of all causes, by its header. Use the disease's own.")
    return column
