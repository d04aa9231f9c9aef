"""Pieces of HTML for the report and the explorer. All text passes through ``escape``."""

import re
from collections.abc import Iterable
from html import escape

import xarray as xr

from core.inputs import SIMULATED_NOTICE, WARNING

_LISTS = re.compile("dropped the regions|left out the totals")
STYLE = """
:host, body { font: 15px/1.5 system-ui, sans-serif; color: #222; }
h1 { font-size: 26px; margin: 12px 0 4px; }
h2 { font-size: 19px; margin: 28px 0 0; }
p { margin: 4px 0; }
.finding { border-left: 4px solid #2166ac; font-size: 17px; margin: 14px 0; padding-left: 12px; }
.other { border-left: 4px solid #92c5de; margin: 10px 0; padding-left: 12px; }
.notice { background: #fff3cd; padding: 6px 10px; }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { border-bottom: 1px solid #ddd; padding: 3px 16px 3px 0; text-align: left; }
td { vertical-align: top; }
"""


def paragraph(text: str, kind: str = "") -> str:
    return f"<p class='{kind}'>{escape(text)}</p>"


def heading(text: str, explanation: str = "") -> str:
    return f"<h2>{escape(text)}</h2>{paragraph(explanation)}"


def table(rows: Iterable[Iterable[object]], header: Iterable[object] = ()) -> str:
    def line(cells: Iterable[object], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    return f"<table>{line(header, 'th')}{''.join(line(row, 'td') for row in rows)}</table>"


def by_bearing(notes: Iterable[str]) -> list[str]:
    """Order a data set's notes: warnings first, and lists of regions that were left out last."""
    return sorted(notes, key=lambda note: (not note.startswith(WARNING), bool(_LISTS.search(note))))


def masthead(ds: xr.Dataset) -> str:
    days = ds.time.values.astype("datetime64[D]")
    facts = f"{ds.sizes['region']} regions, {days[0]} to {days[-1]}, {ds.status.size:,} cells."
    notice = f"<p class='notice'>{SIMULATED_NOTICE}</p>" if ds.attrs["simulated"] else ""
    return f"<h1>Policy sweep on {escape(ds.attrs['data'])}</h1>{notice}{paragraph(facts)}"
