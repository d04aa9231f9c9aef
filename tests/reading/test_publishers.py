"""Invented counts in the layouts of the large publishers."""

import re
from datetime import time

import numpy as np
import openpyxl
import pandas as pd
import pytest
import yaml

import sweep
from tests.support import ROOT

DAYS = pd.date_range("2020-11-23", "2021-01-24")  # nine ISO weeks, with the 53rd
NAMES = ["Czechia", "Georgia", "South Korea"]
PEOPLE = [10_700_000, 3_700_000, 51_300_000]
DAILY = np.random.default_rng(0).poisson([30, 9, 4], (len(DAYS), 3))
DAILY[:7], DAILY[:12, 1] = 0, 0


@pytest.fixture
def load(tmp_path):
    """Load tables given as DataFrames, after writing them as CSV files."""

    def written(name, source):
        table, settings = source if isinstance(source, tuple) else (source, {})
        table.to_csv(tmp_path / f"{name}.csv", index=False)
        return {"file": tmp_path / f"{name}.csv"} | settings

    def load(**entries):
        tables = entries.keys() & {"deaths", "population", "policies"}
        return sweep.load_data(entries | {name: written(name, entries[name]) for name in tables})

    return load


def long(names, daily=DAILY):
    frame = pd.DataFrame(daily, DAYS.rename("day"), pd.Index(names, name="name"))
    table = frame.stack().reset_index(name="new")
    return table.assign(total=table.groupby("name").new.cumsum())


def with_sum(daily=DAILY):
    return np.column_stack([daily, daily.sum(axis=1)])


def people(names):
    return pd.DataFrame({"region": names, "population": PEOPLE})


def noted(data, text):
    return any(text in note for note in data.notes)


def owid(names=NAMES, daily=DAILY, sizes=PEOPLE):
    table = long([*names, "Europe"], with_sum(daily))
    columns = {"iso_code": "XXX", "continent": np.where(table.name == "Europe", "", "Asia")}
    columns |= {"location": table.name, "date": table.day, "total_cases": 50 * table.total}
    columns |= {"total_deaths": table.total.where(table.total > 0), "new_deaths": table.new}
    return pd.DataFrame(
        columns | {"population": table.name.map(dict(zip(names, sizes, strict=True))).fillna(9e8)}
    )


def oxford(countries, regions=(), edition=""):
    """Masks from day 10, staying home on days 20 to 29 (locally at first), bans from day 40."""
    places = [(name, "", "") for name in countries]
    places += [("United States", name, f"US_{code}") for name, code in regions]
    day, parts = np.arange(len(DAYS)), []
    for country, region, code in places:
        shift = 5 if region else 0
        columns = {"CountryName": country, "CountryCode": country[:3].upper(), "RegionName": region}
        columns |= {"RegionCode": code, "Jurisdiction": "STATE_TOTAL" if region else "NAT_TOTAL"}
        columns["Date"] = DAYS.strftime("%Y%m%d")
        columns[f"C6{edition}_Stay at home requirements"] = np.where(
            (day >= 20) & (day < 30), "2.00", "1.00"
        )
        columns[f"C6{edition}_Flag"] = np.where(day >= 23, "1", "0")
        columns[f"C7{edition}_Restrictions on internal movement"] = 2 * (day >= 50)
        columns["C8_International travel controls"] = np.where(day >= 40, 3, 2)
        columns[f"H6{edition}_Facial Coverings"] = np.where(
            day > 58, "NA", np.where(day >= 10 + shift, "3", "1")
        )
        parts.append(pd.DataFrame(columns | {f"H6{edition}_Flag": 1}))
    return pd.concat(parts)


def periods(data):
    days = [np.flatnonzero(data.calendar[:, k].all(axis=1)) for k in range(3)]
    assert (data.calendar.all(axis=2) == data.calendar.any(axis=2)).all()
    return [(found[0], found[-1]) if len(found) else None for found in days]


def test_cdc(load):
    table = long(["NY", "NYC", "VT", "RMI"], with_sum()).sample(frac=1, random_state=0)
    columns = {"submission_date": table.day.dt.strftime("%m/%d/%Y"), "state": table.name}
    columns |= {
        "tot_death": table.total,
        "new_death": table.new,
        "created_at": "03/26/2021 04:22:39 PM",
    }
    states = people(["New York", "Vermont", "Ohio"])[:2]
    data = load(deaths=pd.DataFrame(columns), population=states)
    np.testing.assert_array_equal(
        data.reported, np.column_stack([DAILY[:, :2].sum(axis=1), DAILY[:, 2]])
    )
    assert noted(data, f"RMI ({DAILY.sum():,} deaths)")


def test_jhu_global(load):
    rows = [
        ("", "Czechia"),
        ("North", "Georgia"),
        ("South", "Georgia"),
        ("", "Korea, South"),
        ("", "MS Zaandam"),
    ]
    counts = np.column_stack(
        [DAILY[:, 0], DAILY[:, 1] // 2, (DAILY[:, 1] + 1) // 2, DAILY[:, 2], DAILY[:, 2] > 7]
    )
    table = pd.DataFrame(rows, columns=["Province/State", "Country/Region"]).assign(
        Lat=49.8, Long=15.5
    )
    totals = pd.DataFrame(
        counts.cumsum(axis=0).T, columns=[f"{d.month}/{d.day}/{d:%y}" for d in DAYS]
    )
    data = load(deaths=table.join(totals), population=people(NAMES))
    np.testing.assert_array_equal(data.reported, DAILY)
    provinces = {"columns": {"region": "Province/State"}, "where": {"Country/Region": "Georgia"}}
    data = load(
        deaths=(table.join(totals), provinces), population=people(["North", "South", ""])[:2]
    )
    np.testing.assert_array_equal(data.reported, counts[:, 1:3])


def test_our_world_in_data_needs_no_population_table(load):
    data = load(deaths=owid())
    assert (list(data.regions), data.country.population.tolist()) == (NAMES, PEOPLE)
    np.testing.assert_array_equal(data.reported, DAILY)
    assert noted(data, f"left out the totals Europe ({DAILY.sum():,} deaths)")


@pytest.mark.parametrize("edition", ["national", "EU"])
def test_ecdc(load, edition):
    weekly = with_sum().reshape(9, 7, 4).sum(axis=1)
    rows = [
        (
            name,
            size,
            indicator,
            factor * weekly[w, j],
            f"{day:%G-%V}",
            factor * weekly[: w + 1, j].sum(),
        )
        for j, (name, size) in enumerate(
            zip([*NAMES, "EU/EEA (total)"], [*PEOPLE, 4e8], strict=True)
        )
        for indicator, factor in (("cases", 70), ("deaths", 1))
        for w, day in enumerate(DAYS[::7])
    ]
    table = pd.DataFrame(
        rows,
        columns=[
            "country",
            "population",
            "indicator",
            "weekly_count",
            "year_week",
            "cumulative_count",
        ],
    )
    tables = {"deaths": table}
    if edition == "EU":
        table = table[table.population < 4e8].rename(
            columns={"country": "location_name", "weekly_count": "value"}
        )
        table = table.assign(location=table.location_name.str[:2].str.upper(), source="TESSy")
        tables = {
            "deaths": table.drop(columns=["population", "cumulative_count"]),
            "population": people(NAMES),
        }
    data = load(**tables)
    assert (list(data.regions), data.dates[0]) == (NAMES, DAYS[0])
    np.testing.assert_allclose(data.reported.reshape(9, 7, 3).sum(axis=1), weekly[:, :3])


@pytest.mark.parametrize("edition", ["", "M"])
def test_oxford_long(load, edition):
    states = [("Georgia", "GA"), ("New York", "NY"), ("Washington DC", "DC")]
    tracker = oxford(["Czech Republic", "Georgia", "South Korea", "United States"], states, edition)
    assert periods(load(deaths=owid(), policies=tracker)) == [(10, 62), (20, 29), (40, 62)]
    flagged = load(deaths=owid(), policies=(tracker, {"require_flag": True}))
    assert periods(flagged) == [(10, 62), (23, 29), (40, 62)]
    for own in ({"columns": {"flag": f"C6{edition}_Flag"}}, {"where": {f"C6{edition}_Flag": 1}}):
        assert periods(load(deaths=owid(), policies=(tracker, {"stay": own}))) == [
            None,
            (23, 29),
            None,
        ]
    regional = load(deaths=owid([name for name, _ in states]), policies=tracker)
    assert periods(regional) == [(15, 62), (20, 29), (50, 62)]


def test_a_bad_level_is_not_advised_to_become_one_or_zero(load):
    with pytest.raises(sweep.SweepError, match=r"line 2: '#REF!'.*Write its level"):
        load(deaths=owid(), policies=oxford(NAMES).replace("1.00", "#REF!"))


def test_oxford_one_policy(load):
    levels = np.where(np.arange(len(DAYS)) > 58, np.nan, 1 + (np.arange(len(DAYS)) >= 10))
    table = pd.DataFrame([levels] * 4, columns=DAYS.strftime("%d%b%Y"))
    for name, values in (
        ("country_name", [*NAMES, "Aruba"]),
        ("country_code", "XXX"),
        ("", range(1, 5)),
    ):
        table.insert(0, name, values)
    assert periods(load(deaths=owid(), policies=(table, {"mask": None})))[0] == (10, 62)
    with pytest.raises(sweep.SweepError, match="set at_least"):
        load(deaths=owid(), policies=(table, {"travel": None}))


def test_the_manuals_fifteen_countries(tmp_path):
    page = (ROOT / "docs" / "data.md").read_text()
    text = next(t for t in re.findall(r"```yaml\n(.*?)```", page, re.S) if "owid" in t)
    settings = yaml.safe_load(text)
    names = [*settings["regions"], "Chile"]
    assert len(text.splitlines()) < 10
    daily = np.tile(DAILY, 6)[:, :16]
    owid(names, daily, [5e6] * 16).to_csv(tmp_path / settings["deaths"], index=False)
    oxford(names).to_csv(tmp_path / settings["policies"], index=False)
    (tmp_path / "europe.yaml").write_text(text)
    data = sweep.load_data(tmp_path / "europe.yaml")
    assert len(data.regions) == 15
    assert data.reported.sum() == daily[: len(data.dates), :15].sum()
    assert periods(data)[1] == (20, 29)


def test_italy_brazil_india_canada_and_germany(load):
    names = ["AM", "PA", "SP"]
    table, total = long(names), long([*names, "TOTAL"], with_sum())
    italy = {
        "data": table.day.dt.strftime("%Y-%m-%dT17:00:00"),
        "stato": "ITA",
        "codice_regione": table.index % 3,
    }
    italy |= {
        "denominazione_regione": table.name,
        "lat": 42.3,
        "deceduti": table.total,
        "tamponi": 20_000 + table.index,
        "note": "",
    }
    brazil = {
        "epi_week": 48,
        "date": total.day,
        "country": "Brazil",
        "state": total.name,
        "city": "TOTAL",
    }
    brazil = pd.DataFrame(brazil | {"newDeaths": total.new, "deaths": total.total})[
        (total.total > 0) | (total.day > DAYS[5])
    ]
    india = pd.DataFrame(with_sum(), columns=[*names, "TT"]).assign(UN=0)
    india = pd.concat([india.assign(Status="Deceased"), (9 * india).assign(Status="Confirmed")])
    india = india.assign(Date=np.tile(DAYS.strftime("%d-%b-%y"), 2), Date_YMD=np.tile(DAYS, 2))
    canada = long([*names, "Repatriated"], np.column_stack([DAILY, DAILY[:, 2] > 7]))
    canada = {
        "province": canada.name,
        "date_death_report": canada.day.dt.strftime("%d-%m-%Y"),
        "deaths": canada.new,
        "cumulative_deaths": canada.total,
    }
    for deaths in (
        pd.DataFrame(italy),
        brazil,
        (india, {"where": {"Status": "Deceased"}}),
        pd.DataFrame(canada),
    ):
        data = load(deaths=deaths, population=people(names), exclude=["UN"])
        np.testing.assert_array_equal(data.reported, DAILY[-len(data.dates) :])
    sundays = table[table.day.dt.day_of_week == 6]
    germany = {
        "Datum": sundays.day.dt.strftime("%G-W%V"),
        "Bundesland": sundays.name,
        "Todesfaelle": sundays.total,
    }
    data = load(deaths=(pd.DataFrame(germany), {"counts": "cumulative"}), population=people(names))
    np.testing.assert_allclose(data.reported.sum(axis=0), DAILY.sum(axis=0))


def test_the_state_policy_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "State policy changes "
    rows = [
        ["STATE", "POSTCODE", "FIPS", "STAYHOME", "END_STHM", "FM_ALL"],
        ["State", "State Abbreviation", "FIPS Code", "Stay at home", "End stay at home", "Masks"],
        ["category", "postcode", "fips", "shelter", "shelter", "masks"],
        ["type", "note", "note", "start", "end", "start"],
        ["unit", "text", "attribute", "date", "date", "date"],
        ["Georgia", "GA", 13, DAYS[5], DAYS[9], 0],
        ["New York", "NY", 36, time(0), DAYS[9], DAYS[20]],
        ["Ohio", "OH", 39, DAYS[60], 0, 0],
        ["Total", None, None, 2, 2, 1],
    ]
    for row in rows:
        book.active.append(row)
    book.create_sheet("Notes").append(["a", "b"])
    book.save(tmp_path / "cusp.xlsx")
    policies = {"file": tmp_path / "cusp.xlsx", "sheet": "State policy changes"}
    policies["stay"] = {"columns": {"start": "STAYHOME", "end": "END_STHM"}}
    policies["mask"] = {"columns": {"start": "FM_ALL"}}
    data = sweep.load_data({"deaths": owid(["Georgia", "New York", "Ohio"]), "policies": policies})
    assert data.calendar.sum(axis=0).tolist() == [[0, 43, 0], [5, 0, 3], [0, 0, 0]]
