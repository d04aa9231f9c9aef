"""Running a sweep of a single task in this process, which is quicker than starting a cluster."""

import math
from collections.abc import Iterable, Iterator

from distributed.system import MEMORY_LIMIT

from grids.hypercube import Hypercube, Index
from store.layout import choose_layout
from sweep.engine import worker
from sweep.engine.dispatch import Task, task_error
from sweep.engine.job import Job, Report


def is_one_task(cube: Hypercube) -> bool:
    """Whether a sweep has one fit and so few cells that a second worker could not help."""
    return cube.points == 1 and math.prod(choose_layout(cube, workers=1).counts) == 1


def run_here(task: Task, *, job: Job, indices: Iterable[Index]) -> Iterator[Report]:
    """Do what ``dispatch`` has a cluster do, with the same tasks and so the same results."""
    worker.open_workspace(job, MEMORY_LIMIT)
    try:
        for index in indices:
            yield task(job, index)
    except Exception as error:
        raise task_error(error, job) from None
    finally:
        worker.close_workspace()
