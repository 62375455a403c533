"""The inverse of a positive definite matrix, dense or sparse."""

import numpy as np
import scipy.sparse as sp
from scipy.linalg import get_blas_funcs, get_lapack_funcs
from scipy.sparse.csgraph import connected_components

from lvggm.linalg import Array

_STRIPS_UP_TO = 1000  # Up to so many rows, solving in strips beats LAPACK's triangular inverse.


def inverse_root(matrix: Array) -> tuple[Array, float]:
    """Return the upper triangular R (p × p) with RRᵀ = matrix⁻¹, and the matrix's log determinant.

    Reads the upper triangle, and overwrites a matrix in Fortran's order. Raises LinAlgError unless
    it is positive definite.
    """
    factorise, invert = get_lapack_funcs(["potrf", "trtri"], [matrix])
    (root, failed), size = factorise(matrix, overwrite_a=True), len(matrix)
    if failed:
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    log_determinant = 2 * float(np.log(root.diagonal()).sum())
    if size > _STRIPS_UP_TO:
        return invert(root, overwrite_c=True)[0], log_determinant
    solve, width = get_blas_funcs("trsm", [root]), max(size // 3 + 1, 128)
    for start in reversed(range(0, size, width)):
        stop = min(start + width, size)
        strip = np.eye(stop, stop - start, -start, root.dtype, order="F")
        root[:stop, start:stop] = solve(1.0, root[:stop, :stop], strip, overwrite_b=True)
    return root, log_determinant


def upper_inverse(matrix: Array) -> tuple[Array, float]:
    """Like `inverse_root`, but return the upper triangle of the inverse itself."""
    root, log_determinant = inverse_root(matrix)
    return get_lapack_funcs("lauum", [root])(root, overwrite_c=True)[0], log_determinant


def dense_inverse(matrix: Array) -> tuple[Array, float]:
    """Return the inverse (p × p) and the log determinant, and overwrite the matrix.

    Raises LinAlgError unless it is positive definite.
    """
    inverse, log_determinant = upper_inverse(matrix.T)
    inverse = inverse.T
    for start in range(0, len(inverse), 128):  # LAPACK fills one triangle.
        rows = slice(start, start + 128)
        inverse[rows, rows] += np.tril(inverse[rows, rows], -1).T
        inverse[rows, rows.stop :] = inverse[rows.stop :, rows].T
    return inverse, log_determinant


def sparse_inverse(matrix: sp.csr_array) -> tuple[Array, float]:
    """Like `dense_inverse`, but only the graph's well-connected core costs cubic time.

    Each round eliminates variables of low degree that are not neighbours of each other, which
    needs only a diagonal solve. Small components and trees vanish in a few rounds.
    """
    size, log_determinant = matrix.shape[0], 0.0
    order, done, rounds = np.arange(size), 0, []
    while size - done > 300 and (chosen := _independent_set(matrix)).mean() > 0.08:
        pivots = matrix.diagonal()[chosen]
        if not (pivots > 0).all():
            raise np.linalg.LinAlgError("the matrix is not positive definite")
        log_determinant += float(np.log(pivots).sum())
        coupling = matrix[chosen][:, ~chosen]
        solved = sp.diags_array(-1 / pivots) @ coupling
        matrix = matrix[~chosen][:, ~chosen] + coupling.T @ solved
        order[done:] = np.r_[order[done:][chosen], order[done:][~chosen]]
        rounds.append((done, pivots, solved, order[done + len(pivots) :].copy()))
        done += len(pivots)
    inverse = np.empty((0, 0))
    if done < size:
        inverse, core = dense_inverse(matrix.toarray())
        log_determinant += core
    if not rounds:
        return inverse, log_determinant

    position = np.argsort(order)
    for start, pivots, solved, rest in reversed(rounds):
        count = len(pivots)
        indices = position[rest][solved.indices] - start - count
        solved = sp.csr_array((solved.data, indices, solved.indptr), solved.shape)
        grown = np.empty((size - start,) * 2)
        grown[count:, count:] = inverse
        grown[:count, count:] = solved @ inverse
        grown[count:, :count] = side = np.ascontiguousarray(grown[:count, count:].T)
        grown[:count, :count] = solved @ side
        grown[np.diag_indices(count)] += 1 / pivots
        inverse = grown
    result = np.empty_like(inverse)
    for start in range(0, size, 64):
        rows = slice(start, start + 64)
        inverse[position[rows]].take(position, axis=1, out=result[rows], mode="clip")
    return result, log_determinant


def compact_inverse(matrix: Array | sp.csr_array, inverse: Array) -> Array | sp.csr_array:
    """Return the p × p `inverse` of `matrix` in sparse form, if its graph has small components."""
    if isinstance(matrix, np.ndarray):
        return inverse
    labels, size = connected_components(matrix, connection="strong")[1], len(inverse)
    if np.sum(np.bincount(labels) ** 2) > size**2 / 20:
        return inverse
    members = sp.csr_array((np.ones(size), (labels, np.arange(size))))
    blocks = members[labels]
    blocks.data = inverse[np.repeat(np.arange(size), np.diff(blocks.indptr)), blocks.indices]
    return blocks


def _independent_set(matrix: sp.csr_array) -> Array:
    """Mark the variables of low degree that come before all their neighbours."""
    degree = np.diff(matrix.indptr)
    if not degree.all():
        raise np.linalg.LinAlgError("the matrix is singular")
    # The golden ratio breaks ties evenly, so that a chain loses every second or third variable.
    priority = degree + np.arange(len(degree)) * 0.6180339887498949 % 1
    first = priority <= np.minimum.reduceat(priority[matrix.indices], matrix.indptr[:-1])
    return first & (degree < len(degree) / 40)
