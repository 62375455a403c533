"""Turn the columns of a matrix so that each sits on few rows."""

import numpy as np

from lvggm.linalg import Array

_STEPS = 50


def simple_rotation(matrix: Array) -> Array:
    """Return the rotation R for which the fourth powers of matrix·R sum highest (quartimax)."""
    rotation = np.eye(matrix.shape[1])
    for _ in range(_STEPS):
        turned = matrix @ rotation
        left, _, right = np.linalg.svd(matrix.T @ (turned * turned * turned))
        rotation = left @ right
    return rotation


def oblique_pattern(loadings: Array) -> Array:
    """Return the loadings on factors that may be correlated, and so be simpler still (promax)."""
    turned = loadings @ simple_rotation(loadings)
    mix = np.linalg.lstsq(turned, turned * np.abs(turned) ** 3)[0]
    return turned @ mix * np.linalg.norm(np.linalg.pinv(mix), axis=1)
