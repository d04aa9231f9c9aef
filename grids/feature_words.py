"""A scenario's response, rules and vaccination in words, over all the labels that a grid has."""

from typing import Any

from core.errors import listing
from core.policies import policy_named
from grids.hypercube import Hypercube
from grids.scenarios import TRIGGERED


def labels_in(cube: Hypercube, scenario: str) -> dict[str, list[Any]]:
    """Return the labels on each axis with a feature, which a scenario's own overrule."""
    own = {name: [label] for name, label in cube.mixes[scenario].labels.items()}
    given = (
        {name: [label] for name, label in cube.features.defaults.items()} | cube.grid.given | own
    )
    return {name: labels for name, labels in given.items() if name in cube.features.axes}


def _span(labels: list[Any]) -> str:
    if isinstance(labels[0], str):
        return " or ".join(labels) if len(labels) < 4 else f"one of {listing(labels, 4)}"
    ends = dict.fromkeys((min(labels), max(labels)))
    return " to ".join(f"{end:g}" if isinstance(end, float) else str(end) for end in ends)


def features_in_words(cube: Hypercube, scenario: str) -> list[str]:
    labels = labels_in(cube, scenario)
    said, parts = {name: _span(each) for name, each in labels.items()}, []
    until = f" until {said['response_until']}" if "response_until" in said else ""
    days = f"from {said.get('response_from')}{until}"
    if any(labels.get("response_shift", ())):
        parts.append(f"moves the whole response by {said['response_shift']} days {days}")
    if "response_like" in said:
        parts.append(
            f"takes the response of {said['response_like']} ({said['response_scale']}) {days}"
        )
    for policy in cube.inputs.policy_names:
        if cube.mixes[scenario].stance(policy) == TRIGGERED:
            trigger, release, least = (
                said[f"{policy}_{k}"] for k in ("trigger", "release", "least_days")
            )
            parts.append(
                f"starts {policy_named(policy).orders} above {trigger} daily deaths in a million "
                f"of the {said['trigger_on']}, and ends them below {release} of that, after at "
                f"least {least} days"
            )
    if "vaccine_like" in said:
        parts.append(f"raises the coverage to that of {said['vaccine_like']}")
    if labels["vaccine_scale"] != [1]:
        scaled = f"multiplies the coverage by {said['vaccine_scale']}"
        parts.append(scaled if any(labels["vaccine_scale"]) else "vaccinates nobody")
    if any(labels.get("vaccine_shift", ())):
        parts.append(f"moves vaccination by {said['vaccine_shift']} days")
    return parts


def counting_in_words(cube: Hypercube, scenario: str) -> str:
    labels = labels_in(cube, scenario).get("count_until")
    return f" Deaths are counted until {_span(labels)}." if labels else ""
