"""More regions than a dense matrix is kept for."""

import holoviews as hv
import numpy as np
import pandas as pd
import pytest

import sweep
from store.location import Location
from store.results import Results
from sweep.output.report import write_report

NAMES = [f"r{k:03}" for k in range(520)]


def test_flows_stay_sparse_from_the_reader_to_the_store(run, tmp_path):
    days, rng = pd.date_range("2020-03-01", periods=40), np.random.default_rng(0)
    data = sweep.load_data(
        {
            "deaths": pd.DataFrame(
                rng.poisson(np.linspace(0, 2, 40)[:, None], (40, 520)), days, NAMES
            ),
            "population": pd.Series(1e6, NAMES),
            "commute": pd.DataFrame(
                {"from": NAMES, "to": np.roll(NAMES, 1), "people": 1000 + np.arange(520)}
            ),
            "seasonal_adjustment": "none",
            "initial": "seed",
        }
    )
    grid = {"fixed": {"mask_start": "2020-03-15", "scope": "r005"}, "uncertainty": False}
    with pytest.raises(sweep.SweepError, match=r"up to 500 regions.*Set method: ensemble"):
        run(grid, data=data)
    grid["fixed"]["method"] = "ensemble"
    ds = run(grid, data=data)
    assert ds.commute_link_share.size == 520
    assert not any("destination" in ds[name].dims for name in ds)
    stored = Results(Location(tmp_path / "out")).cube.inputs.country
    assert (stored.commute != data.country.commute).nnz == stored.travel.nnz == 0
    assert stored.commute[5, 4] == 1005 / 1e6
    effects = ds.excess_deaths_by_region.to_series()
    assert effects["r005"] < effects["r004"] < 0 == effects["r300"]
    run(grid, data=data)  # the same data, so it is complete already
    assert len(ds.sweep.bars().get(0)) == 60
    assert len(ds.sweep.network("commute", links=5).get(0)) == 5 * 15  # pieces of each arc
    assert hv.render(ds.sweep.network("commute"))
    with pytest.raises(sweep.SweepError, match="no travel flows"):
        ds.sweep.network("travel")
    write_report(ds, tmp_path / "report.html", [])
