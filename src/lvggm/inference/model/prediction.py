"""Ready a fitted model for new samples and apply it to them, without a p×p matrix."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from lvggm.inference.model import missing
from lvggm.inference.model.network import Model, without_shift
from lvggm.inference.samples.prepared import Prepared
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


def for_new_samples(prepared: Prepared, model: Model, root: Array) -> tuple[Model, Array]:
    """Return the model that predicts new samples best, and the spectrum of SC.

    Residuals are larger in new samples than in fitted ones, and a fitted factor points partly at
    noise. Both are corrected. Neither changes a partial correlation.
    """
    plain, model = prepared.plain, model.definite()
    shifts, dof = plain.n_shifts, plain.dof * plain.share
    root = without_shift(root, prepared.samples.shift, model.sparse)
    values = np.linalg.eigvalsh(root.T @ (model.sparse @ root))[::-1]
    spectrum = np.r_[np.maximum(values, 0), np.zeros(plain.size)][: plain.size]
    hidden = model.rank - shifts
    loadings = without_shift(model.loadings, prepared.samples.shift, model.sparse)
    model = model.with_parts(model.sparse, loadings)
    used = np.minimum(hidden + model.degrees, dof / 2)
    scale = sp.diags_array(np.sqrt(np.maximum((dof - used) * (dof - used - 2) / dof**2, 0.05)))
    noise = np.mean(dof / (dof - hidden))
    ratio, values = plain.size / dof.mean(), model.spikes[:hidden] / noise
    middle = (values + 1 - ratio) / 2
    spikes = np.maximum(middle + np.sqrt(np.maximum(middle**2 - values, 0)) - 1, 1e-6)
    # The spiked-covariance limit of the squared cosine between a fitted and the true direction.
    cosine = np.maximum((1 - ratio / spikes**2) / (1 + ratio / spikes), 0)
    strength = np.maximum(spikes * cosine, 0.1 * (model.spikes[:hidden] - 1) / (1 + ratio)) * noise
    loadings = model.directions[:, :hidden] * np.sqrt(strength)
    sparse = scale @ model.sparse @ scale
    return model.with_parts(sp.csr_array((sparse + sparse.T) / 2), loadings), spectrum
