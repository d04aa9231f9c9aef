"""Checking, before any work, that a cluster can run this sweep."""

from typing import Any

from distributed import Client

from core.errors import SweepError
from sweep.engine.job import Job
from sweep.engine.plan import Plan, check_memory


def check_cluster(client: Client, job: Job, plan: Plan) -> None:
    """Workers that join later make the same checks with their first task."""

    # Nested, so that it is sent by value and runs even where the package is missing.
    def probe(fields: tuple[Any, ...], is_worker: bool) -> str | None:
        try:
            from sweep.engine.job import Job

            if is_worker:
                import sweep.engine.worker  # noqa: F401
        except ImportError as error:
            return f"cannot import sird-sweep ({error}). Install the same version there."
        return Job(*fields).problem() if is_worker else None

    if problem := client.run_on_scheduler(probe, tuple(job), False):
        raise SweepError(f"The scheduler {problem}")
    for worker, problem in client.run(probe, tuple(job), True, on_error="ignore").items():
        if problem:
            raise SweepError(f"The worker {worker} {problem}")
    for worker, facts in client.scheduler_info(n_workers=-1)["workers"].items():
        if facts["memory_limit"]:
            check_memory(
                plan, facts["memory_limit"] / facts["nthreads"], f"each thread of {worker}"
            )
