"""A question in words: where and when deaths are counted, and what sets a cell apart."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from core.errors import SweepError, listing
from grids.axes import FEDERAL, SAMPLE, find_axis, label_in_words
from grids.changes.counting import counting_sentence
from grids.words import day_in_words, joined, label_text
from sweep.analysis.view.structure import (
    counting_days,
    is_counted,
    resolved_grid,
    sample_days,
    sample_shape,
)
from sweep.analysis.view.view import View
from sweep.analysis.words.assumed import value_in_words


def scope_in_words(cell: View) -> str:
    scope = str(cell.scope.values[()]) if "scope" in cell.coords else FEDERAL
    if scope == FEDERAL:
        return "in every region"
    members = resolved_grid(cell).get("groups", {}).get(scope)
    return f"in {scope} ({listing(members)}) alone" if members else f"in {scope} alone"


def sample_in_words(cell: View) -> str:
    """Say where and until when the deaths are counted."""
    data = cell.origin.data
    place = "the United States" if data.startswith("us-2020") else data
    if data in ("data", "own data"):  # a data set that was given no name
        place = f"the {sample_shape(cell)['region']:,}-region data set"
    place = f"the simulated country {place}" if cell.origin.simulated else place
    names = np.atleast_1d(cell.region.values) if "region" in cell.coords else ()
    if 0 < len(names) < sample_shape(cell)["region"] or len(names) == 1 or cell.has_other_regions:
        some = joined(list(map(str, names))) if len(names) <= 4 else f"{len(names):,} regions"
        place = f"{some} ({place})"
    if "time" in cell.coords:
        days = np.atleast_1d(cell.time.values)
    elif not len(days := sample_days(cell)):
        return f"In {place}, over the whole sample"
    if counting_days(cell):
        by_cell = is_counted(cell, xr.DataArray(days.astype("datetime64[ns]"), dims="day"))
        counted = by_cell.transpose(..., "day").values.reshape(-1, len(days))
        if not counted.any():
            raise SweepError("None of these days is counted. Select days that the grid counts.")
        if (counted != counted[0]).any():
            ends = (counted.argmax(axis=1), len(days) - 1 - counted[:, ::-1].argmax(axis=1))
            first, last = ("a sampled day" if np.ptp(k) else day_in_words(days[k[0]]) for k in ends)
            return f"In {place}, from {first} to {last}"
        days = days[counted[0]]
    span = f"from {day_in_words(days.min())} to {day_in_words(days.max())}"
    gaps = np.ptp(days) / np.timedelta64(1, "D") >= len(days)
    return f"In {place}, {f'on {len(days):,} days ' * bool(gaps)}{span}"


def counted_in_words(cell: View) -> str:
    days = {name: day.values[()] for name, day in counting_days(cell).items()}
    return counting_sentence({k: day_in_words(day) for k, day in days.items() if not np.isnat(day)})


def _is_of_its_kind(name: str, label: Any) -> bool:
    """A user may have put labels of their own on an axis, such as "early" for a date."""
    axis = find_axis(name)
    if axis is None or name == SAMPLE or label != label:
        return False
    if axis.kind == "date":
        return getattr(label, "dtype", None) is not None and label.dtype.kind == "M"
    return isinstance(label, Real) == axis.is_number


def cell_in_words(ds: View, labels: Mapping[str, Any]) -> str:
    """Say the question of a cell of ``ds``, and then its assumptions."""
    scenario = str(labels.get("scenario", ds.scenario.values if "scenario" in ds.coords else ""))
    mix, asked, assumed = ds.origin.mixes.get(scenario), [], []
    for name, label in labels.items():
        axis = find_axis(name)
        if axis is None or not _is_of_its_kind(name, label):
            asked.append(f"{name} {label_text(label)}")
        elif axis.role == "assumption":
            assumed.append(value_in_words(name, label))
        elif mix is None or mix.heeds(name):
            asked.append(label_in_words(name, label))
    return ", with ".join(filter(None, [", ".join(asked), ", ".join(assumed)]))
