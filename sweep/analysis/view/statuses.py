"""Counting the statuses of cells."""

from typing import Any

import numpy as np

from core.errors import listing
from core.status import Status

MASKED = len(Status)  # in place of a status that ``where`` or a merge has blanked
STATUS_NAMES = (*(status.name.lower() for status in Status), "masked")


def is_doubtful(ds: Any) -> bool:
    """Whether a view's interval is that of one region, and not to be trusted there."""
    if "region_interval_doubtful" not in ds or "region" not in ds.coords:
        return False
    doubtful = ds.region_interval_doubtful > 0
    if ds.region.size == 1:
        return bool(doubtful.any())
    # A region that deviates alone has nearly all of the nation's change.
    return "scope" in ds.coords and bool((doubtful & (ds.region == ds.scope)).any())


def worst_status(status: Any, over: list[str]) -> Any:
    """Return the status of a figure that pools cells. It is pending while any of them is."""
    return status.max(over).where((status != Status.PENDING).all(over), Status.PENDING.value)


def status_counts(status: Any) -> dict[str, int]:
    counts = np.bincount(np.asarray(status).ravel(), minlength=len(STATUS_NAMES))
    return dict(zip(STATUS_NAMES, counts.tolist(), strict=True))


def describe_counts(status: Any) -> str:
    return listing(f"{count:,} {name}" for name, count in status_counts(status).items() if count)


def describe_flags(status: Any) -> str:
    """Count the cells that are not simply done; empty if there are none."""
    counts = {name: n for name, n in status_counts(status).items() if n and name != "done"}
    if np.size(status) in counts.values():
        return listing(counts)
    return listing(f"{count:,} {name}" for name, count in counts.items())
