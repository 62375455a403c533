"""A square root of a positive definite matrix that keeps its sparsity."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu


def cholesky_root(matrix: sp.csr_array) -> tuple[Any, float]:
    """Return R (p × p) with RRᵀ = matrix, sparse where that pays, and the log determinant.

    Raises LinAlgError unless the matrix is positive definite.
    """
    size = matrix.shape[0]
    if matrix.nnz > max(size, 0.05 * size**2):
        root = np.linalg.cholesky(matrix.toarray())
        return root, 2 * float(np.log(root.diagonal()).sum())
    factors = symmetric_lu(matrix)
    pivots = factors.U.diagonal()
    if (pivots <= 0).any():
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    root = sp.csr_array(factors.L @ sp.diags_array(np.sqrt(pivots)))
    return root[factors.perm_r][:, factors.perm_r], float(np.log(pivots).sum())


def symmetric_lu(matrix: sp.csr_array) -> Any:
    """Return SuperLU's factors of a symmetric p × p matrix, or raise LinAlgError.

    Every pivot is on the diagonal, so that LU is LDLᵀ.
    """
    try:
        factors = splu(
            matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except RuntimeError as error:
        raise np.linalg.LinAlgError("the matrix is singular") from error
    if (factors.perm_r != factors.perm_c).any():
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    return factors
