"""The compiled ensemble against its plain form, and its invariants."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import sweep
from benchmarks import intervals
from core.compiled.jit import kernel
from core.counterfactual import Counterfactual
from core.ensemble import draws, plain
from core.ensemble.draws import perturbations, refits
from core.ensemble.fast import curvature, elementary, mixing
from core.ensemble.fast.curvature import Curvature
from core.ensemble.fast.linear import linearise
from core.ensemble.fast.objective import Objective
from core.ensemble.fast.replay import Replay
from core.ensemble.measures import excess_deaths
from core.ensemble.mode import find_mode
from core.ensemble.noise import NoiseModel
from core.ensemble.problem import Noise, ShockSds, first_guess, make_problem
from core.ensemble.shocks import ShockCounter
from core.ensemble.steering import steer
from core.ensemble.unmodelled import SIZES, normal_scores, with_unmodelled_error
from core.epidemic.model import Country, Outbreak, Parameters, flow_matrix
from core.epidemic.simulate import noisy_reports, random_calendar, random_country, simulate
from core.inputs import Inputs
from core.intervals import interval_ends
from core.judging.status import Flag, Status
from core.method import Options
from core.study import Study
from grids.hypercube import Hypercube
from tests.support import cli

ENSEMBLE = Parameters(method="ensemble")
TUNED = ("sigma", "rho")
PEOPLE = ("deaths", "susceptible", "infected", "recovered")


def country(regions, days, seed, *, flows=True, awkward=False):
    """A simulated country. An awkward one starts mid-epidemic, with gaps and pooled reports."""
    place, calendar = random_country(regions, seed), random_calendar(days, regions, seed)
    place = replace(place, commute=flows * place.commute, travel=flows * place.travel)
    if awkward:
        place = replace(place, outbreak=Outbreak(*np.outer([2e4, 1e4, 0, 0], np.ones(regions))))
    truth = Parameters(beta=0.3, sigma=0.03)
    reported, spans = noisy_reports(simulate(place, truth, calendar, seed, 100).deaths, seed), None
    if awkward:
        spans = np.ones(reported.shape, int)
        reported[2:5, 0], spans[2:5, 0] = reported[2:5, 0].mean(), (0, 0, 3)
        reported[6, -1] = np.nan
    names, dates = tuple(map(str, range(regions))), np.arange(days).astype("datetime64[D]")
    return Inputs("", names, dates, place, calendar, reported, reported, report_days=spans)


def setting(inputs, seed):
    rng, problem = np.random.default_rng(seed), make_problem(inputs, replace(ENSEMBLE, kappa=0.05))
    y = first_guess(problem)
    noise = Noise(rng.uniform(0.5, 1.5, y.shape), rng.uniform(0.05, 1, y.shape[1]))
    return problem, noise, ShockSds(*rng.uniform(0.03, 0.3, 2)), y + 0.1 * rng.normal(size=y.shape)


def study(inputs, draws=0, tuned=TUNED, **parameters):
    options = Options(uncertainty=draws > 0, draws=draws, tuned=tuned)
    return Study(inputs, replace(ENSEMBLE, **parameters), options)


def test_the_vector_logarithm_and_exponential():
    both = kernel(lambda x: (elementary.log(x), elementary.exp(x)))
    for x in np.r_[np.geomspace(1e-300, 1e300, 500), np.linspace(0.5, 2, 500)]:
        assert both(x)[0] == pytest.approx(np.log(x), rel=1e-14, abs=1e-15)
    for x in np.linspace(-99, 99, 999):
        assert both(x)[1] == pytest.approx(np.exp(x), rel=2e-14, abs=0)
    assert np.isnan([both(x)[0] for x in (0.0, -1.0, np.inf, np.nan)]).all()
    assert np.isnan([both(x)[1] for x in (-1e3, 1e3, np.nan)]).all()


@pytest.mark.parametrize("dense_from", [0.0, 1.0], ids=["dense", "sparse"])
@pytest.mark.parametrize(("regions", "awkward"), [(1, False), (3, False), (3, True)])
def test_objective_and_gradient(regions, awkward, dense_from, monkeypatch):
    monkeypatch.setattr(mixing, "_DENSE_FROM", dense_from)
    problem, noise, scales, y = setting(country(regions, 12, 1, awkward=awkward), regions)
    objective = Objective(problem, noise, scales)
    value, gradient = objective(y)
    constant = NoiseModel(problem).constant(noise.dispersion).sum()
    assert value - constant == pytest.approx(plain.objective(problem, noise, scales, y), rel=1e-10)
    exact = plain.jacobian(lambda y: plain.objective(problem, noise, scales, y), y)
    np.testing.assert_allclose(gradient.ravel(), exact[0], rtol=1e-7, atol=1e-8)
    steps = 1e-5 * np.eye(y.size).reshape(-1, *y.shape)
    differences = [(objective(y + step)[0] - objective(y - step)[0]) / 2e-5 for step in steps]
    np.testing.assert_allclose(gradient.ravel(), differences, rtol=1e-5, atol=1e-5)


def test_without_flows_the_curvature_is_the_gauss_newton_matrix():
    problem, noise, scales, y = setting(country(3, 15, 2, flows=False), 0)
    objective = Objective(problem, noise, scales)
    gradient = objective(y)[1]
    step = Curvature(linearise(objective), scales).solve(gradient)
    exact = np.linalg.solve(plain.gauss_newton(problem, noise, scales, y), gradient.ravel())
    np.testing.assert_allclose(step.ravel(), exact, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(("flows", "gap"), [(False, 1e-6), (True, 0.5)])
def test_the_mode_and_its_evidence(flows, gap):
    mode = find_mode(country(3, 25, 3, flows=flows, awkward=flows), ENSEMBLE, TUNED)
    model = (mode.objective.problem, mode.objective.noise, mode.objective.scales)
    gradient = plain.jacobian(lambda y: plain.objective(*model, y), mode.y)[0]
    assert gradient @ np.linalg.solve(plain.gauss_newton(*model, mode.y), gradient) < 1e-4
    assert mode.loglik == pytest.approx(plain.log_evidence(*model, mode.y), abs=gap)


@pytest.mark.parametrize("course", [{}, {"latent_days": 2.0, "death_days": 5.0, "death_sd": 3.0}])
def test_a_draw_comes_near_its_plain_forms_minimum(course):
    mode = find_mode(country(2, 14, 3, awkward=True), replace(ENSEMBLE, **course), TUNED)
    model = (mode.objective.problem, mode.objective.noise, mode.objective.scales)
    curvature = plain.gauss_newton(*model, mode.y)
    for refit, perturbation in zip(refits(mode, 2), perturbations(mode, 2), strict=True):
        cost = plain.draw_objective(*model, *perturbation)
        least = cost(plain.draw(cost, mode.y, curvature))
        assert 0 <= cost(refit.y) - least < 0.01 * (cost(mode.y) - least)
        np.testing.assert_allclose(refit.z, plain.epidemic(model[0], refit.y)[0], atol=1e-5)


def test_a_draws_shocks_have_the_priors_law_and_come_in_opposite_pairs():
    mode = find_mode(country(3, 14, 3), replace(ENSEMBLE, rho=0.5), ["sigma"])
    shocks, weights = map(np.array, zip(*perturbations(mode, 2000), strict=True))
    np.testing.assert_array_equal(shocks[::2], -shocks[1::2])
    (a, b), daily = mode.objective.scales, shocks[:, 2:].reshape(-1, 3)
    np.testing.assert_allclose(np.cov(daily.T), a**2 * np.eye(3) + b**2, rtol=0.06)
    assert stats.kstest(weights.ravel(), "expon").pvalue > 0.01


def test_the_kept_part_of_the_determined_shocks_is_close_and_is_renewed():
    mode, kept = find_mode(country(6, 200, 5), ENSEMBLE, TUNED), ShockCounter()
    for factor, tolerance in ((1, 1e-12), (1.1, 0.02), (2, 1e-12)):
        scales = ShockSds(*factor * np.array(mode.objective.scales))
        here = Curvature(mode.curvature.model, scales)
        wider = (ShockSds(*np.exp(1e-3 * step) * scales) for step in np.eye(2))
        exact = [(Curvature(here.model, s).log_volume() - here.log_volume()) / 2e-3 for s in wider]
        np.testing.assert_allclose(kept(here, scales), exact, rtol=tolerance, atol=1e-6)


def test_a_long_samples_band_gives_the_same_fit(monkeypatch):
    inputs = country(4, 200, 4)
    whole = study(inputs)
    monkeypatch.setattr(curvature, "BAND", 150)
    excess = [
        s.evaluate(Counterfactual(~inputs.calendar)).values["excess_deaths"]
        for s in (whole, study(inputs))
    ]
    assert excess[1] == pytest.approx(excess[0], rel=0.01)


def test_the_noise_and_the_scales_maximise_their_likelihoods():
    inputs = country(6, 200, 5)
    mode = find_mode(inputs, ENSEMBLE, TUNED)
    noise, (a, b) = mode.objective.noise, mode.objective.scales
    weekday = noise.factor[1:8].mean(axis=1)
    np.testing.assert_allclose(weekday, [0.5, 0.6, 1.3, 1.3, 1.2, 1.15, 0.95], atol=0.12)
    counts, mean = inputs.reported[:, 0], (noise.factor * mode.objective.deaths)[1:, 0]
    best = optimize.minimize_scalar(
        lambda phi: -stats.nbinom.logpmf(counts, 1 / phi, 1 / (1 + phi * mean)).sum(),
        bounds=(0.01, 2),
    )
    assert noise.dispersion[0] == pytest.approx(best.x, rel=0.01)
    assert mode.estimates["sigma"] ** 2 / ENSEMBLE.beta == pytest.approx(a**2 + b**2)
    for name, factor in (("sigma", 0.7), ("sigma", 1.4), ("rho", 0.4)):
        point = replace(
            ENSEMBLE, **{k: mode.estimates[k] * (factor if k == name else 1) for k in TUNED}
        )
        assert find_mode(inputs, point, ()).loglik < mode.loglik
        other = find_mode(inputs, point, {*TUNED} - {name})
        assert other.estimates[name] == pytest.approx(getattr(point, name))
        assert other.loglik > find_mode(inputs, point, ()).loglik - 0.05


@settings(max_examples=12)
@given(st.integers(1, 5), st.integers(0, 99), st.booleans(), st.floats(0.3, 1))
def test_invariants(regions, seed, awkward, theta):
    inputs = country(regions, 90, seed, awkward=awkward)
    calendar = random_calendar(90, regions, seed + 1)
    fit = study(inputs, draws=4, theta_mask=theta)
    found, baseline = fit.evaluate(Counterfactual(calendar)).values, fit.values()
    people = np.array([found[name] for name in PEOPLE])
    z = np.log(np.vstack([baseline["baseline_deaths"][:1] / ENSEMBLE.delta, baseline["beta0"]]))
    np.testing.assert_allclose(
        people, plain.replay(fit.fit.problem, z, Counterfactual(calendar))[:4], rtol=1e-9
    )
    assert people.min() >= 0
    total = people[0].cumsum(axis=0) + people[1:].sum(axis=0)
    np.testing.assert_allclose(total / inputs.country.population, 1, rtol=1e-12)
    by_region = (found["deaths"] - baseline["baseline_deaths"]).sum(axis=0)
    np.testing.assert_allclose(found["excess_deaths_by_region"], by_region, atol=1e-7)
    assert found["excess_deaths"] == pytest.approx(by_region.sum(), abs=1e-7)
    same = fit.evaluate(Counterfactual(inputs.calendar)).values
    assert not any(np.any(same[name]) for name in same if name.startswith("excess"))
    for count in (0, 2):
        other = study(inputs, count, theta_mask=theta).evaluate(Counterfactual(calendar)).values
        assert other["excess_deaths"] == found["excess_deaths"]
    mode = find_mode(inputs, fit.parameters, TUNED)
    few, more = ([refit.z for refit in refits(mode, count)] for count in (2, 4))
    np.testing.assert_array_equal(few, more[:2])


def test_weekly_counts_gaps_and_a_late_start_agree_with_the_daily_fit():
    noisy = sweep.load_data("demo-noisy")
    calendar = noisy.calendar.copy()
    calendar[100:, 0] = True
    daily = study(noisy).evaluate(Counterfactual(calendar)).values["excess_deaths"]
    weeks = np.repeat(noisy.reported[:196].reshape(28, 7, -1).mean(axis=1), 7, axis=0)
    spans = np.ones(noisy.reported.shape, int)
    spans[:196] = np.tile([0, 0, 0, 0, 0, 0, 7], 28)[:, None]
    weekly = replace(noisy, reported=np.vstack([weeks, noisy.reported[196:]]), report_days=spans)
    holes = np.random.default_rng(0).random(spans.shape) < 0.2
    gappy = replace(noisy, reported=np.where(holes, np.nan, noisy.reported))
    late = replace(noisy, **{n: getattr(noisy, n)[70:] for n in ("dates", "calendar", "reported")})
    for inputs in (weekly, gappy, late):
        outcome = study(inputs).evaluate(Counterfactual(calendar[-len(inputs.dates) :]))
        assert outcome.status == Status.DONE
        assert outcome.values["excess_deaths"] == pytest.approx(daily, rel=0.08)


@pytest.mark.parametrize("empty", [[0], [0, 1, 2]])
def test_regions_without_a_death(empty):
    inputs = country(3, 120, 6)
    inputs.reported[:, empty] = 0
    fit = study(inputs, draws=4)
    flags = fit.evaluate(Counterfactual(inputs.calendar)).flags
    assert flags == (Flag.UNREPORTED if len(empty) == 3 else 0)
    # Visitors bring infections, so the fit is not zero. Reporting no death must not refute it.
    assert np.exp(-fit.values()["baseline_deaths"][:, empty].sum()) > 0.05


def test_many_small_regions_leave_no_weekly_wave_for_the_common_shocks():
    regions, days = 1000, 140
    place = Country(np.full(regions, 1e6), flow_matrix(regions), flow_matrix(regions))
    reported = noisy_reports(np.full((days, regions), 0.3), 0)
    names, dates = tuple(map(str, range(regions))), np.arange(days).astype("datetime64[D]")
    calendar = np.zeros((days, 3, regions), bool)
    mode = find_mode(Inputs("", names, dates, place, calendar, reported, reported), ENSEMBLE, TUNED)
    weekday = mode.objective.noise.factor[1:8].mean(axis=1)
    np.testing.assert_allclose(weekday, [0.5, 0.6, 1.3, 1.3, 1.2, 1.15, 0.95], atol=0.04)
    assert mode.objective.scales[1] < 0.05  # the true rate of deaths never moves


@pytest.mark.slow
def test_over_many_regions_the_interval_mostly_holds_the_truth():
    cells = pd.DataFrame(
        row for seed in range(100, 108) for row in intervals.answers("paper", "wary", 200, seed)
    )
    covered = cells.truth.between(cells.low, cells.high).groupby(cells.stance).mean()
    assert covered.index.tolist() == ["looser", "stricter"]
    assert (covered > 0.8).all()


@pytest.mark.parametrize("course", [{}, {"latent_days": 3.0, "death_days": 12.0}])
def test_threads_change_no_draw(course):
    mode = find_mode(country(30, 120, 0), replace(ENSEMBLE, **course), TUNED)
    alone, shared = ([refit.z for refit in refits(mode, 9, n)] for n in (1, 3))
    np.testing.assert_array_equal(alone, shared)
    assert len({z.sum() for z in alone}) == 9


@pytest.mark.parametrize("course", [{}, {"latent_days": 3.0, "death_days": 12.0}])
@pytest.mark.parametrize(("regions", "flows"), [(1, False), (3, True)])
def test_draws_side_by_side_are_those_of_one_at_a_time(regions, flows, course, monkeypatch):
    """Nineteen draws fill one lot and leave spare places in the next."""
    inputs = country(regions, 80, 1, flows=flows, awkward=True)
    together = study(inputs, 19, **course).fit
    assert 1 < draws.lot_size(regions) < 19
    fewer = study(inputs, 5, **course).fit.draws.replay.beta0
    np.testing.assert_array_equal(fewer[:, :5], together.draws.replay.beta0[:, :5])
    monkeypatch.setattr(draws, "_LARGEST_LOT", 1)
    alone = study(inputs, 19, **course).fit
    np.testing.assert_allclose(together.draws.replay.beta0, alone.draws.replay.beta0, rtol=1e-3)
    for name, values in alone.values().items():
        np.testing.assert_allclose(together.values()[name], values, rtol=1e-3, err_msg=name)


def test_only_the_error_that_regions_share_survives_their_sum():
    draws = 100 + np.random.default_rng(0).standard_normal((4000, 400))

    def spread_of_the_mean(gap):
        sizes, scores = SIZES["days"]["without delay"], normal_scores(len(draws))
        widened = with_unmodelled_error(draws, np.full(400, gap), sizes, 0.0, scores)
        np.testing.assert_allclose(widened.mean(axis=0), draws.mean(axis=0) + gap)
        return widened.mean(axis=1).std()

    assert spread_of_the_mean(0.0) < 0.1
    assert 1 < spread_of_the_mean(1.0) < 2


def test_the_ends_are_right_and_steadier_than_the_outermost_draws():
    rng = np.random.default_rng(0)
    for law in (stats.norm(5, 2), stats.lognorm(0.4)):
        draws = law.rvs((64, 2000), random_state=rng)
        ends, plain_ends = (
            interval_ends(draws),
            np.quantile(draws, [0.025, 0.975], 0, method="weibull"),
        )
        np.testing.assert_allclose(law.cdf(ends).mean(axis=1), [0.025, 0.975], atol=0.006)
        assert ends.std(axis=1).sum() < 0.9 * plain_ends.std(axis=1).sum()


def test_single_precision_hardly_moves_a_small_states_interval(us):
    draws = study(us, draws=64).fit.draws
    problem, single = draws.replay.problem, draws.replay
    seeds = single.stages[0][0].reshape(-1, len(us.regions))
    double = Replay(problem, seeds, single.beta0.astype(float))
    for policy in range(3):
        calendar = us.calendar.copy()
        calendar[40:, policy, us.regions.index("WY")] = True
        scenario = steer(problem, Counterfactual(calendar))
        rough, exact = (
            interval_ends(excess_deaths(r.run(scenario)).sum(axis=1)) for r in (single, double)
        )
        assert np.abs(rough - exact).max() < 0.01 * np.ptp(exact)


def test_each_reason_for_a_flag(monkeypatch):
    inputs = country(3, 150, 7)

    def flags(data=inputs, **options):
        return study(data, **options).evaluate(Counterfactual(data.calendar)).flags

    assert not flags()
    assert Flag.SATURATED in flags(delta=3e-5)
    assert Flag.MISFIT in flags(delta=1e-6)
    dead = Outbreak(*np.outer([10, 0, 0, 1e7], np.ones(3)))
    assert flags(replace(inputs, country=replace(inputs.country, outbreak=dead))) == Flag.OVERFLOWED
    monkeypatch.setattr("core.ensemble.mode._STEPS", 0)
    monkeypatch.setattr("core.ensemble.mode._LAST_STEPS", 1)
    monkeypatch.setattr("core.ensemble.mode._LAST_ROUNDS", 1)
    assert Flag.UNCONVERGED in flags()


@pytest.mark.parametrize(
    "values",
    [
        {"sigma": 1e4},
        {"sigma": 1e-9},
        {"delta": 1e-12},
        {"beta": 1e9, "kappa": 1.0},
        {"gamma": 0.99},
    ],
    ids=str,
)
def test_absurd_values_give_a_flag_or_finite_numbers(values):
    inputs = country(3, 100, 8)
    outcome = study(inputs, 2, {*TUNED} - {*values}, **values).evaluate(
        Counterfactual(~inputs.calendar)
    )
    assert outcome.status == Status.DIVERGED or np.isfinite(outcome.values["excess_deaths_sd"])


def test_estimate_takes_the_method():
    found = sweep.estimate("demo-noisy", method="ensemble")
    fitted = study(sweep.load_data("demo-noisy")).values()
    assert found.parameters.sigma == pytest.approx(fitted["sigma_hat"], rel=1e-9)
    assert found.loglik == pytest.approx(fitted["loglik"], rel=1e-12)
    assert found.converged
    text = cli("estimate", "--data", "demo-noisy", "--method", "ensemble")
    assert f"{found.parameters.rho:.6g}" in text
    assert "beta" not in text
    assert not sweep.estimate("demo-noisy", method="ensemble", max_evaluations=10).converged
    with pytest.raises(sweep.SweepError, match="estimates sigma, rho only"):
        sweep.estimate("demo", method="ensemble", free=["beta"])


# From a dense trial of the method: without a lag, its interval, and with a lag of nine days.
US = [
    ({"scenario": "strict_all"}, -190_640, (-195_400, -187_700), -172_193),
    ({"scenario": "strict_stay"}, -133_223, (-138_500, -129_800), -109_996),
    ({"scenario": "strict_mask"}, -145_948, (-149_800, -143_000), -137_238),
    ({"scenario": "strict_travel"}, -8_857, (-11_000, -8_200), -6_233),
    ({"scenario": "loose_all"}, 939_229, (932_700, 949_200), 892_814),
    ({"scenario": "loose_stay"}, 545_675, (535_200, 557_200), 373_896),
    ({"scenario": "loose_mask"}, 910_485, (905_100, 919_500), 885_227),
    ({"mask_start": "2020-03-19"}, -239_476, (-243_900, -236_200), -212_070),
    ({"stay_shift": -7}, -96_682, (-101_300, -92_300), -66_581),
    ({"scenario": "strict_mask", "scope": "sunbelt"}, -48_911, (-51_300, -46_900), -48_208),
]


def test_the_united_states(us):
    fit, lagged = study(us, draws=64), study(us, death_lag=9)
    kalman = Study(us, Parameters(death_lag=9), Options(bands=False, uncertainty=False))
    assert fit.values()["baseline_deaths"].sum() == pytest.approx(257_455, rel=0.002)
    assert np.median(fit.values()["dispersion"]) == pytest.approx(0.29, abs=0.01)
    for fixed, excess, ends, later in US:
        grid = sweep.Grid(fixed=fixed, groups={"sunbelt": ["TX", "Florida", "ca"]})
        calendar = Hypercube(grid, us).scenario(()).calendar(us.calendar)
        now, then = (
            fit.evaluate(Counterfactual(calendar)),
            lagged.evaluate(Counterfactual(calendar)),
        )
        ours = [now.values[f"excess_deaths{end}"] for end in ("", "_low", "_high")]
        tolerance = 0.15 if "travel" in str(fixed) else 0.03
        np.testing.assert_allclose(
            [*ours, then.values["excess_deaths"]], [excess, *ends, later], tolerance
        )
        for outcome in (now, then):
            left = outcome.values["susceptible"] / us.country.population
            assert outcome.flags == (Flag.OVERRUN if np.nanmin(left) < 0.1 else 0)
    assert kalman.evaluate(Counterfactual(calendar)).values["excess_deaths"] == pytest.approx(
        -48_601, rel=0.005
    )
