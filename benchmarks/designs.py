"""What a large design's short fits and few draws save, and how far they move its answers."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import sweep
from benchmarks.measure import Bench, seconds, show
from core.method import DRAWS
from grids.design import MANY_SAMPLES

_POLICIES = {
    "fixed": {"disease": "covid-2020"},
    "scenarios": {"a_rule": {"stay": "triggered", "stay_trigger": 1}},
    "axes": {"scenario": ["strict_mask", "loose_mask", "a_rule"]},
}
_STUDIES: dict[str, dict[str, Any]] = {
    "demo-flu": {"fixed": {"disease": "influenza"}, "axes": {"scenario": ["no_vaccine"]}},
    "demo-covid": _POLICIES,
    "us-2020": _POLICIES,
}


def _answers(store: Path, **settings: Any) -> tuple[xr.Dataset, np.ndarray, float]:
    """Return the results, each scenario's median and ends, and the seconds that they took."""
    grid = sweep.Grid(paths=False, **settings)
    taken = seconds(lambda: sweep.run(grid, store, progress=False))
    ds = sweep.open(store)
    answers = [ds.sweep.answer(scenario=name) for name in ds.scenario.values]
    return ds, np.array([[each.change, each.low, each.high] for each in answers]), taken


def _moved(answer: np.ndarray, before: np.ndarray) -> np.ndarray:
    """Return how far each end has moved, in per cent of the interval's width."""
    return (100 * (answer[1:] - before[1:]) / np.ptp(before[1:])).round(1)


def against_full_fits(bench: Bench) -> None:
    """A table of the same samples gets each one's full fit. Another seed draws other samples."""
    rows, n = [], bench.size(128, MANY_SAMPLES)
    for data in bench.size([*_STUDIES], ["demo-flu"]):
        study, design = _STUDIES[data] | {"data": data}, {"method": "latin_hypercube", "n": n}
        with warnings.catch_warnings(action="ignore", category=sweep.SweepWarning):
            ds, usual, short = _answers(bench.folder / data, **study, sample=design)
            names = [name for name in ds.coords if ds[name].dims == ("sample",) != (name,)]
            table = {"method": "table", "rows": {k: ds[k].values.tolist() for k in names}}
            each, full, long = _answers(
                bench.folder / f"{data}-full", **study, sample=table, draws=DRAWS
            )
            other = _answers(bench.folder / f"{data}-seed", **study, sample=design | {"seed": 2})[1]
        apart = abs(ds.sweep.excess() / each.sweep.excess() - 1).max("sample").values
        rows += [
            {
                "data": data,
                "scenario": scenario,
                "times quicker": round(long / short, 1),
                "median": f"{usual[k, 0] / full[k, 0] - 1:.1%}",
                "ends": _moved(usual[k], full[k]),
                "by another seed": _moved(other[k], usual[k]),
                "furthest sample": f"{apart[k]:.1%}",
            }
            for k, scenario in enumerate(ds.scenario.values)
        ]
    show(rows)
    for name in ("ends", "by another seed"):
        print(f"{name}: {np.sqrt(np.mean([row[name] ** 2 for row in rows])):.1f}, root mean square")
