"""A sweep from start to end: check, lock, create or resume, dispatch."""

import time
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
from distributed import Client

from core.errors import SweepError
from core.model import Array
from grids.hypercube import Hypercube
from store.create import create_store, holds_store
from store.differences import data_differences, grid_differences
from store.layout import choose_layout, layout_of
from store.location import Location, Place
from store.lock import hold
from store.results import Results, is_finished
from sweep.engine import worker
from sweep.engine.alone import is_one_task, run_here
from sweep.engine.cluster import Connection, expected_threads, open_cluster, read_cluster
from sweep.engine.dispatch import dispatch
from sweep.engine.job import Job, Report, software_version
from sweep.engine.plan import Plan, check_disk
from sweep.engine.preflight import check_cluster
from sweep.engine.prepare import warn
from sweep.engine.progress import Display
from sweep.engine.reuse import lacking
from sweep.engine.watch import Watch
from sweep.version import __version__


@dataclass(frozen=True)
class Summary:
    """What one run added to its store. ``seconds`` spans the cells, without start-up."""

    work: Report
    seconds: float = 0.0


def _check_donor(reuse: Location, out: Location, cube: Hypercube) -> None:
    if f"{out.url}/".startswith(f"{reuse.url}/"):
        raise SweepError("--out must lie outside the store to reuse. To resume, leave out --reuse.")
    old = Results(reuse)
    if differences := data_differences(old, cube.inputs):
        raise SweepError(f"Cannot reuse {reuse}: {differences[0]}. Leave out --reuse.")
    if reason := lacking(old.cube, cube):
        warn(f"No cell of {reuse} can be reused, because {reason}.")
    elif outdated := old.outdated(intervals=cube.grid.uncertainty):
        warn(f"In {reuse}, {outdated}. Those are not copied, but computed again.")


def check_target(plan: Plan, out: Location, reuse: Location | None = None) -> Array | None:
    """Refuse a target that cannot take this sweep. Of a store, return which cells are left."""
    if reuse:
        _check_donor(reuse, out, plan.cube)
    if not holds_store(out):
        check_disk(plan, out)
        return None
    results = Results(out)
    differences = data_differences(results, plan.cube.inputs) + grid_differences(results, plan.cube)
    if differences:
        raise SweepError(
            f"{out} holds a different sweep: {'; '.join(differences[:6])}. Choose another --out; "
            f"if only the grid differs, --reuse {out} keeps the cells that match."
        )
    left = ~is_finished(results.read("status"))
    if left.any():
        results.versions.check_not_newer()
    check_disk(plan, out, float(left.mean()))
    return left


def _compute(
    send: Callable[..., Iterator[Report]], results: Results, left: Array, display: Display
) -> Summary:
    """Have ``send`` run the estimates and the blocks that are left."""
    cube, layout = results.cube, results.layout
    work = Report()
    if cube.grid.estimate:
        wanted = ~is_finished(results.read("estimate_status"))
        points = (point for point in np.ndindex(cube.point_shape) if wanted[point])
        reports = send(worker.fill_estimate, indices=points)
        work = display.follow("Estimates", reports, int(wanted.sum()), cube.points)._replace(size=0)
    start = time.perf_counter()
    blocks = (index for index in layout.indices() if left[layout.block(index)].any())
    reports = send(worker.fill_block, indices=blocks)
    work = work.plus(display.follow("Cells", reports, int(left.sum()), cube.cells))
    return Summary(work, time.perf_counter() - start)


def _tell_age(location: Location) -> None:
    if note := Results(location).age_note():
        warn(note)


def _take_over(location: Location) -> Results:
    """Open a store, and record which of its cells an older version computed."""
    results = Results(location)
    results.versions.take_over(is_finished(results.read("status")))
    _tell_age(location)
    return results


def _release(client: Client) -> None:
    def release() -> None:  # nested, so that it is sent by value
        from sweep.engine.worker import release

        release()

    with suppress(Exception):  # the scheduler may be gone
        client.run(release, on_error="ignore")


def execute(
    plan: Plan,
    out: Place,
    *,
    cluster: Place | Client | Connection | None = None,
    reuse: Place | None = None,
    progress: bool = True,
    block_cells: int | None = None,
) -> Summary:
    """Compute whatever the store at ``out`` still lacks."""
    display, cube = Display(progress), plan.cube
    location, donor = Location(out), None if reuse is None else Location(reuse)
    target = cluster if isinstance(cluster, (Client, Connection)) else read_cluster(cluster, plan)
    left = check_target(plan, location, donor)
    if left is not None and not left.any():
        display.say(f"{location} is complete already.")
        _tell_age(location)
        return Summary(Report())
    alone = cluster is None and is_one_task(cube)
    with hold(location) as token, nullcontext() if alone else open_cluster(target) as connection:
        if left is None and holds_store(location):  # another run made it meanwhile
            left = check_target(plan, location)
        if left is None:
            threads = expected_threads(connection.client, target) if connection else 1
            layout = layout_of(cube, block_cells) if block_cells else choose_layout(cube, threads)
            create_store(location, cube, layout, __version__)
            left = np.ones(cube.shape, bool)
        old = donor.url if donor else None
        job = Job(location.url, token, old, software_version(), plan.least_memory)
        display.say(plan)
        if connection is None:
            return _compute(partial(run_here, job=job), _take_over(location), left, display)
        client = connection.client
        display.say(f"Dask    {client.dashboard_link}")
        check_cluster(client, job)
        results = _take_over(location)
        send = partial(dispatch, client, job=job, watch=Watch(connection, display))
        try:
            # One worker goes first, so that the others find the kernels in its cache.
            list(send(worker.compile_kernels, indices=[()]))
            return _compute(send, results, left, display)
        finally:
            if isinstance(target, (str, Client, Connection)):
                _release(client)
