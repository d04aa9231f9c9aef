"""The table of results as CSV, Markdown or LaTeX. In each, a user's names stay text."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from core.errors import SweepError, unknown
from store.location import Place
from sweep.analysis.words.intervals import rounded, rounding_width
from sweep.analysis.words.table import QUANTITIES
from sweep.output.export import as_text
from sweep.output.writing import ending, replacing

_IN_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a row's end, these two would be read as its argument
    "*": "{*}",
} | {sign: f"\\{sign}" for sign in "&%$#_{}"}


def _with_ends(row: pd.Series, name: str) -> str:
    centre, low, high = (row[f"{name}{end}"] for end in ("", "_low", "_high"))
    width = rounding_width(row.change, row.change_low, row.change_high)

    def write(value: float) -> str:
        return f"{round(value) + 0:,}%" if name == "percent" else rounded(value, width)

    if np.isnan(centre):
        return ""
    return f"{write(centre)} ({write(low)} to {write(high)})" if high > low else write(centre)


def for_print(table: pd.DataFrame) -> pd.DataFrame:
    """Round as the finding does, and put each interval beside its figure."""
    labels = table[list(table)[: list(table).index("reported_deaths")]]
    columns = {"reported deaths": table.reported_deaths.map("{:,.0f}".format)}
    columns |= {
        name.replace("_", " "): table.apply(_with_ends, axis=1, name=name) for name in QUANTITIES
    }
    return labels.assign(**columns, interval=table.interval, flag=table.flag)


def _lines(table: pd.DataFrame, escape: Callable[[str], str]) -> list[list[str]]:
    shown = for_print(table)
    return [[escape(" ".join(str(cell).split())) for cell in row] for row in (shown, *shown.values)]


def _markdown(table: pd.DataFrame) -> str:
    header, *rows = _lines(table, lambda text: re.sub(r"([\\`*_\[\]<>|&$~#!])", r"\\\1", text))
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def _latex(table: pd.DataFrame) -> str:
    lines = _lines(table, lambda text: text.translate(str.maketrans(_IN_LATEX)))
    header, *rows = (" & ".join(row) + r" \\" for row in lines)
    columns = "l" * (len(lines[0]) - 6) + "rrrrll"
    parts = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *rows, r"\hline"]
    return "\n".join([*parts, r"\end{tabular}", ""])


def _csv(table: pd.DataFrame) -> str:
    texts = {name: table[name].map(as_text) for name in table.select_dtypes(exclude="number")}
    numbers = {
        name: own for name, own in table.items() if pd.to_numeric(own, "coerce").notna().all()
    }
    text = str(table.assign(**texts | numbers).to_csv(index=False, lineterminator="\n"))
    return text if text.isascii() else f"\ufeff{text}"  # or spreadsheets misread accents


_WRITERS = {".csv": _csv, ".md": _markdown, ".tex": _latex}


def write_table(table: pd.DataFrame, path: Place) -> None:
    if ending(path) not in _WRITERS:
        raise SweepError(unknown("file ending for a table", ending(path), _WRITERS))
    with replacing(path) as scratch:
        scratch.write_text(_WRITERS[ending(path)](table), encoding="utf-8")
