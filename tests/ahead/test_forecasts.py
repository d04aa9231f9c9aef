"""Forecasts, from the grid to the finding, the report and a hub's file."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import sweep
from benchmarks import forecasts as benchmark
from core.ahead.editions import lateness
from core.ahead.scores import LEVELS, flat_line, interval_score
from core.ahead.seasons import usual_season
from core.ensemble.coming import poisson_at
from sweep import SweepError, SweepWarning
from sweep.analysis.answers.paths import report_band
from sweep.analysis.answers.residuals import weekly_table
from sweep.analysis.view.selection import view
from sweep.engine.planning.prepare import prepare
from tests.ahead.years import FLU, MID_SEASON, PEOPLE, REGIONS, data, editions, weekly
from tests.support import cli

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
WEEKS = pd.date_range("2023-12-16", periods=4, freq="7D")


def run(folder, name="out", **settings):
    settings = {"data": data(end=MID_SEASON), "ahead": 28, "draws": 16} | settings
    grid = sweep.Grid(**settings | {"fixed": FLU | settings.get("fixed", {})})
    return sweep.run(grid, folder / name, progress=False, workers=1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("ahead")


@pytest.fixture(scope="module")
def plans(folder):
    """Masks were required last winter, which no plan ahead may undo."""
    masks = pd.DataFrame(
        {"region": REGIONS, "policy": "mask", "start": "2023-09-01", "end": "2023-09-30"}
    )
    axes = {"scenario": ["observed", "strict_mask"], "scope": ["federal", "Birch"]}
    return run(folder, "plans", data=data(end=MID_SEASON, policies=masks), axes=axes)


@pytest.fixture(scope="module")
def back_test(folder):
    days = {"start": "2023-11-04", "stop": "2024-02-24", "step": 14}
    return run(folder, "back", data=data(editions(weekly())), axes={"reports_until": days})


def test_the_days_ahead_are_marked_and_counted(plans):
    assert plans.projected.sum() == 28
    assert plans.time[plans.projected][[0, -1]].dt.strftime("%F").values.tolist() == [
        "2023-12-10",
        "2024-01-06",
    ]
    assert "2023-06" <= str(plans.time.values[0])[:7] <= "2023-08"  # this season's start
    cell = plans.sel(scenario="strict_mask", scope="federal")
    gap = (cell.admissions - cell.baseline_admissions).astype(float)
    assert not gap.where(~cell.projected, 0).any()
    assert float(gap.sum()) == pytest.approx(float(cell.excess_admissions), rel=1e-4)
    assert cell.extra_policy_days.sel(policy="mask") == 28


def test_a_forecast_has_the_hubs_levels_and_holds_what_came(plans):
    found = plans.sweep.forecast(scenario="observed", scope="federal")
    assert found.dims == ("week", "region", "quantile")
    assert (found.week == WEEKS).all()
    assert (found.diff("quantile") >= 0).all()
    came = weekly().loc[WEEKS].to_numpy()
    low, high = (found.sel(quantile=level).values for level in (0.025, 0.975))
    assert ((low <= came) & (came <= high)).mean() > 0.9
    assert abs(np.log(found.sel(quantile=0.5).sum() / came.sum())) < 0.3


def test_a_sum_of_regions_is_taken_in_each_future(plans):
    at = {"scenario": "observed", "scope": "federal", "region": ["Alder", "Birch"]}
    together = plans.sweep.forecast(by_region=False, quantiles=[0.9], **at)
    futures = plans.future_admissions_draws.sel(at).sum("region")
    expected = np.quantile(futures.transpose("draw", ...), 0.9, axis=0, method="median_unbiased")
    np.testing.assert_allclose(together.squeeze(), expected, rtol=1e-6)
    assert (together < plans.sweep.forecast(quantiles=[0.9], **at).sum("region")).all()


def test_every_plan_has_the_same_luck(plans):
    gap = (plans.future_admissions_draws - plans.baseline_future_admissions_draws).compute()
    assert not gap.sel(scenario="observed").any()
    alone = gap.sel(scenario="strict_mask", scope="Birch")
    assert not alone.drop_sel(region="Birch").any()
    assert (alone.sel(region="Birch", weeks_ahead=4) < 0).all()


def test_the_finding_says_what_to_expect_and_the_share_prevented(plans):
    answer = plans.sweep.answer()
    found = re.fullmatch(
        r"Without new measures, Alder, Birch, Cedar and Dogwood should see about ([\d,]+) "
        r"admissions in the four weeks to 6 January 2024 \(95% interval: [\d,]+ to [\d,]+\)\. "
        r"Requiring masks from 10 December 2023 in every region would prevent (\d+)% of them "
        r"\(95% interval: (\d+) to (\d+)%\)\.",
        answer.sentence,
    )
    totals = plans.baseline_future_admissions_draws.sum(["region", "weeks_ahead"])
    assert float(found[1].replace(",", "")) == pytest.approx(np.median(totals), rel=0.03)
    cell = plans.sel(scenario="strict_mask", scope="federal")
    shares = (
        -100 * cell.excess_admissions_draws / cell.fitted_admissions_by_region_draws.sum("region")
    )
    np.testing.assert_allclose(
        np.float64(found.groups()[2:]), np.quantile(shares, [0.025, 0.975]), atol=1.5
    )
    texts = [
        plans.sweep.compare("scenario", "observed", "strict_mask").text,
        plans.sweep.best().text,
    ]
    assert not re.search("would have|what happened", " ".join([answer.text, *texts]))
    table = plans.sweep.table(scope="federal").set_index("scenario")
    assert table.counterfactual_admissions["observed"] == pytest.approx(answer.outlook.expected)
    assert table.reported_admissions.isna().all()


def test_a_measure_can_be_ended_or_left_to_a_rule(tmp_path):
    masks = pd.DataFrame({"region": REGIONS, "policy": "mask", "start": "2023-11-01", "end": None})
    axes = {"scenario": ["loose_mask", "triggered_stay"]}
    ds = run(
        tmp_path, data=data(end=MID_SEASON, policies=masks), axes=axes, fixed={"stay_trigger": 0.1}
    )
    assert not (ds.admissions - ds.baseline_admissions).where(~ds.projected, 0).any()
    assert ds.excess_admissions[0] > 0 > ds.excess_admissions[1]
    assert "Ending the mask mandates from 10 December 2023" in ds.sweep.answer().sentence


def test_a_measure_that_a_table_has_ahead_is_heeded(tmp_path, plans):
    masks = pd.DataFrame({"region": REGIONS, "policy": "mask", "start": "2023-12-17", "end": None})
    ds = run(tmp_path, data=data(end=MID_SEASON, policies=masks))
    assert ds.mask_active.sum() == 21 * 4
    last_weeks = [each.baseline_admissions[-7:].sum() for each in (ds, plans)]
    assert last_weeks[0] < 0.5 * last_weeks[1]


@pytest.mark.parametrize("has_editions", [False, True])
def test_nothing_later_changes_a_forecast(tmp_path, has_editions):
    reports = weekly()
    other = reports.copy()
    other.loc["2023-12-10":] = 3 * other.loc["2023-12-10":][::-1].to_numpy()
    if has_editions:
        reports, other = editions(reports), editions(other)
        other.loc[other.as_of > "2023-12-13", "admissions"] += 7
    axes = {"reports_until": [MID_SEASON, "2024-02-03"]}
    first, second = (
        run(tmp_path, name, data=data(each), axes=axes).sweep.forecast()
        for name, each in {"a": reports, "b": other}.items()
    )
    np.testing.assert_array_equal(first[0], second[0])
    assert (first[1] != second[1]).any()
    alone = run(tmp_path, "c", data=data(reports), fixed={"reports_until": "2023-12-13"})
    np.testing.assert_array_equal(alone.sweep.forecast(), first[0])


def test_late_reports_are_learnt_and_made_good(back_test, tmp_path):
    late = lateness(sweep.load_data(data(editions(20 * weekly()))).editions, 4)
    np.testing.assert_allclose(late.factor[-7:], 1 / 0.7, rtol=0.08)
    np.testing.assert_allclose(late.factor[:-7], 1, rtol=0.01)
    whole = run(tmp_path, data=data(), fixed={"reports_until": "2024-01-13"})
    medians = [
        ds.sweep.forecast(by_region=False).sel(quantile=0.5)[0].item()
        for ds in (back_test.sel(reports_until="2024-01-13"), whole)
    ]
    assert medians[0] == pytest.approx(medians[1], rel=0.1)


def test_a_back_test_says_how_far_to_trust_it(back_test, folder):
    found = back_test.sweep.skill()
    assert found.forecasts.values.tolist() == [9 * 4] * 4
    assert (found.score < 0.7).all()
    assert (found.inside_95 > 0.85).all()
    assert back_test.sweep.finding().startswith("In 9 forecasts of weekly admissions")
    assert back_test.projected.sum("time").values.tolist() == [28] * 9
    cli("report", folder / "back", "--out", folder / "back.html")
    page = (folder / "back.html").read_text()
    assert "The coming weeks" in page
    assert "Not shown" not in page


def test_weeks_that_have_not_come_cannot_be_scored(plans):
    with pytest.raises(SweepError, match="list earlier days"):
        plans.sweep.skill()


@pytest.mark.parametrize("peak", ["01-15", "07-15"])
def test_the_usual_season_is_learnt_in_either_hemisphere(peak):
    inputs = sweep.load_data(data(weekly(peak)))
    usual = usual_season(inputs)
    highest = pd.Timestamp(inputs.dates[-1]) + pd.Timedelta(days=int(usual.level.argmax()) + 1)
    assert abs((highest - pd.Timestamp(f"{highest.year}-{peak}")).days) < 10
    assert usual.rates.argmax() == 2


def test_earlier_seasons_help_and_their_lack_is_said(tmp_path):
    days = {"reports_until": ["2023-12-30", "2024-01-13", "2024-01-27"]}
    with pytest.warns(SweepWarning, match="no whole earlier season"):
        without = run(tmp_path, "a", data=data(weekly().loc["2023-08-01":]), axes=days)
    assert "cannot know when a wave usually turns" in " ".join(without.sweep.answer().warnings)
    before_the_start = run(tmp_path, "b", data=data(start="2023-08-06"), axes=days)
    assert before_the_start.sweep.skill().score[-1] < without.sweep.skill().score[-1]
    assert "2 earlier seasons" in before_the_start.sweep.methods()


def test_a_season_far_above_the_earlier_ones_does_not_use_up_its_people(tmp_path):
    reports = weekly()
    reports.loc["2023-08":] *= 6  # as when more hospitals have to report
    fixed = FLU | {"reports_until": "2024-02-10"}
    grid = {"data": data(reports), "ahead": 14, "fixed": fixed}
    ds = sweep.run(grid, tmp_path / "out", progress=False)
    expected = ds.sweep.forecast(by_region=False, quantiles=[0.5]).sum()
    assert ds.status == 1
    assert float(expected) == pytest.approx(reports["2024-02-17":"2024-02-24"].sum().sum(), rel=0.3)


def test_a_design_pools_futures_with_luck_of_their_own(tmp_path):
    ds = run(tmp_path, sample=8, fixed={"scenario": "strict_mask"})
    assert ds.growth_fades_days.size == 8
    noise = np.log(ds.baseline_future_admissions_draws.isel(region=0, weeks_ahead=3).values)
    assert abs(np.corrcoef(noise)[np.triu_indices(8, 1)]).mean() < 0.4
    assert ds.sweep.forecast().dims == ("week", "region", "quantile")


def test_a_long_delay_or_many_weeks_make_a_scenario(tmp_path):
    ds = run(tmp_path, ahead=56)
    assert ds.sweep.answer().sentence.startswith("In a scenario without new measures")
    ds = run(tmp_path, "covid", data="demo-covid", fixed={"disease": "covid-2020"})
    assert "deaths come 23 days after infection" in ds.sweep.finding()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"fixed": FLU | {"method": "kalman"}}, "kalman cannot forecast"),
        ({"data": "demo", "fixed": {}}, "needs a disease with a delay"),
        ({"ahead": None, "fixed": FLU | {"reports_until": MID_SEASON}}, "Add 'ahead: 28'"),
        ({"ahead": 3}, "ahead"),
        ({"uncertainty": False}, "made of draws"),
        ({"fixed": FLU | {"reports_until": "2025-01-01"}}, "no report came in the two weeks"),
        ({"fixed": FLU | {"count_until": "2023-11-01"}}, "Add count_from"),
        ({"fixed": FLU | {"mask_start": "2024-03-01"}}, "outside the sample"),
        (
            {"data": data(editions(weekly())), "fixed": FLU | {"reports_until": "2023-02-04"}},
            "no edition shows the reports as they stood",
        ),
    ],
)
def test_what_cannot_be_forecast_is_refused(settings, cause):
    with pytest.raises(SweepError, match=cause):
        prepare({"data": data(end=MID_SEASON), "ahead": 28, "fixed": FLU} | settings)


def test_a_hubs_file_follows_its_rules(plans, folder):
    out = folder / "2023-12-16-team-model.csv"
    cli("export", folder / "plans", "--hub", "wk inc flu hosp", "--samples", "--out", out)
    table = pd.read_csv(out, dtype={"output_type_id": str}, parse_dates=[0, 3])
    assert " ".join(table) == (
        "reference_date target horizon target_end_date location output_type output_type_id value"
    )
    assert (
        table.target_end_date - table.reference_date == table.horizon * pd.Timedelta("7D")
    ).all()
    assert (table.reference_date == "2023-12-16").all()
    assert table.value.dtype == int
    rows = table[table.output_type == "quantile"]
    assert rows.output_type_id[:4].tolist() == ["0.01", "0.025", "0.05", "0.1"]
    ours = plans.sweep.forecast(scenario="observed", scope="federal").transpose("region", ...)
    np.testing.assert_array_equal(rows.value, ours.values.round().ravel())
    assert (table.output_type == "sample").sum() == 100 * 4 * len(PEOPLE)
    wrong = cli(
        "export", folder / "plans", "--hub", "x", "--out", folder / "2023-12-09-a-b.csv", code=2
    )
    assert "Here that is 2023-12-16" in wrong


def test_a_netcdf_copy_gives_the_same_forecast(plans, folder):
    cli("export", folder / "plans", "--out", folder / "copy.nc")
    copy = xr.open_dataset(folder / "copy.nc")
    np.testing.assert_array_equal(copy.sweep.forecast(), plans.sweep.forecast())
    assert copy.sweep.answer().sentence == plans.sweep.answer().sentence


def test_the_outlook_shows_the_reports_and_each_fan(plans):
    plot = plans.sweep.outlook(scope="federal", region="Alder")
    layers = {layer.label: layer for layer in plot}
    np.testing.assert_allclose(
        layers["reported"].dimension_values(1)[-3:], weekly().Alder[:MID_SEASON][-3:], rtol=1e-6
    )
    medians = plans.sweep.forecast(scope="federal", region="Alder").sel(quantile=0.5).squeeze()
    for label, expected in zip(("no new measures", "A"), medians, strict=True):
        np.testing.assert_allclose(layers[label].dimension_values(1)[-4:], expected, rtol=1e-6)


def test_reports_that_a_forecast_did_not_use_are_no_misfit(tmp_path):
    days = {"reports_until": ["2022-12-10", "2023-11-25"]}
    seasons = run(tmp_path, axes=days)
    for ds in (seasons.isel(reports_until=k) for k in range(2)):
        weeks = weekly_table(view(ds, {}))
        seen = weeks.dropna("week", how="all", subset=["reported"])
        assert seen.week.max() == ds.reports_until
        assert 8 < seen.sizes["week"] < 30
        assert not weeks.missed.any()


def test_blank_closing_days_have_the_same_future(tmp_path):
    reports = weekly().loc["2023-08-01":"2024-01-06"].astype(float)
    reports.loc["2023-12-10":] = np.nan
    reports = {"file": reports, "counts": "since_last_report"}
    fixed = {"outcome_share": 0.006, "scenario": "observed"}
    blank = run(tmp_path, "a", data=data(reports), ahead=None, fixed=fixed, draws=64)
    ahead = run(tmp_path, "b", data=data(reports), fixed=fixed)
    assert blank.unseen_days == 7 + 28
    last_days = [ds.baseline_admissions[-1].sum() for ds in (blank, ahead)]
    assert last_days[0] == pytest.approx(last_days[1], rel=0.25)
    point = view(blank, {"region": ["Alder"]})
    low, high = (end[-1] for end in report_band(point))
    assert high - low > 3 * point.baseline_deaths_sd[-1]


def test_counts_are_drawn_by_poissons_law():
    means, scores = np.meshgrid([0.01, 0.5, 3, 11.9, 12, 80, 5000], np.linspace(-3, 3, 601))
    gaps = poisson_at(means, scores) - stats.poisson.ppf(stats.norm.cdf(scores), means)
    assert not gaps[means < 12].any()
    assert abs(gaps).max() <= 1
    assert abs(gaps.mean()) < 0.01


def test_the_score_is_brachers():
    quantiles, came = stats.norm(100, 20).ppf(LEVELS), 150.0
    alphas, low, high = 2 * LEVELS[:11], quantiles[:11], quantiles[:11:-1]
    each = high - low + 2 / alphas * ((low - came).clip(min=0) + (came - high).clip(min=0))
    expected = (abs(came - 100) / 2 + alphas / 2 @ each) / 11.5
    assert interval_score(quantiles, np.array(came)) == pytest.approx(expected)
    flat = flat_line(np.array([10.0, 14, np.nan, 3, 7]), 2)
    assert (flat[:, 11].tolist(), flat[0, -1], flat[1, 0]) == ([7, 7], 11, 0)


@pytest.mark.slow
def test_the_hubs_rounds_are_forecast_better_than_by_its_ensemble(data_dir, tmp_path):
    with warnings.catch_warnings(action="ignore"):
        found = benchmark.by_season(benchmark.hub_scores(tmp_path))
    assert (found.ours < 0.62).all()
    assert (found.ours_log < [0.66, 0.65]).all()
    assert found.inside_95.between(0.9, 0.97).all()
    np.testing.assert_allclose(found.ensemble, [0.74, 0.69], atol=0.005)
