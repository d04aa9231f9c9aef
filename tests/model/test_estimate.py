import numpy as np
import pandas as pd
import pytest

import sweep
from benchmarks.recovery import accuracy, study_country
from core.kalman.estimate import maximise
from core.model import Parameters
from tests.support import cli


def cliffed(p):
    """A peak at (0.3, 0.05, 0.6), beside a cliff and a region that diverges."""
    smooth = -1e3 * (np.log(p.beta / 0.3) ** 2 + np.log(p.sigma / 0.05) ** 2 + (p.rho - 0.6) ** 2)
    return np.nan if p.beta > 0.33 else smooth - 300 * (p.rho > 0.62)


def test_search_finds_a_peak_beside_a_cliff():
    found = maximise(cliffed, Parameters(beta=0.5, gamma=0.2))
    best = found.parameters
    assert (best.beta, best.sigma, best.rho) == pytest.approx((0.3, 0.05, 0.6), rel=0.02)
    assert (best.gamma, best.kappa, found.converged) == (0.2, Parameters.kappa, True)
    assert maximise(cliffed, Parameters(beta=0.5, gamma=0.2)) == found


def test_search_keeps_its_budget_and_admits_it():
    calls = []
    found = maximise(lambda p: calls.append(p) or cliffed(p), Parameters(), max_evaluations=25)
    assert len(calls) == found.evaluations == 25
    assert not found.converged


def test_search_reports_a_surface_that_diverges_everywhere():
    found = maximise(lambda p: np.nan, Parameters())
    assert np.isnan(found.loglik)
    assert not found.converged


def test_command_and_function_agree_and_kappa_is_on_request(demo):
    found = sweep.estimate(demo, free=["sigma", "kappa"], max_evaluations=60, resolve_days=10)
    assert found.parameters.kappa != Parameters.kappa
    assert (found.parameters.beta, found.parameters.gamma) == (Parameters.beta, 0.1)
    text = cli(
        "estimate",
        "--data",
        "demo",
        "--free",
        "sigma,kappa",
        "--fix",
        "resolve_days=10",
        "--max-evaluations",
        60,
    )
    assert f"{found.parameters.kappa:.6g}" in text
    assert f"{found.loglik:.2f}" in text
    assert "simulated" in text


@pytest.mark.parametrize(
    ("method", "world", "error", "covered"),
    [("kalman", "calm, exact", 0.05, 0.75), ("ensemble", "wary", 0.03, 0.85)],
)
def test_the_method_recovers_a_simulated_truth(method, world, error, covered):
    """The first three countries of benchmarks/recovery.py, with estimated parameters."""
    rows = [row for seed in (0, 10, 20) for row in study_country(world, seed, [method])]
    found = accuracy(pd.DataFrame(rows).query("not flagged"))
    assert found["cells"] >= 12
    assert found["median error"] < error
    assert found["covered"] > covered
