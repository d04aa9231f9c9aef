"""What each scenario of a grid changes in the observed calendar, in numbers and in words."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from core.errors import listing
from core.model import Array
from core.policies import Policy, with_earlier_days
from grids.axes import is_timing
from grids.hypercube import Hypercube
from grids.scenarios import Scenario

_MOST_LABELS = 40  # of a longer axis, this many are looked at
_MOST_CORNERS = 64


class Change(NamedTuple):
    """The region-days by which a calendar differs from the observed one, each (P, N)."""

    added: Array
    removed: Array
    first_day: int  # counted from the start of the sample


def flowing(cube: Hypercube) -> dict[str, bool]:
    """Say of contacts, commuting and travel whether the data set has any."""
    country = cube.inputs.country
    flows = {"commuting": country.commute, "travel": country.travel}
    return {"contacts": True} | {name: bool(shares.sum() > 0) for name, shares in flows.items()}


def has_effect(cube: Hypercube, policy: Policy) -> bool:
    """Whether a policy has something to act on, and anywhere in the grid a θ below 1."""
    acts = any(flowing(cube)[target] for target in policy.acts_on)
    return acts and min(cube.values(f"theta_{policy.name}")) < 1


class Questions:
    """The calendars that a grid asks about, as far as they differ in scenario and timing."""

    def __init__(self, cube: Hypercube) -> None:
        self.cube, observed = cube, cube.inputs.calendar
        self.observed = with_earlier_days(observed, observed, cube.lead)
        self.timing = {
            name: _spread(sorted(cube.values(name))) for name in filter(is_timing, cube.grid.given)
        }
        scopes = [cube.scopes.members[scope] for scope in cube.values("scope")]
        in_any = sorted({region for members in scopes for region in members or ()})
        self.regions = None if None in scopes else tuple(in_any)

    def scenario(self, name: str, timing: Mapping[str, Any]) -> Scenario:
        """Return a scenario in all regions of any scope, at these dates and shifts."""
        labels = {**timing, "scenario": name, "scope": self.cube.values("scope")[0]}
        return self.cube.scenario_at(labels)._replace(regions=self.regions)

    def calendar(self, name: str, timing: Mapping[str, Any]) -> Array:
        return self.scenario(name, timing).calendar(self.cube.inputs.calendar, self.cube.lead)

    def corners(self) -> list[dict[str, Any]]:
        """Return the combinations of each date's and shift's first and last value."""
        ends = [dict.fromkeys((labels[0], labels[-1])) for labels in self.timing.values()]
        every = list(product(*ends))
        return [dict(zip(self.timing, c, strict=True)) for c in _spread(every, _MOST_CORNERS)]

    def change(self, name: str, timing: Mapping[str, Any]) -> Change:
        calendar = self.calendar(name, timing)
        first = int((calendar != self.observed).any(axis=(1, 2)).argmax()) - self.cube.lead
        more, fewer = calendar > self.observed, calendar < self.observed
        return Change(more.sum(axis=0), fewer.sum(axis=0), first)


def _spread(labels: list[Any], most: int = _MOST_LABELS) -> list[Any]:
    return [labels[k] for k in np.unique(np.linspace(0, len(labels) - 1, most).round().astype(int))]


def _amounts(policies: tuple[Policy, ...], counts: Array) -> list[str]:
    """``counts`` has the region-days of each policy, at each corner of the dates and shifts."""
    return [
        f"{low:,} to {high:,} of {policy.measure}"
        if low < high
        else f"{high:,} of {policy.measure}"
        for policy, low, high in zip(policies, counts.min(axis=0), counts.max(axis=0), strict=True)
        if high
    ]


def _in_words(cube: Hypercube, changes: list[Change]) -> str:
    policies = cube.inputs.policies
    added = _amounts(policies, np.array([change.added.sum(axis=1) for change in changes]))
    removed = _amounts(policies, np.array([change.removed.sum(axis=1) for change in changes]))
    parts = [
        f"{verb} {listing(amounts, 20)}"
        for verb, amounts in (("adds", added), ("removes", removed))
        if amounts
    ]
    return ", and ".join(parts).replace(" of ", " region-days of ", 1) or "changes nothing"


def describe_changes(cube: Hypercube) -> Iterator[str]:
    """Yield a line for each scenario. Dates and shifts make its numbers a range."""
    questions, scopes = Questions(cube), cube.values("scope")
    where = "" if questions.regions is None else f" in {listing(scopes, 4)}"
    for name in cube.values("scenario"):
        changes = [questions.change(name, timing) for timing in questions.corners()]
        touched = np.any([change.added + change.removed for change in changes], axis=(0, 1))
        idle = [s for s in scopes if (m := cube.scopes.members[s]) and not touched[[*m]].any()]
        rest = f" It changes nothing in {listing(idle)}." if idle and touched.any() else ""
        yield f"Changes {name} {_in_words(cube, changes)}{where}.{rest}"
