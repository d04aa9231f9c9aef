"""Files of deaths that are known by their headers, and how each is to be read."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from core.model import Array
from sweep.inputs.table import Table


def _nothing(table: Table) -> Array:
    return np.zeros(len(table.cells), bool)


def _without_continent(table: Table) -> Array:
    return ~table.cells.columns[table.named("continent")].filled


def _called_total(table: Table) -> Array:
    return table.cells.columns[table.find("region") or 0].test(lambda name: "(total)" in name)


@dataclass(frozen=True)
class Publisher:
    """``headers`` give a file away. ``columns`` are read unless the settings name others."""

    name: str
    headers: str
    columns: dict[str, str]
    counts: str = "cumulative"
    cases: str | None = None
    parts: str = ""  # columns whose rows add up to a region
    blank_is_none_yet: bool = False  # whether a blank before the first count means no death
    aggregates: Callable[[Table], Array] = _nothing


PUBLISHERS = (
    Publisher("COVID Tracking Project", "date state death deathincrease", {}, cases="positive"),
    Publisher("New York Times", "date state fips cases deaths", {}, cases="cases", parts="county"),
    Publisher("JHU county", "admin2 provincestate", {"region": "provincestate"}, parts="admin2"),
    Publisher(
        "JHU global",
        "provincestate countryregion lat long",
        {"region": "countryregion"},
        parts="provincestate",
    ),
    Publisher(
        "CDC",
        "submissiondate state totdeath",
        {"date": "submissiondate", "region": "state", "value": "totdeath"},
        cases="totcases",
    ),
    *(
        Publisher(
            "Our World in Data",
            f"continent {region} date totaldeaths",
            {"region": region, "value": "totaldeaths"},
            cases="totalcases",
            blank_is_none_yet=True,
            aggregates=_without_continent,
        )
        for region in ("location", "country")
    ),
    Publisher(
        "ECDC",
        "country indicator weeklycount yearweek",
        {"date": "yearweek", "region": "country", "value": "weeklycount"},
        counts="daily",
        aggregates=_called_total,
    ),
    Publisher(
        "ECDC",
        "locationname location indicator yearweek value",
        {"date": "yearweek", "value": "value"},
        counts="daily",
    ),
)


def recognise(table: Table) -> Publisher | None:
    """Find a table's publisher, choose its columns, and keep its rows of deaths."""
    found = next((p for p in PUBLISHERS if {*p.headers.split()} <= {*table.keys}), None)
    if found is None:
        return None
    table.chosen = found.columns | table.chosen
    if (
        "indicator" in found.headers
        and len(measures := table.cells.columns[table.named("indicator")].distinct()) > 1
    ):
        deaths = [measure for measure in measures if "death" in measure.lower()]
        table.keep_where("indicator", deaths[:1] if len(deaths) == 1 else ["deaths"])
    return found
