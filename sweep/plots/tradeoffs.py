"""Excess deaths against a policy's extra days, with the efficient choices joined."""

from typing import Any

import holoviews as hv

from core.errors import NothingToCompare
from core.policies import policy_named
from grids.axes import axis_in_words
from grids.words import joined
from sweep.analysis.answers.tradeoff import competing, days_of, plans
from sweep.analysis.view.structure import axes_in_role, axes_of, varied
from sweep.analysis.view.view import View
from sweep.analysis.words.plans import (
    centre_in_words,
    ends_in_words,
    left_out_in_words,
    plan_names,
    short_names,
)
from sweep.plots import style

_MOST_LABELLED = 16


def _draw(ds: View, policy: str, every: bool) -> Any:
    found, measure = plans(ds, policy), policy_named(policy).measure
    table, best, note = found.table, found.efficient, ""
    dims = [
        hv.Dimension("days", label=f"Extra days of {measure} for the average person"),
        hv.Dimension("deaths", label="Excess deaths (persons)"),
    ]
    layers = []
    if "low" in table:
        bars = hv.Segments((table.days, table.low, table.days, table.high), [*dims, "same", "high"])
        layers.append(bars.opts(color="#999999", line_width=1.5, framewise=True))
        note = f"Bars are {ends_in_words(found)}."
    if found.pool.size > 1:
        note += f" Dots are at {centre_in_words(found)}."
    if len(table) <= _MOST_LABELLED:
        note += f" Labels: {joined([axis_in_words(axis) for axis in found.axes])}."
    note += f" {left_out_in_words(found)}"
    layers.append(hv.Curve((best.days, best.deaths), *dims).opts(color=style.FEWER, framewise=True))
    tips = [("Plan", "@plan"), ("Excess deaths", "@deaths{+0,0}"), ("Extra days", "@days{+0,0}")]
    for label, part, colour in (
        ("other plans", table, "#999999"),
        ("efficient", best, style.FEWER),
    ):
        dots = hv.Points(
            (part.days, part.deaths, plan_names(found, part)), dims, "plan", label=label
        )
        layers.append(dots.opts(color=colour, size=8, hover_tooltips=tips, framewise=True))
    if len(table) <= _MOST_LABELLED:
        texts = [3 * "\N{NO-BREAK SPACE}" + name for name in short_names(found)]
        words = hv.Labels((table.days, table.deaths, texts), dims, "short")
        look = {"text_align": "left", "text_font_size": "8pt", "text_color": "black", "angle": 60}
        layers.append(words.opts(framewise=True, **look))
    actual = hv.Points(([0.0], [0.0]), dims, label="what happened")
    layers.append(actual.opts(color=style.MORE, marker="square", size=8))
    layers += style.status_marks(table.days, table.deaths, table.status, dims, every=every)
    options = {
        "xlim": style.span(table.days, 0, margin=0.08),
        "ylim": style.span(table.filter(["deaths", "low", "high"]).to_numpy(), 0),
        "yformatter": style.thousands(),
        "legend_cols": 4,
    }
    text = f"Deaths against days of {measure}"
    return hv.Overlay(layers).opts(style.frame(ds, text, ds.status, note.strip(), **options))


def tradeoff(ds: View, policy: str | None) -> Any:
    if not varied(ds, competing(ds)):
        raise NothingToCompare("A trade-off needs two or more choices, such as several triggers.")
    name = days_of(ds, policy).policy.item()
    shown = [*competing(ds), *axes_in_role(ds, "assumption")]
    rest = [axis for axis in axes_of(ds) if axis not in shown]
    return style.with_widgets(ds, rest, lambda part, every: _draw(part, name, every))
