"""Plots are checked by what reaches Bokeh."""

import holoviews as hv
import numpy as np
import pytest
from bokeh.models import ColorBar, GlyphRenderer
from scipy import stats

import sweep
from core.intervals import interval_ends
from sweep import SweepError
from sweep.analysis.answers.paths import SERIES, count_quantile
from sweep.output.explorer.regional import RegionalDraws
from sweep.plots.geography import TILES
from sweep.plots.style import options_of
from tests.support import demo_grid

POINT = {"theta_mask": 0.58, "resolve_days": 14}
CASE = {"scenario": "strict_mask", "scope": "federal"}
CELL = POINT | CASE | {"mask_start": "2020-03-27"}


@pytest.fixture(scope="module")
def ds(demo_store):
    return sweep.open(demo_store)


def drawn(plot):
    return [
        renderer.data_source.data
        for renderer in hv.render(plot).renderers
        if isinstance(renderer, GlyphRenderer)
    ]


def without(labels, *axes):
    return {axis: label for axis, label in labels.items() if axis not in axes}


@pytest.mark.parametrize(
    "axes", [("mask_start", "theta_mask"), ("scope", "scenario"), ("resolve_days", "scope")]
)
def test_every_tile_of_a_surface_holds_its_own_cell(ds, axes):
    flipped = ds.isel(resolve_days=slice(None, None, -1)).sel(without(CELL, *axes))
    plot = flipped.sweep.surface(*axes)
    tiles = drawn(plot)[0]
    assert len(tiles["zvalues"]) == flipped.status.size
    for x, y, value in zip(tiles[axes[0]], tiles[axes[1]], tiles["zvalues"], strict=True):
        assert value == float(
            sweep.analysis.view.picking.select(
                flipped, dict(zip(axes, (x, y), strict=True))
            ).excess_deaths
        )
    figure = hv.render(plot)
    scale = figure.select_one(ColorBar).color_mapper
    low, high = min(tiles["zvalues"]), max(tiles["zvalues"])
    reach = max(-low, high)
    assert (scale.low, scale.high) == ((-reach, reach) if low < 0 < high else (low, 0))
    assert "simulated" in figure.title.text


def test_flagged_cells_are_marked_and_counted(ds):
    part = ds.sel(without(CELL, "theta_mask", "mask_start")).load()
    part.status[0, 1:5] = [0, 2, 3, 4]
    plot = part.sweep.surface("mask_start", "theta_mask")
    marks = {layer.label: layer.array().tolist() for layer in plot if layer.label}
    days = zip(
        ("pending", "unreliable", "diverged", "failed"),
        ("03-27", "04-03", "04-10", "04-17"),
        strict=True,
    )
    assert marks == {name: [[f"2020-{day}", "0.45"]] for name, day in days}
    assert "1 pending, 1 unreliable, 1 diverged, 1 failed" in hv.render(plot).title.text.replace(
        "\n", " "
    )


def test_widgets_cover_the_other_axes_and_rescale(ds):
    assert [dim.name for dim in ds.sweep.surface("theta_mask", "scope").kdims] == [
        "resolve_days",
        "scenario",
        "mask_start",
    ]
    plot = hv.renderer("bokeh").get_plot(ds.sweep.bars(**without(CELL, "scenario")))
    plot.update(("loose_mask",))
    highest = float(ds.excess_deaths_by_region.sel(CELL | {"scenario": "loose_mask"}).max())
    assert highest <= plot.state.y_range.end < 1.2 * highest


def test_timing_shows_the_range_across_parameters(ds):
    band, _, line = ds.sweep.timing(**CASE)
    prevented = -ds.excess_deaths.sel(CASE)
    np.testing.assert_array_equal(line["prevented"], prevented.sel(POINT))
    np.testing.assert_array_equal(band["prevented"], prevented.min(list(POINT)))
    np.testing.assert_array_equal(band["highest"], prevented.max(list(POINT)))


def test_a_designs_timing_marks_a_date_on_which_any_sample_is_flagged(run):
    sample = {"method": "monte_carlo", "n": 3, "parameters": {"theta_mask": [0.5, 0.7]}}
    axes = {"mask_start": ["2020-03-20", "2020-04-03"]}
    ds = run(demo_grid(axes=axes, sample=sample, paths=False)).load()
    ds.status[2, 1] = 2
    (marks,) = (layer for layer in ds.sweep.timing() if layer.label == "unreliable")
    assert list(marks["mask_start"]) == [ds.mask_start.values[1]]


def test_captions_name_in_words_only_what_bears_on_a_plot(ds):
    def caption(plot):
        return options_of(plot)["hooks"][0].caption

    strict = caption(ds.sweep.bars(**CELL))
    assert "requiring masks from 27 March 2020 in every region" in strict
    assert "a cut of 42% in transmission from masks" in strict
    assert "March" not in caption(ds.sweep.bars(**CELL | {"scenario": "loose_mask"}))
    baseline = caption(ds.sel(CELL).sweep.fit())
    assert ("a cut of 42%" in baseline, "requiring" in baseline) == (True, False)


def test_numbers_that_a_grid_lists_out_of_order_are_drawn_in_order(ds):
    mixed = ds.isel(theta_mask=[1, 0, 3, 2]).sel(without(CELL, "theta_mask", "mask_start"))
    assert mixed.sweep.surface("theta_mask").get(0).kdims[0].values == [
        "0.45",
        "0.58",
        "0.7",
        "0.79",
    ]
    dots = mixed.isel(mask_start=0).sweep.estimates().get(1)
    np.testing.assert_array_equal(dots["excess"], mixed.excess_deaths.sortby("theta_mask")[:, 0])


def test_the_band_of_reports_has_the_negative_binomials_quantiles():
    rng, shares = np.random.default_rng(0), np.array([[0.025], [0.975]])
    mean, chance = 10 ** rng.uniform(-6, 5, 2000), 10 ** rng.uniform(-4, -1e-9, 2000)
    law = np.r_[mean * chance / (1 - chance), 0], np.r_[chance, 0.5]
    np.testing.assert_array_equal(count_quantile(shares, *law), stats.nbinom.ppf(shares, *law))


def test_a_regions_draws_are_those_behind_its_stored_interval(both_store, monkeypatch):
    ds, again = sweep.open(both_store), RegionalDraws(both_store)
    places = dict.fromkeys(ds.status.dims, 1) | {"method": 0, "scenario": 0}
    stored = [ds[f"excess_deaths_by_region_{end}"].isel(places) for end in ("low", "high")]
    np.testing.assert_allclose(interval_ends(again.of_cell(places)), stored, rtol=1e-5, atol=1e-3)
    assert again.of_cell(places | {"method": 1}) is None
    monkeypatch.setattr("core.ensemble.draws._SEED", 1)  # as a version with other draws would be
    assert RegionalDraws(both_store).of_cell(places) is None


def test_tornado_puts_the_widest_swing_on_top(ds):
    lows, _, highs, *_ = ds.sweep.tornado(**CASE, mask_start="2020-03-20")
    along_theta = ds.excess_deaths.sel(CASE).sel(resolve_days=14).isel(mask_start=0).values
    top = lows["row"].argmax()
    assert (lows["value"][top], highs["value"][top]) == (along_theta.min(), along_theta.max())
    assert (highs["value"] - lows["value"]).argmax() == top


def test_paths_end_at_the_excess_deaths(ds):
    baseline, counterfactual = (
        line["cumulative_deaths"][-1] for line in ds.sweep.paths("cumulative_deaths", **CELL)
    )
    assert counterfactual - baseline == pytest.approx(float(ds.excess_deaths.sel(CELL)), rel=1e-5)


@pytest.mark.parametrize("region", [None, "elm"])
def test_fit_has_its_band_and_policy_periods(ds, region):
    plot = ds.sweep.fit("r_eff", region, **POINT)
    band, line, strips = list(plot)[:3]
    stay = strips.select(colour=strips["colour"][0])
    sd = ds.baseline_r_eff_sd.sel(region="Elm") if region else ds.baseline_national_r_eff_sd
    assert band["highest"][100] - line["r_eff"][100] == pytest.approx(2 * float(sd.sel(POINT)[100]))
    active = ds.stay_active.sel(region=["Elm"] if region else ds.region).any("region")
    assert stay["time"][stay["covered"] > 0].min() == ds.time[active.values][0]
    for name in SERIES.keys() - {"coverage"}:
        assert drawn(ds.sweep.fit(name, region, **POINT))


def test_bars_and_scope(ds):
    by_region = ds.excess_deaths_by_region.sel(without(CELL, "scope"))
    bars = ds.sweep.bars(**CELL).get(0)
    assert (
        dict(zip(bars["region"], bars["value"], strict=True))
        == by_region.sel(scope="federal").to_series().to_dict()
    )
    assert (np.diff(bars["value"]) >= 0).all()
    together, alone = ds.sweep.scope(**without(CELL, "scope"))
    assert alone["prevented"][0] == -float(by_region.sel(scope="Alder", region="Alder"))
    assert together["prevented"][0] == pytest.approx(
        -float(by_region.sel(scope="federal", region="Alder"))
    )
    own = ds.sweep.bars(own=True, relative=True, **without(CELL, "scope")).get(0)
    share = (
        100
        * by_region.sel(scope="Hazel", region="Hazel")
        / ds.adjusted_deaths.sel(region="Hazel").sum()
    )
    assert own["value"][list(own["region"]).index("Hazel")] == pytest.approx(float(share))


def test_tile_map_and_network(ds):
    from grids.regions import US_STATES

    assert sorted(TILES) == list(US_STATES)
    states = list(US_STATES[:8])
    us_like = ds.sel(CELL).assign_coords(region=states, destination=states)
    tiles = us_like.sweep.tile_map().get(0)
    assert (
        dict(zip(tiles["region"], tiles["value"], strict=True))
        == us_like.excess_deaths_by_region.to_series().to_dict()
    )
    assert len(ds.sweep.network("commute", links=10).get(0)) == 10 * 15  # pieces of each arc
    assert drawn(us_like.sweep.network())


def test_a_store_that_is_still_empty_can_be_plotted(ds):
    empty = ds.sel(POINT).load()
    results = [
        name for name in empty if name.startswith(("excess", "baseline")) or name == "deaths"
    ]
    empty = empty.assign(
        {name: empty[name] * np.nan for name in results} | {"status": 0 * empty.status}
    )
    for plot in ("surface", "timing", "tornado", "paths", "fit", "bars", "scope"):
        assert "pending" in hv.render(getattr(empty.sweep, plot)()).title.text


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.surface("theta", "scope"), "The nearest is 'theta_mask'"),
        (lambda s: s.surface("scope", "scope"), "two different axes"),
        (lambda s: s.paths(region="Elk"), "unknown region 'Elk'. The nearest is 'Elm'"),
        (lambda s: s.bars(theta_mask=0.5), "unknown theta_mask '0.5'"),
        (lambda s: s.timing("stay_start"), "no date axis stay_start"),
        (lambda s: s.tile_map(), "for US states"),
    ],
)
def test_mistakes_are_explained(ds, call, message):
    with pytest.raises(SweepError, match=message):
        call(ds.sweep)
