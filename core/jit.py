"""The decorator that compiles a kernel and caches it where that is possible."""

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


@cache
def _digest(folder: Path) -> str:
    """Hash the code that a kernel in this folder can call."""
    here = Path(__file__)
    sources = [here, here.with_name("blas.py"), *sorted(folder.glob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, with a disk cache if one is writable."""
    # Numba drops a cache entry only when the function's own file changes. The digest in
    # the name also drops it when a helper in another file does.
    function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename).parent)}"
    try:
        compiled: Any = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS)(function))
    # A cache that cannot be written, as on a full disk, only costs the next process time.
    save = compiled._cache.save_overload

    def save_if_possible(*entry: Any) -> None:
        with suppress(OSError):
            save(*entry)

    compiled._cache.save_overload = save_if_possible
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a function of scalars into the loops that call it, so that they vectorise."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(**options)(function))


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as part of them.

    Helpers allocate nothing, so they are compiled without reference counting, which
    would cost two atomic operations for every row that they slice.
    """
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(**options)(function))
