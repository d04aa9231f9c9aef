"""Tables of first doses, of severity, and of policies by degree."""

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep import SweepError

DAYS = pd.date_range("2021-01-01", periods=50)
PEOPLE = pd.Series({"North": 1_000_000, "South": 2_000_000})
BASE = {
    "deaths": {"file": pd.DataFrame(1, DAYS, PEOPLE.index), "counts": "daily"},
    "population": PEOPLE,
}
SHARES = np.outer((np.arange(50) - 9).clip(0) / 40, [0.6, 0.3])
TOTALS = pd.DataFrame(SHARES * PEOPLE.values, DAYS, PEOPLE.index).round()


def long(frame, header):
    return frame.rename_axis(index="date", columns="region").stack().rename(header).reset_index()


def coverage(table, **settings):
    return sweep.load_data(BASE | {"vaccinations": {"file": table, **settings}}).coverage


@pytest.mark.parametrize(
    ("table", "settings"),
    [
        (long(TOTALS, "vaccinated"), {}),
        (TOTALS, {}),
        (TOTALS.T, {}),
        (long(TOTALS.iloc[[0, 9, 20, 49]], "first doses"), {}),
        (long(TOTALS, "people_vaccinated").assign(total_vaccinations=9e9), {}),
        (long(100 * TOTALS / PEOPLE, "first dose (%)"), {}),
        (long((100 * TOTALS / PEOPLE).map("{:.4f}%".format), "vaccinated"), {}),
        (long(100 * TOTALS / PEOPLE, "vaccinated"), {"values": "percent"}),
        (long(TOTALS.diff().fillna(0), "new first doses"), {"counts": "daily"}),
        (long(TOTALS[20:], "vaccinated"), {"first_dose": "2021-01-10"}),
        (
            long(TOTALS.mask(TOTALS.shift(-1).isna().shift(-5, fill_value=False), 0), "vaccinated"),
            {},
        ),
    ],
)
def test_the_same_doses_in_any_form(table, settings):
    np.testing.assert_allclose(coverage(table, **settings), SHARES, atol=1e-6)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (long(2 * TOTALS, "vaccinated"), "120% of the people of North.*counts doses"),
        (long(TOTALS, "total_vaccinations"), "counts doses, and not people"),
        (long(TOTALS, "people_fully_vaccinated"), "counts later doses"),
        (long(100 * TOTALS / PEOPLE, "vaccinated"), "may be percentages or shares"),
        (long(TOTALS / PEOPLE, "vaccinated"), "may be percentages or shares"),
        (long(TOTALS.diff().fillna(0), "daily_first_doses"), "each day's new vaccinations"),
        (long(TOTALS * 0 + 9000 * (np.arange(50) % 3)[:, None], "vaccinated"), "each day's new"),
        (long(TOTALS[["North"]], "vaccinated"), "no numbers for South"),
    ],
)
def test_what_is_not_a_total_of_people_is_questioned(table, message):
    with pytest.raises(SweepError, match=message):
        coverage(table)


def test_falls_are_taken_back_and_earlier_doses_kept():
    slipped = TOTALS.copy()
    slipped.iloc[30, 0] += 200_000
    inputs = sweep.load_data(BASE | {"vaccinations": slipped, "start": "2021-01-21"})
    assert (np.diff(inputs.coverage, axis=0) >= 0).all()
    np.testing.assert_allclose(inputs.coverage[[0, -1]], SHARES[[10, -1]])
    assert any("took falls in the total back" in note for note in inputs.notes)
    stale = sweep.load_data(BASE | {"vaccinations": TOTALS[:30]})
    assert stale.coverage[-1] == pytest.approx(SHARES[29])
    assert "Warning: vaccinations: it ends up to 20 days before the sample" in str(stale.notes)


def test_severity_is_linear_between_its_dates_and_flat_beyond():
    table = pd.DataFrame({"date": ["2021-01-11", "2021-01-21"], "severity": [1, 2]})
    expected = np.interp(np.arange(50), [10, 20], [1, 2])
    np.testing.assert_allclose(
        sweep.load_data(BASE | {"severity": table}).severity.T, [expected] * 2
    )
    both = pd.concat([table.assign(region="North"), table[:1].assign(region="South", severity=3)])
    np.testing.assert_allclose(
        sweep.load_data(BASE | {"severity": both}).severity.T, [expected, [3] * 50]
    )
    for values, message in (([100, 200], "is a multiple"), ([0, 1], "must be above 0")):
        with pytest.raises(SweepError, match=message):
            sweep.load_data(BASE | {"severity": table.assign(severity=values)})
    for dated in (table, both):
        with pytest.raises(SweepError, match="under 'severity'"):
            sweep.load_data(
                BASE | {"fatality": dated.rename(columns={"severity": "fatality_rate"})}
            )


@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
def test_the_publishers_two_us_files_agree(data_dir):
    data = sweep.DataSet.from_file(data_dir / "us-2021" / "data.yaml")
    cdc = data.vaccinations.model_copy(update={"file": "cdc-vaccinations.csv.gz"})
    owid, other = (sweep.load_data(data.model_copy(update=u)) for u in ({}, {"vaccinations": cdc}))
    day, people = owid.dates == np.datetime64("2021-05-28"), owid.country.population
    assert np.average(owid.coverage[-1], weights=people) == pytest.approx(0.69, abs=0.01)
    assert owid.dates[owid.coverage.any(axis=1)][0] == np.datetime64("2020-12-14")
    np.testing.assert_allclose(owid.coverage[day], other.coverage[day], atol=0.02)


def test_levels_are_read_by_degree_from_days_and_from_periods():
    levels = pd.DataFrame({"North": 0.0, "South": 30.0}, DAYS)
    levels.loc[DAYS[10:20], "North"] = 100
    periods = pd.DataFrame(
        {
            "region": ["North", "South"],
            "start": DAYS[[10, 0]],
            "end": DAYS[[19, 49]],
            "level": [1, 0.3],
        }
    )
    for source in ({"file": levels, "full_at": 100}, {"file": periods, "full_at": 1}):
        inputs = sweep.load_data(BASE | {"policies": {"stay": source}})
        np.testing.assert_allclose(inputs.intensity("stay"), levels / 100)
        assert inputs.by_degree == ("stay",)
    capped = sweep.load_data(BASE | {"policies": {"stay": {"file": levels, "full_at": 50}}})
    assert "Warning: stay policy: its levels reach 100" in str(capped.notes)
    with pytest.raises(SweepError, match="Keep one"):
        sweep.DataSet(**BASE, policies={"stay": {"file": levels, "full_at": 1, "at_least": 1}})


@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
def test_the_trackers_stringency_index_is_an_intensity(data_dir):
    file = data_dir / "published" / "oxcgrt-long-europe.csv.gz"
    table = pd.read_csv(file, low_memory=False).query("CountryName == 'Sweden'")
    column = next(name for name in table if name.startswith("StringencyIndex"))
    own = {"file": file, "columns": {"value": column}, "full_at": 100}
    inputs = sweep.load_data(
        {
            "deaths": data_dir / "published" / "jhu-deaths-global.csv.gz",
            "population": pd.Series({"Sweden": 10_099_270}),
            "regions": "listed",
            "end": "2020-07-31",
            "own_policies": {"stringency": {"theta": 0.3}},
            "policies": {"stringency": own},
        }
    )
    theirs = table.set_index(pd.to_datetime(table.Date.astype(str)))[column] / 100
    np.testing.assert_allclose(inputs.intensity("stringency")[:, 0], theirs[inputs.dates])
