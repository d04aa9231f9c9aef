"""A rough guess at how long a sweep will take."""

import math
import timeit

import numpy as np

from core.errors import counted
from grids.axes import only_counts
from grids.hypercube import Hypercube
from store.schema import raw_bytes
from sweep.engine.alone import is_one_task
from sweep.engine.tasks import repeated_fits
from sweep.engine.threads import one_thread

# In units, like the methods' own costs. `python -m benchmarks duration` checks them.
_START = 80_000  # to load the libraries, the data and the compiled kernels
_START_WORKERS = 80_000
_CELL = 10  # to describe and store one
_BYTE = 1e-4  # to compress and write one


def unit_seconds(repeats: int = 300) -> float:
    """Time the unit of cost: one 102x51 by 51x153 float64 product in NumPy."""
    rng = np.random.default_rng(0)
    left, right, out = rng.random((102, 51)), rng.random((51, 153)), np.zeros((102, 153))
    return timeit.timeit(lambda: np.matmul(left, right, out=out), number=repeats) / repeats


def work_in_units(cube: Hypercube, workers: int) -> float:
    """Return the work of a whole sweep, which its workers share."""
    fits, units = cube.points + repeated_fits(cube, workers), 0.0
    replays = cube.cells / math.prod(
        len(cube.axes[name]) for name in filter(only_counts, cube.axes)
    )
    for name, method in cube.methods.items():
        cost = method.cost(cube.inputs, cube.options(name, bands=cube.grid.paths))
        units += fits * cost.fit + replays * cost.scenario
        if cube.grid.estimate:
            searched = cube.grid.estimate.max_evaluations if cube.searched(name) else 1
            units += cube.points * searched * cost.likelihood
    return units / len(cube.methods) + cube.cells * (_CELL + _BYTE * raw_bytes(cube, "cell"))


def expected_seconds(cube: Hypercube, workers: int) -> float:
    """Return the time of the whole command, on workers as quick as this machine's cores."""
    with one_thread:
        unit = min(unit_seconds(50) for _ in range(10))
    start = _START + (0 if is_one_task(cube) else _START_WORKERS)
    return unit * (start + work_in_units(cube, workers) / min(workers, cube.cells))


def in_words(seconds: float) -> str:
    for name, length in (("day", 86_400), ("hour", 3_600), ("minute", 60)):
        if seconds >= 2 * length:
            return counted(float(f"{round(seconds / length):.2g}"), name)
    return counted(max(1, round(seconds)), "second")


def describe_duration(cube: Hypercube, workers: int) -> str:
    time = in_words(expected_seconds(cube, workers))
    return f"about {time} for all cells, with {counted(workers, 'worker')} on this machine"
