"""Join the edges' estimates, each from its own test, into one positive definite matrix."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import eigsh

from lvggm.linalg import Array

LARGEST_EIGENVALUE = 0.995  # Of the weights. At 1, some sum of the variables would be unbounded.
_MOST_WALKS, _STEPS = 50, 200


def consistent_weights(weights: sp.csr_array) -> sp.csr_array:
    """Return the partial correlations W (p × p), scaled down where I − W is not definite.

    Near-equal neighbours share the credit, so a variable's edges can together claim more than its
    whole variance. Then W_jk is divided by √(c_j·c_k), with c above 1 only in crowded places, and
    no further than is needed. Signs are kept.
    """
    if not weights.nnz or _largest_eigenvalue(weights) <= LARGEST_EIGENVALUE:
        return weights
    from scipy.optimize import brentq  # It is slow to import, and seldom needed.

    crowding = _crowding(abs(weights))

    def scaled(power: float) -> sp.csr_array:
        units = sp.diags_array(crowding ** (-power / 2))
        return sp.csr_array(units @ weights @ units)

    # Aim a little lower, so that the root's own error cannot pass the limit.
    limit = LARGEST_EIGENVALUE - 1e-3
    return scaled(brentq(lambda x: _largest_eigenvalue(scaled(x)) - limit, 0, 1, xtol=1e-3))


def _crowding(sizes: sp.csr_array) -> Array:
    """Return c ≥ 1 for which the `sizes`, divided by √(c_j·c_k), have small enough eigenvalues.

    That holds if sizes·v ≤ limit·c·v for any positive v (Collatz and Wielandt). Here v sums the
    walks from each variable, up to a cap, so c is 1 wherever those sums converge.
    """
    walks, limit = np.ones(sizes.shape[0]), LARGEST_EIGENVALUE - 2e-3
    for _ in range(_STEPS):
        walks = np.minimum(1 + sizes @ walks / limit, _MOST_WALKS)
    return np.asarray(np.maximum(sizes @ walks / walks / limit, 1))


def _largest_eigenvalue(matrix: sp.csr_array) -> float:
    if matrix.shape[0] <= 200:
        return float(np.linalg.eigvalsh(matrix.toarray())[-1])
    start = np.random.default_rng(0).standard_normal(matrix.shape[0])
    return float(eigsh(matrix, 1, which="LA", v0=start, tol=1e-5, ncv=40)[0][0])
