"""From labels to what a counterfactual has beside its calendar: response, rules, doses, count."""

from collections.abc import Mapping
from typing import Any

from core.counterfactual import Response, Rule
from core.errors import SweepError, listing, unknown
from core.inputs import Inputs
from core.vaccines import Campaign
from grids.axes import axes_for
from grids.reading.settings import within
from grids.regions import RegionIndex
from grids.scenarios import TRIGGERED, Mix, Scenario, day_index


class Features:
    """``values`` are a cell's labels on the axes that have a feature, with their defaults."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.index = inputs, RegionIndex(inputs.regions)
        self.axes = {k: axis for k, axis in axes_for(inputs.policy_names).items() if axis.feature}
        self.defaults = {
            k: axis.default for k, axis in self.axes.items() if axis.default is not None
        }

    def _day(self, name: str, values: Mapping[str, Any]) -> int | None:
        with within(name):
            return day_index(self.inputs, values[name]) if name in values else None

    def region(self, name: str, values: Mapping[str, Any]) -> int | None:
        if name not in values:
            return None
        if (region := self.index.find(values[name])) is None:
            raise SweepError(f"{name}: {unknown('region', values[name], self.inputs.regions)}")
        return self.inputs.regions.index(region)

    def _response(self, values: Mapping[str, Any], regions: tuple[int, ...]) -> Response | None:
        if not values.keys() & {"response_shift", "response_like"}:
            return None
        first, last = self._day("response_from", values), self._day("response_until", values)
        if first is None:
            raise SweepError(
                "response_from is missing. The answer depends on the first day that changes, so "
                "give one, or better several."
            )
        last = len(self.inputs.dates) - 1 if last is None else last
        if last < first:
            raise SweepError("response_until comes before response_from. Swap them.")
        shift, like = values.get("response_shift", 0), self.region("response_like", values)
        relative = like is not None and values["response_scale"] == "relative"
        if relative and not first:
            raise SweepError(
                "a relative response is scaled on the day before response_from, which is not in "
                "the sample. Choose a later day."
            )
        if not shift:  # a region that is like itself stays exactly as it was
            regions = () if like is None else tuple(j for j in regions if j != like)
        return Response(first, last, regions, shift, like, relative) if regions else None

    def _rules(
        self, mix: Mix, values: Mapping[str, Any], regions: tuple[int, ...]
    ) -> tuple[Rule, ...]:
        rules = []
        for k, policy in enumerate(self.inputs.policy_names):
            if mix.stance(policy) != TRIGGERED:
                continue
            if f"{policy}_trigger" not in values:
                raise SweepError(
                    f"{policy}_trigger is missing. Give the daily deaths in a million above which "
                    "the policy starts, such as 1."
                )
            settings = (values[f"{policy}_{name}"] for name in ("trigger", "release", "least_days"))
            trigger, release, least = settings
            rules.append(
                Rule(k, regions, trigger, release, least, values["trigger_on"] == "nation")
            )
        return tuple(rules)

    def _campaign(self, values: Mapping[str, Any], regions: tuple[int, ...]) -> Campaign | None:
        like = self.region("vaccine_like", values)
        campaign = Campaign(regions, values["vaccine_scale"], values.get("vaccine_shift", 0), like)
        return None if campaign == Campaign(regions) else campaign

    def added_to(self, scenario: Scenario, mix: Mix, labels: Mapping[str, Any]) -> Scenario:
        given = {name: label for name, label in labels.items() if name in self.axes}
        if not given and TRIGGERED not in mix.entries.values():
            return scenario
        values, regions = (
            self.defaults | given,
            scenario.regions or tuple(range(len(self.inputs.regions))),
        )
        scenario = scenario._replace(
            response=self._response(values, regions),
            rules=self._rules(mix, values, regions),
            campaign=self._campaign(values, regions),
            count_until=self._day("count_until", values),
        )
        if scenario.response:
            self._check_apart(scenario, scenario.response)
        return scenario

    def _check_apart(self, scenario: Scenario, response: Response) -> None:
        """A response has the policies in it, so they cannot change as well on its days."""
        observed, days = self.inputs.calendar, slice(response.first, response.last + 1)
        differs = (scenario.calendar(observed) != observed)[days][..., list(response.regions)]
        clashing = {
            *differs.any(axis=(0, 2)).nonzero()[0],
            *(rule.policy for rule in scenario.rules),
        }
        if clashing:
            names = listing(self.inputs.policy_names[k] for k in sorted(clashing))
            raise SweepError(
                f"it changes the policy {names} on days whose whole response it also replaces, "
                "policies included. Ask the two in scenarios of their own, or keep them apart "
                "with response_until."
            )
