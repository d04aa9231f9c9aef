"""The axes that a grid may have, and what kind each one is."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

from core.counterfactual import Part
from core.errors import SweepError, unknown
from core.methods import METHODS
from core.model import DAYS, JACOBIANS, WEEKS
from core.policies import BUILT_IN_POLICIES, policy_named

SAMPLE = "sample"  # the dimension of a design
ALTERNATIVES = (("gamma", "resolve_days"), ("delta", "fatality_rate"))
POLICY_NAME = re.compile(r"[^\W\d_]\w{0,39}")

_MOST_DAYS = 5000

# Nobody knows an assumption's value, so intervals pool over it. Each value of a choice is a
# different question. Models are kept apart too, unless the user asks for them to be pooled.
Role = Literal["assumption", "choice", "model"]


@dataclass(frozen=True)
class Interval:
    """The values that a number may take. ``brackets`` says which ends are included."""

    brackets: str
    low: float
    high: float

    def __contains__(self, value: float) -> bool:
        at_low = value == self.low and self.brackets[0] == "["
        at_high = value == self.high and self.brackets[1] == "]"
        return self.low < value < self.high or at_low or at_high

    def __str__(self) -> str:
        return f"{self.brackets[0]}{self.low:g}, {self.high:g}{self.brackets[1]}"


_ABOVE_ONE = Interval("[)", 1, math.inf)
_THETA, _RATE = Interval("(]", 0, 2), Interval("()", 0, 1)
_SHARE, _POSITIVE = Interval("[]", 0, 1), Interval("()", 0, math.inf)
_FROM_ZERO, _DAYS = Interval("[)", 0, math.inf), Interval("[]", 0, _MOST_DAYS)
_SHIFTS = Interval("[]", -_MOST_DAYS, _MOST_DAYS)


@dataclass(frozen=True)
class Axis:
    """``long_name`` labels a plot, and ``words`` stand in a sentence.

    An axis that sets more of a counterfactual than its calendar names that ``feature``.
    """

    long_name: str
    words: str
    units: str = "1"
    valid: Interval = _FROM_ZERO
    kind: Literal["number", "days", "date", "name"] = "number"  # days are whole
    role: Role = "assumption"
    needs_fit: bool = True  # if not, all its values share one fit
    choices: tuple[str, ...] = ()
    policy: str | None = None
    part: Literal["theta", "start", "end", "shift", "end_shift"] | None = None
    feature: Part | None = None
    default: float | str | None = None  # of a choice; those of parameters are in ``core``

    @property
    def is_number(self) -> bool:
        return self.kind in ("number", "days")

    @property
    def is_timing(self) -> bool:
        return self.part not in (None, "theta")

    @property
    def moves_policies(self) -> bool:
        return self.is_timing and not self.feature


def _choice(feature: Part, long_name: str, words: str, **details: Any) -> Axis:
    return Axis(long_name, words, role="choice", needs_fit=False, feature=feature, **details)


def _shift(
    long_name: str, words: str, part: Literal["shift", "end_shift"], policy: str | None
) -> Axis:
    return Axis(long_name, words, "d", _SHIFTS, "days", "choice", False, policy=policy, part=part)


def _name(long_name: str, words: str, role: Role, choices: Iterable[str] = ()) -> Axis:
    return Axis(
        long_name, words, kind="name", role=role, needs_fit=role != "choice", choices=(*choices,)
    )


_GENERAL = {
    "gamma": Axis("Recovery rate, γ", "the recovery rate", "1/day", _RATE),
    "resolve_days": Axis(
        "Days for an infection to resolve",
        "the infectious period",
        "d",
        Interval("()", 1, math.inf),
    ),
    "delta": Axis("Death rate, δ", "the daily death rate", "1/day", _RATE),
    "fatality_rate": Axis("Fatality rate", "the fatality rate", "1", _RATE),
    "kappa": Axis(
        "Mean reversion of transmission, κ", "the mean reversion of transmission", "1/day", _SHARE
    ),
    "beta": Axis(
        "Long-run transmission rate, β", "the long-run transmission rate", "1/day", _POSITIVE
    ),
    "sigma": Axis("Volatility of transmission, σ", "the volatility of transmission", "1/day"),
    "rho": Axis("Correlation across regions, ρ", "the correlation across regions", "1", _SHARE),
    "tau_commute": Axis("Share of the day spent at work, τ", "the time spent at work", "1", _SHARE),
    "tau_travel": Axis("Days that a trip lasts, τ", "the length of a trip", "d"),
    "death_lag": Axis("Days by which deaths lag", "the added lag of deaths", "d", _DAYS, "days"),
    "latent_days": Axis("Days from infection to being infectious", "the latent period", "d", _DAYS),
    "death_days": Axis(
        "Days from infection to a death's report",
        "the delay from infection to death",
        "d",
        Interval("[]", 1, _MOST_DAYS),
    ),
    "death_sd": Axis(
        "Standard deviation of the days to death", "the spread of the delay to death", "d", _DAYS
    ),
    "susceptibility_cv": Axis(
        "Unevenness of susceptibility, cv",
        "the unevenness of susceptibility",
        valid=Interval("[]", 0, 5),
    ),
    "caution": Axis(
        "Caution, for each daily death in a million",
        "people's reaction to deaths",
        needs_fit=False,
    ),
    "jacobian": _name("Jacobian", "the form of the Jacobian", "assumption", JACOBIANS),
    "method": _name("Method", "the method", "model", METHODS),
    "disease": _name("Disease", "the course of the disease", "model"),
    "fit_to": _name("Deaths fitted by", "the totals that are fitted", "model", (WEEKS, DAYS)),
    "scenario": _name("Scenario", "the scenario", "choice"),
    "scope": _name("Scope", "where the change applies", "choice"),
    "shift": _shift(
        "Days by which every policy starts later", "the policies' starts", "shift", None
    ),
    "end_shift": _shift(
        "Days by which every policy ends later", "the policies' ends", "end_shift", None
    ),
}
_A_SHIFT: dict[str, Any] = {"units": "d", "valid": _SHIFTS, "kind": "days", "part": "shift"}
_GENERAL |= {
    "response_from": _choice(
        "response",
        "First day of the other response",
        "the first day of the other response",
        kind="date",
        part="start",
    ),
    "response_until": _choice(
        "response",
        "Last day of the other response",
        "the last day of the other response",
        kind="date",
    ),
    "response_shift": _choice(
        "response",
        "Days by which the response comes later",
        "the timing of the response",
        **_A_SHIFT,
    ),
    "response_like": _choice(
        "response",
        "Region whose response is taken",
        "the region whose response is taken",
        kind="name",
    ),
    "response_scale": _choice(
        "response",
        "Scale of the borrowed response",
        "the scale of the borrowed response",
        kind="name",
        choices=("absolute", "relative"),
        default="absolute",
    ),
    "trigger_on": _choice(
        "rule",
        "Whose deaths a rule watches",
        "whose deaths a rule watches",
        kind="name",
        choices=("region", "nation"),
        default="region",
    ),
    "count_until": _choice("count", "Last day counted", "the last day counted", kind="date"),
    "vaccine_scale": _choice(
        "vaccination", "Multiple of the coverage", "the multiple of the coverage", default=1.0
    ),
    "vaccine_shift": _choice(
        "vaccination",
        "Days by which vaccination comes later",
        "the timing of vaccination",
        **_A_SHIFT,
    ),
    "vaccine_like": _choice(
        "vaccination",
        "Region whose coverage is matched",
        "the region whose coverage is matched",
        kind="name",
    ),
    "vaccine_infection": Axis(
        "Infections that a fresh vaccine prevents",
        "the vaccine's protection against infection",
        valid=_SHARE,
    ),
    "vaccine_death": Axis(
        "Deaths that the vaccine prevents", "the vaccine's protection against death", valid=_SHARE
    ),
    "vaccine_days": Axis(
        "Days from the first dose to protection", "the wait for protection", "d", _DAYS, "days"
    ),
    "vaccine_waning_days": Axis(
        "Days that protection against infection lasts", "the waning of protection", "d", _ABOVE_ONE
    ),
    "vaccine_priority": Axis(
        "Priority of those at risk", "the priority given to those at risk", valid=_POSITIVE
    ),
    "survey_days": Axis(
        "Days from infection to antibodies", "the wait for antibodies", "d", _DAYS, "days"
    ),
    "survey_detects": Axis(
        "Share of the infected who test positive",
        "the share of infections that surveys detect",
        valid=Interval("(]", 0, 1),
    ),
    "severity_power": Axis(
        "Power of the severity table", "the change in severity", valid=Interval("[]", 0, 5)
    ),
}


@lru_cache(maxsize=256)
def policy_axes(name: str) -> dict[str, Axis]:
    """Return the axes that every policy has."""
    policy = policy_named(name)
    each = f"each {policy.title.lower().removeprefix('the ')}"
    start, end = (f"the {edge} of {policy.measure}" for edge in ("start", "end"))
    dates: dict[Literal["start", "end"], str] = {"start": start, "end": end}
    axes = {
        f"theta_{name}": Axis(
            f"{policy.theta_title}, θ",
            f"the effect of {policy.measure}",
            valid=_THETA,
            policy=name,
            part="theta",
        )
    }
    for part, words in dates.items():
        axes[f"{name}_{part}"] = Axis(
            f"{policy.title} {part}s",
            words,
            kind="date",
            role="choice",
            needs_fit=False,
            policy=name,
            part=part,
        )
    axes[f"{name}_shift"] = _shift(f"Days by which {each} starts later", start, "shift", name)
    axes[f"{name}_end_shift"] = _shift(f"Days by which {each} ends later", end, "end_shift", name)
    rule: dict[str, Any] = {"policy": name}
    axes[f"{name}_trigger"] = _choice(
        "rule",
        f"Daily deaths in a million that start {each}",
        f"the trigger of {policy.measure}",
        **rule,
    )
    axes[f"{name}_release"] = _choice(
        "rule",
        f"Share of the trigger that ends {each}",
        f"the release from {policy.measure}",
        valid=_SHARE,
        default=0.5,
        **rule,
    )
    axes[f"{name}_least_days"] = _choice(
        "rule",
        f"Fewest days of {each}",
        f"the shortest spell of {policy.measure}",
        units="d",
        valid=_DAYS,
        kind="days",
        default=21,
        **rule,
    )
    return axes


def axes_for(policies: Iterable[str] = ()) -> dict[str, Axis]:
    """Return every axis of a data set that has these policies beside the built-in ones.

    An own policy called ``response`` or ``vaccine`` keeps its shift.
    """
    names = [*(policy.name for policy in BUILT_IN_POLICIES), *policies]
    own = {key: axis for name in names for key, axis in policy_axes(name).items()}
    return own | _GENERAL | own


def find_axis(name: str) -> Axis | None:
    """Return an axis. A grid is written without its data, so any policy's name is taken."""
    if name in _GENERAL:
        return _GENERAL[name]
    found = re.fullmatch(
        r"theta_(.+)|(.+?)_(?:start|end|shift|end_shift|trigger|release|least_days)", name
    )
    policy = (found[1] or found[2]) if found else ""
    return policy_axes(policy)[name] if POLICY_NAME.fullmatch(policy) else None


def axis_named(name: str) -> Axis:
    if (axis := find_axis(name)) is None:
        raise SweepError(unknown("axis", name, axes_for()))
    return axis


def is_date(name: str) -> bool:
    return (axis := find_axis(name)) is not None and axis.kind == "date"


def is_timing(name: str) -> bool:
    """Whether an axis is a date or a shift."""
    return (axis := find_axis(name)) is not None and axis.is_timing


def fits_a_mix(name: str) -> bool:
    """Whether an own scenario can set this axis for itself."""
    return (axis := find_axis(name)) is not None and bool(axis.is_timing or axis.feature)


def is_parameter(name: str) -> bool:
    return (axis := find_axis(name)) is not None and axis.needs_fit


def describe_axis(name: str) -> dict[str, str]:
    """Return an axis's ``long_name`` and, for a number, its ``units``."""
    if (axis := find_axis(name)) is None:
        return {"long_name": name.capitalize()}
    return {"long_name": axis.long_name} | ({"units": axis.units} if axis.is_number else {})
