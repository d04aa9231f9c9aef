"""A selection is honoured or refused, and ordinary xarray works."""

import copy
import pickle
import shutil

import holoviews as hv
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from benchmarks.measure import bytes_read
from sweep import SweepError
from sweep.accessor import PLOTS, SweepAccessor
from sweep.inputs.datasets.demo import REGIONS
from sweep.plots.geography import TILES
from tests.support import ROOT, size_on_disk

CELL = {"method": "ensemble", "theta_mask": 0.58, "scenario": "strict_mask", "scope": "federal"}
CELL |= {"mask_start": "2020-03-20"}
STATES = sorted(TILES)[: len(REGIONS)]


@pytest.fixture(scope="module")
def ds(both_store):
    """With US names, so that there is a map."""
    scopes = ["federal", STATES[REGIONS.index("Elm")]]
    return (
        sweep.open(both_store).load().assign_coords(region=STATES, destination=STATES, scope=scopes)
    )


def but(*axes):
    return {axis: label for axis, label in CELL.items() if axis not in axes}


def column(plot, name, layer=0):
    return plot.get(layer).dimension_values(name)


# For each method: the axes left free, what it shows, and the same from the true excess deaths
# by region and day.
SHOWN = {
    "excess": ((), lambda s, at: s.excess(**at), lambda e: e.sum()),
    "surface": (
        ("theta_mask", "mask_start"),
        lambda s, at: np.sort(column(s.surface(**at), 2)),
        lambda e: np.sort(e.sum(["time", "region"]).values.ravel()),
    ),
    "timing": (
        ("mask_start",),
        lambda s, at: s.timing(**at).Curve.Estimate["prevented"],
        lambda e: -e.sum(["time", "region"]),
    ),
    "estimates": (
        ("mask_start",),
        lambda s, at: next(p for p in s.estimates(**at) if isinstance(p, hv.Points))["excess"],
        lambda e: e.sum(["time", "region"]),
    ),
    "tornado": (
        ("mask_start",),
        lambda s, at: column(s.tornado(**at), "value"),
        lambda e: e.sum(["time", "region"]).min(),
    ),
    "histogram": (
        ("theta_mask",),
        lambda s, at: column(s.histogram(**at), 0)[0],
        lambda e: e.sum(["time", "region"]).min(),
    ),
    "interval": (
        ("theta_mask",),
        lambda s, at: s.interval(**at).estimate,
        lambda e: e.sum(["time", "region"]).median(),
    ),
    "variance_shares": (
        ("theta_mask", "mask_start"),
        lambda s, at: s.variance_shares(over=["theta_mask", "mask_start"], **at).first_order.sel(
            axis="theta_mask"
        ),
        lambda e: (
            e.sum(["time", "region"]).mean("mask_start").var() / e.sum(["time", "region"]).var()
        ),
    ),
    "importance": (
        ("theta_mask", "mask_start"),
        lambda s, at: (
            column(s.importance(over=["theta_mask", "mask_start"], **at), "end", 1).sum() / 100
        ),
        lambda e: (
            sum(
                e.sum(["time", "region", axis]).var() / e.sizes[axis] ** 2
                for axis in ("theta_mask", "mask_start")
            )
            / e.sum(["time", "region"]).var()
        ),
    ),
    "paths": (
        (),
        lambda s, at: np.diff(
            [line["cumulative_deaths"][-1] for line in s.paths("cumulative_deaths", **at)]
        ),
        lambda e: e.sum(),
    ),
    "bars": ((), lambda s, at: column(s.bars(**at), "value"), lambda e: np.sort(e.sum("time"))),
    "tile_map": ((), lambda s, at: column(s.tile_map(**at), "value"), lambda e: e.sum("time")),
}
TESTED_APART = {
    *("forecast", "skill", "outlook", "peak"),
    "sensitivity_table",
    "spillovers",
    "break_even",
    "fit",
    "residuals",
    "scope",
    "network",
    "scatter",
    "indices",
    "difference",
    "finding",
    "efficient",
    "table",
    "methods",
    "answer",
    "compare",
    "best",
    "worth_knowing",
    "when",
    "tradeoff",
}


def test_every_method_of_the_accessor_is_covered():
    assert {name for name in vars(SweepAccessor) if name[0] != "_"} == {*SHOWN, *TESTED_APART}


@settings(max_examples=6)
@given(
    st.none()
    | st.sampled_from(STATES)
    | st.lists(st.sampled_from(STATES), min_size=1, unique=True),
    st.none() | st.tuples(st.integers(0, 120), st.integers(130, 201)),
    st.booleans(),
)
@pytest.mark.parametrize("name", SHOWN)
def test_a_selection_is_honoured(ds, name, regions, days, beforehand):
    free, shown, expected = SHOWN[name]
    chosen = {} if regions is None else {"region": regions}
    chosen |= {} if days is None else {"time": slice(*ds.time.values[list(days)])}
    whole = chosen | ({"region": [regions]} if isinstance(regions, str) else {})
    truth = (ds.deaths.astype(float) - ds.baseline_deaths).sel(but(*free) | whole)
    found = (
        shown(ds.sel(chosen).sweep, but(*free))
        if beforehand
        else shown(ds.sweep, but(*free) | chosen)
    )
    np.testing.assert_allclose(np.ravel(found), np.ravel(expected(truth)), rtol=1e-4, atol=1e-3)


def test_the_other_methods_honour_it_too(ds):
    part = ds.sel(region=STATES[2:4], time=slice("2020-05-01", "2020-07-31"))
    excess = (part.deaths - part.baseline_deaths).sum("time")
    curve = -excess.sel(but("mask_start")).sum("region")
    assert part.sweep.break_even(float(curve[1]) - 1, **but("mask_start")) == ds.mask_start[1]
    plot = part.sweep.fit(method="ensemble", theta_mask=0.58)
    np.testing.assert_allclose(
        plot.Curve.Model["deaths"], part.baseline_deaths[0, 1].sum("region"), 1e-6
    )
    assert f"{STATES[2]}, {STATES[3]}, 2020-05-01 to 2020-07-31" in hv.render(plot).title.text
    assert not any(
        isinstance(layer, hv.Area)
        for layer in part.sweep.fit("infected", method="kalman", theta_mask=0.58)
    )
    with pytest.raises(SweepError, match="needs two or more of them on the scope axis"):
        part.sweep.scope()
    assert len(part.sweep.network().get(0)) == 2 * 15  # pieces of each arc
    shares = column(part.sweep.tile_map(relative=True, **CELL), "value")
    np.testing.assert_allclose(
        shares, (100 * excess / part.baseline_deaths.sum("time")).sel(CELL), 1e-5
    )


def test_what_cannot_be_honoured_is_refused(ds):
    calls = {
        "known only for all regions": lambda: ds.sweep.surface(
            value="excess_deaths_sd", region=STATES[0]
        ),
        "need deaths and baseline_deaths": lambda: ds.drop_vars("deaths").sweep.bars(
            time=slice("2020-05-01", None)
        ),
        "need excess_deaths_by_region": lambda: ds.drop_vars(
            "excess_deaths_by_region"
        ).sweep.timing(region=STATES[0]),
        "has no region to select": lambda: ds.sweep.variance_shares(
            ds.excess_deaths, region=STATES[0]
        ),
        "lost its region labels": lambda: ds.sel(region=STATES[0], drop=True).sweep.timing(),
        "unknown gamma": lambda: ds.sweep.bars(gamma=0.1),
        "unknown time": lambda: ds.sweep.excess(between=("2020-03-01", "2021-01-01")),
        "Swap them": lambda: ds.sweep.excess(between=("2020-05-01", "2020-03-01")),
        "no theta_mask lies": lambda: ds.sweep.bars(theta_mask=slice(0.7, 0.9)),
        "cannot be compared": lambda: ds.sweep.surface("method", "theta_mask", "loglik"),
    }
    for message, call in calls.items():
        with pytest.raises(SweepError, match=message):
            call()


def test_excess_takes_regions_and_days(ds):
    found = ds.sweep.excess(regions=STATES[:2], between=("2020-04-01", "2020-05-03"))
    paths = (ds.deaths - ds.baseline_deaths).sel(
        region=STATES[:2], time=slice("2020-04-01", "2020-05-03")
    )
    np.testing.assert_allclose(found, paths.sum(["time", "region"]), atol=1e-3)
    assert found.dims == ds.status.dims
    xr.testing.assert_equal(ds.sweep.excess(), ds.excess_deaths)


@pytest.mark.parametrize(
    "change",
    [
        lambda ds: ds.where(ds.theta_mask > 0.5),
        lambda ds: ds.where(ds.region.isin(STATES[2:5])),
        lambda ds: xr.merge(
            [ds.isel(mask_start=[0]), ds.isel(mask_start=[1], scope=[0])],
            compat="no_conflicts",
            join="outer",
        ),
    ],
    ids=["where", "where-region", "merge"],
)
def test_a_float_status_is_plotted(ds, change):
    changed = change(ds.sel({"method": "ensemble"}))
    assert changed.status.dtype.kind == "f"
    for name in {*PLOTS} - {"scatter", "importance", "histogram", "scope", "tradeoff", "outlook"}:
        assert hv.render(getattr(changed.sweep, name)()).renderers, name


def test_masked_cells_are_counted_and_masked_regions_left_out(ds):
    plot = ds.where(ds.theta_mask > 0.5).sweep.surface(**but("theta_mask", "mask_start"))
    assert "3 masked" in hv.render(plot).title.text
    masked = ds.where(ds.region == STATES[0]).sweep.excess()
    np.testing.assert_allclose(masked, ds.excess_deaths_by_region.isel(region=0))


def test_netcdf_zip_and_scalar_coordinates(both_store, tmp_path):
    for store in (both_store, ROOT / "tests" / "stores" / "format-1.zip"):
        opened = sweep.open(store)
        assert (float(opened.theta_travel), int(opened.death_lag)) == (0.1, 0)
        opened.to_netcdf(tmp_path / "all.nc")
        with xr.open_dataset(tmp_path / "all.nc") as back:
            xr.testing.assert_equal(back.load(), opened.load())
            assert f"numpy: {opened.package_versions['numpy']}" in back.package_versions
            xr.testing.assert_equal(
                back.isel(region=0).sweep.excess(), opened.isel(region=0).sweep.excess()
            )
        versions = opened.package_versions
        assert pickle.loads(pickle.dumps(versions)) == copy.deepcopy(versions) == dict(versions)
    nested = shutil.make_archive(tmp_path / "nested", "zip", both_store.parent, both_store.name)
    xr.testing.assert_equal(sweep.open(nested).load(), sweep.open(both_store).load())


def test_hvplot_reads_only_what_it_draws(demo_store):
    ds, size = sweep.open(demo_store), size_on_disk(demo_store)
    calls = [
        lambda: ds.hvplot.line(),
        lambda: ds.hvplot.line(x="time", y="deaths", by="scope"),
        lambda: ds.deaths.hvplot(x="time"),
        lambda: ds.hvplot.heatmap(x="resolve_days", y="theta_mask", C="excess_deaths"),
    ]
    for call in calls:
        assert 0 < bytes_read(lambda call=call: hv.render(call())) < size / 10
    assert bytes_read(lambda: ds.hvplot.explorer(x="mask_start", y="excess_deaths")) < size / 10
    cell = ds.sel(but("method", "mask_start")).sel(resolve_days=14)
    line = cell.hvplot.line(x="mask_start", y="excess_deaths")
    np.testing.assert_array_equal(line["excess_deaths"], cell.excess_deaths)


def test_a_released_store_in_plain_xarray_honours_a_selection(tmp_path):
    shutil.unpack_archive(ROOT / "tests" / "stores" / "format-1.zip", tmp_path)
    plain = xr.open_zarr(tmp_path)
    np.testing.assert_array_equal(
        plain.isel(region=[0]).sweep.excess(), plain.excess_deaths_by_region.isel(region=0)
    )
    early = plain.isel(time=slice(-5))
    np.testing.assert_allclose(
        early.sweep.excess(), (early.deaths - early.baseline_deaths).sum(["time", "region"]), 1e-5
    )
