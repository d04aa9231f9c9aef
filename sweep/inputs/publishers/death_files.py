"""Files of deaths that are known by their headers, and how each is to be read."""

from core.model import Array
from sweep.inputs.readers.habits import Publisher
from sweep.inputs.tables.table import Table


def _without_continent(table: Table) -> Array:
    return ~table.cells.columns[table.named("continent")].filled


def _called_total(table: Table) -> Array:
    return table.cells.columns[table.find("region") or 0].test(lambda name: "(total)" in name)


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
