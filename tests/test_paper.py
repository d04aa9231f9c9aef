"""The paper on the real data, through the command line and the last notebook."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import sweep
from tests.support import ROOT, cli
from tests.test_examples import run_example
from tests.test_notebooks import execute_notebook

pytestmark = pytest.mark.slow

# From an independent dense implementation, with the replication and the exact Jacobian.
EXPECTED = {
    "strict_all": (-182389, -182594),
    "strict_stay": (-122604, -122702),
    "strict_mask": (-142026, -142147),
    "strict_travel": (-7761, -9015),
    "loose_all": (1033884, 1032632),
    "loose_stay": (593570, 591575),
    "loose_mask": (920120, 919696),
    "loose_travel": (3338, 3585),
    "strict_travel_from_02-12": (-9250, -10930),
    "strict_mask_from_03-19": (-235076, -235116),
}


def test_main_table(data_dir, tmp_path):
    text = cli("run", "paper", "--out", tmp_path / "paper")
    ds = sweep.open(tmp_path / "paper")
    for scenario, expected in EXPECTED.items():
        ours = ds.excess_deaths.sel(scenario=scenario, jacobian=["replication", "exact"])
        np.testing.assert_allclose(ours, expected, rtol=0.02 if "travel" in scenario else 0.005)
    assert f"{float(ds.excess_deaths[0, 0]):+,.0f}" in text
    assert "20 cells: 14 done, 6 unreliable" in text
    assert len(ds.input_checksums) == 8
    infections = (ds.population - ds.baseline_susceptible.isel(time=-1)).sum("region")
    assert (np.round(infections.values / 1e6, 1) == 47.8).all()


def test_the_whole_paper(data_dir, tmp_path, monkeypatch):
    printed = cli("reproduce", "--out", tmp_path / "reproduction")
    table = pd.read_csv(tmp_path / "reproduction" / "comparison.csv").set_index(["part", "figure"])
    assert len(printed.splitlines()) > len(table) > 100
    assert table.ours.notna().all()
    assert (table.percent.abs() < 6).mean() > 0.75
    assert (table.loc["Main table"].percent.abs() < 6).all()
    own = table.loc["Own mandate"].ours[["strict_mask, AZ", "strict_mask, FL", "strict_mask, CA"]]
    np.testing.assert_allclose(own, [-5825, -16366, -13100], rtol=1e-3)
    assert sweep.open(tmp_path / "reproduction" / "resolve_days.zarr").estimate_converged.all()

    # Re-estimated rows are not pinned: they depend on rounding, near cliffs.
    for part, figures in json.loads((ROOT / "tests" / "pinned" / "paper.json").read_text()).items():
        assert table.loc[part].ours.to_dict() == pytest.approx(figures, rel=1e-4, abs=0.51)
    manual = (ROOT / "docs" / "paper.md").read_text()
    for scenario, row in table.loc["Main table"].iterrows():
        ours = re.search(rf"`{scenario}` \| {row.paper:,.0f} \| (\S+)", manual)[1]
        assert float(ours.replace(",", "")) == pytest.approx(row.ours, rel=1e-4, abs=0.51)

    execute_notebook("4-reproduce-the-paper", tmp_path)  # finds these stores complete
    monkeypatch.chdir(tmp_path)
    run_example("reproduce", {"sweep": sweep})
