"""Files of deaths that are known by their headers, and how each is to be read."""

from core.model import Array
from grids.regions import is_united_states, name_key
from sweep.inputs.readers.habits import Publisher
from sweep.inputs.tables.table import Table


def _without_continent(table: Table) -> Array:
    return ~table.cells.columns[table.named("continent")].filled


def _called_total(table: Table) -> Array:
    return table.cells.columns[table.find("region") or 0].test(lambda name: "(total)" in name)


def _the_nation(table: Table) -> Array:
    return table.cells.columns[table.find("region") or 0].test(is_united_states)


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
    *(
        Publisher(
            "NCHS",
            f"dataasof group {end} {region} covid19deaths totaldeaths",
            {"date": end, "region": region, "value": "covid19deaths"},
            counts="since_last_report",
            rows={"group": "By Week", "agegroup": "All Ages", "sex": "All Sexes"},
            aggregates=_the_nation,
        )
        for end in ("enddate", "endweek", "weekendingdate")
        for region in ("state", "jurisdiction")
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
    for key, value in found.rows.items():
        if key in table.keys and table.named(key) not in table.filtered:
            kinds = table.cells.columns[table.named(key)].distinct()
            if len(kinds) > 1 and name_key(value) in map(name_key, kinds):
                table.keep_where(table.header[table.named(key)], [value])
    return found
