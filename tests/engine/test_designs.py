"""A large design's short fits and few draws give the answer of full fits and many draws."""

from unittest.mock import patch

import numpy as np
import pytest

import sweep
from core.ensemble.unmodelled import normal_scores
from core.judging.status import Flag
from core.study import Study
from sweep.engine.planning.prepare import prepare
from sweep.engine.runner import execute
from sweep.engine.work.solver import Solver

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")

STUDY = {"data": "demo-covid", "paths": False, "fixed": {"disease": "covid-2020"}}
STUDY["axes"] = {"scenario": ["strict_mask", "loose_mask"]}
RANGES = {"death_days": [18, 28], "resolve_days": [2.2, 4], "fatality_rate": [0.005, 0.012]}
DESIGN = STUDY | {"sample": {"method": "latin_hypercube", "n": 128, "parameters": RANGES}}


@pytest.fixture(scope="module")
def stores(client, tmp_path_factory):
    """The design, and a table of the same samples, which gets full fits."""
    folder = tmp_path_factory.mktemp("designs")
    short = sweep.run(DESIGN, folder / "short", client=client, progress=False)
    table = {"method": "table", "rows": {name: short[name].values.tolist() for name in RANGES}}
    sweep.run(
        STUDY | {"sample": table, "draws": 64}, folder / "full", client=client, progress=False
    )
    return folder / "short", folder / "full"


def test_the_median_is_that_of_full_fits(stores):
    short, full = map(sweep.open, stores)
    assert (short.sizes["draw"], full.sizes["sample"]) == (8, 128)
    assert (short.excess_deaths != full.excess_deaths).all()
    np.testing.assert_allclose(short.excess_deaths, full.excess_deaths, rtol=0.1)
    for scenario in short.scenario.values:
        ours, exact = (ds.sweep.answer(scenario=scenario) for ds in (short, full))
        assert ours.change == pytest.approx(exact.change, rel=0.01)
        ends = pytest.approx([exact.low, exact.high], abs=0.1 * (exact.high - exact.low))
        assert [ours.low, ours.high] == ends


def test_few_draws_do_not_make_samples_look_uncertain(run):
    looser = DESIGN | {"axes": {"theta_mask": [0.3]}}
    looser["fixed"] = {"disease": "covid-2020", "scenario": "loose_mask"}
    few, many = run(looser, "few"), run(looser | {"draws": 64}, "many")
    flagged = [int((ds.flags & Flag.UNCERTAIN.value > 0).sum()) for ds in (few, many)]
    reach = (few.excess_deaths_high - few.excess_deaths_low) / 2
    too_wide = reach > np.maximum(few.reported_deaths.sum(), few.excess_deaths / 2)
    assert abs(flagged[0] - flagged[1]) <= 6 < too_wide.sum() - flagged[1]


def test_results_do_not_depend_on_blocks_or_workers(stores, tmp_path):
    execute(prepare(DESIGN), tmp_path / "one", progress=False, block_cells=7, workers=1)
    usual, other = sweep.open(stores[0]), sweep.open(tmp_path / "one")
    for name in ("excess_deaths", "excess_deaths_draws", "caution_hat", "flags"):
        np.testing.assert_array_equal(usual[name], other[name])


def test_a_back_test_fits_each_middle_once():
    days = {"reports_until": ["2023-12-16", "2023-12-23"]}
    grid = {"data": "demo-flu", "ahead": 7, "fixed": {"disease": "influenza"}, "axes": days}
    cube = prepare(grid | {"sample": 32, "draws": 2}).cube
    solver = Solver(cube, np.inf)
    with patch("sweep.engine.work.solver.Study", wraps=Study) as made:
        for point in [(0, 0), (1, 0), (0, 1), (1, 1)]:
            assert solver.fit(point, cube.parameters(point), bands=False).options.start
    assert made.call_count == 4 + 2


def test_a_grid_does_not_reuse_short_fits(stores, run):
    first = {name: sweep.open(stores[0])[name].values[0].item() for name in RANGES}
    grid = STUDY | {"fixed": STUDY["fixed"] | first, "uncertainty": False}
    with pytest.warns(sweep.SweepWarning, match="start from its middle"):
        cell = run(grid, reuse=stores[0])
    np.testing.assert_allclose(cell.excess_deaths, sweep.open(stores[1]).excess_deaths[0])


def test_where_assumptions_hardly_matter_the_interval_is_a_single_cells(run):
    one = STUDY | {"axes": {}, "fixed": {"disease": "covid-2020", "scenario": "loose_mask"}}
    narrow = {"method": "latin_hypercube", "n": 128, "parameters": {"kappa": [0.001, 0.0011]}}
    pooled = run(one | {"sample": narrow}, "design").sweep.answer()
    cell = run(one | {"draws": 1024}, "cell").sweep.answer()
    ends = pytest.approx([cell.low, cell.high], abs=0.07 * (cell.high - cell.low))
    assert [pooled.low, pooled.high] == ends


def test_the_scores_of_many_samples_reach_the_tails():
    pooled = np.concatenate([normal_scores(8, seed).caution for seed in range(500)])
    np.testing.assert_allclose(np.quantile(pooled, [0.025, 0.975]), [-1.96, 1.96], atol=0.1)
    assert abs(normal_scores(8).caution).max() < 1.6
