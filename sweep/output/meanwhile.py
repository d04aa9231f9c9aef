"""Work that a copy of this process does on a spare core."""

import multiprocessing
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

Made = TypeVar("Made")


@contextmanager
def meanwhile(work: Callable[[], Made]) -> Iterator[Callable[[], Made]]:
    """Start ``work`` in a fork, and give the function that waits for its result.

    If the fork fails in any way, that function does the work itself, and so raises any error here.
    """
    context = multiprocessing.get_context("fork")
    receiving, sending = context.Pipe(duplex=False)

    def send() -> None:
        receiving.close()
        with suppress(BaseException):
            sending.send(work())

    def result() -> Made:
        with suppress(EOFError, OSError):
            return receiving.recv()
        return work()

    fork = context.Process(target=send, daemon=True)
    with sending:
        fork.start()
    try:
        yield result
    finally:
        fork.kill()
        fork.join()
        receiving.close()
