"""The latest reports are always too low."""

import numpy as np
import pandas as pd
import pytest

import sweep
from benchmarks import outside
from benchmarks.last_days import alarms
from sweep import SweepError


@pytest.fixture(scope="module")
def italy(data_dir):
    """Return a loader of Italy to mid-November, with the last five days scaled."""
    data = sweep.DataSet.from_file(data_dir / "countries" / "italy" / "data.yaml")
    whole = sweep.load_data(data.model_copy(update={"end": pd.Timestamp("2020-11-15").date()}))

    def load(share, regions=("Veneto",), **settings):
        daily = pd.DataFrame(whole.reported, whole.dates, whole.regions)
        daily.loc[daily.index[-5:], list(regions or daily)] *= share
        deaths = {"file": daily.round(), "counts": "daily"} | settings
        return sweep.load_data(
            data.model_copy(update={"deaths": sweep.DataSet(deaths=deaths).deaths, "end": None})
        )

    return load


def warning(data):
    return " ".join(note for note in data.notes if "incomplete_days" in note and "Warning" in note)


@pytest.mark.parametrize("share", [0, 0.1])
@pytest.mark.parametrize(("regions", "place"), [(["Veneto"], "in Veneto."), ([], "all regions")])
def test_low_closing_days_are_found_and_the_advice_mends_the_fit(italy, share, regions, place):
    assert not warning(italy(1))
    said = warning(italy(share, regions))
    assert place in said
    assert "Set incomplete_days: 5 " in said
    mended = italy(share, regions, incomplete_days=5)
    assert not warning(mended)
    assert np.isnan(mended.reported).all(axis=1).nonzero()[0].tolist() == [*range(261, 266)]
    blank, told, untold = (
        outside.fitted(data, {}).values()["baseline_r_eff"][-1, data.regions.index("Veneto")]
        for data in (italy(np.nan, ()), mended, italy(share, regions))
    )
    assert told == pytest.approx(blank)
    assert untold < 1 < told


def test_a_weekly_report_that_reaches_into_them_goes_whole():
    weeks = pd.DataFrame(
        {"A": [7, 14, 21, 2]}, pd.Index([f"2020-W{k}" for k in range(10, 14)], name="week")
    )
    tables = {"population": pd.Series({"A": 1e6}), "initial": "seed"}
    deaths = {"file": weeks, "counts": "daily", "incomplete_days": 3}
    data = sweep.load_data(tables | {"deaths": deaths})
    assert np.isnan(data.reported[:, 0]).tolist() == [False] * 21 + [True] * 7
    with pytest.raises(SweepError, match="would leave no day"):
        sweep.load_data(tables | {"deaths": deaths | {"incomplete_days": 28}})


def test_real_declines_raise_few_alarms(data_dir):
    assert (alarms()["false alarms"] < 0.03).all()
