"""Loading a large policy tracker, beside pandas reading the same file. Linux only."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import Bench, show

_DAYS = pd.date_range("2020-01-01", periods=1096)
_MEASURE = """
import json, sys, time
import pandas as pd, pyarrow.csv, sweep.inputs.datasets.load
peak = lambda: int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1e3
before, start = peak(), time.perf_counter()
if sys.argv[1] == "pandas":
    pd.read_csv("tracker.csv")
else:
    assert sweep.load_data("data.yaml").calendar.any(axis=(0, 2)).all()
print(json.dumps([time.perf_counter() - start, peak() - before]))
"""
_DATA = """
deaths: deaths.csv
population: people.csv
policies: tracker.csv
seasonal_adjustment: none
"""


def _write_tracker(path: Path, countries: int) -> None:
    """Oxford's long layout, with 60 columns."""
    rng, parts = np.random.default_rng(0), []
    names = [
        "H6_Facial Coverings",
        "C6_Stay at home requirements",
        "C8_International travel controls",
    ]
    names += [f"X{k}" for k in range(51)]
    levels = np.repeat(rng.integers(0, 5, (len(_DAYS) // 8, len(names))), 8, axis=0)
    body = pd.DataFrame(levels, columns=names).astype(float)
    body.insert(0, "Date", _DAYS.strftime("%Y%m%d"))
    lines = body.to_csv(index=False, lineterminator="\n").splitlines()
    for k in range(countries):
        parts += [f"Land {k},L{k},,,NAT_TOTAL,{line}\n" for line in lines[1:]]
    header = f"CountryName,CountryCode,RegionName,RegionCode,Jurisdiction,{lines[0]}\n"
    path.write_text(header + "".join(parts))


def tracker(bench: Bench) -> None:
    names = [f"Land {k}" for k in range(15)]
    deaths = np.random.default_rng(0).poisson(5, (len(_DAYS), 15))
    pd.DataFrame(deaths, _DAYS.rename("date"), names).to_csv(bench.folder / "deaths.csv")
    pd.DataFrame({"region": names, "population": 1e7}).to_csv(
        bench.folder / "people.csv", index=False
    )
    (bench.folder / "data.yaml").write_text(_DATA)
    rows = []
    for countries in bench.size([37, 370], [15]):
        _write_tracker(bench.folder / "tracker.csv", countries)
        costs = {}
        for reader in ("pandas", "sweep"):
            printed = subprocess.check_output(
                [sys.executable, "-c", _MEASURE, reader], cwd=bench.folder
            )
            costs[reader] = np.array(json.loads(printed))
        row: dict[str, object] = {"MB": round((bench.folder / "tracker.csv").stat().st_size / 1e6)}
        row |= {reader: f"{time:.1f} s, {peak:.0f} MB" for reader, (time, peak) in costs.items()}
        rows.append(row | {"ratios": (costs["sweep"] / costs["pandas"]).round(2)})
    show(rows)
