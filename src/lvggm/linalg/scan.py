"""Find the largest products between the rows of a tall matrix, a tile at a time.

Tiles make up blocks. Each block goes to a thread, or to whatever `blocks_by` names.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np

from lvggm.linalg import Array
from lvggm.linalg.threads import in_threads, thread_count

BLOCK = 4096  # Rows on each side of one block. Its work then far outweighs its messages.
_TILE = 512  # A tile of single floats stays in the cache while it is searched.
_QUEUED = 4  # Blocks for each thread, between two looks at what was found.

Found = tuple[Array, Array]  # Pairs as i·p + j, and the sizes of their products.
Discount = Callable[[Array, Array, Array], Array]
Distributor = Callable[..., Iterator[Found]]

_DISTRIBUTOR = ContextVar[Distributor | None]("distributor", default=None)


@contextmanager
def blocks_by(distributor: Distributor | None) -> Iterator[None]:
    """Within this, a scan of several blocks calls `distributor` in place of its own threads.

    It gets (function, shared, tasks, latest), and yields function(shared, task, latest()) for
    each task, in any order.
    """
    token = _DISTRIBUTOR.set(distributor)
    try:
        yield
    finally:
        _DISTRIBUTOR.reset(token)


def largest_products(
    matrix: Array,
    count: int,
    floor: float,
    discount: Discount | None = None,
    on_block: Callable[[float], object] = lambda share: None,
) -> Found:
    """Return up to `count` pairs of rows i < j of a p × m matrix whose products are largest in
    size.

    The result has the sorted codes i·p + j, and the sizes. Only those that pass `floor` count. The
    products are taken in single precision. `discount` may lower the sizes of some pairs. `on_block`
    is told each share of the work as it is done.
    """
    size, best = len(matrix), _Best(count, floor)
    scan = _Scan(matrix.astype(np.float32, copy=False), count, discount)
    corners = [(i, j) for i in range(0, size, BLOCK) for j in range(i, size, BLOCK)]
    distribute = (_DISTRIBUTOR.get() if len(corners) > 1 else None) or _in_threads
    # A block is given the floor as it stands when its turn comes.
    for found in distribute(_block, scan, corners, lambda: best.floor):
        best.add(found)
        on_block(1 / len(corners))
    pairs, sizes = best.found()
    order = np.argsort(pairs)
    return pairs[order], sizes[order]


@dataclass(frozen=True, eq=False)
class _Scan:
    matrix: Array
    count: int
    discount: Discount | None


def _in_threads(
    function: Callable[..., Found], shared: Any, tasks: Sequence[Any], latest: Callable[[], float]
) -> Iterator[Found]:
    step = _QUEUED * thread_count()
    for start in range(0, len(tasks), step):
        yield from in_threads(
            lambda task: function(shared, task, latest()), tasks[start : start + step]
        )


def _block(scan: _Scan, corner: tuple[int, int], floor: float) -> Found:
    best, size = _Best(scan.count, floor), len(scan.matrix)
    for top, left, tile in _tiles(scan, *corner):
        places = np.flatnonzero(np.abs(tile, out=tile) >= best.floor)
        rows, columns = np.divmod(places, tile.shape[1])
        upper = rows + top < columns + left
        rows, columns = rows[upper] + top, columns[upper] + left
        sizes = tile.ravel()[places[upper]]
        if scan.discount is not None:
            sizes = scan.discount(rows, columns, sizes)
        best.add((rows * size + columns, sizes))
    return best.found()


def _tiles(scan: _Scan, row: int, column: int) -> Iterator[tuple[int, int, Array]]:
    buffer, stop = np.empty(2 * _TILE**2, np.float32), min(column + BLOCK, len(scan.matrix))
    for top in range(row, min(row + BLOCK, len(scan.matrix)), _TILE):
        for left in range(max(column, top), stop, 2 * _TILE):
            first = scan.matrix[top : min(top + _TILE, len(scan.matrix))]
            second = scan.matrix[left : min(left + 2 * _TILE, stop)]
            tile = buffer[: len(first) * len(second)].reshape(len(first), -1)
            yield top, left, np.matmul(first, second.T, out=tile)


class _Best:
    """The `count` largest so far. Which they are in the end does not depend on their order."""

    def __init__(self, count: int, floor: float) -> None:
        self.count, self.floor, self._held = count, float(np.float32(floor)), 0
        self._parts: list[Any] = [(np.empty(0, int), np.empty(0, np.float32))]

    def add(self, found: Found) -> None:
        is_kept = found[1] >= self.floor
        self._parts.append([part[is_kept] for part in found])
        self._held += len(self._parts[-1][0])
        if self._held > 2 * self.count:
            self._parts, self._held = [self.found()], self.count

    def found(self) -> Found:
        pairs, sizes = map(np.concatenate, zip(*self._parts, strict=True))
        if len(sizes) <= self.count:
            return pairs, sizes
        self.floor = float(np.partition(sizes, -self.count)[-self.count])
        is_kept, ties = sizes > self.floor, np.flatnonzero(sizes == self.floor)
        is_kept[ties[np.argsort(pairs[ties])[: self.count - is_kept.sum()]]] = True
        return pairs[is_kept], sizes[is_kept]
