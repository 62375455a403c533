"""Inner products between the rows of a tall matrix, without forming all of them."""

from collections.abc import Callable

import numpy as np

from lvggm.linalg import Array

_TILE = 1024  # A tile of single floats stays in the cache while it is searched.
_GATHERED = 2**16
_STRIP = 4096


def row_products(left: Array, right: Array, rows: Array, columns: Array) -> Array:
    """Return (left @ right.T)[rows, columns]."""
    if len(left) * len(right) < 30 * len(rows):  # A gathered product costs about 30 in BLAS.
        return (left @ right.T)[rows, columns]
    values = np.empty(len(rows), np.result_type(left, right))
    step = max(_GATHERED // max(left.shape[1], 1), 1)
    for start in range(0, len(rows), step):
        part = slice(start, start + step)
        np.vecdot(left[rows[part]], right[columns[part]], out=values[part])
    return values


def squared_norms(matrix: Array) -> Array:
    return np.vecdot(matrix, matrix)


def gram(matrix: Array) -> Array:
    """Return matrix @ matrix.T, in strips: OpenBLAS's threaded product crashes on large ones."""
    if len(matrix) <= _STRIP:
        return matrix @ matrix.T
    result = np.empty((len(matrix),) * 2, matrix.dtype)
    for start in range(0, len(matrix), _STRIP):
        own, rest = slice(start, start + _STRIP), slice(start + _STRIP, None)
        result[own, own] = matrix[own] @ matrix[own].T
        result[own, rest] = matrix[own] @ matrix[rest].T
        result[rest, own] = result[own, rest].T
    return result


def narrowed(matrix: Array) -> Array:
    """Return a matrix with the same products between rows, and no more columns than rows."""
    if matrix.shape[1] <= len(matrix):
        return matrix
    products = gram(matrix)
    try:
        return np.linalg.cholesky(products)
    except np.linalg.LinAlgError:
        return semidefinite_root(products)


def semidefinite_root(products: Array) -> Array:
    values, vectors = np.linalg.eigh(products)
    keep = values > 1e-13 * values[-1]
    return np.ascontiguousarray(vectors[:, keep] * np.sqrt(values[keep]))


def largest_products(
    matrix: Array,
    count: int,
    floor: float,
    discount: Callable[[Array, Array, Array], Array] | None = None,
    on_tile: Callable[[float], object] = lambda share: None,
) -> tuple[Array, Array, Array]:
    """Return up to `count` pairs of rows i < j whose product passes `floor`, and its size.

    The products are taken in single precision. `discount` may lower the sizes of some pairs.
    `on_tile` is told each share of the work as it is done.
    """
    matrix, size = matrix.astype(np.float32, copy=False), len(matrix)
    found: list[tuple[Array, ...]] = [(np.empty(0, int), np.empty(0, int), np.empty(0))]
    buffer, held = np.empty(min(size, _TILE) ** 2, np.float32), 0
    tiles = [(i, j) for i in range(0, size, _TILE) for j in range(i, size, _TILE)]
    for top, left in tiles:
        first, second = matrix[top : top + _TILE], matrix[left : left + _TILE]
        tile = buffer[: len(first) * len(second)]
        np.matmul(first, second.T, out=tile.reshape(len(first), -1))
        places = np.flatnonzero(np.abs(tile, out=tile) >= floor)
        rows, columns = np.divmod(places, len(second))
        upper = rows + top < columns + left
        rows, columns, sizes = rows[upper] + top, columns[upper] + left, tile[places[upper]]
        if discount is not None:
            sizes = discount(rows, columns, sizes)
        found.append(tuple(part[sizes >= floor] for part in (rows, columns, sizes)))
        if (held := held + len(found[-1][0])) > 2 * count:
            found, held = [_largest(found, count)], count
            floor = float(found[0][2].min())
        on_tile(1 / len(tiles))
    return _largest(found, count)


def _largest(found: list[tuple[Array, ...]], count: int) -> tuple[Array, Array, Array]:
    rows, columns, sizes = map(np.concatenate, zip(*found, strict=True))
    keep = np.argpartition(sizes, -count)[-count:] if len(sizes) > count else slice(None)
    return rows[keep], columns[keep], sizes[keep]
