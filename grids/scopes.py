"""Who deviates: everyone, one region, or a named group."""

from collections.abc import Mapping

from core.errors import SweepError, shorten, unknown
from grids.axes import EVERY_REGION, FEDERAL
from grids.labels import check_distinct
from grids.reading.settings import within
from grids.regions import RegionIndex, name_key


class Scopes:
    """``members`` has each scope's regions by position, and None for the federal one."""

    def __init__(self, regions: tuple[str, ...], groups: Mapping[str, list[str]]) -> None:
        self.index = RegionIndex(regions)
        self.places = {region: j for j, region in enumerate(regions)}
        self.members: dict[str, tuple[int, ...] | None] = {FEDERAL: None}
        self.members |= {region: (j,) for region, j in self.places.items()}
        self.groups: dict[str, str] = {}
        for name, members in groups.items():
            with within(f"groups: {name}"):
                self._add_group(name, members)

    def _add_group(self, name: str, members: list[str]) -> None:
        key = name_key(name)
        if not key or key in (FEDERAL, EVERY_REGION, *self.groups) or self.index.find(name):
            raise SweepError(
                f"{shorten(name)} already means a region or another scope. Rename the group."
            )
        if not members:
            raise SweepError("the group is empty. List its regions.")
        regions = []
        for member in members:
            if (region := self.index.find(member)) is None:
                raise SweepError(unknown("region", member, self.places))
            regions.append(region)
        check_distinct(regions)
        self.groups[key] = name
        self.members[name] = tuple(sorted(self.places[region] for region in regions))

    def labels(self, scopes: list[str]) -> list[str]:
        """Return scopes as the data set spells them, with ``states`` written out."""
        labels: list[str] = []
        for scope in scopes:
            key = name_key(scope)
            if key == EVERY_REGION:
                labels += self.places
            elif (
                label := FEDERAL
                if key == FEDERAL
                else self.groups.get(key) or self.index.find(scope)
            ):
                labels.append(label)
            else:
                choices = (FEDERAL, EVERY_REGION, *self.groups.values(), *self.places)
                raise SweepError(unknown("region", scope, choices))
        check_distinct(labels)
        return labels
