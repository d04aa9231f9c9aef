"""One run at a time on a store, without a dead run ever blocking the next."""

import errno
import json
import os
import socket
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from core.errors import SweepError
from store.location import OWN, Location

_OWNER = f"{OWN}/owner.json"
_BEAT_SECONDS = 3.0
_SILENT_SECONDS = 15.0


def _owner(location: Location) -> dict[str, str]:
    return dict(json.loads(location.read(_OWNER) or b"{}"))


def current_run(location: Location) -> str | None:
    """Return the token of the run that holds the store, or that died holding it."""
    return _owner(location).get("token")


def _busy(location: Location) -> SweepError:
    owner = _owner(location)
    who = f" (process {owner['pid']} on {owner['host']})" if owner else ""
    return SweepError(
        f"{location} is being written by another run{who}. Wait for it or stop it; "
        "`sweep status` shows its progress."
    )


def _announce(location: Location, token: str) -> None:
    owner = {"token": token, "host": socket.gethostname(), "pid": os.getpid(), "beat": time.time()}
    location.write(_OWNER, json.dumps(owner).encode())


def _has_locks(folder: Path) -> bool:
    """Without ``flock``, filelock falls back on a file that a killed run would leave behind."""
    (folder / OWN).mkdir(parents=True, exist_ok=True)
    if sys.platform == "win32":
        return True
    import fcntl

    with (folder / OWN / "lock").open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
    return True


@contextmanager
def _file_lock(location: Location, folder: Path, token: str) -> Iterator[None]:
    """The operating system releases this lock when its process dies."""
    lock = filelock.FileLock(folder / OWN / "lock", blocking=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise _busy(location) from None
    try:
        location.discard_partial_files()
        _announce(location, token)
        yield
    finally:
        with suppress(OSError):
            location.remove(_OWNER)
        lock.release()


def _wait_for_silence(location: Location) -> None:
    """Return once the owner is silent. Its host and process id tell nothing in containers."""
    if not (owner := _owner(location)):
        return
    deadline = time.monotonic() + _SILENT_SECONDS
    while time.monotonic() < deadline:
        time.sleep(0.5)
        if not (latest := _owner(location)):
            return
        if latest != owner:
            raise _busy(location)


@contextmanager
def _lease(location: Location, token: str) -> Iterator[None]:
    """Where there are no locks, the owner keeps rewriting its name."""
    _wait_for_silence(location)
    _announce(location, token)
    time.sleep(0.5)
    if current_run(location) != token:  # two runs started at once, and the other won
        raise _busy(location)
    location.discard_partial_files()
    done = threading.Event()

    def beat() -> None:
        while not done.wait(_BEAT_SECONDS):
            with suppress(Exception):  # the next beat may get through
                if current_run(location) == token:
                    _announce(location, token)

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        with suppress(OSError):
            if current_run(location) == token:
                location.remove(_OWNER)


@contextmanager
def hold(location: Location) -> Iterator[str]:
    """Hold the store, or refuse. Yields a token by which workers recognise this run."""
    token = uuid.uuid4().hex
    folder = location.folder
    with (
        _file_lock(location, folder, token)
        if folder and _has_locks(folder)
        else _lease(location, token)
    ):
        yield token
