"""From a scenario's name, scope and dates to a policy calendar."""

from collections.abc import Mapping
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


class Mix(Settings):
    """A stance on each policy. Dates given here take precedence over the grid's."""

    mask: Stance = "observed"
    stay: Stance = "observed"
    travel: Stance = "observed"
    mask_start: date | None = None
    mask_end: date | None = None
    stay_start: date | None = None
    stay_end: date | None = None
    travel_start: date | None = None
    travel_end: date | None = None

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


class Scenario(NamedTuple):
    """The window that replaces each policy (None: as observed), and where (None: everywhere)."""

    windows: tuple[Window | None, ...]
    region: int | None

    def calendar(self, observed: Array) -> Array:
        calendar = observed.copy()
        regions = slice(None) if self.region is None else self.region
        for policy, window in enumerate(self.windows):
            if window is not None:
                calendar[:, policy, regions] = False
                calendar[slice(*window), policy, regions] = True
        return calendar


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
