"""A cell's question in words: what was changed, where, and when."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from core.errors import counted, listing
from core.policies import policy_named
from grids.axes import find_axis
from grids.scenarios import FEDERAL, LOOSE, OBSERVED, STRICT, Mix, built_in_mixes, shift_of
from sweep.analysis.origin import origin_of
from sweep.analysis.structure import policy_names, resolved_grid, sample_days, sample_shape


def day_in_words(day: Any) -> str:
    moment = pd.Timestamp(day)
    return f"{moment.day} {moment.month_name()} {moment.year}"


def joined(parts: list[str]) -> str:
    return " and ".join([", ".join(parts[:-1]), parts[-1]] if len(parts) > 2 else parts)


def axis_in_words(name: str) -> str:
    return axis.words if (axis := find_axis(name)) else name.replace("_", " ")


def moved_in_words(days: int) -> str:
    return f"{counted(abs(int(days)), 'day')} {'earlier' if days < 0 else 'later'}"


class Asked:
    """What the cells of one question change. A choice that a design draws has no one value."""

    def __init__(self, cells: xr.Dataset) -> None:
        self.cells, self.policies, origin = cells, policy_names(cells), origin_of(cells)
        labels = {str(name): array for name, array in cells.coords.items()}
        self.drawn = [
            name
            for name in origin.factors
            if labels[name].ndim and (axis := find_axis(name)) and axis.role == "choice"
        ]
        self.labels = {name: array.values[()] for name, array in labels.items() if not array.ndim}
        self.name, own = str(self.labels["scenario"]), resolved_grid(cells).get("scenarios", {})
        self.mix = (
            Mix(**own[self.name]) if self.name in own else built_in_mixes(self.policies)[self.name]
        )
        self.values: Mapping[str, Any] = self.labels | self.mix.timing
        self.drawn = [name for name in self.drawn if name not in self.mix.timing]
        self.tabled = [*self.mix.policies["stored"]] if self.mix.policies else []
        # The first and last day on which any region had each policy, or None if that is lost.
        self.had = origin.background.get("policy_days")

    def is_set(self, name: str) -> bool:
        return name in self.values or name in self.drawn

    def _was_used(self, policy: str) -> bool:
        return self.had is None or policy in self.had

    def with_stance(self, stance: str) -> list[str]:
        """``strict_all``, ``loose_all`` and shifts pass over a policy that no region had."""
        found = [p for p in self.policies if self.mix.stance(p) == stance and p not in self.tabled]
        if stance == OBSERVED or self.name.endswith("_all"):
            return [
                p
                for p in found
                if self._was_used(p) or (stance == STRICT and self.is_set(f"{p}_start"))
            ]
        return found

    def _is_shifted(self, policy: str) -> bool:
        own = ("shift", "end_shift", f"{policy}_shift", f"{policy}_end_shift")
        return any(shift_of(policy, self.values)) or any(name in self.drawn for name in own)

    @property
    def shifted(self) -> list[str]:
        return [policy for policy in self.with_stance(OBSERVED) if self._is_shifted(policy)]

    @property
    def changed(self) -> list[str]:
        """The policies whose θ decides the answer."""
        replaced = {*self.tabled, *self.with_stance(STRICT), *self.with_stance(LOOSE)}
        return [policy for policy in self.policies if policy in replaced | {*self.shifted}]

    def _window(self, policy: str) -> str:
        had, words = (self.had or {}).get(policy), ""
        last = str(max(sample_days(self.cells), default=""))
        for part, opening, k in (("start", "from", 0), ("end", "until", 1)):
            name = f"{policy}_{part}"
            if name in self.drawn:
                words += f" {opening} a sampled day"
            elif name in self.values:
                words += f" {opening} {day_in_words(self.values[name])}"
            elif self.had is None:
                words += f" {opening} the {('first', 'last')[k]} day that any region had it"
            elif had and (part == "start" or had[k] < last):
                words += f" {opening} {day_in_words(had[k])}"
        return words

    def _shifts(self) -> list[str]:
        parts, kept = [], self.with_stance(OBSERVED)
        every = len(kept) == sum(map(self._was_used, self.policies)) > 1
        for k, (verb, axis) in enumerate((("starting", "shift"), ("ending", "end_shift"))):
            by_words: dict[str, list[str]] = {}
            for policy in kept:
                days = shift_of(policy, self.values)[k]
                sampled = axis in self.drawn or f"{policy}_{axis}" in self.drawn
                when = "at a sampled time" if sampled else moved_in_words(days) if days else ""
                by_words.setdefault(when, []).append(policy_named(policy).orders)
            for when, orders in by_words.items():
                what = "every measure" if every and len(by_words) == 1 else joined(orders)
                parts += [f"{verb} {what} {when}"] if when else []
        return parts

    def in_words(self) -> str:
        def measure(policy: str) -> str:
            return policy_named(policy).measure

        tabled = joined(list(map(measure, self.tabled)))
        parts = [f"following the calendar {self.name} for {tabled}"] if tabled else []
        parts += [f"requiring {measure(p)}{self._window(p)}" for p in self.with_stance(STRICT)]
        if loose := self.with_stance(LOOSE):
            parts.append(
                "never requiring " + joined(list(map(measure, loose))).replace(" and ", " or ")
            )
        return joined(parts + self._shifts()) or "changing nothing"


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
    span = f"from {day_in_words(days.min())} to {day_in_words(days.max())}"
    gaps = np.ptp(days) / np.timedelta64(1, "D") >= len(days)
    return f"In {place}, {f'on {len(days):,} days ' * bool(gaps)}{span}"
