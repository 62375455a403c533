"""Turn the columns of a matrix so that each sits on few rows."""

import numpy as np

from lvggm.linalg import Array


def _orthomax(loadings: Array, gamma: float, steps: int) -> Array:
    """Return the rotation that maximises the orthomax criterion, by Jennrich's iteration."""
    rotation = np.eye(loadings.shape[1])
    for _ in range(steps if loadings.size else 0):
        turned = loadings @ rotation
        squares = turned * turned
        gradient = loadings.T @ (turned * (squares - gamma * squares.mean(axis=0)))
        left, _, right = np.linalg.svd(gradient)
        rotation, before = left @ right, rotation
        if np.abs(rotation - before).max() < 1e-6:
            break
    return rotation


def quartimax(loadings: Array) -> Array:
    """Return the r × r rotation R for which the fourth powers of loadings·R (p × r) sum highest.

    See Neuhaus and Wrigley (1954).
    """
    return _orthomax(loadings, 0, 50)


def varimax(loadings: Array) -> Array:
    """Return the r × r rotation that gives each column of `loadings` (p × r) a few large entries.

    It maximises the variance of the squared loadings (Kaiser 1958), without Kaiser's normalisation.
    Unlike quartimax it keeps no general column. The strongest column comes first, with its largest
    loading positive.
    """
    rotation = _orthomax(loadings, 1, 500)
    turned = loadings @ rotation
    signs = np.where(turned.max(axis=0) < -turned.min(axis=0), -1, 1)
    return (rotation * signs)[:, np.argsort(-np.sum(turned**2, axis=0), kind="stable")]
