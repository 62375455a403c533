"""Approximate dominant eigenpairs of a symmetric operator."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from lvggm.linalg import Array, Operator
from lvggm.linalg.dense import orthonormalize

_WORTHWHILE, _DEPTH = 60, 6
_RESIDUAL = 1e-7  # The eigenvalues' errors are about its square.


class Eigenpairs(NamedTuple):
    values: Array
    vectors: Array


def dominant(values: Array, count: int, by_magnitude: bool) -> Array:
    """Return the indices of the `count` largest values, or largest magnitudes."""
    return np.argsort(-np.abs(values) if by_magnitude else -values, kind="stable")[:count]


def block_krylov(
    operator: Operator, start: Array, count: int, depth: int, by_magnitude: bool
) -> Eigenpairs:
    """Return the dominant Ritz pairs in the span of start, A·start, …, `depth` blocks in all.

    With start = A·(Gaussian block) this is Musco and Musco's randomized Block Krylov method. A
    is symmetric, so every power is kept, not only the odd ones.
    """
    size, width = start.shape
    basis = np.empty((size, depth * width), start.dtype, order="F")
    projected = np.zeros((depth * width, depth * width), start.dtype)
    used, block = 0, start
    del start  # One name for the block in all its stages frees each as soon as it is used.
    for _ in range(depth):
        block = orthonormalize(block, basis[:, :used] if used else None)
        new = slice(used, used + block.shape[1])
        basis[:, new], used = block, new.stop
        block = operator(block)
        projected[new, :used] = block.T @ basis[:, :used]
    del block
    values, rotation = np.linalg.eigh(projected[:used, :used], UPLO="L")
    keep = dominant(values, count, by_magnitude)
    return Eigenpairs(values[keep], basis[:, :used] @ rotation[:, keep])


def few_extreme_eigenpairs(matrix: Array, count: int, largest: bool) -> Eigenpairs | None:
    """Return eigenpairs from one end of the spectrum, or None where LAPACK would be faster.

    That is so if they are many, or if the Krylov space shows that they converge slowly.
    """
    size, sign, width = len(matrix), 1 if largest else -1, count + 2
    if not count or size < _WORTHWHILE * width:
        return None
    block, before = np.random.default_rng(0).standard_normal((size, width)), np.inf
    while True:
        values, block = block_krylov(lambda x: sign * (matrix @ x), block, width, _DEPTH, False)
        values, vectors = sign * values[:count], block[:, :count]
        residuals = np.linalg.norm(matrix @ vectors - vectors * values, axis=0)
        error = float(np.max(residuals / np.maximum(np.abs(values), 1e-300)))
        if error < _RESIDUAL and len(values) == count:
            return Eigenpairs(values, vectors)
        if not error < before / 10:
            return None
        before = error


def lanczos(
    operator: Operator, size: int, count: int, by_magnitude: bool, rng: np.random.Generator
) -> Eigenpairs:
    """Return the dominant eigenpairs by SciPy's implicitly restarted Lanczos method."""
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
