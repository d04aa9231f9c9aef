"""The US data sets, other sources for their deaths, and the download."""

import hashlib
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest

import sweep
from grids.changes.periods import observed_windows
from grids.hypercube import Hypercube
from sweep.inputs.datasets import download


def test_us_2020_has_the_papers_facts(us):
    assert str(us) == "us-2020: 51 regions, 2020-02-12 to 2020-11-30 (293 days)"
    assert us.adjusted.sum() == pytest.approx(260_650, abs=10)
    windows = {
        k: (str(us.dates[a]), str(us.dates[b - 1])) for k, (a, b) in observed_windows(us).items()
    }
    assert windows == {
        "mask": ("2020-04-17", "2020-11-30"),
        "stay": ("2020-03-20", "2020-06-09"),
        "travel": ("2020-03-17", "2020-11-30"),
    }
    maskless = np.array(us.regions)[~us.calendar[:, 0].any(axis=0)]
    assert " ".join(maskless) == "AK AZ FL GA ID MO NE OK SC SD TN WY"
    arriving = us.country.population @ (us.country.commute + us.country.travel)
    assert round(arriving[us.regions.index("SC")]) == 83_572


def test_states_match_by_code_name_or_fips(us):
    grid = sweep.Grid(axes={"scope": ["tx", "new york", "06"]})
    assert Hypercube(grid, us).axes["scope"] == ["TX", "NY", "CA"]


def test_new_york_times_layout_shortens_the_sample(data_dir):
    path = data_dir / "other-formats" / "us-states.csv"
    data = sweep.load_data("us-2020", {"file": path, "corrections": "zero"})
    assert str(data.dates[-1]) == "2020-08-31"
    assert any("shortened to 2020-02-12 to 2020-08-31" in note for note in data.notes)
    totals = pd.read_csv(path).query("state == 'Ohio'").deaths
    assert data.reported[:, data.regions.index("OH")].sum() == totals.diff().clip(lower=0).sum()


def test_jhu_layout_adds_up_counties(data_dir):
    path = data_dir / "other-formats" / "time_series_covid19_deaths_US.csv"
    data = sweep.load_data("us-2020", {"file": path, "corrections": "zero"})
    totals = pd.read_csv(path).query("Province_State == 'Ohio'").loc[:, "2/11/20":].sum()
    np.testing.assert_array_equal(
        data.reported[:, data.regions.index("OH")], totals.diff().clip(lower=0)[1:]
    )


def test_every_county_is_a_region_with_its_states_calendar(us, data_dir):
    path = data_dir / "other-formats" / "time_series_covid19_deaths_US.csv"
    columns = {"region": "Combined_Key", "parent": "Province_State"}
    policies = {"mask": data_dir / "us-2020" / "mask.csv"}
    data = sweep.load_data(
        {
            "deaths": {"file": path, "columns": columns},
            "policies": policies,
            "seasonal_adjustment": "none",
        }
    )
    table = pd.read_csv(path, index_col="Combined_Key").loc[list(data.regions)]
    assert len(table) > 3100
    np.testing.assert_allclose(data.reported.sum(axis=0), table.iloc[:, -1], atol=1e-6)
    np.testing.assert_array_equal(data.country.population, table.Population)
    ours = data.calendar[np.isin(data.dates, us.dates), 0, data.regions.index("Harris, Texas, US")]
    np.testing.assert_array_equal(ours, us.calendar[: len(ours), 0, us.regions.index("TX")])


def test_the_tracking_projects_api_layout_equals_its_history_file(us, data_dir, tmp_path):
    table = pd.read_csv(data_dir / "us-2020" / "all-states-history.csv")
    table["date"] = table.date.str.replace("-", "")
    table[["date", "state", "positive", "death", "deathIncrease"]].to_csv(
        tmp_path / "daily.csv", index=False
    )
    np.testing.assert_array_equal(
        sweep.load_data(
            "us-2020", {"file": tmp_path / "daily.csv", "corrections": "zero"}
        ).adjusted,
        us.adjusted,
    )


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A loopback server with one source file, in place of the published ones."""
    (served := tmp_path / "served").mkdir()
    (served / "a.csv").write_bytes(b"content")
    handler = partial(SimpleHTTPRequestHandler, directory=served)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        entry = (f"http://127.0.0.1:{server.server_port}/", hashlib.sha256(b"content").hexdigest())
        monkeypatch.setattr(download, "FILES", {"a.csv": entry})
        monkeypatch.setenv("SWEEP_DATA_DIR", str(tmp_path / "cache"))
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        yield served / "a.csv"
        server.shutdown()


def test_sources_are_downloaded_once_and_never_replaced(mirror):
    folder, changed = download.fetch_sources()
    assert ((folder / "a.csv").read_bytes(), changed) == (b"content", [])
    mirror.unlink()
    (folder / "a.csv").write_bytes(b"edited")
    assert download.fetch_sources() == (folder, ["a.csv"])
    assert (folder / "a.csv").read_bytes() == b"edited"


@pytest.mark.parametrize(
    "damage", [lambda path: path.unlink(), lambda path: path.write_text("other")]
)
def test_a_failed_download_says_which_file_to_put_where(mirror, damage, tmp_path):
    damage(mirror)
    with pytest.raises(
        sweep.SweepError, match=r"(?s)download a.csv.*cache.us-2020.*127.0.0.1:\d+/a.csv"
    ):
        sweep.load_data("us-2020")
    assert not (tmp_path / "cache" / "us-2020" / "a.csv").exists()
