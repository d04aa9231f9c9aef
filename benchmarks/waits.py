"""The seconds of everything that a user waits for, on a small study and a large one."""

import shutil
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import holoviews as hv
import pandas as pd
import yaml
from playwright.sync_api import sync_playwright

import sweep
from benchmarks.forecasts import hub_data
from benchmarks.measure import Bench, run_command, seconds
from sweep.engine.planning.prepare import prepare
from sweep.output.report import write_report

Row = tuple[str, str, float]  # what is waited for, whether by the command or in Python, seconds

_MASKS = {
    "fixed": {"disease": "covid-2020", "scenario": "strict_mask"},
    "axes": {
        "theta_mask": [0.4, 0.58, 0.79],
        "death_days": [20, 26],
        "mask_start": ["2020-03-25", "2020-04-08"],
        "scope": ["federal", "states"],
    },
}
_AHEAD = {"ahead": 28, "fixed": {"disease": "influenza"}}
_WEEKS = {"reports_until": {"start": "2023-11-04", "stop": "2024-03-16", "step": 7}}
_DATES = "mask_start", "2020-03-25", "2020-04-08"
_OF_ALL_SCOPES = ["finding", "table", "spillovers", "sensitivity_table", "methods", "scope"]
_OF_ONE_SCOPE: dict[str, tuple[Any, ...]] = {
    **dict.fromkeys(["excess", "interval", "variance_shares", "best", "estimates", "timing"], ()),
    **dict.fromkeys(["tornado", "importance", "paths", "fit", "residuals", "bars", "network"], ()),
    **dict.fromkeys(["efficient", "tradeoff"], ("mask",)),
    **dict.fromkeys(["compare", "difference"], _DATES),
    "surface": ("mask_start", "theta_mask"),
    "break_even": (1000,),
    "peak": (),
}
_PLOTS = "[...Bokeh.index.all_views()].filter(v => v.model.type == 'Figure' && v.has_finished())"


def _command(name: str, *arguments: object) -> Row:
    return name, "command", run_command(*arguments)[0]


def _call(ds: Any, name: str, *arguments: Any, **labels: Any) -> Row:
    """Time a method of ``ds.sweep``, until its numbers are read or its first plot is drawn."""

    def whole() -> None:
        found = getattr(ds.sweep, name)(*arguments, **labels)
        if isinstance(found, hv.core.Dimensioned):
            hv.render(found, backend="bokeh")
        elif hasattr(found, "load"):
            found.load()

    return f"{name}()", "Python", seconds(whole)


def _sweeping(name: str, grid: dict[str, Any], out: Path) -> Iterator[Row]:
    (file := out.with_suffix(".yaml")).write_text(yaml.dump(grid, sort_keys=False))
    yield _command(name, "run", file, "--out", out)
    again = out.with_name(f"{out.name}-again")
    yield name, "Python", seconds(lambda: sweep.run(file, again, progress=False))


@contextmanager
def _explorer(store: Path) -> Iterator[str]:
    command = [sys.executable, "-m", "sweep", "explore", str(store), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout is not None
        try:
            yield server.stdout.readline().split()[2]
        finally:
            server.terminate()


def _exploring(store: Path) -> Iterator[Row]:
    if not (chromium := shutil.which("chromium")):
        return
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        page = playwright.chromium.launch(executable_path=chromium, args=quiet).new_page()
        start = time.perf_counter()
        with _explorer(store) as url:
            page.goto(url)
            page.wait_for_function(f"window.Bokeh?.index && {_PLOTS}.length >= 3", timeout=90_000)
            yield "the explorer's first view", "command", time.perf_counter() - start
            start = time.perf_counter()
            page.get_by_label("Region").select_option(index=2)
            page.get_by_text("In ", exact=False).filter(has_text="would have").first.wait_for()
            page.wait_for_function(f"{_PLOTS}.length >= 3")
            yield "choosing a region there", "command", time.perf_counter() - start


def _of_the_past(folder: Path, data: str) -> Iterator[Row]:
    store, grid = folder / "past", _MASKS | {"data": data, "peaks": True}
    yield _command("reading", "check", data)
    yield "reading", "Python", seconds(partial(sweep.load_data, data))
    yield from _sweeping("the sweep", grid, store)
    yield _command("the dry run", "run", store.with_suffix(".yaml"), "--dry-run")
    yield "the dry run", "Python", seconds(partial(prepare, grid))
    ds = sweep.open(store)
    yield from (_call(ds, name) for name in _OF_ALL_SCOPES)
    at = {"scope": "federal"}
    yield from (_call(ds, name, *arguments, **at) for name, arguments in _OF_ONE_SCOPE.items())
    for file, *options in (["a.csv"], ["a.parquet"], ["a.nc"], ["a.tex", "--table"]):
        yield _command(f"export {file[1:]}", "export", store, "--out", folder / file, *options)
    yield _command("the report", "report", store, "--out", folder / "r.html")
    yield "the report", "Python", seconds(partial(write_report, ds, folder / "again.html", []))
    yield from _exploring(store)


def _of_a_design(folder: Path, data: str) -> Iterator[Row]:
    fixed = {"disease": "covid-2020", "scenario": "triggered_stay"}
    grid = {"data": data, "paths": False, "fixed": fixed, "axes": {"stay_trigger": [0.3, 1, 4]}}
    yield from _sweeping(
        "a design", grid | {"sample": {"method": "sobol", "n": 16}}, folder / "design"
    )
    ds = sweep.open(folder / "design")
    yield from (_call(ds, name, stay_trigger=1) for name in ("scatter", "histogram", "indices"))
    yield _call(ds, "worth_knowing", "stay")
    yield _call(ds, "when", lambda cells: cells.death_days > 23, stay_trigger=1)


def _of_the_future(folder: Path, data: Any) -> Iterator[Row]:
    grid = _AHEAD | {"data": data}
    now = {"fixed": {"disease": "influenza", "reports_until": "2024-01-06"}}
    yield from _sweeping("a forecast", grid | now, folder / "ahead")
    yield from (_call(sweep.open(folder / "ahead"), name) for name in ("forecast", "outlook"))
    hub = ["--hub", "wk inc flu hosp", "--out", folder / "hub.csv"]
    yield _command("export --hub", "export", folder / "ahead", *hub)
    yield from _sweeping("a back-test", grid | {"axes": _WEEKS, "paths": False}, folder / "back")
    yield _call(sweep.open(folder / "back"), "skill")


def everything(bench: Bench) -> None:
    """The small study has 8 regions, and the large one the US states."""
    (flu := bench.folder / "flu.yaml").write_text(
        yaml.dump({name: str(value) for name, value in hub_data().items()})
    )
    studies: dict[str, list[tuple[Callable[..., Iterator[Row]], Any]]] = {
        "small": [
            (_of_the_past, "demo-covid"),
            (_of_a_design, "demo-covid"),
            (_of_the_future, "demo-flu"),
        ],
        "large": [(_of_the_past, "us-2020"), (_of_a_design, "us-2020"), (_of_the_future, str(flu))],
    }
    rows = []
    for size in bench.size([*studies], ["small"]):
        (folder := bench.folder / size).mkdir()
        with warnings.catch_warnings(action="ignore", category=sweep.SweepWarning):
            rows += [(size, *row) for part, data in studies[size] for row in part(folder, data)]
    table = pd.DataFrame(rows, columns=["study", "wait", "through", "seconds"])
    columns = ["through", "study"]
    wide = table.pivot_table("seconds", "wait", columns, sort=False)
    print(wide.round(2).to_string(na_rep=""))
