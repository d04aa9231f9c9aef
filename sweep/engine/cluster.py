"""Starting or joining a Dask cluster, and closing only what was started here."""

import importlib
import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from multiprocessing import resource_tracker
from pathlib import Path
from types import ModuleType
from typing import Any, Literal, Self

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster
from distributed.system import MEMORY_LIMIT
from pydantic import Field, model_validator

from core.errors import SweepError, unknown
from grids.reading.settings import Settings, read_yaml, within
from sweep.engine.plan import Plan, check_memory

LOCAL_DEFAULTS: dict[str, Any] = {
    "threads_per_worker": 1,
    "processes": True,
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
}
_CONNECT_SECONDS = 15
# Dask has glibc hand freed memory straight back, so a fit would fault in its scratch arrays
# again for every stage.
_KEEP_FREED_MEMORY = {
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 128_000_000,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 16_000_000,
}
# Dask's default monitoring takes a tenth of a core, which on one machine is a worker's.
_LIGHT_MONITORING = {
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "2s",
    "distributed.worker.memory.monitor-interval": "500ms",
    "distributed.worker.profile.enabled": False,
}


class ClusterSpec(Settings):
    """A cluster file: dask-ctl's spec, with optional ``scale`` or ``adapt``."""

    version: Literal[1] = 1
    module: str
    manager: str = Field(alias="class")
    args: list[Any] = Field(default_factory=list)
    kwargs: dict[str, Any] = Field(default_factory=dict)
    scale: int | dict[str, Any] | None = None
    adapt: dict[str, Any] | None = None

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        if self.scale is not None and self.adapt is not None:
            raise SweepError("scale and adapt both set the number of workers. Keep one.")
        return self

    def load_class(self) -> Any:
        try:
            module = importlib.import_module(self.module)
        except ImportError as error:
            raise SweepError(f"cannot import {self.module} ({error}). Install it.") from None
        if not hasattr(module, self.manager):
            classes = [name for name in dir(module) if name.endswith("Cluster")]
            raise SweepError(unknown("class", self.manager, classes))
        return getattr(module, self.manager)


def local_cluster(workers: int) -> ClusterSpec:
    settings: dict[str, Any] = {"module": "distributed", "class": "LocalCluster"}
    return ClusterSpec(**settings, kwargs={"n_workers": workers})


def read_cluster(cluster: str | os.PathLike[str] | None, plan: Plan) -> ClusterSpec | str:
    """Return a scheduler's address, or the description of the cluster to start."""
    if cluster is None:
        check_memory(plan, MEMORY_LIMIT, "this machine")
        return local_cluster(max(1, min(CPU_COUNT, int(0.7 * MEMORY_LIMIT / plan.least_memory))))
    name, path = os.fspath(cluster), Path(cluster).expanduser()
    if not path.is_file() and ("://" in name or name.rpartition(":")[2].isdecimal()):
        return name
    settings = read_yaml(path, typed=True)
    with within(path):
        spec = ClusterSpec(**settings)
        spec.load_class()
    return spec


@contextmanager
def _main_hidden() -> Iterator[None]:
    """Keep new workers from running the user's script again, if it has no __main__ guard."""
    main = sys.modules["__main__"]
    stand_in = ModuleType("__main__")
    vars(stand_in).update(vars(main), __spec__=None, __file__=None)
    sys.modules["__main__"] = stand_in
    try:
        yield
    finally:
        sys.modules["__main__"] = main


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers started meanwhile never see Ctrl-C, so the client can close them in order."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    resource_tracker.ensure_running()  # starting it later would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def start_cluster(spec: ClusterSpec, stack: ExitStack) -> Any:
    """Start a cluster that ``stack`` closes."""
    manager, kwargs = spec.load_class(), spec.kwargs
    if manager is LocalCluster:
        kwargs = LOCAL_DEFAULTS | {"silence_logs": logging.CRITICAL} | kwargs
        stack.enter_context(_main_hidden())
        stack.enter_context(dask.config.set(_KEEP_FREED_MEMORY | _LIGHT_MONITORING))
    try:
        with _interrupts_held() if manager is LocalCluster else nullcontext():
            cluster = stack.enter_context(manager(*spec.args, **kwargs))
        if spec.adapt is not None:
            cluster.adapt(**spec.adapt)
        elif spec.scale is not None:
            cluster.scale(**(spec.scale if isinstance(spec.scale, dict) else {"n": spec.scale}))
    except Exception as error:
        cause = f"{error} {error.__cause__ or ''}".strip()
        raise SweepError(
            f"Could not start {spec.manager}: {cause}. Check the cluster's settings."
        ) from None
    return cluster


@contextmanager
def connect(cluster: ClusterSpec | str | Client) -> Iterator[Client]:
    """Yield a client. A user's own client or scheduler is left running."""
    if isinstance(cluster, Client):
        if cluster.status != "running":
            raise SweepError("The Dask client is closed. Pass an open one, or none.")
        yield cluster
        return
    with ExitStack() as stack:
        target = cluster if isinstance(cluster, str) else start_cluster(cluster, stack)
        try:
            client = Client(target, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise SweepError(
                f"No Dask scheduler answers at {target} ({error}). "
                "Check that it runs, and its address."
            ) from None
        stack.callback(client.close)
        yield client


def expected_threads(client: Client, cluster: ClusterSpec | str | Client) -> int:
    """Count the threads that run now, or that the cluster was asked to start."""
    asked = len(getattr(client.cluster, "plan", ()))
    if isinstance(cluster, ClusterSpec) and cluster.adapt:
        asked = max(asked, int(min(cluster.adapt.get("maximum") or 0, 10_000)))
    return max(1, asked, sum(client.nthreads().values()))
