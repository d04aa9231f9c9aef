"""A cell's question in words: what was changed, where, and when."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from core.errors import SweepError, counted, listing
from core.policies import policy_named
from grids.axes import find_axis
from grids.scenarios import FEDERAL
from sweep.analysis.label_text import label_text
from sweep.analysis.structure import (
    last_day_counted,
    resolved_grid,
    sample_days,
    sample_shape,
)


def day_in_words(day: Any) -> str:
    moment = pd.Timestamp(day)
    return f"{moment.day} {moment.month_name()} {moment.year}"


def joined(parts: list[str]) -> str:
    return " and ".join([", ".join(parts[:-1]), parts[-1]] if len(parts) > 2 else parts)


def axis_in_words(name: str) -> str:
    return axis.words if (axis := find_axis(name)) else name.replace("_", " ")


def moved_in_words(days: int) -> str:
    return f"{counted(abs(int(days)), 'day')} {'earlier' if days < 0 else 'later'}"


def scope_in_words(cell: xr.Dataset) -> str:
    scope = str(cell.scope.values[()]) if "scope" in cell.coords else FEDERAL
    if scope == FEDERAL:
        return "in every region"
    members = resolved_grid(cell).get("groups", {}).get(scope)
    return f"in {scope} ({listing(members)}) alone" if members else f"in {scope} alone"


def sample_in_words(cell: xr.Dataset) -> str:
    """Say where and until when the deaths are counted."""
    data = str(cell.attrs.get("data", "the data set"))
    place = "the United States" if data.startswith("us-2020") else data
    if data in ("data", "own data"):  # a data set that was given no name
        place = f"the {sample_shape(cell)['region']:,}-region data set"
    place = f"the simulated country {place}" if cell.attrs.get("simulated") else place
    names = np.atleast_1d(cell.region.values) if "region" in cell.coords else ()
    if (
        0 < len(names) < sample_shape(cell)["region"]
        or len(names) == 1
        or "other_regions" in cell.attrs
    ):
        some = joined(list(map(str, names))) if len(names) <= 4 else f"{len(names):,} regions"
        place = f"{some} ({place})"
    if "time" in cell.coords:
        days = np.atleast_1d(cell.time.values)
    elif not len(days := sample_days(cell)):
        return f"In {place}, over the whole sample"
    if "days_counted" in cell and (last := last_day_counted(cell)).notnull().any():
        if last.min() < last.max():
            return f"In {place}, from {day_in_words(days.min())} to a sampled day"
        if not len(days := days[days <= last.max().values]):
            raise SweepError("None of these days is counted. Select days up to count_until.")
    span = f"from {day_in_words(days.min())} to {day_in_words(days.max())}"
    gaps = np.ptp(days) / np.timedelta64(1, "D") >= len(days)
    return f"In {place}, {f'on {len(days):,} days ' * bool(gaps)}{span}"


def label_in_words(name: str, label: Any) -> str:
    """Say what sets a cell apart on an axis of choices or models."""
    axis, text = find_axis(name), label_text(label)
    if axis is None or name in ("scenario", "disease"):
        return text.replace("_", " ") if name == "scenario" else f"{name} {text}"
    measure = policy_named(axis.policy).measure if axis.policy else "every measure"
    if axis.kind == "date":
        opening = {"count_until": "counted until", "response_from": "changed from"}.get(name)
        opening = opening or (
            "changed until"
            if axis.feature
            else f"{measure} {'from' if axis.part == 'start' else 'until'}"
        )
        return f"{opening} {day_in_words(label)}"
    if axis.is_timing:
        what = {"response": "the response", "vaccination": "vaccination"}.get(str(axis.feature))
        what = what or f"the {'start' if axis.part == 'shift' else 'end'} of {measure}"
        return f"{what} {moved_in_words(label) if label else 'as it was'}"
    forms = {
        "scope": "in every region" if label == FEDERAL else f"in {text} alone",
        "method": f"the {text} method",
        "fit_to": f"fitted by {text}",
        "trigger_on": "watching the nation" if label == "nation" else "watching each region",
        "response_like": f"the response of {text}",
        "response_scale": f"{text} scale",
        "vaccine_like": f"the coverage of {text}",
        "vaccine_scale": f"{text} times the coverage",
        f"{axis.policy}_trigger": f"a trigger of {text} in a million",
        f"{axis.policy}_release": f"release at {text} of the trigger",
        f"{axis.policy}_least_days": f"for at least {text} days",
    }
    return forms.get(name, f"{text} for {axis.words}")
