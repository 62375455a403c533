"""Apply a fitted model to new samples, without a p×p matrix."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from lvggm.inference.model import missing
from lvggm.linalg import Array

_UNBOUNDED = 1e8  # The variance of a composition's shift, in the limit.


@dataclass(frozen=True, eq=False)
class Predictor:
    """Standardised samples have the covariance S⁻¹ + BBᵀ, plus any multiple of `shift`."""

    sparse: sp.csr_array
    loadings: Array
    shift: Array | None

    @cached_property
    def _factor(self) -> Array:
        """U, for which the precision is S − UUᵀ."""
        loadings = self.loadings
        if self.shift is not None:
            loadings = np.c_[loadings, self.shift * np.sqrt(_UNBOUNDED / len(loadings))]
        pull = self.sparse @ loadings
        return np.linalg.solve(
            np.linalg.cholesky(np.eye(pull.shape[1]) + loadings.T @ pull), pull.T
        ).T

    def hidden(self, samples: Array) -> Array:
        weights = self.sparse @ self.loadings - self._factor @ (self._factor.T @ self.loadings)
        return self._filled(samples).T @ weights

    def log_likelihood(self, samples: Array, scale: Array) -> float:
        """Return the mean over samples, in the data's units. A composition's is on its plane."""
        values, observed = self._filled(samples), ~np.isnan(samples.T)
        spread = np.vdot(values, self.sparse @ values) - np.sum((self._factor.T @ values) ** 2)
        result = missing.log_determinant(self.sparse, self._factor) - spread / len(samples)
        result -= len(values) * np.log(2 * np.pi) + 2 * np.log(scale) @ observed.mean(axis=1)
        if self.shift is not None:
            length = np.mean((self.shift * scale) ** 2 @ observed)
            result += np.log(2 * np.pi * _UNBOUNDED / len(values) * length)
        if not observed.all():
            result += 2 * missing.log_volume(observed, self.sparse, self._factor)
        return float(result / 2)

    def _filled(self, samples: Array) -> Array:
        if not (holes := np.isnan(samples.T)).any():
            return samples.T
        return missing.fill(np.where(holes, 0, samples.T), ~holes, self.sparse, self._factor, 1e-10)
