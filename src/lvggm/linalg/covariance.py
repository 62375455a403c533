"""A covariance kept as its samples."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lvggm.linalg import Array
from lvggm.linalg.gram import gram
from lvggm.linalg.memory import check_dense_fits


class SampleCovariance:
    """The covariance XᵀX/n of the centred n×p samples X, without the p×p matrix.

    It refers to X and as a rule makes no copy, so leave X unchanged while it is in use.
    `numpy.asarray` forms the matrix.
    """

    def __init__(self, X: ArrayLike) -> None:
        if np.ma.is_masked(X):
            raise ValueError("X has masked values. Fill them, or use LatentGraphicalLasso.")
        samples = np.asarray(X)
        if samples.ndim != 2 or len(samples) < 2 or samples.shape[1] < 1:
            raise ValueError(
                f"X needs at least 2 rows (samples) and 1 column; its shape is {samples.shape}."
            )
        if samples.dtype.kind not in "fiub":
            raise ValueError(f"X must hold real numbers, not {samples.dtype}.")
        self.n_samples, size = samples.shape
        self.shape = (size, size)
        self._samples = samples = samples.astype(float, copy=False)
        self._mean = samples.mean(axis=0)
        if len(broken := np.flatnonzero(~np.isfinite(self._mean))):
            raise ValueError(f"Column {broken[0]} of X holds NaN or infinity; drop or fill it.")
        # Products subtract the mean afterwards, which loses digits if it dwarfs the spread.
        if (np.abs(self._mean) > 1e3 * samples[:16].std(axis=0)).any():
            self._samples, self._mean = samples - self._mean, np.zeros(size)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        check_dense_fits(self.shape[0], 1.5, "The dense covariance")
        centred = (self._samples - self._mean) / np.sqrt(self.n_samples)
        return np.asarray(gram(centred.T), dtype=dtype)

    def __matmul__(self, block: Array) -> Array:
        return self._from_samples(self._to_samples(block))

    def _to_samples(self, block: Array) -> Array:
        """Return A·block, where A is the centred X over √n, so that C = AᵀA."""
        return (self._samples @ block - self._mean @ block) / np.sqrt(self.n_samples)

    def _from_samples(self, block: Array) -> Array:
        """Return Aᵀ·block. Centring the block does what centring X would."""
        return self._samples.T @ ((block - block.mean(axis=0)) / np.sqrt(self.n_samples))

    def _gram(self, middle: Any) -> Array:
        """Return A·middle·Aᵀ for a symmetric matrix, in strips of one triangle."""
        lower = np.zeros((self.n_samples,) * 2)
        width = int(np.clip(self.n_samples // 12, 4, 64))  # Two strips stay small beside X.
        for start in range(0, self.n_samples, width):
            strip = middle @ np.subtract(
                self._samples[start : start + width].T, self._mean[:, None], order="C"
            )
            lower[start:, start : start + width] = (
                self._samples[start:] @ strip - self._mean @ strip
            )
        return (np.tril(lower) + np.tril(lower, -1).T) / self.n_samples
