"""Cutting the hypercube into blocks. A block is written at once, as one file of each variable."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from grids.axes import is_date, only_counts
from grids.hypercube import Hypercube, Index
from store.schema import raw_bytes

_SLACK = 1.25  # by which a block may exceed these targets, to take an axis whole
_BLOCK_CELLS = 512
_BLOCK_BYTES = 154_000_000
_BLOCK_POINTS = 32
_BLOCKS = 32
_FEW_CELLS = 8
_CHUNK_BYTES = 1_000_000

Block = tuple[slice, ...]


@dataclass(frozen=True)
class Layout:
    """Blocks of ``block_shape`` cells that tile ``shape``."""

    shape: Index
    block_shape: Index

    @property
    def counts(self) -> Index:
        return tuple(-(-n // size) for n, size in zip(self.shape, self.block_shape, strict=True))

    def indices(self) -> Iterator[Index]:
        """Yield every block's index. Blocks that share their fits follow each other."""
        return product(*map(range, self.counts))

    def block(self, index: Index) -> Block:
        spans = zip(index, self.block_shape, self.shape, strict=True)
        return tuple(slice(i * size, min((i + 1) * size, n)) for i, size, n in spans)


def block_shape(block: Block) -> Index:
    return tuple(span.stop - span.start for span in block)


def choose_layout(cube: Hypercube, workers: int) -> Layout:
    """Choose blocks that keep files few, tasks short and every worker busy."""
    balanced = max(cube.cells / max(_BLOCKS, 2 * workers), _FEW_CELLS)
    cell_bytes = raw_bytes(cube, "cell") + raw_bytes(cube, "fit") * cube.points / cube.cells
    cells = int(min(balanced, _BLOCK_CELLS, _BLOCK_BYTES / cell_bytes))
    while cells > 1 and math.prod(layout_of(cube, cells).counts) < workers:
        cells -= 1
    return layout_of(cube, cells)


def layout_of(cube: Hypercube, cells: int) -> Layout:
    """Return blocks of about this many cells.

    Axes are taken whole in this order: dates (whose cells often share a calendar), the
    other scenario axes (which share a fit), then parameters.
    """
    sizes, cells_left = dict.fromkeys(cube.axes, 1), float(cells)
    for names, most in ((cube.case_axes, math.inf), (cube.point_axes, _BLOCK_POINTS)):
        cells_left = min(cells_left, most)
        for name in sorted(names, key=lambda name: (is_date(name), only_counts(name)))[::-1]:
            length = len(cube.axes[name])
            parts = -(-length // max(1, int(_SLACK * cells_left)))
            sizes[name] = -(-length // parts)
            cells_left /= sizes[name]
    return Layout(cube.shape, tuple(sizes.values()))


def chunk_shape(shard: Index, bytes_each: int) -> Index:
    """Divide a shard into chunks of up to a megabyte, the least that a reader must load."""
    cells_left, sizes = max(1, _CHUNK_BYTES // bytes_each), []
    for length in reversed(shard):
        sizes.append(
            max(size for size in range(1, min(length, cells_left) + 1) if length % size == 0)
        )
        cells_left //= sizes[-1]
    return tuple(reversed(sizes))
