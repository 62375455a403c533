"""A covariance kept as its samples."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lvggm.linalg import Array


class SampleCovariance:
    """The covariance XᵀX/n of the centred n×p samples X, without the p×p matrix.

    It keeps one centred copy of X. `numpy.asarray` forms the matrix.
    """

    def __init__(self, X: ArrayLike) -> None:
        samples = np.asarray(X)
        if samples.ndim != 2 or len(samples) < 2 or samples.shape[1] < 1:
            raise ValueError(
                f"X needs at least 2 rows (samples) and 1 column; its shape is {samples.shape}."
            )
        if samples.dtype.kind not in "fiub":
            raise ValueError(f"X must hold real numbers, not {samples.dtype}.")
        self.n_samples, size = samples.shape
        self.shape = (size, size)
        # C = root @ root.T. Variables lie in rows, the layout that sparse products want.
        self._root = np.empty((size, self.n_samples))
        for start in range(0, size, 256):
            block = self._root[start : start + 256]
            block[:] = samples[:, start : start + 256].T
            mean = block.mean(axis=1, keepdims=True)
            if not np.isfinite(mean).all():
                column = start + np.flatnonzero(~np.isfinite(mean))[0]
                raise ValueError(f"Column {column} of X holds NaN or infinity; drop or fill it.")
            block -= mean
            block *= self.n_samples**-0.5

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self._root @ self._root.T, dtype=dtype)

    def __matmul__(self, block: Array) -> Array:
        return self._root @ (self._root.T @ block)


def nearest_covariance(matrix: ArrayLike) -> Array:
    """Repair an indefinite covariance: zero its negative eigenvalues, and keep its variances."""
    matrix = np.asarray(matrix, dtype=float)
    if not (matrix.diagonal() > 0).all():
        raise ValueError("Every variance on the diagonal must be positive; drop the others.")
    scale = np.sqrt(matrix.diagonal())
    values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    root = vectors * np.sqrt(np.maximum(values, 0))
    root *= (scale / np.linalg.norm(root, axis=1))[:, None]
    return root @ root.T
