"""Numbers as people and spreadsheets write them, decided from a whole column."""

import math
import re
from collections.abc import Iterable
from typing import Literal

from core.errors import SweepError, shorten

MISSING = frozenset(["", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\u2013", "\u2014", "."])

Kind = Literal["counts", "population", "rates"]


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    gap = f"[{group}' \u00a0\u202f\u2009\u2019]"
    grouped = rf"[1-9]\d{{0,2}}(?:{gap}\d{{3}})+|[1-9]\d?(?:{gap}\d\d)+{gap}\d{{3}}"
    body = rf"(?P<whole>{grouped}|\d*)(?:[{decimal}](?P<part>\d*))?"
    return re.compile(rf"(?P<sign>[-+]?){body}(?P<power>e[-+]?\d+)?\s?(?P<percent>%?)", re.I)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class NotANumber(SweepError):
    """Carries the offending text, so that a table can name its line."""

    def __init__(self, text: str, problem: str) -> None:
        super().__init__(f"{shorten(text)} {problem}")
        self.text = text


def read_number(text: str, decimal: str) -> float | None:
    """Return the number, NaN for a mark of absence, or None for anything else."""
    if text.isascii() and text.isdecimal() and len(text) < 300:  # the usual case, and quicker
        return float(text)
    if text.casefold() in MISSING:
        return math.nan
    found = _PATTERNS[decimal].fullmatch(text.replace("\u2212", "-"))
    if not found or not (found["whole"] or found["part"]):
        return None
    whole = re.sub(r"\D", "", found["whole"])
    if found["power"] and whole != found["whole"]:
        return None
    number = float(f"{found['sign']}{whole or 0}.{found['part'] or 0}{found['power'] or ''}")
    if not math.isfinite(number):
        return None
    return number / 100 if found["percent"] else number


def looks_like_number(text: str) -> bool:
    return text.casefold() not in MISSING and any(read_number(text, d) is not None for d in ".,")


def parse_numbers(
    column: Iterable[str], decimal: str | None, kind: Kind
) -> tuple[dict[str, float], str | None]:
    """Map each text to its number, with one decimal mark for all of them.

    If both marks fit, as for 1,234, the number is whole provided that it is a population
    or stands among plain whole numbers. Such a text is returned too, to be reported.
    """
    texts = list(dict.fromkeys(column))
    readings = [
        {text: number for text in texts if (number := read_number(text, mark)) is not None}
        for mark in decimal or ".,"
    ]
    whole = [reading for reading in readings if len(reading) == len(texts)]
    if not whole:
        best = max(readings, key=len)
        text = next(text for text in texts if text not in best)
        if looks_like_number(text):
            raise NotANumber(text, "has another decimal mark than the rest. Use one throughout.")
        raise NotANumber(text, "is not a number. Correct it, or leave it blank if it is missing.")
    first, last = whole[0], whole[-1]
    open_texts = [text for text in texts if abs(first[text] - last[text]) > 0]
    if not open_texts:
        return first, None
    text = open_texts[0]
    if kind == "rates":  # no rate has thousands
        return min(whole, key=lambda reading: abs(reading[text])), None
    one_mark = len({"," in text for text in open_texts}) == 1
    if one_mark and (kind == "population" or any(text.isdecimal() for text in texts)):
        return max(whole, key=lambda reading: abs(reading[text])), text
    raise NotANumber(
        text, f"can be {first[text]:g} or {last[text]:g}. Set decimal: '.' or ',' for this file."
    )
