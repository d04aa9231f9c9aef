"""The ``sweep`` command. Heavy libraries are imported inside the commands."""

import atexit
import gc
import os
import sys
import warnings
from typing import Any

from core.errors import SweepError, SweepWarning
from sweep.cli.exits import BAD_INPUT, INTERRUPTED


def _show_warning(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
    if issubclass(category, SweepWarning):
        print(f"Warning: {message}", file=sys.stderr)


def _collect_garbage_less_often() -> None:
    """By default Python searches the imported libraries for garbage, many times and at its exit.

    That finds nothing, and takes a fifth of a short command's time.
    """
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def main() -> None:
    """Run a command. Errors are one message; SWEEP_DEBUG=1 shows tracebacks and all warnings."""
    try:
        _run_command()
    except KeyboardInterrupt:  # before the command itself can answer it
        print("Interrupted.", file=sys.stderr)
        sys.exit(INTERRUPTED)


def _run_command() -> None:
    _collect_garbage_less_often()
    from sweep.cli.commands import app

    if os.environ.get("SWEEP_DEBUG"):
        app(prog_name="sweep")
    warnings.showwarning = _show_warning
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", dict)(errors="replace")
    try:
        app(prog_name="sweep")
    except SweepError as error:
        print(f"Error: {error}", file=sys.stderr)
    except OSError as error:
        cause = f"{error.strerror or error}{f': {error.filename}' if error.filename else ''}"
        print(
            f"Error: {cause}. Check the path, its permissions and the free space.", file=sys.stderr
        )
    except Exception as error:
        print(
            f"Error: {type(error).__name__}: {error}. Set SWEEP_DEBUG=1 to see where.",
            file=sys.stderr,
        )
    sys.exit(BAD_INPUT)
