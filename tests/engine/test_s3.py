"""An object store, played by moto on loopback."""

import json
import os
import signal
import subprocess
import sys
import threading
import urllib.request
from contextlib import suppress
from types import SimpleNamespace

import fsspec
import pytest

import sweep
from store import lock
from store.create import holds_store
from store.location import Location
from sweep.output.export import export
from tests.support import SWEEP, assert_same_results, cli, free_port, wait_for

pytestmark = pytest.mark.slow

GRID = """data: demo
axes: {theta_mask: [0.5, 0.6, 0.7], scenario: [strict_all, loose_all], scope: states}
"""


def answers(url):
    with suppress(OSError), urllib.request.urlopen(url):
        return True
    return False


@pytest.fixture(scope="module")
def bucket(tmp_path_factory):
    port, nowhere = free_port(), str(tmp_path_factory.mktemp("aws") / "none")
    url = f"http://127.0.0.1:{port}"
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]
    variables = {
        "AWS_ENDPOINT_URL": url,
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": nowhere,
        "AWS_SHARED_CREDENTIALS_FILE": nowhere,
        "NO_PROXY": "127.0.0.1",
    }
    with pytest.MonkeyPatch.context() as patch:
        for name, value in variables.items():
            patch.setenv(name, value)
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as server:
            try:
                wait_for(lambda: answers(url))
                fsspec.filesystem("s3").mkdir("results")
                yield "s3://results"
            finally:
                server.kill()


def test_a_killed_run_resumes(bucket, run, tmp_path):
    (grid := tmp_path / "grid.yaml").write_text(GRID)
    out = f"{bucket}/sweep.zarr"
    with subprocess.Popen([*SWEEP, "run", grid, "--out", out], start_new_session=True) as process:
        try:
            wait_for(lambda: len(Location(out).entries("status")) > 1 or process.poll())
        finally:
            os.killpg(process.pid, signal.SIGKILL)
    pending = int((sweep.open(out).status == 0).sum())
    assert 0 < pending < 48
    assert f"Filled {pending} cells" in cli("run", grid, "--out", out)
    run(grid)
    assert_same_results(out, tmp_path / "out")


def test_a_live_owner_blocks_and_a_silent_one_elsewhere_does_not(bucket, monkeypatch):
    monkeypatch.setattr(lock, "_BEAT_SECONDS", 0.2)
    place, threads = Location(f"{bucket}/locked"), threading.active_count()
    with lock.hold(place), pytest.raises(sweep.SweepError, match="another run"), lock.hold(place):
        pass
    assert threading.active_count() <= threads + 1
    monkeypatch.setattr(lock, "_SILENT_SECONDS", 1)
    place.write(
        "_sweep/owner.json", json.dumps({"host": "another", "pid": 1, "token": "old"}).encode()
    )
    with lock.hold(place) as token:
        assert lock.current_run(place) == token


def test_other_objects_and_missing_buckets_are_refused(bucket):
    Location(f"{bucket}/taken").write("thesis.txt", b"mine")
    with pytest.raises(sweep.SweepError, match="holds something else"):
        sweep.run("demo", f"{bucket}/taken")
    assert "bucket does not exist" in cli("run", "demo", "--out", "s3://absent/out", code=2)


def test_a_live_owner_with_an_unknown_process_id_on_this_host_blocks(bucket, monkeypatch):
    """Containers share a host's name, but not its process ids."""
    monkeypatch.setattr(lock, "_BEAT_SECONDS", 0.2)
    monkeypatch.setattr(lock, "os", SimpleNamespace(getpid=lambda: 2**22 + 1))
    place = Location(f"{bucket}/contained")
    with lock.hold(place), pytest.raises(sweep.SweepError, match="another run"), lock.hold(place):
        pass


def test_a_folder_marker_is_empty_and_outputs_go_to_the_bucket(
    bucket, demo_store, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    place = Location(f"{bucket}/marked")
    place.fs.call_s3("put_object", Bucket="results", Key="marked/", Body=b"")
    assert not holds_store(place)
    export(sweep.open(demo_store), f"{bucket}/tables/all.csv", [], {})
    assert len(Location(f"{bucket}/tables").read("all.csv").splitlines()) == 541
    assert not list(tmp_path.iterdir())
    export(sweep.open(demo_store.as_uri()), (tmp_path / "a b.csv").as_uri(), [], {})
    assert (tmp_path / "a b.csv").exists()
