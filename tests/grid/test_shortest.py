"""The shortest grid gives the right answer, or asks."""

from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from core.assumptions import ASSUMPTIONS
from core.epidemic.model import Outbreak, Parameters
from core.study import Study
from grids.disease import BUILT_IN, definition
from sweep.engine.planning.prepare import prepare
from tests.outputs.rebuilding import grid_from
from tests.support import cli

COVID = {"disease": "covid-2020", "scenario": "loose_mask"}
FLU = {"disease": "influenza", "scenario": "no_vaccine"}
OWN = {"latent_days": 1, "resolve_days": 2, "delay_days": 7, "infected_share": 0.15}
OWN_VACCINE = {"vaccine_infection": 0.2, "vaccine_days": 14}


@pytest.fixture(scope="module")
def flu():
    return sweep.load_data("demo-flu")


@pytest.fixture(scope="module")
def covid():
    return sweep.load_data("demo-covid")


def cube_of(data, fixed, **settings):
    return prepare(sweep.Grid(fixed=fixed, **settings), data).cube


def with_own(data, disease, **settings):
    return cube_of(data, FLU | {"disease": "own"}, diseases={"own": disease}, **settings)


def only(inputs, count):
    """Keep the first regions of a data set, without their flows."""
    regions, flows = slice(count), np.zeros((count, count))
    people = inputs.country.population[regions]
    tables = ("calendar", "reported", "adjusted", "report_days", "coverage")
    kept = {k: v[..., regions] for k in tables if (v := getattr(inputs, k)) is not None}
    return replace(
        inputs,
        regions=inputs.regions[regions],
        country=replace(inputs.country, population=people, commute=flows, travel=flows),
        ages=inputs.ages and inputs.ages.of_regions([*range(count)]),
        corrected=None,
        doses_filled=None,
        **kept,
    )


def with_reports_on(inputs, days):
    kept = np.zeros(inputs.reported.shape, bool)
    kept[days] = True
    kept[:, 1:] = True
    return replace(inputs, reported=np.where(kept, inputs.reported, np.nan))


def solved(cube):
    study = Study(cube.inputs, cube.parameters(()), cube.options("ensemble"))
    return study, study.evaluate(cube.scenario(()).counterfactual(cube.inputs.calendar, cube.lead))


@pytest.mark.parametrize(
    ("data", "fixed", "truth"), [("demo-covid", COVID, 8_692), ("demo-flu", FLU, 14_164)]
)
def test_the_demos_are_answered_within_a_fifth(data, fixed, truth, tmp_path):
    answer = sweep.run(
        {"data": data, "fixed": fixed}, tmp_path / "out", progress=False
    ).sweep.answer()
    assert answer.change == pytest.approx(truth, rel=0.2)
    assert answer.low < truth < answer.high
    assert not answer.warnings


def test_an_estimated_caution_is_never_called_none(run):
    ds = run({"data": "demo-covid", "fixed": COVID}, "estimated")
    assert ds.caution_hat_low < 0.05 < ds.caution_hat_high
    answer, methods = ds.sweep.answer(), ds.sweep.methods()
    assert answer.without_caution == pytest.approx(25_400, rel=0.03)
    assert "Without caution: 25,800 more deaths" in answer.text
    assert answer.assumed["caution"].endswith("in a million (estimated from the reports)")
    assert "to a degree that we estimated in each fit" in methods
    assert "no reaction" not in answer.text.html + methods + ds.sweep.finding(region="Elm").html
    assert "caution" not in grid_from(methods)["fixed"]
    without = run({"data": "demo-covid", "fixed": COVID | {"caution": 0}}, "none")
    assert float(without.excess_deaths) == pytest.approx(25_400, rel=0.003)
    assert grid_from(without.sweep.methods())["fixed"]["caution"] == "0"
    both = xr.concat([ds, without], "fit", data_vars="all", coords="different", compat="equals")
    assert both.isel(fit=0).sweep.answer().text == answer.text
    assert "no reaction" in both.isel(fit=1).sweep.answer().assumed["caution"]


def test_two_regions_cannot_tell_caution_so_a_sample_draws_it(covid, run):
    two = only(covid, 2)
    ds = run({"fixed": COVID}, data=two)
    assert (ds.caution, "caution_hat" in ds) == (0, False)
    assert "cannot tell whether they did react" in ds.sweep.finding()
    drawn = cube_of(two, COVID, sample=300).samples["caution"]
    peak = (pd.DataFrame(two.reported).rolling(7).mean() / two.country.population).max(axis=None)
    assert np.mean(drawn == 0) == pytest.approx(1 / 3, abs=0.01)
    assert drawn.max() * 1e6 * peak == pytest.approx(1, rel=0.25)


@pytest.mark.parametrize(
    ("n", "parameters", "draws"),
    [
        (128, {"death_days": [18, 28]}, 8),
        (40, {"death_days": [18, 28]}, 26),
        (2, {"death_days": [18, 28]}, 64),
        (128, {"shift": [-14, -1]}, 64),  # no assumption, so nothing is pooled
        (128, {"caution": [0, 0.1]}, 64),  # one fit serves all
    ],
)
def test_a_designs_draws_follow_from_its_samples(covid, n, parameters, draws):
    design = {"method": "latin_hypercube", "n": n, "parameters": parameters}
    grid = {"fixed": {"disease": "covid-2020", "scenario": "strict_mask"}, "sample": design}
    assert prepare(grid, covid).cube.grid.draws == draws


def test_a_number_of_samples_draws_the_ranges_that_bear_on_the_question(covid, flu):
    course = {"latent_days", "resolve_days", "death_days"}
    cube = cube_of(covid, COVID | {"outcome_share": 0.006}, sample=64)
    assert {*cube.samples} == course | {"susceptibility_cv", "theta_mask"}
    assert (cube.points, cube.grid.draws, cube.estimates_caution) == (64, 16, True)
    cube = cube_of(flu, FLU, sample="influenza", draws=16)
    shares = {"infected_share", "immune_share", "vaccine_infection", "vaccine_death"}
    assert ({*cube.samples}, cube.points, cube.grid.draws) == (course | shares, 128, 16)
    assert cube_of(covid, COVID, sample={"method": "sobol", "n": 4}).points == 4 * (6 + 2)


def test_an_own_disease_has_the_same_form_and_its_usual_value_is_the_median(flu):
    ranges = {
        "latent_days": [1, 2],
        "infected_share": {"distribution": "loguniform", "low": 0.05, "high": 0.2},
    }
    ranges["resolve_days"] = {"value": 2, "range": [1.5, 4], "source": "A judgement."}
    point = with_own(flu, OWN | OWN_VACCINE | ranges).parameters(())
    assert (point.latent_days, point.infected_share, point.infectious_days) == (1.5, 0.1, 2)
    assert (point.immune_share, point.vaccine_death, point.vaccine_waning_days) == (None,) * 3
    assert {*with_own(flu, OWN | OWN_VACCINE | ranges, sample=8).samples} == {*ranges}
    with pytest.raises(sweep.SweepError, match="nothing that bears on this grid has a range"):
        with_own(flu, OWN | OWN_VACCINE, sample=8)
    with pytest.raises(sweep.SweepError, match="lies outside its range"):
        with_own(flu, OWN | {"latent_days": {"value": 3, "range": [1, 2]}})


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_built_in_value_has_its_source(name):
    disease = definition(name, {})
    assert all(
        disease[key]["source"] and "value" in disease[key] for key in disease.keys() & ASSUMPTIONS
    )


def test_every_assumption_reaches_a_fit():
    carried = {field.name for field in fields(Parameters)}
    assert ASSUMPTIONS.keys() - carried == {"resolve_days", "fatality_rate", "caution"}


def test_nothing_is_borrowed(flu, covid):
    for lacking, cause in (
        (OWN_VACCINE, "says nothing of its vaccine. Give it vaccine_infection and vaccine_days"),
        (["resolve_days"], "has no resolve_days"),
        (["infected_share"], "has no outcome_share"),
    ):
        with pytest.raises(sweep.SweepError, match=cause):
            with_own(flu, {k: v for k, v in (OWN | OWN_VACCINE).items() if k not in lacking})
    with pytest.raises(
        sweep.SweepError, match=r"Set delay_days, outcome_share and vaccine_outcome"
    ):
        cube_of(flu, FLU | {"disease": "covid-2020"})
    with pytest.raises(sweep.SweepError, match=r"another outcome than deaths\. Set death_days"):
        cube_of(covid, COVID | {"disease": "influenza"})


def test_own_data_is_asked_for_its_disease(covid):
    own = replace(covid, name="own", simulated=False)
    with pytest.raises(sweep.SweepError, match="does not say which disease"):
        cube_of(own, {"scenario": "loose_mask"})
    assert [*cube_of(own, {"scenario": "loose_mask", "method": "kalman"}).methods] == ["kalman"]
    assert [*cube_of(covid, {"scenario": "loose_mask"}).methods] == ["kalman"]


def test_earlier_seasons_are_no_lasting_immunity(flu):
    nobody = np.zeros(len(flu.regions))
    earlier = Outbreak(nobody, nobody, nobody + 0.1, 2 * flu.reported.sum(axis=0))
    later = replace(flu, country=replace(flu.country, outbreak=earlier))

    def immune(cube):
        return solved(cube)[0].values()["baseline_recovered"][0] / flu.country.population

    np.testing.assert_allclose(immune(cube_of(later, FLU)), 0.33, atol=0.002)
    with pytest.raises(sweep.SweepError, match="If they were of earlier seasons, set immune_share"):
        with_own(later, OWN | OWN_VACCINE)
    assert immune(with_own(later, OWN | OWN_VACCINE | {"immunity": "lasting"})).min() > 0.25


@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
def test_a_sample_must_not_outlast_the_diseases_immunity(covid):
    late = replace(covid, dates=covid.dates + np.timedelta64(560, "D"))
    with pytest.raises(sweep.SweepError, match="protect only until 2021-12-31"):
        cube_of(late, COVID)
    assert cube_of(late, COVID | {"count_until": "2021-12-31"}).cells == 1
    long = sweep.load_data("demo-vaccines")
    with pytest.raises(sweep.SweepError, match="lasts for one season"):
        cube_of(
            replace(long, reported=long.reported + 1),
            FLU | {"delay_days": 14, "vaccine_outcome": 0.5},
        )


def test_infected_share_holds_in_the_fit_or_is_refused(flu):
    one = only(flu, 1)
    peak = int(one.reported[:, 0].argmax())
    whole = solved(cube_of(one, FLU))[1].values["excess_deaths"]
    for days in (slice(peak, None), slice(peak + 7)):
        for data, cause in ((one, "begin or end at"), (flu, "of Alder begin or end near")):
            with pytest.raises(sweep.SweepError, match=f"{cause}.* Give outcome_share"):
                cube_of(with_reports_on(data, days), FLU)
    gap = np.r_[: peak - 21, peak + 28 : len(one.dates)]
    study, found = solved(cube_of(with_reports_on(one, gap), FLU))
    infected = study.values()["baseline_new_infections"].sum() / one.country.population[0]
    assert infected == pytest.approx(0.15, rel=0.05)
    assert not found.flags
    week = np.r_[:peak, peak + 7 : len(one.dates)]
    found = solved(cube_of(with_reports_on(one, week), FLU))[1]
    assert found.values["excess_deaths"] == pytest.approx(whole, rel=0.03)


def test_a_morris_design_gives_no_chance_and_no_interval(run, tmp_path):
    design = {
        "method": "morris",
        "n": 4,
        "parameters": {"theta_mask": [0.4, 0.8], "death_days": [18, 28]},
    }
    axes = {"scenario": ["strict_mask", "loose_mask"]}
    grid = {"data": "demo-covid", "fixed": {"disease": "covid-2020"}, "axes": axes, "draws": 8}
    ds = run(grid | {"sample": design, "paths": False})
    for refused in (
        ds.sweep.interval,
        ds.sweep.best,
        ds.sweep.worth_knowing,
        lambda: ds.sweep.when("prevents over 100"),
        lambda: ds.sweep.compare("scenario", *axes["scenario"]),
    ):
        with pytest.raises(sweep.SweepError, match="A Morris design only screens"):
            refused()
    answer, cells = ds.sweep.answer(), ds.sel(scenario="strict_mask")
    assert (answer.low, answer.high) == (
        cells.excess_deaths_low.min(),
        cells.excess_deaths_high.max(),
    )
    assert "95%" not in answer.text + ds.sweep.methods() + cli("status", tmp_path / "out")
    assert "95%" not in {*ds.sweep.table().interval}
    cli("report", tmp_path / "out", "--out", tmp_path / "report.html")


def test_a_comparisons_percentage_is_of_the_first_plan(run):
    axes = {"scenario": ["loose_mask", "strict_all"]}
    ds = run({"data": "demo-covid", "fixed": {"disease": "covid-2020", "caution": 0}, "axes": axes})
    a, b = (ds.excess_deaths + ds.fitted_deaths_by_region.sum("region")).values
    found = ds.sweep.compare("scenario", *axes["scenario"])
    assert found.percent == pytest.approx(100 * (b - a) / a)
    assert -100 < found.percent_low < found.percent < found.percent_high < 0


@pytest.mark.slow
def test_a_sample_of_the_us_season_runs_to_its_report(data_dir, tmp_path):
    (tmp_path / "grid.yaml").write_text(
        "fixed: {disease: influenza, scenario: no_vaccine}\nsample: 64"
    )
    data, out = data_dir / "us-flu" / "data.yaml", tmp_path / "out"
    cli("run", tmp_path / "grid.yaml", "--data", data, "--out", out)
    cli("report", out, "--out", tmp_path / "report.html")
    assert "median of 64 samples of 7 assumptions" in (tmp_path / "report.html").read_text()
