"""Stores written by earlier releases. Each format version keeps one in tests/stores."""

import json
import shutil

import pytest
import xarray as xr

import sweep
from store.schema import FORMAT_KEY, FORMAT_VERSION
from tests.support import ROOT


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def old(request, tmp_path):
    shutil.unpack_archive(
        ROOT / "tests" / "stores" / f"format-{request.param}.zip", tmp_path / "old"
    )
    return tmp_path / "old"


def test_it_opens_whole_and_equals_todays_run(old, run):
    ds = sweep.open(old).load()
    assert (ds.status == 1).all()
    assert not any(ds[name].isnull().any() for name in ds)
    data = sweep.load_data(
        ds.assign_attrs(seasonal_adjustment="none", initial="seed", counts="daily")
    )
    today = run(sweep.Grid(**json.loads(ds.grid)), data=data)
    xr.testing.assert_allclose(today[list(ds)].load(), ds, rtol=1e-4, atol=1e-6)


def test_a_later_format_is_refused(old):
    root = json.loads((old / "zarr.json").read_text())
    root["attributes"][FORMAT_KEY] = FORMAT_VERSION + 1
    (old / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(sweep.SweepError, match="Upgrade sird-sweep"):
        sweep.open(old)
