"""A preconditioner for D ↦ W·D·W on a pattern, where W has a few huge eigenvalues."""

import numpy as np

from lvggm.linalg import Array, Operator
from lvggm.linalg.dense import without_subnormals
from lvggm.linalg.gram import gram
from lvggm.linalg.inverse import inverse_root
from lvggm.linalg.pattern import Pattern

_BATCHED = 32  # Smaller blocks cost less to invert than to hand to LAPACK one by one.


def suits_stars(pattern: Pattern) -> bool:
    """Whether the pattern is neither nearly empty nor nearly full, where W⁻¹·D·W⁻¹ does as well."""
    degree = np.diff(pattern.layout.indptr).astype(float)
    return bool(
        25 * pattern.size < degree @ degree < min(100, 0.6 * pattern.size) * pattern.size**2
    )


def star_preconditioner(
    pattern: Pattern, covariance: Array, diagonal: Array, dtype: type
) -> Operator:
    """Return a map on the pattern's values that about inverts D ↦ W·D·W, for W = `covariance`.

    It solves on each variable's own edges, and adds up (overlapping additive Schwarz). `diagonal`
    (p) is that of W⁻¹. Every variable corrects for W's large eigenvalues, so the sum overshoots
    there. Adding a share of W² to W makes up for that, and about halves the iterations.
    """
    layout, length = pattern.layout, len(pattern.flat)
    degree, rounded = np.diff(layout.indptr), without_subnormals(covariance, dtype)
    rounded += gram(rounded * np.sqrt(0.2 * diagonal, dtype=dtype))
    rounded.flat[:: pattern.size + 1] *= 1 + 20 * np.finfo(dtype).eps
    order, batches = np.argsort(-degree), []
    while len(order):
        # Variables of like degree are padded to one width, so that one product serves them all.
        width = degree[order[0]]
        rows, order = np.split(order, [np.count_nonzero(degree[order] >= 0.9 * width)])
        is_real = np.arange(width) < degree[rows, None]
        slots = np.where(is_real, layout.indptr[rows, None] + np.arange(width), 0)
        blocks = _inverses(rounded, layout.indices[slots], degree[rows])
        blocks *= diagonal[rows, None, None].astype(dtype)
        batches.append((np.where(is_real, layout.data[slots] - 1, length), blocks))
    positions = np.concatenate([where.ravel() for where, _ in batches])

    def apply(values: Array) -> Array:
        padded: Array = np.append(values, 0).astype(dtype)
        parts = [(blocks @ padded[where][:, :, None]).ravel() for where, blocks in batches]
        sums = np.bincount(positions, np.concatenate(parts), length + 1)
        return sums[:length] / pattern.multiplicity

    return apply


def _inverses(matrix: Array, members: Array, counts: Array) -> Array:
    """Invert the submatrix on the first `count` of each row of members, and pad it with zeros."""
    if members.shape[1] <= _BATCHED:
        is_real = np.arange(members.shape[1]) < counts[:, None]
        is_inside = is_real[:, None] & is_real[..., None]
        blocks = matrix[members[..., None], members[:, None]]
        padded = np.where(is_inside, blocks, np.eye(members.shape[1], dtype=matrix.dtype))
        return np.linalg.inv(padded) * is_inside
    inverses = np.zeros((*members.shape, members.shape[1]), matrix.dtype)
    for inverse, near, count in zip(inverses, members, counts, strict=True):
        try:
            root = inverse_root(matrix.take(near[:count], 0).take(near[:count], 1).T)[0]
        except np.linalg.LinAlgError:  # By rounding. Any definite block will precondition.
            root = np.diag(matrix.diagonal()[near[:count]] ** -0.5)
        inverse[:count, :count] = root @ root.T
    return inverses
