"""What the cells of one question change, and that in words."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from core.errors import counted
from core.policies import policy_named
from grids.axes import find_axis
from grids.scenarios import LOOSE, OBSERVED, STRICT, TRIGGERED, Mix, built_in_mixes, shift_of
from sweep.analysis.origin import origin_of
from sweep.analysis.phrases import day_in_words, joined, moved_in_words
from sweep.analysis.structure import known_axes, policy_names, resolved_grid, sample_days

_SAMPLED_TIME = "a sampled number of days earlier or later"
_REQUIRING = {"stay": "requiring people to stay at home", "travel": "restricting travel"}


def _requiring(policy: str) -> str:
    return _REQUIRING.get(policy, f"requiring {policy_named(policy).measure}")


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
        self.values: Mapping[str, Any] = self.labels | self.mix.labels
        self.drawn = [name for name in self.drawn if name not in self.mix.labels]
        features = {name: axis for name, axis in known_axes(cells).items() if axis.feature}
        self.features = {k: self.values.get(k, axis.default) for k, axis in features.items()}
        self.by_degree = origin.background.get("by_degree", ())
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
        replaced = {*self.tabled}
        replaced |= {p for stance in (STRICT, LOOSE, TRIGGERED) for p in self.with_stance(stance)}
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
        for policy in [policy for policy in self.shifted if policy in self.by_degree]:
            sampled = "shift" in self.drawn or f"{policy}_shift" in self.drawn
            when = _SAMPLED_TIME if sampled else moved_in_words(shift_of(policy, self.values)[0])
            parts.append(f"moving the whole course of {policy_named(policy).measure} {when}")
        kept = [policy for policy in kept if policy not in self.by_degree]
        every = len(kept) == sum(map(self._was_used, self.policies)) > 1
        for k, (verb, axis) in enumerate((("starting", "shift"), ("ending", "end_shift"))):
            by_words: dict[str, list[str]] = {}
            for policy in kept:
                days = shift_of(policy, self.values)[k]
                sampled = axis in self.drawn or f"{policy}_{axis}" in self.drawn
                when = _SAMPLED_TIME if sampled else moved_in_words(days) if days else ""
                by_words.setdefault(when, []).append(policy_named(policy).orders)
            for when, orders in by_words.items():
                what = "every measure" if every and len(by_words) == 1 else joined(orders)
                parts += [f"{verb} {what} {when}"] if when else []
        return parts

    def _said(self, name: str, form: Callable[[Any], str], sampled: str) -> str:
        """Write a feature's value, or nothing if it has none."""
        if name in self.drawn:
            return sampled
        return "" if self.features.get(name) is None else form(self.features[name])

    def _shifted_by(self, name: str) -> str:
        if name not in self.features:  # it belongs to an own policy
            return ""
        return self._said(name, lambda days: moved_in_words(days) if days else "", _SAMPLED_TIME)

    def _response(self) -> list[str]:
        when, like = self._shifted_by("response_shift"), self.features["response_like"]
        if not when and like is None:
            return []
        first, last = (
            self._said(f"response_{k}", day_in_words, "a sampled day") for k in ("from", "until")
        )
        days = f"from {first} {f'to {last}' if last else 'on'}"
        whole = "policies and people's own behaviour"
        if np.any(self.cells.coords.get("caution", 0)):
            whole += ", apart from their reaction to deaths"
        if like is None:
            return [f"having the whole response ({whole}) {when} {days}"]
        scaled = ", scaled to meet each region's own on the day before"
        scaled *= self.features["response_scale"] == "relative"
        return [
            " ".join(filter(None, [f"having the response of {like} ({whole}{scaled})", when, days]))
        ]

    def _rule(self, policy: str) -> str:
        number = "{:,.3g}".format
        trigger = self._said(f"{policy}_trigger", number, "a sampled number of")
        release = self._said(
            f"{policy}_release", lambda share: f"{100 * share:.3g}%", "a sampled share"
        )
        least = self._said(
            f"{policy}_least_days", lambda days: counted(days, "day"), "a sampled time"
        )
        whose = "the nation" if self.features["trigger_on"] == "nation" else "a region"
        deaths = "death" if trigger == "1" else "deaths"
        return (
            f"{_requiring(policy)} whenever {whose} passes {trigger} daily {deaths} in a million "
            f"(for at least {least}, and until they fall below {release} of that)"
        )

    def _vaccination(self) -> list[str]:
        if self.features["vaccine_scale"] == 0 and "vaccine_scale" not in self.drawn:
            return ["vaccinating nobody"]
        like, when = self.features["vaccine_like"], self._shifted_by("vaccine_shift")
        times = self._said("vaccine_scale", "{:.3g} times".format, "a sampled number of times")
        return [
            *[f"vaccinating at least as large a share as {like} did"] * (like is not None),
            *[f"vaccinating {times} as many people"] * (times != "1 times"),
            *[f"vaccinating {when}"] * bool(when),
        ]

    @property
    def changes_vaccination(self) -> bool:
        return bool(self._vaccination())

    @property
    def changes_only_policies(self) -> bool:
        return not self._response() and not self.changes_vaccination

    def in_words(self) -> str:
        tabled = joined([policy_named(policy).measure for policy in self.tabled])
        parts = [f"following the calendar {self.name} for {tabled}"] if tabled else []
        parts += [_requiring(policy) + self._window(policy) for policy in self.with_stance(STRICT)]
        parts += [f"never {_requiring(policy)}" for policy in self.with_stance(LOOSE)]
        parts += map(self._rule, self.with_stance(TRIGGERED))
        parts += [*self._shifts(), *self._response(), *self._vaccination()]
        return joined(parts) or "changing nothing"
