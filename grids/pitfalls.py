"""Warnings about a question that does not mean what it seems to.

They depend on the cells alone, not on how the grid was written, so a report can repeat them.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from core.disease import PAPER, lead_days
from core.errors import listing
from core.inputs import Inputs
from core.model import Parameters
from core.policies import Policy
from grids.changes import Change, Questions, flowing, has_effect
from grids.feature_pitfalls import idle_features, idle_question
from grids.hypercube import Hypercube
from grids.parameters import DISEASE_ENTRIES, make_parameters
from grids.scenarios import OBSERVED, STRICT, TRIGGERED, packed, periods

SHIFTS = "any shift"

_FEW_DAYS = 0.03  # of a policy's days in the regions that lose some
_ALIKE = 0.85  # of the region-days on which either of two policies holds


class Notice(NamedTuple):
    """A warning. A finding repeats its ``gist``, if it has one and is ``about`` that question.

    ``about`` is a scenario's name, ``SHIFTS``, or None for every question.
    """

    text: str
    gist: str = ""
    about: str | None = None

    @classmethod
    def bearing(cls, text: str, about: str | None = None) -> "Notice":
        """The gist is the first sentence. The rest says what to do."""
        return cls(text, re.split(r"(?<=\.) (?=[A-Z])", text)[0], about)


def _regions(cube: Hypercube, places: Any) -> str:
    return listing(cube.inputs.regions[j] for j in np.unique(places))


def _why_idle(cube: Hypercube, policy: Policy) -> str:
    if any(flowing(cube)[target] for target in policy.acts_on):
        return f"theta_{policy.name} is 1"
    return f"the data set has no flows for {policy.measure} to act on. Add a 'travel' table to it"


def _idle_scenario(cube: Hypercube, name: str, changes: list[Change]) -> Iterator[str]:
    days = np.sum([change.added + change.removed for change in changes], axis=(0, 2))
    changed = [policy for policy, count in zip(cube.inputs.policies, days, strict=True) if count]
    if not changed and name != OBSERVED:
        yield f"The scenario {name} changes nothing: in its scope, that is what happened."
    elif changed and not any(has_effect(cube, policy) for policy in changed):
        yield f"The scenario {name} changes nothing, because {_why_idle(cube, changed[0])}."
    elif changed:
        unseen = max(cube.lead, *cube.values("death_lag"))
        latest = max(change.first_day for change in changes)
        if unseen and latest >= len(cube.inputs.dates) - unseen:
            yield (
                f"The scenario {name} first departs from what happened as late as "
                f"{cube.inputs.dates[latest]}, within {unseen} days of the sample's end, so most "
                "of "
                "its effect on deaths comes after it. See excess_deaths_to_come, or take a later "
                "'end'."
            )


def _lost_days(cube: Hypercube, name: str, changes: list[Change]) -> Iterator[str]:
    """A strict window takes the place of all observed periods, also of those outside it."""
    removed = np.max([change.removed for change in changes], axis=0)
    for policy, lost in zip(cube.inputs.policies, removed, strict=True):
        had = cube.inputs.active(policy.name)[:, lost > 0].sum()
        if cube.mixes[name].stance(policy.name) == STRICT and lost.sum() > _FEW_DAYS * had:
            yield (
                f"The scenario {name} also removes up to {lost.sum():,} region-days of "
                f"{policy.measure}, in {_regions(cube, lost.nonzero())}: a strict window replaces "
                "the whole observed calendar, so periods outside it vanish. To move the observed "
                f"periods instead, use {policy.name}_shift or {policy.name}_end_shift with the "
                "scenario 'observed'."
            )


def _kept_policies(cube: Hypercube, name: str, regions: Any) -> Iterator[str]:
    """An own calendar looks like the whole response, but replaces only the policies in it."""
    mix, places = cube.mixes[name], slice(None) if regions is None else list(regions)
    for policy in cube.inputs.policies if name in cube.calendars else ():
        kept = policy.name not in cube.replaced(name) and not mix.states(policy.name)
        if kept and has_effect(cube, policy) and cube.inputs.active(policy.name)[:, places].any():
            yield (
                f"The calendar of the scenario {name} has no row for {policy.measure}, so that "
                f"policy stays as it was. To remove it, add '{policy.name}: loose' to the "
                f"scenario. To keep it without this warning, add '{policy.name}: observed'."
            )


def _moved_by(cube: Hypercube, axis: str, scenario: str) -> list[str]:
    """Return the policies whose periods a shift moves in a scenario."""
    policy = cube.known[axis].policy
    names = [policy] if policy else cube.inputs.policy_names
    return [name for name in names if name in cube.observed and name not in cube.replaced(scenario)]


def _timing_axis(questions: Questions, name: str) -> Iterator[str]:
    cube, axis, labels = questions.cube, questions.cube.known[name], questions.timing[name]
    mixes = {scenario: cube.mixes[scenario] for scenario in cube.values("scenario")}
    if axis.kind == "days" and not any(labels):
        return
    if overruling := [scenario for scenario, mix in mixes.items() if name in mix.labels]:
        yield (
            f"{name} has no effect on the scenario {listing(overruling)}, which sets its own. "
            "Remove it there, to let the grid's values count."
        )
    if axis.kind == "date":
        users = [s for s, mix in mixes.items() if mix.stance(str(axis.policy)) == STRICT]
        if not users:
            yield f"{name} has no effect, because no scenario makes that policy strict."
        return
    users = [s for s in mixes if _moved_by(cube, name, s) and s not in overruling]
    moved = {policy for scenario in users for policy in _moved_by(cube, name, scenario)}
    policies = [policy for policy in cube.inputs.policies if policy.name in moved]
    if policies and not any(has_effect(cube, policy) for policy in policies):
        yield f"{name} has no effect, because {_why_idle(cube, policies[0])}."
    elif users:
        yield from _equal_labels(questions, name, users)


def _equal_labels(questions: Questions, name: str, scenarios: list[str]) -> Iterator[str]:
    others = {axis: min(labels, key=_size) for axis, labels in questions.timing.items()}
    labels_by_calendars = defaultdict(list)
    for label in dict.fromkeys([*questions.timing[name], 0]):
        calendars = [questions.calendar(s, others | {name: label}) for s in scenarios]
        labels_by_calendars[hash(b"".join(map(packed, calendars)))].append(label)
    for labels in labels_by_calendars.values():
        if len(labels) > 1:
            yield f"{name} {listing(sorted(labels))} give the same calendar, so the same result."


def _size(label: Any) -> Any:
    return abs(label) if isinstance(label, int) else label


def _edges(questions: Questions, k: int, policy: Policy) -> Iterator[str]:
    """Say where a shift of one policy is held back by an edge of the sample."""
    cube, days = questions.cube, len(questions.cube.inputs.dates)
    if policy.name in cube.inputs.by_degree:  # its curve moves as a whole
        return
    asked = [(s, timing) for s in cube.values("scenario") for timing in questions.corners()]
    starts, ends = np.array([questions.scenario(*each).shifts[k] for each in asked]).T
    places, firsts, afters = periods(cube.inputs.active(policy.name))
    in_scope = np.isin(places, questions.regions or places)
    start_axes, end_axes = (_shift_axes(questions, policy, part) for part in ("shift", "end_shift"))
    if starts.any() and (held := in_scope & (firsts == 0)).any():
        yield (
            f"{start_axes} leaves the first period of {policy.measure} in "
            f"{_regions(cube, places[held])} alone, because it is in force on the sample's first "
            "day. Set an earlier 'start'."
        )
    if ends.any() and (held := in_scope & (afters == days)).any():
        yield (
            f"{end_axes} leaves the last period of {policy.measure} in "
            f"{_regions(cube, places[held])} alone, because it is in force on the sample's last "
            "day, and so has no known end."
        )
    reach = firsts + min(map(lead_days, cube.corners))
    if (cut := in_scope & (firsts > 0) & (reach + starts.min() < 0)).any():
        longer = "" if cube.lead else "use disease: covid-2020, whose fit begins earlier, or "
        yield (
            f"{start_axes} is cut short in the cells where {policy.measure} would start over "
            f"{reach[cut].min()} days earlier (down to {starts.min()}), in "
            f"{_regions(cube, places[cut])}: a start stops at the first day that is fitted. To "
            f"reach further, {longer}start the sample earlier: set an earlier 'start', and give "
            "those days 0 deaths in your table if it lacks them."
        )


def _shift_axes(questions: Questions, policy: Policy, part: str) -> str:
    names = [name for name in (part, f"{policy.name}_{part}") if name in questions.timing]
    return " with ".join(names) or "A scenario's shift"


def _idle_parameters(cube: Hypercube, used: Any) -> Iterator[str]:
    """``used`` says of each policy whether it is in force in any calendar of the grid."""
    for policy, in_force in zip(cube.inputs.policies, used, strict=True):
        name = f"theta_{policy.name}"
        if cube.values(name) != [policy.theta] and {*cube.values(name)} != {1}:
            if not in_force and (policy.theta is not None or len(cube.values(name)) > 1):
                yield f"{name} has no effect, because no region has that policy in any scenario."
            elif not has_effect(cube, policy):
                yield f"{name} has no effect, because {_why_idle(cube, policy)}."
    for name, flow in (("tau_commute", "commuting"), ("tau_travel", "travel")):
        if cube.values(name) != [getattr(Parameters, name)] and not flowing(cube)[flow]:
            yield f"{name} has no effect, because the data set has no {flow}."


def _idle_diseases(cube: Hypercube) -> Iterator[str]:
    given = {name: values[0] for name in DISEASE_ENTRIES if (values := cube.values(name))}
    by_course = defaultdict(list)
    for name in cube.values("disease") or [PAPER]:
        course = make_parameters(given | {"disease": name}, cube.grid.diseases)
        by_course[course].append(name)
        if "death_sd" in given and course.death_days is None:
            yield f"death_sd has no effect on the disease {name}, which has no death_days."
    for names in by_course.values():
        if len(names) > 1:
            yield f"The diseases {listing(names)} are the same here, with the grid's own values."


def lookalikes(inputs: Inputs) -> Iterator[str]:
    """Name the policies that were in force on nearly the same days."""
    policies = [policy.name for policy in inputs.policies if "contacts" in policy.acts_on]
    groups: list[set[str]] = []
    for pair in combinations(policies, 2):
        first, second = map(inputs.active, pair)
        if first.any() and (first & second).sum() >= _ALIKE * (first | second).sum():
            joined = {*pair}.union(*(group for group in groups if group & {*pair}))
            groups = [*(group for group in groups if not group & joined), joined]
    for group in groups:
        yield (
            f"The policies {listing((name for name in policies if name in group), 20)} were in "
            "force on nearly the same days, so the deaths cannot tell them apart. How their "
            "effect is split between them comes from their θs alone."
        )


def question_notices(cube: Hypercube) -> list[Notice]:
    questions, notices = Questions(cube), list(map(Notice.bearing, lookalikes(cube.inputs)))
    used = cube.inputs.calendar.any(axis=(0, 2)) | np.isin(cube.inputs.policy_names, cube.ruled)
    notices += map(Notice, idle_features(cube))
    for name in cube.values("scenario"):
        changes = [questions.change(name, timing) for timing in questions.corners()]
        given = {*cube.grid.given, *cube.mixes[name].labels} & cube.features.axes.keys()
        moves_more = given - {"count_until"} or TRIGGERED in cube.mixes[name].entries.values()
        texts = [] if moves_more else list(_idle_scenario(cube, name, changes))
        texts += idle_question(questions, name) if moves_more or (given and not texts) else ()
        texts += _lost_days(cube, name, changes)
        texts += _kept_policies(cube, name, questions.regions)
        notices += [Notice.bearing(text, name) for text in texts]
        used = used | np.any([change.added for change in changes], axis=(0, 2))
    for name in questions.timing:
        notices += map(Notice, _timing_axis(questions, name))
    for k, policy in enumerate(cube.inputs.policies):
        notices += [Notice.bearing(text, SHIFTS) for text in _edges(questions, k, policy)]
    return notices + [
        Notice(text) for text in (*_idle_parameters(cube, used), *_idle_diseases(cube))
    ]
