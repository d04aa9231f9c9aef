"""Helpers that several test modules share."""

import gc
import hashlib
import io
import json
import os
import re
import socket
import subprocess
import sys
import time
import warnings
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from unittest.mock import patch

import psutil
import pytest
import xarray as xr
import yaml

import sweep
from sweep.cli import main
from sweep.engine.clusters.cluster import ClusterSpec

ROOT = Path(__file__).parent.parent
SWEEP = [sys.executable, "-m", "sweep"]
# These differ between grids that give the same numbers.
OF_LABELS = ["question", "seal", "seal_of_excess_deaths_draws"]
TRUTH = {"beta": 0.2, "sigma": 0.015, "rho": 0.5}
BOTH = {
    "data": "demo-noisy",
    "axes": {
        "method": ["ensemble", "kalman"],
        "theta_mask": [0.45, 0.58],
        "scenario": ["strict_mask", "loose_mask"],
        "scope": ["federal", "Elm"],
        "mask_start": ["2020-03-20", "2020-04-03", "2020-04-17"],
    },
}
RELEASED = json.loads((ROOT / "tests" / "released.json").read_text())


def need(present, reason):
    """Skip a test that cannot run here, except in CI, where everything must."""
    if not present:
        (pytest.fail if os.environ.get("SWEEP_TESTS_STRICT") else pytest.skip)(reason)


def _in_this_process(arguments):
    out, errors = io.StringIO(), io.StringIO()
    with (
        patch.object(sys, "argv", ["sweep", *arguments]),
        patch.object(gc, "disable"),
        redirect_stdout(out),
        redirect_stderr(errors),
        warnings.catch_warnings(action="default"),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    return subprocess.CompletedProcess(
        arguments, ended.value.code, out.getvalue(), errors.getvalue()
    )


def cli(*arguments, code=0, **options):
    """Run the command, check its exit code and that it shows no traceback.

    One that starts other processes, or that has options for its process, gets a process of its own.
    """
    words = [*map(str, arguments)]
    has_others = not words or words[0] in ("run", "reproduce", "report")
    if options or (has_others and "--dry-run" not in words):
        command = [*SWEEP, *words]
        done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    else:
        done = _in_this_process(words)
    assert done.returncode == code, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    assert "SWEEP_DEBUG" not in done.stderr, done.stderr
    return done.stdout + done.stderr


def wait_for(condition, seconds=120, pause=0.05):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(pause)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def demo_grid(**settings):
    return sweep.Grid(data="demo", **settings | {"fixed": TRUTH | settings.get("fixed", {})})


def results_of(ds):
    """Leave out the store's description of itself."""
    return ds.drop_vars([name for name in ds if name.startswith("origin_")]).load()


def assert_same_results(first, second):
    """Every variable and label is equal, bit for bit."""
    xr.testing.assert_equal(*(results_of(sweep.open(store)) for store in (first, second)))


def fingerprint(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {
        path: (path.stat().st_mtime_ns, hashlib.md5(path.read_bytes()).digest()) for path in files
    }


def size_on_disk(folder):
    return sum(path.stat().st_size for path in folder.rglob("*"))


def documented():
    """The manual's cluster files, by their class."""
    blocks = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs" / "clusters.md").read_text(), re.S)
    return {spec.manager: spec for spec in (ClusterSpec(**yaml.safe_load(text)) for text in blocks)}


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True
