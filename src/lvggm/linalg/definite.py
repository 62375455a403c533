"""Make a nearly definite sparse matrix definite, by raising its diagonal only where needed."""

from contextlib import suppress

import numpy as np
import scipy.sparse as sp

from lvggm.linalg.root import symmetric_lu

_MARGIN = 1e-7  # The smallest eigenvalue allowed, once the diagonal is scaled to 1.
_DIRECTIONS = 64
_DENSE = 150  # Up to so many rows, a dense factorisation is the quicker proof.


def made_definite(matrix: sp.csr_array) -> tuple[sp.csr_array, float]:
    """Return a positive definite p × p matrix with the same off-diagonal, and its log determinant.

    A matrix that is definite already comes back as it is. Otherwise only the diagonal entries along
    directions of negative curvature are raised.
    """
    if matrix.shape[0] <= _DENSE:
        with suppress(np.linalg.LinAlgError):
            root = np.linalg.cholesky(matrix.toarray() - np.diag(_MARGIN * matrix.diagonal()))
            return matrix, 2 * float(np.log(root.diagonal()).sum())
    order = np.argsort(matrix.diagonal())  # The pivots must not depend on the variables' order.
    trial, back = matrix[order][:, order].tocsc(), np.argsort(order)
    diagonal, raised = trial.diagonal(), np.zeros(len(order))
    is_own = trial.indices == np.repeat(np.arange(len(raised)), np.diff(trial.indptr))
    while True:
        trial.data[is_own] = (1 + raised - _MARGIN) * diagonal
        factors = symmetric_lu(trial)
        pivots = factors.U.diagonal()
        if not len(failed := np.flatnonzero(pivots <= 0)):
            break
        for start in range(0, len(failed), _DIRECTIONS):
            # A negative pivot of LDLᵀ gives a direction of negative curvature, on few variables.
            part = failed[start : start + _DIRECTIONS]
            shares = factors.solve(factors.L[:, part].toarray()[factors.perm_r]) ** 2
            shares *= diagonal[:, None]
            curvature = 1 / np.abs(pivots[part]) / shares.sum(axis=0)
            shares /= shares.sum(axis=0)
            # The least change that would turn the curvature's sign, and a little more.
            need = (2 * curvature + 0.002) * shares / np.sum(shares**2, axis=0)
            raised += np.where(need.max(axis=1) > 1e-4, need.max(axis=1), 0)
    return sp.csr_array(matrix + sp.diags_array((raised * diagonal)[back])), float(
        np.log(pivots).sum()
    )
