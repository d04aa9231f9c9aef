"""Habits that would be misread in silence. Each piece of advice is followed to its result."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import sweep
from sweep import SweepError
from sweep.inputs.datasets.scaffold import write_study

HERE = Path(__file__).parent
MISLEADING, CLEAN = HERE / "misleading", HERE / "habits" / "clean"
TOTALS = [1031, 616, 302]


def settings_of(folder, file="data.yaml"):
    return yaml.safe_load((MISLEADING / folder / file).read_text())


def load(folder, settings=None):
    data = sweep.DataSet(**settings or settings_of(folder))
    data._folder = MISLEADING / folder
    return sweep.load_data(data)


def refusal(folder, settings=None):
    with pytest.raises(SweepError) as caught:
        load(folder, settings)
    return str(caught.value)


def warnings_of(data):
    return [note for note in data.notes if note.startswith("Warning")]


def assert_as_clean(data, days=1):
    clean = sweep.load_data(CLEAN / "data.yaml")
    assert (data.regions, warnings_of(data)) == (clean.regions, [])
    np.testing.assert_array_equal(data.country.population, clean.country.population)
    np.testing.assert_array_equal(data.calendar, clean.calendar[-len(data.dates) :])
    ours, theirs = (
        d.reported[::-1][: len(data.dates)].reshape(-1, days, 3).sum(axis=1) for d in (data, clean)
    )
    np.testing.assert_allclose(ours, theirs, rtol=1e-12)


def advised(message):
    """Return the settings that a message spells out, such as where: {sex: 0}."""
    found = re.findall(r"\b(where|columns|starts|stops): (\{.*?\}|\[.*?\])", message)
    return {name: yaml.load(text, yaml.BaseLoader) for name, text in found}


@pytest.mark.parametrize(
    "folder",
    [
        "absent-days",
        "all-causes",
        "footnotes-and-blanks",
        "nested-totals",
        "start-and-stop-rows",
        "targeted-flag",
        "undated-row",
    ],
)
def test_it_reads_as_the_clean_files(folder):
    assert_as_clean(load(folder))


def test_what_was_decided_is_noted():
    for folder, text in {
        "all-causes": "took the deaths from COVID-19 Deaths",
        "footnotes-and-blanks": "footnote on line 212, 213",
        "nested-totals": "left out Mainland, Norland: each is a total",
        "targeted-flag": "21 targeted days",
        "undated-row": "skipped line 4, 7",
    }.items():
        assert any(text in note for note in load(folder).notes), folder


def test_weeks():
    assert_as_clean(load("year-and-week"), days=7)
    for folder, totals in (
        ("blank-weeks", [1031, 613, 299]),
        ("first-weekly-report", [889, 520, 264]),
    ):
        data = load(folder)
        np.testing.assert_allclose(data.reported.sum(axis=0), totals)
        assert data.report_days.T.tolist() == [[0, 0, 0, 0, 0, 0, 7] * (len(data.dates) // 7)] * 3


def test_the_city_joins_its_state_beside_the_nation():
    assert load("city-and-nation").reported.sum(axis=0).tolist() == [1647, 302]


@pytest.mark.parametrize(
    ("folder", "file", "table"),
    [
        ("total-among-parts", "data.yaml", "deaths"),
        ("total-among-parts", "bare.yaml", "deaths"),
        ("total-among-districts", "data.yaml", "population"),
        ("start-and-stop-rows", "bare.yaml", "policies"),
    ],
)
def test_a_refusals_advice_leads_to_the_right_numbers(folder, file, table):
    settings = settings_of(folder, file)
    message = refusal(folder, settings)
    assert "set duplicates" not in message
    settings[table] |= advised(message)
    assert_as_clean(load(folder, settings))


def test_many_measures_are_named_and_one_can_be_chosen():
    settings, message = settings_of("many-measures"), refusal("many-measures")
    assert "response (EventsBanned, FaceCover, HomeOrder, SchoolsClosed)" in message
    choice = advised(message.replace("VALUE", "HomeOrder"))
    settings["policies"]["stay"] = {"file": "measures.csv"} | choice
    assert_as_clean(load("many-measures", settings))


def test_cases_are_refused():
    assert "counts cases" in refusal("cases-for-deaths")


@pytest.mark.filterwarnings("ignore::core.errors.SweepWarning")
@pytest.mark.parametrize(
    ("folder", "file"),
    [("init-from-a-workbook", "deaths.xlsx"), ("init-without-policies", "deaths.csv")],
)
def test_init_writes_a_grid_that_runs_once_the_choices_are_settled(folder, file, tmp_path, run):
    assert write_study(tmp_path, MISLEADING / folder / file, None, CLEAN / "population.csv")
    written = (tmp_path / "data.yaml").read_text()
    assert ("By region" if file.endswith("xlsx") else "avlidna, inlagda") in written
    assert (run(tmp_path / "grid.yaml", data=load(folder)).status == 1).all()


# Other files with the same habits.
DEATHS = pd.read_csv(CLEAN / "deaths.csv")
PERIODS = pd.read_csv(CLEAN / "policies.csv")


def own(deaths=DEATHS, policies=None, **settings):
    source = {"file": deaths, "counts": "daily"} | settings
    tables = {
        "population": CLEAN / "population.csv",
        "policies": policies or CLEAN / "policies.csv",
    }
    return sweep.load_data({"deaths": source} | tables)


def split(column, names, seed=0, table=DEATHS):
    """Share each count out at random among some values of a new column."""
    rng = np.random.default_rng(seed)
    parts = rng.multinomial(table.deaths, rng.dirichlet(np.full(len(names), 8)))
    return pd.concat(table.assign(deaths=parts[:, k], **{column: n}) for k, n in enumerate(names))


def message_of(*arguments, **settings):
    with pytest.raises(SweepError) as caught:
        own(*arguments, **settings)
    return str(caught.value)


@pytest.mark.parametrize("duplicates", [None, "sum"])
@pytest.mark.parametrize(
    "tables",
    [
        [split("band", "abc"), DEATHS.assign(band="z")],
        [split("band", "abc"), DEATHS.assign(band="")],
        [split("band", "abc"), split("band", "fm", 1), DEATHS.assign(band="9")],
        [split("age", "abc").query("age != 'c'"), DEATHS.assign(age="All ages")],
    ],
    ids=["unnamed", "blank", "two splits", "a part is missing"],
)
def test_a_total_among_its_parts_is_found_and_chosen(tables, duplicates):
    table = pd.concat(tables).reset_index(drop=True)
    message = message_of(table, duplicates=duplicates)
    assert "set duplicates" not in message
    assert_as_clean(own(table, **advised(message)))


def test_a_subtotal_among_parts_is_refused():
    parts = split("age", "abcd").reset_index(drop=True)
    older = parts[parts.age > "b"].groupby(["date", "region"], as_index=False).deaths.sum()
    table = pd.concat([parts, older.assign(age="c+")]).reset_index(drop=True)
    assert "c+ is a total of others" in message_of(table, duplicates="sum")
    assert_as_clean(own(table, duplicates="sum", where={"age": list("abcd")}))


def test_parts_without_a_total_are_added_up_on_advice():
    table = split("sex", ["f", "m"]).reset_index(drop=True)
    assert "sex (f, m): set duplicates: sum" in message_of(table)
    assert_as_clean(own(table, duplicates="sum"))
    people = {"Alder": 4e6, "Birch": 2.5e6, "Cedar": 1.2e6}
    beside = {"file": table.assign(population=table.region.map(people)), "duplicates": "sum"}
    assert sweep.load_data({"deaths": beside}).country.population.tolist() == [*people.values()]


def test_cases_and_deaths_are_not_added_up():
    table = pd.concat([DEATHS.assign(kind="deaths"), DEATHS.assign(kind="cases", deaths=99)])
    message = message_of(table.reset_index(drop=True), duplicates="sum")
    assert_as_clean(
        own(table.reset_index(drop=True), **advised(message.replace("VALUE", "deaths")))
    )


def test_totals_of_several_levels_among_cantons():
    rng, days = np.random.default_rng(0), pd.date_range("2020-03-01", periods=90, name="date")
    people = pd.Series(rng.integers(4e4, 9e5, 12), [f"c{k}" for k in range(12)], float)
    counts = pd.DataFrame(rng.poisson(people / 1e5, (90, 12)), days, people.index)
    larger = {
        "East": ["c0", "c1", "c2"],
        "West": ["c3", "c4"],
        "zone": ["c5"],
        "Land": list(people.index),
    }
    larger["Plain"] = larger["East"] + larger["West"]
    for name, parts in larger.items():
        counts[name], people[name] = counts[parts].sum(axis=1), people[parts].sum()
    for population in (people, people[:12]):
        table = counts if len(population) > 12 else counts.drop(columns="zone")
        data = sweep.load_data({"deaths": table, "population": population.rename("population")})
        assert sorted(data.regions) == sorted(people.index[:12])


@pytest.mark.parametrize(
    ("others", "right"),
    [
        ({"deaths": 9, "deaths_covid": 1}, "deaths_covid"),
        ({"deaths": 1, "all_cause_deaths": 9, "deaths_per_million": 0}, "deaths"),
    ],
)
def test_the_diseases_column_is_taken(others, right):
    table = DEATHS.assign(
        **{name: DEATHS.deaths * times + (times > 1) for name, times in others.items()}
    )
    assert_as_clean(own(table))
    assert any(f"from {right};" in note for note in own(table).notes)


@pytest.mark.parametrize(
    "others",
    [{"total_deaths": 9, "dengue_deaths": 1}, {"covid_deaths_28": 1, "covid_deaths_60": 2}],
)
def test_between_two_likely_columns_it_asks(others):
    table = DEATHS.drop(columns="deaths").assign(
        **{k: DEATHS.deaths * v for k, v in others.items()}
    )
    message = message_of(table)
    assert all(name in message for name in others)
    assert_as_clean(own(table, **advised(message.replace("NAME", min(others, key=others.get)))))


def test_common_sense():
    assert "counts cases" in message_of(DEATHS.rename(columns={"deaths": "new_cases"}))
    assert "not cases" in " ".join(warnings_of(own(DEATHS.assign(deaths=DEATHS.deaths * 200))))
    for start, word in (("2021-03-01", "never"), ("2019-03-01", "always")):
        rows = pd.DataFrame({"region": ["Alder", "Birch", "Cedar"], "start": start, "end": ""})
        assert f"stay is {word} in force" in warnings_of(own(policies={"stay": rows}))[0]


def test_a_countys_rows_do_not_stretch_its_states():
    local = pd.DataFrame(
        [["Alder", "stay", "2020-03-10", "2020-05-09", "Ash"]], columns=[*PERIODS, "county"]
    )
    table = pd.concat([PERIODS.assign(county=""), local]).reset_index(drop=True)
    message = message_of(policies={"file": table})
    assert_as_clean(own(policies={"file": table} | advised(message)))


def test_events_in_any_order_and_a_start_while_in_force():
    rows = [("stop", "04-26"), ("start", "04-01"), ("start", "03-23"), ("again", "05-08")]
    table = pd.DataFrame(
        [("Alder", kind, f"2020-{day}") for kind, day in rows], columns=["region", "what", "day"]
    )
    events = {
        "file": table,
        "columns": {"event": "what"},
        "starts": ["start", "again"],
        "stops": "stop",
    }
    data = own(policies={"stay": events})
    days = data.dates[data.active("stay")[:, 0]].astype(str)
    assert (days[0], days[34], days[35], len(days)) == (
        "2020-03-23",
        "2020-04-26",
        "2020-05-08",
        38,
    )
    assert (
        "whose what is again"
        in warnings_of(own(policies={"stay": events | {"starts": "start"}}))[0]
    )


def test_a_refusal_blames_the_line_at_fault(tmp_path):
    table = DEATHS.assign(revised="").astype(str)
    for column, text in (("date", ""), ("region", ""), ("deaths", "some")):
        spoilt = table.assign(remark2=text)
        spoilt.loc[40, column] = text
        spoilt.to_csv(tmp_path / "deaths.csv", index=False)
        assert "line 42:" in message_of(tmp_path / "deaths.csv"), column


def test_missing_zero_is_not_for_running_totals():
    assert "does not go with cumulative" in message_of(counts="cumulative", missing="zero")


def test_a_later_correction_is_noted_with_the_published_total():
    days = pd.date_range("2020-03-01", periods=6, name="date")
    deaths = {"file": pd.DataFrame({"A": [0, 10, 20, 30, 40, 20]}, days), "counts": "cumulative"}
    data = sweep.load_data(
        {"deaths": deaths, "population": pd.Series({"A": 1e6}), "end": "2020-03-04"}
    )
    assert any("A has 15 here and 30 as published" in note for note in data.notes)
