"""Which version of its method computed each cell.

A store names the versions that created it. A later version that resumes it first records which
cells were finished by then, so that those are never taken for its own.
"""

import base64
import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from core.errors import SweepError
from core.methods import METHODS
from core.model import Array
from store.location import OWN, Location

VERSIONS_KEY = "method_versions"

_HANDOVERS = f"{OWN}/handovers.json"


def current_versions() -> dict[str, int]:
    return {name: method.version for name, method in METHODS.items()}


class Versions:
    """``methods`` has the method of every cell, in an array that broadcasts to their shape."""

    def __init__(self, location: Location, attributes: Mapping[str, Any], methods: Array) -> None:
        self.location, self.methods = location, methods
        self.first = dict.fromkeys(METHODS, 1) | json.loads(attributes.get(VERSIONS_KEY, "{}"))
        self.handovers = json.loads(location.read(_HANDOVERS) or b"[]")

    def _by_cell(self, versions: Mapping[str, int]) -> Array:
        return np.vectorize(versions.get, otypes=[np.int16])(self.methods)

    @property
    def latest(self) -> dict[str, int]:
        return dict(self.handovers[-1]["to"] if self.handovers else self.first)

    def of_cells(self, shape: tuple[int, ...]) -> Array:
        """Return the version that computed each cell. For a pending one it is the latest."""
        versions = np.broadcast_to(self._by_cell(self.latest), shape)
        earlier = [self.first, *(handover["to"] for handover in self.handovers)]
        for before, handover in reversed(list(zip(earlier, self.handovers, strict=False))):
            bits = np.frombuffer(zlib.decompress(base64.b64decode(handover["finished"])), np.uint8)
            finished = np.unpackbits(bits, count=versions.size).reshape(shape)
            versions = np.where(finished, self._by_cell(before), versions)
        return versions

    def are_current(self, shape: tuple[int, ...], *, intervals: bool) -> Array:
        """Say of each cell whether today's code would give its results again, up to rounding."""
        since = {k: m.intervals_since if intervals else m.central_since for k, m in METHODS.items()}
        versions = self.of_cells(shape)
        return (versions >= self._by_cell(since)) & (versions <= self._by_cell(current_versions()))

    def check_not_newer(self) -> None:
        for name in np.unique(self.methods):
            if self.latest[name] > METHODS[name].version:
                raise SweepError(
                    f"{self.location} has results of version {self.latest[name]} of {name}, and "
                    f"this program has version {METHODS[name].version}. Upgrade sird-sweep."
                )

    def take_over(self, finished: Array) -> None:
        """Record the cells that older versions have finished, before this one adds any."""
        if (self._by_cell(self.latest) != self._by_cell(current_versions())).any():
            bits = base64.b64encode(zlib.compress(np.packbits(finished).tobytes())).decode()
            self.handovers.append({"to": current_versions(), "finished": bits})
            self.location.write(_HANDOVERS, json.dumps(self.handovers).encode())
