"""Symmetric matrices as flat triangles, in LAPACK's rectangular full packed form.

Entrywise work then touches half the memory, and LAPACK packs and unpacks at little cost.
"""

from functools import partial

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from lvggm.linalg import Array, Operator
from lvggm.linalg.inverse import upper_inverse


class Packing:
    """Operations on packed matrices of one size, in the precision of their argument."""

    def __init__(self, size: int) -> None:
        self.size = size
        marks = self.pack(np.diag(np.arange(1, size + 1, dtype=np.float32)))
        places = np.flatnonzero(marks)
        self.diagonal = places[np.argsort(marks[places])]

    def pack(self, matrix: Array) -> Array:
        """Return the p(p + 1)/2 distinct entries of a symmetric p × p matrix."""
        return get_lapack_funcs("trttf", [matrix])(matrix.T)[0]

    def upper(self, packed: Array) -> Array:
        """Return the p × p matrix, with zeros below the diagonal."""
        return get_lapack_funcs("tfttr", [packed])(self.size, packed)[0]

    def operator(self, packed: Array) -> Operator:
        """Return the function that multiplies a p × k block by the packed matrix."""
        return partial(get_blas_funcs("symm", [packed]), 1.0, self.upper(packed))

    def inverse(self, packed: Array) -> tuple[Array, float]:
        """Return the packed inverse and the log determinant, which is −inf unless there is one."""
        try:
            inverse, log_determinant = upper_inverse(self.upper(packed))
        except np.linalg.LinAlgError:
            return packed, -np.inf
        return self.pack(inverse.T), log_determinant

    def add_square(self, packed: Array, factor: Array) -> Array:
        """Return the packed matrix plus factor·factorᵀ, for a p × k factor. Overwrites it."""
        update = get_lapack_funcs("sfrk", [packed])
        return update(*factor.shape, 1.0, factor, 1.0, packed, overwrite_c=True)
