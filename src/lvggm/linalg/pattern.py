"""Symmetric matrices stored as the values on a fixed set of entries."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array, Operator
from lvggm.linalg.dense import without_subnormals
from lvggm.linalg.gram import row_products


class Pattern:
    """Some entries of a p × p matrix's upper triangle, as sorted indices i·p + j.

    A symmetric matrix on the pattern is a vector of `values`, with one for each entry.
    """

    def __init__(self, flat: Array, size: int) -> None:
        self.flat, self.size = flat, size
        self.rows, self.columns = np.divmod(flat, size)
        self.is_diagonal = self.rows == self.columns
        self.multiplicity = 2.0 - self.is_diagonal
        # The cost of a product that skips the zeros, relative to one in dense BLAS.
        self.fill = 60 * len(flat) / size**2
        self.is_dense = size < 100 or self.fill > 1

    def inner(self, first: Array, second: Array) -> float:
        """Return the Frobenius product of two matrices on this pattern."""
        return float((self.multiplicity * first) @ second)

    @cached_property
    def layout(self) -> sp.csr_array:
        """Both triangles, each entry holding its position among the values, plus one."""
        position, off = np.arange(1, len(self.flat) + 1), ~self.is_diagonal
        rows, columns = np.r_[self.rows, self.columns[off]], np.r_[self.columns, self.rows[off]]
        coordinates = rows.astype(np.int32), columns.astype(np.int32)
        return sp.csr_array((np.r_[position, position[off]], coordinates), (self.size,) * 2)

    def sparse(self, values: Array) -> sp.csr_array:
        """Return the symmetric p × p matrix with these values, as a sparse array."""
        layout = self.layout
        return sp.csr_array((values[layout.data - 1], layout.indices, layout.indptr), layout.shape)

    def dense(self, values: Array) -> Array:
        """Return the symmetric p × p matrix with these values, as a dense array."""
        matrix = np.zeros(self.size**2, values.dtype)
        matrix[self.flat] = matrix[self.columns * self.size + self.rows] = values
        return matrix.reshape(self.size, self.size)

    def matrix(self, values: Array) -> Array | sp.csr_array:
        """Return the p × p matrix with these values, in the form that multiplies fastest."""
        return self.dense(values) if self.is_dense else self.sparse(values)

    def sandwich(self, dense: Array, sparse: sp.csr_array | None, dtype: type) -> Operator:
        """Return the map from D to A·D·A on this pattern; `sparse` is A too, if it has many zeros.

        Where few paths join the entries, the map is itself a small sparse matrix.
        """
        if sparse is not None and self.size >= 100:
            degree = np.diff(self.layout.indptr)
            paths = np.add.reduceat(degree[sparse.indices], sparse.indptr[:-1])
            swap = paths[self.rows] > paths[self.columns]
            first = np.where(swap, self.columns, self.rows)
            if paths[first].sum() < min(self.size * (self.size + len(first)) / 2, 3e7):
                near = sparse[first]
                far = self.layout[near.indices]
                bounds = far.indptr[near.indptr]
                offsets = np.repeat((self.rows + self.columns - first) * self.size, np.diff(bounds))
                values = np.repeat(near.data, np.diff(far.indptr))
                values *= dense.take(offsets + far.indices)
                explicit = sp.csr_array((values, far.data - 1, bounds), (len(first),) * 2)
                explicit.eliminate_zeros()
                return explicit.dot
        rounded = without_subnormals(dense, dtype)  # Far corners of an inverse underflow.

        def apply(values: Array) -> Array:
            half = self.matrix(values.astype(dtype)) @ rounded
            right = half.T if self.is_dense else _transposed(half)
            return self.sample(rounded, right).astype(float)

        return apply

    def sample(self, left: Array, right: Array) -> Array:
        """Return the values of left @ right.T on the pattern alone. Both are p × k."""
        if self.is_dense:
            product = np.empty((self.size, self.size), left.dtype)
            strip = max(self.size // 4 + 1, 96)  # Most of the lower triangle is never computed.
            for start in range(0, self.size, strip):
                rows = slice(start, start + strip)
                np.matmul(left[rows], right[start:].T, out=product[rows, start:])
            return product.take(self.flat)
        return row_products(left, right, self.rows, self.columns)


def _transposed(matrix: Array) -> Array:
    """Copy in strips, which stay in the cache."""
    result = np.empty_like(matrix)
    for start in range(0, len(matrix), 64):
        result[:, start : start + 64] = matrix[start : start + 64].T
    return result
