"""Finding the row that adds up the others, and saying how many deaths are left out."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from sweep.inputs.readers.panel import Panel
from sweep.inputs.tables.cells import each
from sweep.inputs.tables.numbers import read_number

_SAME_DAYS, _SAME_TOTAL, _SAME_PEOPLE = 0.02, 0.1, 0.02


def rough_frame(panel: Panel, decimal: str | None) -> pd.DataFrame:
    """Arrange every name's numbers by date, forgiving what the strict reading would refuse."""

    def number(text: str) -> float:
        readings = [read_number(text, mark) for mark in decimal or ".,"]
        whole = [value for value in readings if value is not None]
        return max(whole, key=lambda value: value % 1 == 0, default=np.nan)

    entries = pd.DataFrame(
        {"date": panel.dates, "name": panel.names, "value": each(panel.texts, number, float)}
    )
    return entries.groupby(["date", "name"]).value.sum(min_count=1).unstack()


def adds_up_the_others(population: pd.Series) -> str | None:
    """Return the region that has as many people as two or more others together."""
    if len(population) > 2 and abs(2 * population.max() / population.sum() - 1) < _SAME_PEOPLE / 2:
        return str(population.idxmax())
    return None


def find_total(frame: pd.DataFrame, populous: Iterable[str] = ()) -> str | None:
    """Return the name whose counts are the sum of the others', day by day.

    A large region can have half of a country's deaths, but not on every day. For a name that
    is ``populous`` like a nation, the totals suffice.
    """
    if frame.shape[1] < 3 or not frame.sum().max() > 0:
        return None
    name = str(frame.sum().idxmax())
    steps = frame[name].dropna().diff()
    if -steps[steps < 0].sum() < 0.05 * steps[steps > 0].sum():  # cumulative
        frame = frame.ffill().fillna(0).diff()
    own, others = frame[name].fillna(0), frame.drop(columns=name)
    gap, total = own - others.sum(axis=1), own.abs().sum()
    if (others.sum() > 0).sum() < 2 or total < 20:
        return None
    alike = name in populous and frame.shape[1] > 3 and abs(gap.sum()) < _SAME_TOTAL * total
    return name if alike or gap.abs().sum() < _SAME_DAYS * total else None


def tolls(frame: pd.DataFrame, names: Iterable[str], cumulative: bool) -> Mapping[str, float]:
    chosen = frame[list(names)]
    return (chosen.ffill().iloc[-1].fillna(0) if cumulative else chosen.sum()).to_dict()
