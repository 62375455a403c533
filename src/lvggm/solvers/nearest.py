"""Repair a covariance that is not positive semidefinite."""

import numpy as np
from numpy.typing import ArrayLike

from lvggm.linalg import Array
from lvggm.solvers.checks import check_symmetric


def nearest_covariance(matrix: ArrayLike) -> Array:
    """Return a positive semidefinite p × p matrix near this symmetric one, with the same variances.

    The negative eigenvalues of its correlations become zero, and the diagonal is then restored.
    """
    matrix = check_symmetric(matrix)
    if not (matrix.diagonal() > 0).all():
        raise ValueError("Every variance on the diagonal must be positive; drop the others.")
    scale = np.sqrt(matrix.diagonal())
    values, vectors = np.linalg.eigh(matrix / scale / scale[:, None])
    root = vectors * np.sqrt(np.maximum(values, 0))
    root *= (scale / np.linalg.norm(root, axis=1))[:, None]
    return root @ root.T
