"""Pieces of HTML for the report and the explorer. All text passes through ``escape``."""

from html import escape
from typing import Any

import pandas as pd
import panel as pn
import xarray as xr

from grids.inputs import SIMULATED_NOTICE

_STYLE = """
:host { font: 15px/1.5 system-ui, sans-serif; color: #222; }
h1 { font-size: 26px; margin: 12px 0 4px; } h2 { font-size: 19px; margin: 22px 0 0; }
p { margin: 4px 0; } .notice { background: #fff3cd; padding: 6px 10px; }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { border-bottom: 1px solid #ddd; padding: 3px 16px 3px 0; text-align: left; }
td { vertical-align: top; overflow-wrap: anywhere; } td:first-child { min-width: 90px; }
"""


def html(markup: str, width: int = 980) -> Any:
    return pn.pane.HTML(markup, stylesheets=[_STYLE], width=width, disable_math=True)


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def heading(text: str, explanation: str = "") -> Any:
    return html(f"<h2>{escape(text)}</h2>{paragraph(explanation)}")


def table(frame: pd.DataFrame, *, header: bool = True) -> Any:
    with pd.option_context("display.max_colwidth", None):
        return html(
            frame.to_html(index=False, header=header, escape=True, border=0, justify="left")
        )


def masthead(ds: xr.Dataset) -> Any:
    days = ds.time.values.astype("datetime64[D]")
    facts = f"{ds.sizes['region']} regions, {days[0]} to {days[-1]}, {ds.status.size:,} cells."
    notice = f"<p class='notice'>{SIMULATED_NOTICE}</p>" * ds.attrs["simulated"]
    return html(f"<h1>Policy sweep on {escape(ds.attrs['data'])}</h1>{notice}{paragraph(facts)}")
