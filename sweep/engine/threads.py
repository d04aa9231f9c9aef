"""One BLAS thread a task, so that workers do not fight over the cores."""

import os
import threading
from functools import cached_property
from typing import Any

from threadpoolctl import ThreadpoolController

ACCELERATE_THREADS = "VECLIB_MAXIMUM_THREADS"


class _OneThread:
    """Limits BLAS while any task runs. The limit is per process, so tasks are counted.

    From threadpoolctl 3.8, only the thread that set a limit can change it, until one of its
    ``with`` blocks ends. The last task to end may run in another thread than the first.
    """

    def __init__(self) -> None:
        self.lock, self.users = threading.Lock(), 0
        self.limit: Any = None

    @cached_property
    def controller(self) -> ThreadpoolController:
        import scipy.linalg  # noqa: F401  (a controller sees only the libraries loaded before it)

        return ThreadpoolController()

    def __enter__(self) -> None:
        with self.lock:
            if not self.users:
                self.limit = self.controller.limit(limits=1)
                with self.controller.limit(limits=None):
                    pass  # this changes nothing, but frees the limit for other threads to set
            self.users += 1

    def __exit__(self, *error: object) -> None:
        with self.lock:
            self.users -= 1
            if not self.users:
                with self.limit:
                    pass  # leaving the block restores the limits, and frees them likewise


one_thread = _OneThread()


def unlimited_blas() -> bool:
    """Whether a BLAS is Apple's Accelerate, which only an environment variable can limit."""
    import numpy
    import scipy

    builds = (library.show_config(mode="dicts")["Build Dependencies"] for library in (numpy, scipy))
    accelerate = any("accelerate" in build["blas"]["name"].lower() for build in builds)
    return accelerate and os.environ.get(ACCELERATE_THREADS) != "1"
