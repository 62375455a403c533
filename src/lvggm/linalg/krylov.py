"""Approximate dominant eigenpairs of a symmetric operator."""

from collections.abc import Iterator
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from lvggm.linalg import Array, Operator
from lvggm.linalg.dense import orthonormalize
from lvggm.linalg.gram import narrowed

_WORTHWHILE, _STRIDE = 40, 3
_RESIDUAL = 1e-7  # The eigenvalues' errors are about its square.

_DEPTH, _EXACT_BELOW = 10, 1000  # Krylov blocks, and the size from which they are faster.


class Eigenpairs(NamedTuple):
    """k eigenvalues, and their eigenvectors as the columns of a p × k matrix."""

    values: Array
    vectors: Array


def dominant(values: Array, count: int, by_magnitude: bool) -> Array:
    """Return the indices of the `count` largest values, or largest magnitudes."""
    return np.argsort(-np.abs(values) if by_magnitude else -values, kind="stable")[:count]


def _krylov_spaces(
    operator: Operator, block: Array, depth: int
) -> Iterator[tuple[Array, Array, Array]]:
    """Yield a growing orthonormal basis V, the lower triangle of VᵀAV, and the next block."""
    size, width = block.shape
    basis = np.empty((size, depth * width), block.dtype, order="F")
    projected = np.zeros((depth * width, depth * width), block.dtype)
    used = 0
    for _ in range(depth):
        # One name for the block in all its stages frees each as soon as it is used.
        block = orthonormalize(block, basis[:, :used] if used else None)
        new = slice(used, used + block.shape[1])
        basis[:, new], used = block, new.stop
        block = operator(block)
        projected[new, :used] = block.T @ basis[:, :used]
        if depth > 4:  # With one projection a block, the loss of orthogonality grows geometrically.
            block = block - basis[:, :used] @ projected[new, :used].T
        yield basis[:, :used], projected[:used, :used], block


def block_krylov(
    operator: Operator, start: Array, count: int, depth: int, by_magnitude: bool
) -> Eigenpairs:
    """Return `count` dominant Ritz pairs of a symmetric p × p operator A.

    They are the best in the span of `start` (p × k), A·start, …, with `depth` blocks in all. With
    start = A·(Gaussian block) this is the randomized Block Krylov method of Musco and Musco (2015).
    A is symmetric, so every power is kept, not only the odd ones.
    """
    spaces = _krylov_spaces(operator, start, depth)
    del start
    *_, (basis, projected) = map(itemgetter(0, 1), spaces)
    values, rotation = np.linalg.eigh(projected, UPLO="L")
    keep = dominant(values, count, by_magnitude)
    return Eigenpairs(values[keep], basis @ rotation[:, keep])


def few_extreme_eigenpairs(matrix: Array, count: int, largest: bool) -> Eigenpairs | None:
    """Return `count` eigenpairs from one end of a symmetric p × p matrix's spectrum.

    Return None where LAPACK would be faster: if they are many, or converge slowly.
    """
    size, width, before = len(matrix), count + 2, np.inf
    if not count or size < _WORTHWHILE * width:
        return None
    start = np.random.default_rng(0).standard_normal((size, width))
    limit = min(size // (3 * width), 45)
    spaces = _krylov_spaces(matrix.dot, start, limit)
    for depth, (basis, projected, image) in enumerate(spaces, 1):
        if depth % _STRIDE:
            continue
        values, rotation = np.linalg.eigh(projected, UPLO="L")
        keep = dominant(values if largest else -values, count, False)
        # Only the last block's image reaches out of the space.
        leaving = image @ rotation[len(rotation) - image.shape[1] :, keep]
        residuals = np.linalg.norm(leaving - basis @ (basis.T @ leaving), axis=0)
        error = float(np.max(residuals / np.maximum(np.abs(values[keep]), 1e-300)))
        if error < _RESIDUAL:
            return Eigenpairs(values[keep], basis @ rotation[:, keep])
        foreseen = error * min(error / before, 1) ** ((limit - depth) / _STRIDE)
        if depth > limit / 3 and foreseen > _RESIDUAL:
            break
        before = error
    return None


def lanczos(
    operator: Operator, size: int, count: int, by_magnitude: bool, rng: np.random.Generator
) -> Eigenpairs:
    """Return `count` dominant eigenpairs of a symmetric operator on vectors of this `size`.

    This is ARPACK's implicitly restarted Lanczos method (Lehoucq, Sorensen and Yang 1998).
    """
    if 2 * count + 1 < size:
        matrix = LinearOperator((size, size), lambda x: operator(x.reshape(-1, 1)), dtype=float)
        which = "LM" if by_magnitude else "LA"
        start = rng.uniform(-1, 1, size)
        try:
            return Eigenpairs(*eigsh(matrix, count, which=which, tol=1e-8, v0=start))
        except ArpackError:
            # ARPACK breaks down on an operator of lower rank than asked; a block method does not.
            start = operator(rng.standard_normal((size, count)))
            return block_krylov(operator, start, count, 8, by_magnitude)
    # The Lanczos basis would fill the whole space.
    return block_krylov(operator, np.eye(size), count, 1, by_magnitude)


def leading_eigenpairs(matrix: Array, count: int) -> tuple[Array, Array]:
    """Return the k ≤ `count` largest eigenvalues of a symmetric matrix, and their vectors (p × k).

    The largest comes first. From p = 1000 on they are approximate, to about two digits.
    """
    if count <= 0:
        return np.empty(0), np.empty((len(matrix), 0))
    width = count + _DEPTH // 2
    if len(matrix) < max(2 * _DEPTH * width, _EXACT_BELOW):
        wanted = max(len(matrix) - count, 0), len(matrix) - 1
        values, vectors = eigh(matrix, subset_by_index=wanted, check_finite=False)
        return values[::-1], vectors[:, ::-1]
    start = np.random.default_rng(0).standard_normal((len(matrix), width), matrix.dtype)
    return block_krylov(matrix.dot, matrix @ start, count, _DEPTH, False)


def leading_axes(matrix: Array, count: int) -> Array:
    """Return the `count` leading left singular vectors (p × count) of a p × m matrix."""
    root = narrowed(matrix)
    return np.linalg.qr(root @ leading_eigenpairs(root.T @ root, count)[1])[0]
