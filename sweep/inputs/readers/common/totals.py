"""The one search for totals among their parts: among regions, and among a region's rows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from core.epidemic.model import Array
from core.errors import SweepError, listing
from sweep.inputs.tables.cells import each
from sweep.inputs.tables.numbers import read_number
from sweep.inputs.tables.table import Table

# The shares by which a total may differ from the sum of its parts:
_SAME_DAYS = 0.02  # day by day
_SAME_TOTAL = 0.1  # over all days, if its population also looks like a total
_SAME_PEOPLE = 0.02  # in population
_SAME_ROW = 0.0005  # for a single number, such as a population
_FEWEST = 20  # deaths, below which a sum can match by chance
_MOST_TOTALS, _MOST_PARTS = 150, 200  # only the largest are tried


def rough_numbers(texts: Array, decimal: str | None) -> Array:
    """Read counts, forgiving what the strict reading would refuse."""

    def number(text: str) -> float:
        readings = [read_number(text, mark) for mark in decimal or ".,"]
        whole = [value for value in readings if value is not None]
        return max(whole, key=lambda value: value % 1 == 0, default=np.nan)

    return each(texts, number, float)


def adds_up_the_others(population: pd.Series) -> str | None:
    """Return the region that has as many people as two or more others together."""
    if len(population) > 2 and abs(2 * population.max() / population.sum() - 1) < _SAME_PEOPLE / 2:
        return str(population.idxmax())
    return None


def increments(frame: pd.DataFrame) -> pd.DataFrame:
    """Return what each day adds, going by whether the largest column is cumulative."""
    steps = frame[frame.sum().idxmax()].dropna().diff()
    cumulative = -steps[steps < 0].sum() < 0.05 * steps[steps > 0].sum()
    return frame.ffill().fillna(0).diff() if cumulative else frame


def _parts_of(total: Array, leaves: Array) -> Array | None:
    """Return the columns of ``leaves`` that add up to ``total`` day by day, if some do."""
    from scipy.optimize import nnls

    size = np.abs(leaves).sum(axis=0)
    within = np.flatnonzero(np.maximum(leaves - total[:, None], 0).sum(axis=0) < 0.1 * size)
    within = within[np.argsort(-size[within])[:_MOST_PARTS]]
    if size[within].sum() < (1 - _SAME_DAYS) * np.abs(total).sum():
        return None
    try:
        parts = within[nnls(leaves[:, within], total)[0] > 0.5]
    except RuntimeError:  # it did not settle, as it does at once where there are parts
        return None
    gap = np.abs(total - leaves[:, parts].sum(axis=1)).sum()
    # With nearly as many parts as days, some choice of them would fit by chance.
    by_chance = len(parts) > np.count_nonzero(total) / 2
    return parts if gap < _SAME_DAYS * np.abs(total).sum() and not by_chance else None


def _is_the_sum(total: Array, rest: Array, tolerance: float, times: int = 1) -> bool:
    size = np.abs(total).sum()
    return bool(size >= _FEWEST and np.abs(rest - times * total).sum() <= tolerance * size)


def totals_among(daily: pd.DataFrame) -> dict[str, list[str]]:
    """Return each column that is the sum of two or more others day by day, with those others."""
    sizes = daily.sum().sort_values(kind="stable")
    counts, names = daily[sizes.index].fillna(0).to_numpy(float), np.array(sizes.index, object)
    is_leaf, totals = np.ones(len(names), bool), {}
    for k in range(max(2, len(names) - _MOST_TOTALS), len(names)):
        parts: Any = np.flatnonzero(is_leaf[:k] & (sizes.to_numpy()[:k] < sizes.iloc[k]))
        if not _is_the_sum(counts[:, k], counts[:, parts].sum(axis=1), _SAME_DAYS):
            some = _parts_of(counts[:, k], counts[:, parts]) if sizes.iloc[k] >= 50 else None
            parts = parts[:0] if some is None else parts[some]
        if np.count_nonzero(sizes.iloc[parts]) > 1:
            is_leaf[k], totals[names[k]] = False, list(names[parts])
    return totals


def total_rows(entries: pd.DataFrame, groups: Array) -> Array:
    """Mark each group's largest row, in the regions where the group's other rows add up to it.

    Beside rows both by sex and by age they add up to twice as much, and so on.
    """
    by_group = entries.value.fillna(0).groupby(groups)
    top, parts = by_group.max().to_numpy(), by_group.size().to_numpy() - 1
    rest, is_top = by_group.sum().to_numpy() - top, entries.value.to_numpy() == top[groups]
    region = entries[entries.columns[entries.columns != "date"][0]].groupby(groups).first()
    tolerance, found = _SAME_DAYS / 2 if "date" in entries else _SAME_ROW, parts < 0
    for own in region.groupby(region.where(parts > 1)).indices.values():
        for times in range(1, min(int(np.median(parts[own])), 4)):
            found[own] |= _is_the_sum(top[own], rest[own], tolerance, times)
    return (found & (top > 0) & (np.bincount(groups, is_top) == 1))[groups] & is_top


def regional_totals(
    table: Table, rough: pd.DataFrame, regions: Mapping[str, str | None], people: pd.Series | None
) -> list[str]:
    """Name the columns that add up others. ``regions`` has each one's, and ``people`` theirs.

    A region is a total only if its people are its parts' too. Then so is a second name for one
    region, as where a canton is alone in its larger region.
    """
    if rough.shape[1] < 3 or not rough.sum().max() > 0:
        return []
    daily, totals = increments(rough).fillna(0), []
    own = pd.Series(
        {n: people[r] for n, r in regions.items() if r and people is not None}, dtype=float
    )
    unseen = own[daily[own.index].abs().sum() < 0.01 * daily.abs().sum().max()]
    for name, parts in totals_among(daily).items():
        if regions[name] is None:
            totals.append(name)
        elif name in own and len(known := own.index.intersection(parts)) > 1:
            spare = own[name] - own[known].sum() - unseen.drop(parts, errors="ignore").sum()
            if (
                own[known].sum() > (1 + _SAME_PEOPLE) * own[name]
                or spare > _SAME_PEOPLE * own[name]
            ):
                raise SweepError(
                    f"{name} has the {table.outcome} of {listing(parts)} together, but other "
                    "people. If it is their total, list it under 'exclude'. If not, name every "
                    "region under 'regions'."
                )
            totals.append(name)
    rest = own.drop(totals, errors="ignore")
    if len(rest) < len(own):
        alike = pd.concat([daily[rest.index].T, rest], axis=1).duplicated()
        return totals + [name for name in rest.index[alike] if daily[name].sum() > 0]
    if len(rest) > 3 and (nation := adds_up_the_others(rest)):
        others = daily.drop(columns=[nation, *totals]).sum(axis=None)
        if abs(others - daily[nation].sum()) < _SAME_TOTAL * others:
            return [*totals, nation]
        table.warn(
            f"{nation} has as many people as all other regions, but other {table.outcome}. If it "
            "is their total, list it under 'exclude'."
        )
    return totals
