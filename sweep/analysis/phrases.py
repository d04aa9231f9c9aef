"""A cell's question in words: what was changed, where, and when."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from core.errors import listing
from core.policies import policy_named
from grids.axes import find_axis
from grids.scenarios import FEDERAL, LOOSE, OBSERVED, STRICT, Mix, built_in_mixes, shift_of
from sweep.analysis.label_text import label_text
from sweep.analysis.reshaped import sample_shape
from sweep.analysis.structure import policy_names, resolved_grid


def day_in_words(day: Any) -> str:
    moment = pd.Timestamp(day)
    return f"{moment.day} {moment.month_name()} {moment.year}"


def joined(parts: list[str]) -> str:
    return " and ".join([", ".join(parts[:-1]), parts[-1]] if len(parts) > 2 else parts)


def axis_in_words(name: str) -> str:
    return axis.words if (axis := find_axis(name)) else name.replace("_", " ")


def value_in_words(name: str, label: Any) -> str:
    """Say what an assumption's value is, as in "the fatality rate at 0.6%"."""
    axis, text = (
        find_axis(name),
        label_text(float(f"{label:.3g}") if isinstance(label, float) else label),
    )
    if name == "fatality_rate":
        text = f"{100 * label:.3g}%"
    elif axis and axis.part == "theta":
        text = f"a {100 * (1 - label):.3g}% cut"
    elif axis and axis.units in ("d", "1/day"):
        text += " days" if axis.units == "d" else " a day"
    return f"{axis_in_words(name)} at {text}"


def _moved(days: int) -> str:
    return f"{abs(days)} day{'s' * (abs(days) != 1)} {'earlier' if days < 0 else 'later'}"


def _had(ds: xr.Dataset, policy: str) -> Any:
    """Return the days on which any region had a policy, if the Dataset still shows them all."""
    active = ds.get(f"{policy}_active")
    if active is None or "selection" in ds.attrs or not {"time", "region"} <= {*active.dims}:
        return None
    return ds.time.values[(active > 0).any([dim for dim in active.dims if dim != "time"]).values]


def _window(ds: xr.Dataset, policy: str, timing: Mapping[str, Any], drawn: list[str]) -> str:
    had, words = _had(ds, policy), ""
    for part, opening, k in (("start", "from", 0), ("end", "until", -1)):
        name = f"{policy}_{part}"
        if name in timing:
            words += f" {opening} {day_in_words(timing[name])}"
        elif name in drawn:
            words += f" {opening} a sampled day"
        elif had is None:
            words += " from the first day that any region had it" * (part == "start")
        elif len(had) and (part == "start" or had[-1] < ds.time.values.max()):
            words += f" {opening} {day_in_words(had[k])}"
    return words


def _shifts(policies: list[str], timing: Mapping[str, Any], every: bool) -> list[str]:
    parts = []
    for k, verb in enumerate(("starting", "ending")):
        by_days: dict[int, list[str]] = {}
        for policy in policies:
            by_days.setdefault(shift_of(policy, timing)[k], []).append(policy_named(policy).measure)
        for days, measures in by_days.items():
            what = "every measure" if every and len(by_days) == 1 else joined(measures)
            parts += [f"{verb} {what} {_moved(days)}"] if days else []
    return parts


def change_in_words(cell: xr.Dataset, drawn: list[str]) -> str:
    """Say what a cell changes. ``drawn`` are the choices that a design draws."""
    labels = {str(name): cell[name].values[()] for name in cell.coords if not cell[name].ndim}
    name, policies = str(labels.get("scenario", "")), policy_names(cell)
    own = resolved_grid(cell).get("scenarios", {})
    mix = Mix(**own[name]) if name in own else built_in_mixes(policies).get(name)
    if mix is None:
        return f"the scenario {name}".strip()
    timing = labels | mix.timing
    tabled = [*mix.policies["stored"]] if mix.policies else []
    parts = (
        [f"following the calendar {name} for {joined([policy_named(p).measure for p in tabled])}"]
        if tabled
        else []
    )
    for policy in policies:
        measure, had = policy_named(policy).measure, _had(cell, policy)
        unused = had is not None and not len(had) and f"{policy}_start" not in (*timing, *drawn)
        if mix.stance(policy) == STRICT and not unused:
            parts.append(f"requiring {measure}{_window(cell, policy, timing, drawn)}")
        elif mix.stance(policy) == LOOSE and not (unused and name == "loose_all"):
            parts.append(f"never requiring {measure}")
    kept = [p for p in policies if mix.stance(p) == OBSERVED and p not in tabled]
    parts += _shifts(kept, timing, every=len(kept) == len(policies))
    parts += [
        f"moving {axis_in_words(n)} by a sampled number of days"
        for n in drawn
        if n.endswith("shift")
    ]
    return joined(parts) or "changing nothing"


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
    if 0 < len(names) < sample_shape(cell)["region"] or len(names) == 1:
        some = joined(list(map(str, names))) if len(names) <= 4 else f"{len(names):,} regions"
        place = f"{some} ({place})"
    if "time" in cell.coords:
        days = np.atleast_1d(cell.time.values)
    elif "sample_start" in cell.attrs:
        days = np.datetime64(cell.attrs["sample_start"]) + np.arange(sample_shape(cell)["time"])
    else:
        return f"In {place}, over the whole sample"
    span = f"from {day_in_words(days.min())} to {day_in_words(days.max())}"
    gaps = np.ptp(days) / np.timedelta64(1, "D") >= len(days)
    return f"In {place}, {f'on {len(days):,} days ' * bool(gaps)}{span}"
