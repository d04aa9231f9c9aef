"""From a scenario's name, scope and dates to a policy calendar."""

import math
from collections.abc import Collection, Mapping
from datetime import date
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from pydantic import ConfigDict, PrivateAttr, model_validator

from core.counterfactual import Counterfactual, Response, Rule
from core.errors import SweepError, unknown
from core.inputs import Inputs
from core.model import Array
from core.policies import BUILT_IN_POLICIES, with_earlier_days
from core.vaccines import Campaign
from grids.axes import POLICY_NAME, axis_named, fits_a_mix
from grids.labels import parse_value
from grids.reading.settings import Settings, within

FEDERAL, EVERY_REGION = "federal", "states"
OBSERVED, STRICT, LOOSE, TRIGGERED = STANCES = ("observed", "strict", "loose", "triggered")
NO_VACCINE = "no_vaccine"

Window = tuple[int, int]  # the first day in force, and the first day after
NEVER: Window = (0, 0)
# A policy's window, its days by region as ``packed`` gives them, or None for as observed.
Days = Window | bytes | None
Shift = tuple[int, int]  # of the starts of a policy's periods, and of their ends
OwnCalendar = Mapping[str, Array]  # (T, N) for each policy that a user's table mentions

_BUILT_IN = [policy.name for policy in BUILT_IN_POLICIES]


class Mix(Settings):
    """A stance on each policy, or a table of ``policies``.

    It may also have dates, shifts and other choices, which overrule the grid's. Its entries are
    named after the data set's policies, so those are checked once the data is known.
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
            if fits_a_mix(name) and value not in STANCES:
                with within(name):
                    entries[name] = _own_label(name, value, entries)
            elif name != "policies" and value not in STANCES:
                if name in _BUILT_IN or (POLICY_NAME.fullmatch(name) and isinstance(value, str)):
                    raise SweepError(f"{name}: {unknown('stance', value, STANCES)}")
                raise SweepError(unknown("setting", name, [*_BUILT_IN, "policies"]))
        return entries

    @property
    def entries(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    @property
    def labels(self) -> dict[str, Any]:
        """The axes that it sets for itself."""
        return {k: v for k, v in self.entries.items() if fits_a_mix(k) and v not in STANCES}

    def stance(self, policy: str) -> str:
        return str(self.entries.get(policy, OBSERVED))


def _own_label(name: str, value: Any, entries: Mapping[str, Any]) -> Any:
    axis = axis_named(name)
    stance = entries.get(axis.policy or "", OBSERVED)
    if axis.feature:
        if axis.policy and stance != TRIGGERED:
            raise SweepError(f"it belongs to a rule. Add '{axis.policy}: {TRIGGERED}'.")
        return parse_value(name, value)
    if axis.kind == "date" and stance != STRICT:
        raise SweepError(f"dates move strict policies only. Add '{axis.policy}: strict'.")
    if axis.kind == "days" and stance != OBSERVED:
        raise SweepError(f"shifts move observed policies only. Remove '{axis.policy}: {stance}'.")
    return parse_value(name, value)


def reserved_mixes(policies: Collection[str] = _BUILT_IN) -> dict[str, Mix]:
    """Return the scenarios whose names a user's own cannot have."""
    groups = {"all": [*policies]} | {policy: [policy] for policy in policies}
    return {OBSERVED: Mix()} | {
        f"{stance}_{name}": Mix(**dict.fromkeys(members, stance))
        for stance in (STRICT, LOOSE)
        for name, members in groups.items()
    }


def built_in_mixes(policies: Collection[str] = _BUILT_IN) -> dict[str, Mix]:
    """Return ``observed``, each policy strict, loose or triggered, and ``no_vaccine``."""
    rules = {f"{TRIGGERED}_{policy}": Mix(**{policy: TRIGGERED}) for policy in policies}
    return reserved_mixes(policies) | rules | {NO_VACCINE: Mix(vaccine_scale=0)}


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


def packed(days: Array) -> bytes:
    """Return a policy's days (T, N) as bits, or its intensities as they are."""
    return np.packbits(days).tobytes() if days.dtype == bool else days.astype(float).tobytes()


def _unpacked(content: bytes, shape: tuple[int, int]) -> Array:
    if len(content) == 8 * math.prod(shape):
        return np.frombuffer(content).reshape(shape)
    return (
        np.unpackbits(np.frombuffer(content, np.uint8), count=math.prod(shape)).reshape(shape) > 0
    )


class Scenario(NamedTuple):
    """The days and the shift of each policy, where they hold (None: everywhere), and the rest.

    The policies at the positions in ``curves`` go by degree, so a shift moves them as a whole.
    """

    windows: tuple[Days, ...]
    regions: tuple[int, ...] | None
    shifts: tuple[Shift, ...] = ()
    caution: float = 0.0
    curves: tuple[int, ...] = ()
    response: Response | None = None
    rules: tuple[Rule, ...] = ()
    campaign: Campaign | None = None
    count_until: int | None = None

    def calendar(self, observed: Array, earlier: int = 0) -> Array:
        """Return the calendar from ``earlier`` days before the sample. Only shifts reach those."""
        calendar, (days, _, n) = (
            with_earlier_days(observed, observed, earlier).copy(),
            observed.shape,
        )
        regions = slice(None) if self.regions is None else list(self.regions)
        for policy, (window, shift) in enumerate(zip_longest(self.windows, self.shifts)):
            if isinstance(window, bytes):
                own = _unpacked(window, (days, n))
                calendar = calendar.astype(np.result_type(calendar, own), copy=False)
                calendar[earlier:, policy, regions] = own[:, regions]
            elif window is not None:
                active = calendar[earlier:, policy]
                active[:, regions] = False
                active[slice(*window), regions] = True
            elif shift and any(shift):
                own = calendar[:, policy, regions]
                calendar[:, policy, regions] = (
                    own[(np.arange(len(own)) - shift[0]).clip(0, len(own) - 1)]
                    if policy in self.curves
                    else shifted(own > 0, *shift)
                )
        return calendar

    def counterfactual(self, observed: Array, earlier: int = 0) -> Counterfactual:
        calendar = self.calendar(observed, earlier)
        parts = self.response, self.rules, self.campaign, self.count_until
        return Counterfactual(calendar, self.caution, *parts)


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
    timing = {**dates, **mix.labels}

    def window(policy: str) -> Window | None:
        stance = mix.stance(policy)
        if stance != STRICT:
            return NEVER if stance == LOOSE else None
        ends = (timing.get(key) for key in (f"{policy}_start", f"{policy}_end"))
        return _strict_window(inputs, policy, observed.get(policy), *ends)

    return tuple(window(policy) for policy in inputs.policy_names)
