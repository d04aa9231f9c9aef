"""The decorators that compile kernels, and cache them where that is possible."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning,
# because that is how divergence is detected.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},
    "no_cfunc_wrapper": True,
}
_HELPER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "_nrt": False}

# With NUMBA_DISABLE_JIT=1 kernels run as plain Python: slowly, but under a debugger.
COMPILING = not numba.config.DISABLE_JIT  # type: ignore[attr-defined]


@cache
def _digest() -> str:
    """Hash all of ``core``, since a kernel compiles in whatever constants and helpers it uses."""
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]


def _survive_a_full_disk(compiled: Any) -> None:
    """A cache that cannot be written then only costs the next process time.

    Numba has no public way to ask for that. A test holds this to the versions that we allow.
    """
    save = compiled._cache.save_overload

    def save_if_possible(*entry: Any) -> None:
        with suppress(OSError):
            save(*entry)

    compiled._cache.save_overload = save_if_possible


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, with a disk cache if one is writable."""
    if not COMPILING:
        return function
    # Numba drops a cache entry only when the function's own file changes. The digest in
    # the name also drops it when another file does.
    function.__qualname__ += f"_{_digest()}"
    try:
        compiled: Any = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS)(function))
    _survive_a_full_disk(compiled)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a helper into its callers.

    A function of scalars then vectorises. One that runs for every day is spared the cost of
    passing its many arrays.
    """
    options: dict[str, Any] = _HELPER | {"forceinline": True}
    return cast(Function, numba.njit(**options)(function))


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as part of them.

    Helpers allocate nothing, so they are compiled without reference counting, which
    would cost two atomic operations for every row that they slice.
    """
    return cast(Function, numba.njit(**_HELPER)(function))
