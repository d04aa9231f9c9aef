"""How far a cell's result can be trusted. docs/accuracy.md gives the evidence."""

from enum import IntEnum

UNRELIABLE_ABOVE = 0.01
DIVERGED_ABOVE = 1.0


class Status(IntEnum):
    """The values of a store's ``status`` variable."""

    PENDING = 0
    DONE = 1
    UNRELIABLE = 2
    DIVERGED = 3
    FAILED = 4


def judge(conservation_error: float, exhausted: bool) -> Status:
    """Rate a result by the people that it loses or invents, and whether S reached zero."""
    if not conservation_error <= DIVERGED_ABOVE:
        return Status.DIVERGED
    if exhausted or conservation_error > UNRELIABLE_ABOVE:
        return Status.UNRELIABLE
    return Status.DONE
