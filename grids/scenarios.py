"""From a scenario's name, scope and dates to a policy calendar."""

from collections.abc import Collection, Mapping
from datetime import date
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import ValidationInfo, field_validator

from core.errors import SweepError
from core.inputs import Inputs
from core.model import POLICIES, Array
from grids.axes import DATE_AXES, parse_value
from grids.reading.settings import Settings

FEDERAL, EVERY_REGION = "federal", "states"

Stance = Literal["observed", "strict", "loose"]
Window = tuple[int, int]  # the first day in force, and the first day after
NEVER: Window = (0, 0)
Rule = Window | bytes | None  # a policy's window, its days by region as packed bits, or as observed
OwnCalendar = Mapping[str, Array]  # (T, N) for each policy that a user's table mentions


class Mix(Settings):
    """A stance on each policy, or a table of ``policies``. Its dates overrule the grid's."""

    mask: Stance = "observed"
    stay: Stance = "observed"
    travel: Stance = "observed"
    mask_start: date | None = None
    mask_end: date | None = None
    stay_start: date | None = None
    stay_end: date | None = None
    travel_start: date | None = None
    travel_end: date | None = None
    policies: Any = None

    @field_validator(*DATE_AXES, mode="before")
    @classmethod
    def _strict_date(cls, value: Any, info: ValidationInfo) -> Any:
        name = str(info.field_name)
        policy = name.split("_")[0]
        if info.data.get(policy) != "strict":
            raise SweepError(f"dates move strict policies only. Add '{policy}: strict'.")
        return parse_value(name, value)


BUILT_IN = {"observed": Mix()} | {
    f"{stance}_{name}": Mix.model_validate(
        dict.fromkeys(POLICIES if name == "all" else [name], stance)
    )
    for stance in ("strict", "loose")
    for name in ("all", "stay", "mask", "travel")
}


def shifted(active: Array, days: int) -> Array:
    """Move the start of each period in (T, N), and leave the ends.

    A start moves no further than the sample's first day, and a period that would start after
    its end is dropped. One that is in force on the first day has no known start, and stays.
    """
    moved = active.copy()
    for start, region in zip(*np.nonzero(active[1:] & ~active[:-1]), strict=True):
        start += 1
        if days < 0:
            moved[max(0, start + days) : start, region] = True
        else:
            length = np.append(active[start:, region], False).argmin()
            moved[start : start + min(days, length), region] = False
    return moved


class Scenario(NamedTuple):
    """The rule for each policy, where it holds (None: everywhere), and each policy's shift."""

    windows: tuple[Rule, ...]
    regions: tuple[int, ...] | None
    shifts: tuple[int, ...] = (0, 0, 0)

    def calendar(self, observed: Array) -> Array:
        calendar, (days, _, n) = observed.copy(), observed.shape
        regions = slice(None) if self.regions is None else list(self.regions)
        for policy, (rule, shift) in enumerate(zip(self.windows, self.shifts, strict=True)):
            active = calendar[:, policy]
            if isinstance(rule, bytes):
                own = np.unpackbits(np.frombuffer(rule, np.uint8), count=days * n)
                active[:, regions] = own.reshape(days, n)[:, regions]
            elif rule is not None:
                active[:, regions] = False
                active[slice(*rule), regions] = True
            elif shift:
                active[:, regions] = shifted(active[:, regions], shift)
        return calendar


def strictest(observed: Mapping[str, Window], given: Collection[str]) -> Mix:
    """``strict_all``: every policy that any region had, or that the grid gives a start."""
    known = [policy for policy in POLICIES if policy in observed or f"{policy}_start" in given]
    return Mix.model_validate(dict.fromkeys(known or POLICIES, "strict"))


def day_index(inputs: Inputs, day: date) -> int:
    index = int((np.datetime64(day) - inputs.dates[0]).astype(int))
    if not 0 <= index < len(inputs.dates):
        first, last = inputs.dates[0], inputs.dates[-1]
        raise SweepError(f"{day} is outside the sample. Choose a date from {first} to {last}.")
    return index


def observed_windows(inputs: Inputs) -> dict[str, Window]:
    """From the first day that any region had each policy to the last day that any had it."""
    days = {policy: inputs.calendar[:, k].nonzero()[0] for k, policy in enumerate(POLICIES)}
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

    def window(policy: str) -> Window | None:
        stance = getattr(mix, policy)
        if stance != "strict":
            return NEVER if stance == "loose" else None
        ends = (getattr(mix, key) or dates.get(key) for key in (f"{policy}_start", f"{policy}_end"))
        return _strict_window(inputs, policy, observed.get(policy), *ends)

    return tuple(window(policy) for policy in POLICIES)
