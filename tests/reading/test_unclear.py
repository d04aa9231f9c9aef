"""Tables that hold something other than plain counts. Each cure that is offered is followed."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import sweep
from grids.reading.dates import mmwr_week_end
from tests.reading.test_advice import CLEAN, TOTALS, advised, assert_as_clean, warnings_of

UNCLEAR = Path(__file__).parent / "unclear"
STAY_DAYS = [35, 21, 0]


def load(folder, file="data.yaml", **changes):
    """Read a case. Each change adds settings to one of its tables."""
    settings = yaml.safe_load((UNCLEAR / folder / file).read_text())
    for role, more in changes.items():
        given = settings.get(role, {})
        settings[role] = ({"file": given} if isinstance(given, str) else given) | more
    data = sweep.DataSet(**settings)
    data._folder = UNCLEAR / folder
    return sweep.load_data(data)


def said(folder, file="data.yaml", **changes):
    """Return a case's refusal, or else its warnings."""
    try:
        return " ".join(warnings_of(load(folder, file, **changes)))
    except sweep.SweepError as error:
        return str(error)


def totals(data):
    return np.nansum(data.reported, axis=0).round(6).tolist()


def rewritten(folder, name, tmp_path, change):
    change(pd.read_csv(UNCLEAR / folder / name)).to_csv(tmp_path / name, index=False)
    return {"file": str(tmp_path / name)}


@pytest.mark.parametrize(
    ("folder", "days"),
    [
        ("a-word-for-no-end", 1),
        ("measures-side-by-side", 1),
        ("targeted-half-steps", 1),
        ("six-digit-weeks", 7),
        ("weeks-dated-by-their-start", 7),
    ],
)
def test_it_reads_as_the_clean_files(folder, days):
    assert_as_clean(load(folder), days)


@pytest.mark.parametrize(
    ("folder", "file", "cause"),
    [
        ("a-row-for-each-death", "data.yaml", "column age .* counts: rows"),
        ("a-row-for-each-death", "bare.yaml", "column age .* counts: rows"),
        ("rates-for-deaths", "data.yaml", "holds rates"),
        ("rolling-sums", "data.yaml", "over 7 days"),
        ("last-total-is-zero", "data.yaml", "Birch from 2020-05-10"),
        ("last-total-is-zero", "bare.yaml", "Birch from 2020-05-10"),
        ("daily-counts-among-totals", "data.yaml", "falls by over half in Birch from 2020-04-05"),
        ("population-by-year", "data.yaml", "differ in year"),
        ("garbled-headers", "data.yaml", "'encoding' .* cp932"),
        ("suppressed-counts", "data.yaml", "suppressed"),
    ],
)
def test_the_cause_is_named(folder, file, cause):
    assert re.search(cause, said(folder, file))


@pytest.mark.parametrize(
    ("folder", "header", "cause"),
    [
        ("a-row-for-each-death", "age", "like ages"),
        ("rates-for-deaths", "deaths_per_100k", "not whole"),
    ],
)
def test_the_numbers_name_it_where_the_header_does_not(folder, header, cause, tmp_path):
    plain = rewritten(folder, "deaths.csv", tmp_path, lambda t: t.rename(columns={header: "n"}))
    assert cause in said(folder, deaths=plain | {"counts": "daily"})


@pytest.mark.parametrize("window", [1, 7, 14])
def test_rolling_sums_of_real_reports_show_in_the_numbers(us, window):
    deaths = pd.DataFrame(us.reported, us.dates, us.regions).rolling(window, min_periods=1).sum()
    people = pd.Series(100 * us.country.population, us.regions)
    data = sweep.load_data({"deaths": {"file": deaths, "counts": "daily"}, "population": people})
    found = re.findall(r"average over (\d+) days", " ".join(data.notes))
    assert found == ([str(window)] if window > 1 else [])


def test_rows_are_counted():
    data = load("a-row-for-each-death", "bare.yaml", deaths={"counts": "rows"})
    assert str(data.dates[0]) == "2020-03-08"
    assert_as_clean(data)


def test_a_closing_zero_is_a_missing_day():
    data = load("last-total-is-zero")
    assert (totals(data), np.argwhere(np.isnan(data.reported)).tolist()) == (TOTALS, [[69, 1]])


def test_weeks_dated_by_mondays_are_questioned_until_a_label_settles_it(tmp_path):
    case = "weeks-dated-by-their-start"
    assert_as_clean(load(case, "bare.yaml"), 7)
    plain = rewritten(
        case, "deaths.csv", tmp_path, lambda t: t.rename(columns={"week_start": "date"})
    )
    assert "week_label: start" in said(case, deaths=plain)
    assert_as_clean(load(case, deaths=plain | {"week_label": "start"}), 7)
    assert str(load(case, deaths=plain | {"week_label": "end"}).dates[-1]) == "2020-05-04"
    assert "a week apart" in said("last-total-is-zero", deaths={"week_label": "start"})


def test_weeks_that_begin_on_sunday(tmp_path):
    plain = rewritten(
        "sunday-weeks",
        "deaths.csv",
        tmp_path,
        lambda t: t.rename(columns=lambda name: name.removeprefix("mmwr_")),
    ) | {"columns": {"year": "year", "week": "week"}}
    assert "set weeks: mmwr" in said("sunday-weeks", deaths=plain)
    for data in (load("sunday-weeks"), load("sunday-weeks", deaths=plain | {"weeks": "mmwr"})):
        assert (str(data.dates[0]), str(data.dates[-1])) == ("2014-11-30", "2015-02-07")
        assert totals(data) == TOTALS
    ends = [str(mmwr_week_end(week)) for week in ("2020-01", "2020-53", "2021-01", "2021-53")]
    assert ends == ["2020-01-04", "2021-01-02", "2021-01-09", "None"]


def test_suppressed_counts(tmp_path):
    case = "suppressed-counts"
    assert "missing: zero" not in " ".join(load(case).notes)
    assert "suppressed" in said(case, deaths={"missing": "zero"})
    assert totals(load(case, deaths={"missing": "zero"})) == [1031, 613, 34]
    marked = rewritten(
        case, "deaths.csv", tmp_path, lambda t: t.astype(object).fillna({"deaths": "<10"})
    )
    assert "'<10' is a suppressed count. Set missing: 5" in said(case, deaths=marked)
    for file in ({}, marked):
        data = load(case, deaths=file | {"missing": 5})
        assert (totals(data), "suppressed" in " ".join(data.notes)) == ([1031, 623, 54], False)


def test_one_year_of_populations_is_chosen():
    data = load("population-by-year", population=advised(said("population-by-year")))
    table = pd.read_csv(UNCLEAR / "population-by-year" / "population.csv")
    assert data.country.population.tolist() == table.query("year == 2020").population.tolist()


def test_districts_get_both_cures_with_what_each_reads():
    case = "districts-without-a-total"
    message = said(case)
    assert "duplicates: sum" in message
    assert "2020-04-16, Alder the sum is 50, and Alder East alone has 15" in message
    assert_as_clean(summed := load(case, "summed.yaml"))
    assert (summed.reported[45, 0], load(case, "advised.yaml").reported[45, 0]) == (50, 15)


def test_a_log_of_measures_is_pointed_to_events():
    cure = advised(said("log-of-measures"))
    del cure["where"]
    data = load("log-of-measures", policies={"stay": {"file": "log.csv"} | cure})
    assert (data.active("stay").sum(axis=0).tolist(), warnings_of(data)) == (STAY_DAYS, [])


def test_the_nearest_names_are_offered():
    cure = yaml.safe_load(re.search(r"rename: \{.*\}", said("official-names"))[0])
    assert_as_clean(load("official-names", deaths=cure))


def test_the_encoding_mends_garbled_headers():
    assert "住民" in said("garbled-headers", population={"encoding": "cp932"})


def test_a_bad_row_outside_the_study_is_dropped(tmp_path):
    assert load("undated-row-elsewhere").active("stay").sum(axis=0).tolist() == [49, 42, 0]
    (tmp_path / "deaths.csv").write_text((CLEAN / "deaths.csv").read_text() + "soon,Dogwood,x\n")
    data = load("undated-row-elsewhere", deaths={"file": str(tmp_path / "deaths.csv")})
    assert totals(data) == TOTALS


def test_a_targeted_half_step_counts_unless_a_flag_is_required():
    assert "counts on 21 targeted days" in " ".join(load("targeted-half-steps").notes)
    data = load("targeted-half-steps", policies={"require_flag": True})
    assert data.active("stay").sum(axis=0).tolist() == [35, 0, 0]


def test_local_midnights_in_utc_are_noted(tmp_path):
    late = rewritten(
        "last-total-is-zero",
        "deaths.csv",
        tmp_path,
        lambda t: t.assign(date=t.date + "T23:00:00.000Z"),
    )
    assert "a day early" in " ".join(load("last-total-is-zero", deaths=late).notes)
