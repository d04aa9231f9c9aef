"""From a scenario's name, scope and dates to a policy calendar."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from pydantic import ConfigDict, PrivateAttr, model_validator

from core.errors import SweepError, unknown
from core.inputs import Inputs
from core.model import Array
from core.policies import BUILT_IN_POLICIES, with_earlier_days
from grids.axes import POLICY_NAME, axis_named, is_timing
from grids.labels import parse_value
from grids.reading.settings import Settings, within

FEDERAL, EVERY_REGION = "federal", "states"
OBSERVED, STRICT, LOOSE = STANCES = ("observed", "strict", "loose")

Window = tuple[int, int]  # the first day in force, and the first day after
NEVER: Window = (0, 0)
Rule = Window | bytes | None  # a policy's window, its days by region as packed bits, or as observed
Shift = tuple[int, int]  # of the starts of a policy's periods, and of their ends
OwnCalendar = Mapping[str, Array]  # (T, N) for each policy that a user's table mentions

_BUILT_IN = [policy.name for policy in BUILT_IN_POLICIES]


class Mix(Settings):
    """A stance on each policy, or a table of ``policies``.

    It may also have dates and shifts, which overrule the grid's. Its entries are named after the
    data set's policies, so those names are checked once the data is known.
    """

    model_config = ConfigDict(extra="allow")

    policies: Any = None

    _stated: set[str] = PrivateAttr(default_factory=set)

    def __init__(self, /, **settings: Any) -> None:
        super().__init__(**settings)
        self._stated = {*settings}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mix) and (vars(self), self.entries) == (vars(other), other.entries)

    def states(self, policy: str) -> bool:
        """Whether the user wrote a stance on this policy, if only ``observed``."""
        return policy in self._stated

    @model_validator(mode="before")
    @classmethod
    def _known_names(cls, settings: Any) -> Any:
        if not isinstance(settings, dict):
            return settings
        entries = dict.fromkeys(_BUILT_IN, OBSERVED)
        entries |= {name: value for name, value in settings.items() if value is not None}
        for name, value in entries.items():
            if is_timing(name):
                with within(name):
                    entries[name] = _own_timing(name, value, entries)
            elif name != "policies" and value not in STANCES:
                if name in _BUILT_IN or (POLICY_NAME.fullmatch(name) and isinstance(value, str)):
                    raise SweepError(f"{name}: {unknown('stance', value, STANCES)}")
                raise SweepError(unknown("setting", name, [*_BUILT_IN, "policies"]))
        return entries

    @property
    def entries(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    @property
    def timing(self) -> dict[str, Any]:
        return {name: value for name, value in self.entries.items() if is_timing(name)}

    def stance(self, policy: str) -> str:
        return str(self.entries.get(policy, OBSERVED))


def _own_timing(name: str, value: Any, entries: Mapping[str, Any]) -> Any:
    axis = axis_named(name)
    stance = entries.get(axis.policy or "", OBSERVED)
    if axis.kind == "date" and stance != STRICT:
        raise SweepError(f"dates move strict policies only. Add '{axis.policy}: strict'.")
    if axis.kind == "days" and stance != OBSERVED:
        raise SweepError(f"shifts move observed policies only. Remove '{axis.policy}: {stance}'.")
    return parse_value(name, value)


def built_in_mixes(policies: Iterable[str] = _BUILT_IN) -> dict[str, Mix]:
    """Return ``observed``, and the strict and the loose scenario of each policy and of all."""
    groups = {"all": [*policies]} | {policy: [policy] for policy in policies}
    return {OBSERVED: Mix()} | {
        f"{stance}_{name}": Mix(**dict.fromkeys(members, stance))
        for stance in (STRICT, LOOSE)
        for name, members in groups.items()
    }


def periods(active: Array) -> tuple[Array, Array, Array]:
    """Return the region, the first day and the day after the last of each period in (T, N)."""
    regions, days = np.nonzero(np.diff(active.T, axis=1, prepend=False, append=False))
    return regions[::2], days[::2], days[1::2]


def shifted(active: Array, days: int, end_days: int = 0) -> Array:
    """Move the start of each period in (T, N) by ``days``, and its end by ``end_days``.

    Nothing moves beyond the first or the last day, and a period that would start after its end
    is dropped. One in force on the first day has no known start, and one in force on the last
    no known end, so those stay.
    """
    total, moved = len(active), np.zeros_like(active)
    for region, first, after in zip(*periods(active), strict=True):
        start = max(first + days, 0) if first > 0 else 0
        end = max(after + end_days, 0) if after < total else total
        moved[start:end, region] = True
    return moved


class Scenario(NamedTuple):
    """The rule and the shift of each policy, where they hold (None: everywhere), and caution."""

    windows: tuple[Rule, ...]
    regions: tuple[int, ...] | None
    shifts: tuple[Shift, ...] = ()
    caution: float = 0.0

    def calendar(self, observed: Array, earlier: int = 0) -> Array:
        """Return the calendar from ``earlier`` days before the sample. Only shifts reach those."""
        calendar, (days, _, n) = (
            with_earlier_days(observed, observed, earlier).copy(),
            observed.shape,
        )
        regions = slice(None) if self.regions is None else list(self.regions)
        for policy, (rule, shift) in enumerate(zip_longest(self.windows, self.shifts)):
            active = calendar[earlier:, policy]
            if isinstance(rule, bytes):
                own = np.unpackbits(np.frombuffer(rule, np.uint8), count=days * n)
                active[:, regions] = own.reshape(days, n)[:, regions]
            elif rule is not None:
                active[:, regions] = False
                active[slice(*rule), regions] = True
            elif shift and any(shift):
                calendar[:, policy, regions] = shifted(calendar[:, policy, regions], *shift)
        return calendar


def strictest(inputs: Inputs, observed: Mapping[str, Window], given: Collection[str]) -> Mix:
    """``strict_all``: every policy that any region had, or that the grid gives a start."""
    known = [name for name in inputs.policy_names if name in observed or f"{name}_start" in given]
    return Mix(**dict.fromkeys(known or inputs.policy_names, STRICT))


def shift_of(policy: str, values: Mapping[str, Any]) -> Shift:
    """A policy's own shifts add to those of every policy."""
    start, end = (values.get(k, 0) + values.get(f"{policy}_{k}", 0) for k in ("shift", "end_shift"))
    return start, end


def day_index(inputs: Inputs, day: date) -> int:
    index = int((np.datetime64(day) - inputs.dates[0]).astype(int))
    if not 0 <= index < len(inputs.dates):
        first, last = inputs.dates[0], inputs.dates[-1]
        raise SweepError(f"{day} is outside the sample. Choose a date from {first} to {last}.")
    return index


def observed_windows(inputs: Inputs) -> dict[str, Window]:
    """From the first day that any region had each policy to the last day that any had it."""
    days = {policy: inputs.active(policy).nonzero()[0] for policy in inputs.policy_names}
    return {policy: (int(d[0]), int(d[-1]) + 1) for policy, d in days.items() if len(d)}


def _strict_window(
    inputs: Inputs, policy: str, observed: Window | None, start: date | None, end: date | None
) -> Window:
    if observed is None and start is None:
        raise SweepError(
            f"no region ever had the {policy} policy, so a strict one has no dates. "
            f"Set {policy}_start, or choose a scenario without it."
        )
    first, after = observed or (0, len(inputs.dates))
    first = first if start is None else day_index(inputs, start)
    after = after if end is None else day_index(inputs, end) + 1
    if first >= after:
        raise SweepError(
            f"the strict {policy} policy would start on {inputs.dates[first]}, after its end on "
            f"{inputs.dates[after - 1]}. Move {policy}_start or {policy}_end."
        )
    return first, after


def resolve_windows(
    inputs: Inputs, observed: Mapping[str, Window], mix: Mix, dates: Mapping[str, Any]
) -> tuple[Window | None, ...]:
    """Return the window of each policy under a mix and the grid's dates."""
    timing = {**dates, **mix.timing}

    def window(policy: str) -> Window | None:
        stance = mix.stance(policy)
        if stance != STRICT:
            return NEVER if stance == LOOSE else None
        ends = (timing.get(key) for key in (f"{policy}_start", f"{policy}_end"))
        return _strict_window(inputs, policy, observed.get(policy), *ends)

    return tuple(window(policy) for policy in inputs.policy_names)
