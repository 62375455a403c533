"""Factorisations of dense symmetric matrices."""

from contextlib import suppress

import numpy as np
import scipy.linalg

from lvggm.linalg import Array
from lvggm.linalg.threads import scipy_pool


def log_determinant(matrix: Array) -> float:
    """Return log det of a symmetric p × p matrix, or −inf unless it is positive definite."""
    try:
        return 2 * float(np.log(np.linalg.cholesky(matrix).diagonal()).sum())
    except np.linalg.LinAlgError:
        return -np.inf


def extreme_eigenpairs(matrix: Array, count: int, largest: bool) -> tuple[Array, Array]:
    """Return k = `count` eigenvalues (k) and eigenvectors (p × k) of a symmetric p × p matrix.

    They come from one end of the spectrum, the most extreme first.
    """
    size = len(matrix)
    count = min(count, size)
    if count == 0:
        return np.empty(0), np.empty((size, 0))
    first = size - count if largest else 0
    values = np.empty(0)
    if 5 * count <= size:
        with suppress(np.linalg.LinAlgError), scipy_pool():
            values, vectors = scipy.linalg.eigh(
                matrix.T,
                subset_by_index=(first, first + count - 1),
                check_finite=False,
                driver="evx",
            )
    # LAPACK's subset driver can fail, or return too few pairs, in a tight cluster.
    if len(values) != count:
        values, vectors = np.linalg.eigh(matrix)
        values, vectors = values[first : first + count], vectors[:, first : first + count]
    return (values[::-1], vectors[:, ::-1]) if largest else (values, vectors)


def positive_factor(matrix: Array, threshold: float = 0.0) -> Array:
    """Return U (p × k) such that UUᵀ is the p × p matrix on its k eigenvalues above the threshold.

    With a threshold of 0, that is the nearest positive semidefinite matrix. The largest comes
    first.
    """
    values, vectors = np.linalg.eigh(matrix)
    keep = np.flatnonzero(values > threshold)[::-1]
    return vectors[:, keep] * np.sqrt(values[keep])


def thin_root(correlation: Array) -> Array | None:
    """Return R (p × k) with RRᵀ = the p × p matrix if its rank k is below p/3, else None."""
    size = len(correlation)
    corner = correlation[: size // 3, : size // 3]
    if size < 160 or log_determinant(corner - 1e-11 * np.eye(len(corner))) > -np.inf:
        return None
    factor, order, rank, _ = scipy.linalg.lapack.dpstrf(correlation.T, lower=True, tol=1e-13)
    if 3 * rank > size:
        return None
    root = np.tril(factor[:, :rank])[np.argsort(order)]
    # What remains is negligible only if the matrix is semidefinite to the last digits.
    probe = np.random.default_rng(0).standard_normal(size)
    is_exact = np.abs(correlation @ probe - root @ (root.T @ probe)).max() < 1e-11
    return root if is_exact else None


def without_subnormals(matrix: Array, dtype: type) -> Array:
    """Return a copy of this type, shifted a little because subnormal arithmetic is slow."""
    return np.add(matrix, 1e-15, dtype=dtype)


def orthonormalize(block: Array, against: Array | None = None) -> Array:
    """Return an orthonormal basis (p × k) of the span of `block`'s columns, less that of `against`.

    `against` has orthonormal columns. Dependent directions are dropped. Working on the Gram matrix
    keeps this in level-3 BLAS. It squares the condition number, so an ill-conditioned block gets
    further passes.
    """
    tiny, dependent, safe = (
        (1e-10, 1e-5, 1e-2) if block.dtype == np.float32 else (1e-24, 1e-13, 1e-4)
    )
    for attempt in range(3):
        before = np.einsum("ij,ij->j", block, block)
        if against is not None:
            block = block - against @ (against.T @ block)
        gram = block.T @ block
        alive = gram.diagonal() > tiny * before
        if not alive.any():
            return block[:, :0]
        scale = alive / np.sqrt(np.where(alive, gram.diagonal(), 1))
        values, rotation = np.linalg.eigh(gram * np.outer(scale, scale))
        keep = values > dependent * values[-1]
        if attempt:
            # The block was orthonormal, so a direction that has shrunk again was rounding error.
            scale, (values, rotation) = np.ones_like(scale), np.linalg.eigh(gram)
            if not (keep := values > safe).any():
                return block[:, :0]
        block = block @ (scale[:, None] * rotation[:, keep] / np.sqrt(values[keep]))
        if values[keep][0] * np.min(gram.diagonal()[alive] / before[alive]) > safe:
            break
    return block
