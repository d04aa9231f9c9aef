"""Warnings about a response, a rule, a vaccination or a count that changes little or nothing."""

from collections.abc import Iterator

import numpy as np

from core.errors import listing
from core.vaccines import coverage_under
from grids.changes import Questions, has_effect
from grids.feature_words import labels_in
from grids.hypercube import Hypercube
from grids.scenarios import TRIGGERED, Scenario


def _uses(cube: Hypercube, scenario: str, name: str) -> bool:
    """Whether a scenario would heed a label on this axis."""
    axis, mix, labels = cube.known[name], cube.mixes[scenario], labels_in(cube, scenario)
    if axis.feature == "rule":
        policies = [axis.policy] if axis.policy else cube.inputs.policy_names
        return any(mix.stance(policy) == TRIGGERED for policy in policies)
    if axis.feature == "response":
        needs = (
            {"response_like"} if name == "response_scale" else {"response_like", "response_shift"}
        )
        return bool(needs & labels.keys())
    return axis.feature == "count" or name == "vaccine_scale" or any(labels["vaccine_scale"])


def idle_features(cube: Hypercube) -> Iterator[str]:
    scenarios = cube.values("scenario")
    why = {
        "rule": "no rule uses it. Add a scenario such as triggered_stay",
        "response": "no response_shift or response_like goes with it",
        "vaccination": "nobody is vaccinated",
    }
    for name in [name for name in cube.grid.given if name in cube.features.axes]:
        if overruling := [s for s in scenarios if name in cube.mixes[s].labels]:
            yield f"{name} has no effect on the scenario {listing(overruling)}, which sets its own."
        elif not any(_uses(cube, scenario, name) for scenario in scenarios):
            yield f"{name} has no effect, because {why[str(cube.known[name].feature)]}."
    for scenario in scenarios:
        for name in cube.mixes[scenario].labels:
            if name in cube.features.axes and not _uses(cube, scenario, name):
                yield f"In {scenario}, {name} has no effect: {why[str(cube.known[name].feature)]}."


def first_change(cube: Hypercube, scenario: Scenario) -> int | None:
    """Return the first day of the sample on which a scenario may differ from what happened."""
    inputs, days = cube.inputs, len(cube.inputs.dates)
    rules = tuple(rule for rule in scenario.rules if has_effect(cube, inputs.policies[rule.policy]))
    asked = scenario._replace(rules=rules).counterfactual(inputs.calendar)
    first = asked.departure(inputs.calendar, 0)
    if scenario.campaign:
        observed, other = (coverage_under(inputs, c)[-days:] for c in (None, scenario.campaign))
        first = min([first, *np.flatnonzero((observed != other).any(axis=1))[:1]])
    return int(first) if first < days else None


def idle_question(questions: Questions, name: str) -> Iterator[str]:
    """Look at a scenario that has a feature, at the ends of its axes."""
    cube, dates = questions.cube, questions.cube.inputs.dates
    scenarios = [questions.scenario(name, labels) for labels in questions.corners()]
    firsts = [first_change(cube, scenario) for scenario in scenarios]
    likes = [len(cube.values(axis)) for axis in ("response_like", "vaccine_like")]
    if all(first is None for first in firsts) and max(likes) < 3:  # only two of them were tried
        yield f"The scenario {name} changes nothing: in its scope, it is what happened, in effect."
        return
    unseen = max(cube.lead, *cube.values("death_lag"))
    for scenario, first in zip(scenarios, firsts, strict=True):
        last = len(dates) - 1 if scenario.count_until is None else scenario.count_until
        if first is not None and first + unseen > last:
            yield (
                f"The scenario {name} first departs from what happened on {dates[first]} in some "
                f"cells, which count deaths only until {dates[last]}, so they show little or "
                "none of its effect. See excess_deaths_to_come, or count for longer."
            )
            break
    coverage = cube.inputs.coverage
    if any(s.campaign for s in scenarios) and coverage is not None and len(coverage) > len(dates):
        yield (
            f"The scenario {name} keeps the epidemic as it was until the sample begins, although "
            "vaccination had begun by then. Set an earlier 'start' to count all of its effect."
        )
