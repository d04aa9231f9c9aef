"""The population table, which also fixes the regions that other tables must match."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from core.errors import SweepError, listing, shorten, unknown
from core.model import Array
from grids.regions import RegionIndex, name_key, outside_the_states, us_code
from grids.scenarios import EVERY_REGION, FEDERAL
from sweep.inputs.numbers import looks_like_number
from sweep.inputs.table import Table

MAX_REGIONS = 500


class Regions(RegionIndex):
    """The regions of a data set, and the names that its tables may hold beside them."""

    def __init__(self, regions: Iterable[str], excluded: Iterable[str] = ()) -> None:
        super().__init__(regions)
        self._excluded = {self._key(name) for name in excluded}

    def _key(self, name: str) -> str:
        return name_key((self.is_us and us_code(name)) or name)

    def is_excluded(self, name: str) -> bool:
        return self._key(name) in self._excluded

    def match(self, table: Table, names: Array, *, drop_unknown: bool = False) -> Array:
        """Return each name's region, or None for one that is left out."""
        found = {name: self.find(name) for name in dict.fromkeys(names)}
        dropped = [name for name, region in found.items() if region is None]
        for name in () if drop_unknown else dropped:
            if not self.is_excluded(name) and not (self.is_us and outside_the_states(name)):
                raise SweepError(
                    f"line {table.line_of(name)}: {unknown('region', name, self.regions)} "
                    "Correct it, add it to the population table, or list it under 'exclude'."
                )
        if dropped:
            table.note(f"dropped the regions {listing(sorted(dropped), 12)}.")
        return np.array([found[name] for name in names], object)


def _labels(names: Array, numbers_are_fips: bool) -> list[str]:
    """US states become their codes. Other names keep one spelling each."""
    codes = [us_code(name) for name in names]
    if all(codes) and (numbers_are_fips or not all(name.isdecimal() for name in names)):
        return [str(code) for code in codes]
    spellings = {name_key(name): " ".join(name.split()) for name in sorted(names, reverse=True)}
    return [spellings[name_key(name)] for name in names]


def read_population(table: Table, excluded: list[str]) -> tuple[Regions, Array]:
    """Return the regions in alphabetical order, and their populations."""
    if table.find("region") is None and looks_like_number(table.header[-1]):
        year = table.header[-1].isdecimal() and 1900 < int(table.header[-1]) < 2100
        if not year:
            table.demote_header()
    region = table.find("region") or 0
    column = table.value_column("population pop inhabitants residents", [region])
    names = table.cells[:, region]
    labels = _labels(names, "fips" in table.keys[region])
    left_out = Regions(labels, excluded).is_excluded
    kept = np.array([not left_out(label) for label in labels], bool)
    values = table.numbers(table.cells[kept, column], "population")
    entries = pd.DataFrame({"region": labels, "line": table.lines})[kept].assign(value=values)
    for label, line, value in entries.itertuples(index=False):
        if not label or label.casefold() in (FEDERAL, EVERY_REGION):
            raise SweepError(f"line {line}: a region cannot be called {shorten(label)}. Rename it.")
        if not value >= 100:
            raise SweepError(
                f"line {line}: the population of {label} is blank or under 100. Give it in persons."
            )
    if not kept.all():
        table.note(f"dropped the regions {listing(sorted(names[~kept]), 12)}.")
    population = table.settle_duplicates(entries).set_index("region")["value"]
    if not 1 <= len(population) <= MAX_REGIONS:
        raise SweepError(
            f"it has {len(population):,} regions, and a data set holds 1 to {MAX_REGIONS}. "
            "Give one row to each region, and merge or exclude some if there are too many."
        )
    regions = sorted(population.index, key=name_key)
    return Regions(regions, excluded), population[regions].to_numpy(float)
