"""Stores written by earlier releases. Each format version keeps one in tests/stores."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr

import sweep
from core.status import REMARKS
from store.schema import FORMAT_KEY, FORMAT_VERSION
from sweep.engine.prepare import prepare
from sweep.engine.runner import execute
from tests.pinned import STORE_GRID
from tests.support import RELEASED, ROOT, fingerprint


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def old(request, tmp_path):
    shutil.unpack_archive(
        ROOT / "tests" / "stores" / f"format-{request.param}.zip", tmp_path / "old"
    )
    return tmp_path / "old"


def data_of(ds):
    return sweep.load_data(
        ds.assign_attrs(seasonal_adjustment="none", initial="seed", counts="daily")
    )


def test_it_opens_whole_and_equals_todays_run(old, run):
    ds = sweep.open(old).load()
    assert (ds.status == 1).all()
    fullest = ds.isel(method=0, missing_dims="ignore")  # the ensemble has every variable
    assert not any(fullest[name].isnull().any() for name in ds)
    today = run(sweep.Grid(**json.loads(ds.grid)), data=data_of(ds))
    xr.testing.assert_allclose(today.load(), ds, rtol=1e-4, atol=1e-6)


def test_it_serves_reuse(old, client, tmp_path):
    ds, before = sweep.open(old).load(), fingerprint(old)
    plan = prepare(sweep.Grid(**json.loads(ds.grid)), data_of(ds))
    work = execute(plan, tmp_path / "new", cluster=client, reuse=old, progress=False).work
    assert (work.reused, work.fits) == (ds.status.size, 0)
    xr.testing.assert_allclose(sweep.open(tmp_path / "new").load(), ds, rtol=1e-6)
    assert fingerprint(old) == before


def test_a_half_finished_store_of_format_1_resumes(client, run, tmp_path):
    shutil.unpack_archive(ROOT / "tests" / "stores" / "format-1-half.zip", tmp_path / "half")
    grid = sweep.Grid(
        data="demo",
        estimate={"max_evaluations": 15},
        axes={"theta_mask": [0.5, 0.7], "scenario": ["strict_mask", "loose_stay"]},
    )
    work = execute(prepare(grid), tmp_path / "half", cluster=client, progress=False).work
    assert (work.size, work.estimates) == (3, 1)
    ds = sweep.open(tmp_path / "half").load()
    np.testing.assert_allclose(ds.excess_deaths.values.ravel(), RELEASED["half"], rtol=1e-6)
    today = run(grid).load()
    today["flags"] &= ~REMARKS.value  # format 1 has no place for remarks
    xr.testing.assert_allclose(today, ds, rtol=1e-4, atol=1e-6)


def test_a_later_format_is_refused(old):
    root = json.loads((old / "zarr.json").read_text())
    root["attributes"][FORMAT_KEY] = FORMAT_VERSION + 1
    (old / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(sweep.SweepError, match="Upgrade sird-sweep"):
        sweep.open(old)


def unpacked(name, folder):
    shutil.unpack_archive(ROOT / "tests" / "stores" / f"{name}.zip", folder / name)
    return folder / name


def test_a_half_finished_store_of_format_2_resumes(client, tmp_path):
    half, whole = (unpacked(f"format-2-{name}", tmp_path) for name in ("half", "whole"))
    before, finished = sweep.open(half).load(), sweep.open(whole).load()
    plan = prepare(sweep.Grid(**STORE_GRID), data_of(finished))
    work = execute(plan, half, cluster=client, progress=False).work
    assert work.size == (before.status == 0).sum() == 8
    after = sweep.open(half).load()
    xr.testing.assert_allclose(after, finished, rtol=1e-4, atol=1e-6)
    kept = before.status > 0
    xr.testing.assert_equal(after.deaths.where(kept), before.deaths.where(kept))


def test_a_finished_store_of_format_2_equals_todays_run_and_serves_reuse(client, run, tmp_path):
    whole, grid = unpacked("format-2-whole", tmp_path), sweep.Grid(**STORE_GRID)
    ds = sweep.open(whole).load()
    today = run(grid, data=data_of(ds)).load()
    xr.testing.assert_allclose(today[list(ds)], ds, rtol=1e-4, atol=1e-6)
    plan = prepare(grid, data_of(ds))
    work = execute(plan, tmp_path / "new", cluster=client, reuse=whole, progress=False).work
    assert (work.reused, work.fits) == (ds.status.size, 0)
    xr.testing.assert_equal(sweep.open(tmp_path / "new")[list(ds)].load(), ds)
