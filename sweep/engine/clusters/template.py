"""A process that imports what workers need while the command still reads its data.

The local cluster's workers are then forked from it, ready to work. This is Python's fork server.
Nothing heavy may be imported here, since the point is to start it first.
"""

import os
import re
import signal
import sys
from collections.abc import Iterator, Mapping
from contextlib import chdir, contextmanager, suppress
from multiprocessing import resource_tracker
from pathlib import Path

import psutil

# Dask has glibc hand freed memory straight back, so a fit would fault in its scratch arrays
# again for every stage.
KEEP_FREED_MEMORY = {"MALLOC_TRIM_THRESHOLD_": 128_000_000, "MALLOC_MMAP_THRESHOLD_": 16_000_000}
_THREADS = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")
_FOR_WORKERS: dict[str, object] = {
    **KEEP_FREED_MEMORY,
    **dict.fromkeys(_THREADS, 1),
    "PYTHONHASHSEED": 6640,  # Dask's own
}
SOCKET_FOLDER = "SWEEP_TEMPLATE_FOLDER"  # tells the template what to remove if the client is killed
_PACKAGES = Path(__file__).parents[3]
_GRID_BYTES = 100_000

_running: list[psutil.Process] = []


@contextmanager
def environment(values: Mapping[str, object]) -> Iterator[None]:
    """Give these variables their values back afterwards. None leaves one as it is meanwhile."""
    before = {name: os.environ.get(name) for name in values}
    os.environ.update({name: str(value) for name, value in values.items() if value is not None})
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def interrupts_held() -> Iterator[None]:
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


def _start() -> None:
    from multiprocessing import forkserver, util

    # Like Dask's Nanny, it keeps what the user has set.
    settings = {name: os.environ.get(name, value) for name, value in _FOR_WORKERS.items()}
    # It is to find the packages that this process finds, and none in the working folder.
    settings["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
    settings[SOCKET_FOLDER] = util.get_temp_dir()
    forkserver.set_forkserver_preload(["sweep.engine.clusters.template_imports"])
    with interrupts_held(), environment(settings), chdir(_PACKAGES):
        others = psutil.Process().children()
        forkserver.ensure_running()
        _running.extend(child for child in psutil.Process().children() if child not in others)


def may_need_workers(grid: str) -> bool:
    """Guess from a grid's text whether it has more than one cell. A wrong guess only costs time."""
    with suppress(OSError, RuntimeError):  # which reading the grid will report
        if not (path := Path(grid).expanduser()).is_file():
            return True  # a preset
        with path.open("rb") as file:
            return bool(re.search(rb"\b(axes|sample)\b", file.read(_GRID_BYTES)))
    return False


def forks_help() -> bool:
    """Whether there is a spare core, on a system where forks are safe."""
    return sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1


@contextmanager
def template_for_workers() -> Iterator[None]:
    """Keep a template running, if that helps."""
    try:
        if forks_help():
            with suppress(OSError):  # such as a temporary folder that can hold no socket
                _start()
        yield
    finally:
        while _running:  # it would first finish its imports, and so delay a short command
            with suppress(psutil.Error):
                _running.pop().kill()


def template_settings() -> dict[str, str]:
    """Return what makes Dask use the template, if there is one."""
    return {"distributed.worker.multiprocessing-method": "forkserver"} if _running else {}
