"""Turn the columns of a matrix so that each sits on few rows."""

import numpy as np

from lvggm.linalg import Array

_STEPS, _MOST_STEPS = 50, 500


def simple_rotation(matrix: Array) -> Array:
    """Return the rotation R for which the fourth powers of matrix·R sum highest (quartimax)."""
    rotation = np.eye(matrix.shape[1])
    for _ in range(_STEPS):
        turned = matrix @ rotation
        left, _, right = np.linalg.svd(matrix.T @ (turned * turned * turned))
        rotation, before = left @ right, rotation
        if np.abs(rotation - before).max(initial=0) < 1e-6:
            break
    return rotation


def varimax(loadings: Array) -> Array:
    """Return the rotation that gives each column a few large loadings and many small ones.

    Unlike quartimax it keeps no general column. The strongest comes first, with its largest
    loading positive.
    """
    rotation = np.eye(loadings.shape[1])
    for _ in range(_MOST_STEPS if loadings.size else 0):
        turned = loadings @ rotation
        squares = turned * turned
        left, _, right = np.linalg.svd(loadings.T @ (turned * (squares - squares.mean(axis=0))))
        rotation, before = left @ right, rotation
        if np.abs(rotation - before).max() < 1e-6:
            break
    turned = loadings @ rotation
    signs = np.where(turned.max(axis=0) < -turned.min(axis=0), -1, 1)
    return (rotation * signs)[:, np.argsort(-np.sum(turned**2, axis=0), kind="stable")]


def oblique_pattern(loadings: Array) -> Array:
    """Return the loadings on factors that may be correlated, and so be simpler still (promax)."""
    turned = loadings @ simple_rotation(loadings)
    mix = np.linalg.lstsq(turned, turned * np.abs(turned) ** 3)[0]
    return turned @ mix * np.linalg.norm(np.linalg.pinv(mix), axis=1)
