"""Feeding tasks to the cluster, with a bounded number in flight."""

import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import islice
from typing import Any

from distributed import Client, Future, KilledWorker, as_completed

from core.errors import SweepError
from grids.hypercube import Index
from sweep.engine.job import Job, Report, describe_error

RESUME = "Finished cells are kept: run the same command again to go on."

_PER_THREAD, _SPARE = 4, 16  # the spare tasks let an adaptive cluster see that it should grow


def result_of(future: Future, job: Job) -> Any:
    """Return a task's result, or None if it keeps killing its workers."""
    try:
        return future.result()
    except KilledWorker:
        return None
    except SweepError as error:
        raise SweepError(f"{error} {RESUME}") from None
    except CancelledError:
        raise SweepError(f"The connection to the Dask scheduler was lost. {RESUME}") from None
    except OSError as error:
        cause = error.strerror or error
        raise SweepError(
            f"Could not write to {job.store}: {cause}. Mend that first. {RESUME}"
        ) from None
    except Exception as error:
        raise SweepError(f"A worker stopped with {describe_error(error)}. {RESUME}") from None


def dispatch(
    client: Client, task: Callable[[Job, Index], Report], job: Job, indices: Iterable[Index]
) -> Iterator[Report]:
    """Run a task for every index, and yield the reports as they arrive."""
    waiting, flying = enumerate(indices), set[Future]()
    arrivals, limit, counted = as_completed(loop=client.loop), 0, -float("inf")
    try:
        while True:
            if time.monotonic() > counted + 1 and client.status == "running":
                limit = _PER_THREAD * sum(client.nthreads().values()) + _SPARE
                counted = time.monotonic()
            for order, index in islice(waiting, max(0, limit - len(flying))):
                future = client.submit(
                    task,
                    job,
                    index,
                    key=f"{task.__name__}-{job.token}-{order}",
                    priority=-order,
                    retries=2,
                )
                flying.add(future)
                arrivals.add(future)
            if not flying:
                return
            flying.remove(future := next(arrivals))
            yield result_of(future, job) or Report()
    finally:
        with suppress(Exception):  # the scheduler may be gone
            client.cancel(list(flying))
