"""Taking a store through everything that a user would make of it."""

import re
import warnings

import holoviews as hv
import pandas as pd

from core.errors import NothingToCompare, SweepError, SweepWarning
from sweep.accessor import PLOTS
from sweep.choosing.plans import WhichPolicy
from sweep.output.export import export
from sweep.output.report import write_report
from tests.outputs.agreement import check_hover_formats

# Why a plot may not apply to a sound store.
DOES_NOT_APPLY = (
    "needs the samples of a design|is for US states|has no paths|values are missing"
    "|cannot tell .* factors apart|has over 60 labels"
)
NOT_ENGLISH = (
    r"\b(nan|None|True|False)\b|np\.|[{}]|  | [,.]|\b1 days|\ba (8|11|18)\d?%"
    r"|(start|end|requir)ing staying|(?<![,.])(?<!to )\b1 (more|fewer) \w+s\b"
)


def check_words(ds):
    text = ds.sweep.finding()
    verb = "(should|would) see about" if "projected" in ds else "would have (prevented|added|meant)"
    assert re.match(rf"(In \d+ forecasts (?s:.*)\n\n)?[A-Z].* {verb} [\d,]+ ", text), text
    for each in text.split("\n\n"):
        assert (len(each.split()) <= 110, len(each.splitlines()) <= 6) == (True, True), each
    assert not re.search(NOT_ENGLISH, text), text
    return text


def plot_of(ds, name):
    try:
        return getattr(ds.sweep, name)()
    except WhichPolicy:
        return ds.sweep.tradeoff("mask")


def walk(ds, folder, *, drawn=True):
    """Return the finding, having exported the store and, if ``drawn``, plotted and reported it."""
    with warnings.catch_warnings(action="ignore", category=SweepWarning):
        text = check_words(ds)
        assert ds.sweep.table().change.notna().all()
        assert not re.search(NOT_ENGLISH, prose := ds.sweep.methods().prose), prose
        export(ds, folder / "cells.csv", [], {})
        assert len(pd.read_csv(folder / "cells.csv")) == ds.status.size
        for name in PLOTS if drawn else ():
            try:
                check_hover_formats(hv.render(plot_of(ds, name)))
            except NothingToCompare:
                pass
            except SweepError as error:
                if not re.search(DOES_NOT_APPLY, str(error)):
                    raise
        if drawn:
            write_report(ds, folder / "report.html", [])
            assert "class='finding'" in (folder / "report.html").read_text()
    return text
