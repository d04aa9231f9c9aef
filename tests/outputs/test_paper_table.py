"""The table and the methods paragraph for a paper."""

import json
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.output.paper_table import for_print, write_table
from tests.outputs.conftest import FORMULA, MARKUP
from tests.support import cli, need

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")

DESIGN = {
    "data": "demo-covid",
    "fixed": {"disease": "flu", "theta_stay": 0.7},
    "diseases": {"flu": {"latent_days": 1.5, "resolve_days": 3, "death_days": 19}},
    "scenarios": {"rule": {"stay": "triggered", "stay_trigger": 0.25}},
    "groups": {"north": ["Alder", "Birch"]},
    "axes": {"scenario": ["rule", "strict_mask"], "count_until": ["2020-06-30"]},
    "draws": 12,
    "seed": 7,
    "sample": {
        "method": "latin_hypercube",
        "n": 5,
        "seed": 11,
        "parameters": {
            "theta_mask": {"distribution": "triangular", "low": 0.31, "mode": 0.52, "high": 0.77},
            "caution": [0.01, 0.09],
        },
    },
}


@pytest.fixture(scope="module")
def sampled(client, tmp_path_factory):
    return sweep.run(DESIGN, tmp_path_factory.mktemp("table") / "s", client=client, progress=False)


def numbers(text):
    return sorted(abs(int(n.replace(",", ""))) for n in re.findall(r"\d[\d,]*", text))


def test_the_tables_numbers_are_the_findings(sampled):
    table = sampled.sweep.table(by="region")
    assert table.region.tolist()[:10] == ["all", *sampled.region.values, "all"]
    for k, row in for_print(table).iloc[[0, 4, 9]].iterrows():
        where = {} if row.region == "all" else {"region": row.region}
        text = sampled.sweep.finding(scenario=row.scenario, **where)
        quoted = re.search(r"would have \w+ (.*?)\), compared", text)[1].replace("95%", "")
        assert numbers(quoted) == numbers(row.change)
        reported = float(sampled.reported_deaths.sel(where | {"time": slice("2020-06-30")}).sum())
        assert table.reported_deaths[k] == reported
        assert table.counterfactual_deaths[k] == pytest.approx(reported + table.change[k])
        assert table.percent[k] == pytest.approx(100 * table.change[k] / reported)
    assert {*table.interval} == {"95%"}


def test_listed_values_give_the_usual_cell_a_range_and_the_flags(both_store):
    ds = sweep.open(both_store).load().sel({"method": "ensemble", "scope": "federal"})
    ds["flags"][0, 0, 0] = 1024
    table = ds.sweep.table()
    np.testing.assert_array_equal(
        table.change, ds.excess_deaths.sel(theta_mask=0.58).values.ravel()
    )
    np.testing.assert_array_equal(
        table.change_low, ds.excess_deaths_low.min("theta_mask").values.ravel()
    )
    assert (table.interval[0], table.flag[0]) == ("range over listed values", "backfires")


def test_names_stay_text_in_every_format(hostile_store, tmp_path):
    cli("export", hostile_store, "--table", "--by", "region", "--out", tmp_path / "table.csv")
    written = pd.read_csv(tmp_path / "table.csv")
    assert {*written.region} == {"all", f"'{FORMULA}", MARKUP}
    assert written.change.min() < 0
    table = sweep.open(hostile_store).sweep.table()
    table.loc[0, "scenario"] = r"[a] \input{x} & 5% #1 ~^_ a|b *c*"
    for name in ("table.md", "table.tex"):
        write_table(table, tmp_path / name)
    rows = (tmp_path / "table.md").read_text().splitlines()
    assert len({len(re.split(r"(?<!\\)\|", row)) for row in rows}) == 1
    assert not re.search(r"(?<!\\)[<*$]", "".join(rows))
    need(shutil.which("pdflatex"), "pdflatex is not on the PATH")
    page = r"\documentclass{article}\begin{document}\input{table}\end{document}"
    (tmp_path / "paper.tex").write_text(page)
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout


def leaves(value):
    if isinstance(value, dict):
        return [leaf for name, each in value.items() for leaf in (name, *leaves(each))]
    return [leaf for each in value for leaf in leaves(each)] if isinstance(value, list) else [value]


def test_the_paragraph_has_all_that_the_grid_needs(sampled):
    text, grid = sampled.sweep.methods(), json.loads(sampled.attrs["grid"])
    entries = [grid[key] for key in ("axes", "fixed", "groups")] + [grid["sample"]["parameters"]]
    entries += [DESIGN["scenarios"], {"flu": {"latent_days": 1.5, "death_days": 19}}]
    for leaf in {*leaves(entries)} - {"jacobian", "exact", "distribution"}:
        assert (f"{leaf:.12g}" if isinstance(leaf, float) else str(leaf)) in text
    for words in (
        "Latin hypercube (n 5, seed 11)",
        "12 draws (seed 7)",
        "simulated data set demo-covid",
    ):
        assert words in text
    assert f"sird-sweep {sweep.__version__} (version 4 of ensemble)" in text


def test_the_paragraph_credits_the_us_data(us, run):
    ds = run({"fixed": {"scenario": "strict_mask"}, "paths": False, "uncertainty": False}, data=us)
    assert "The COVID Tracking Project at The Atlantic (CC BY 4.0)" in ds.sweep.methods()
