"""Apply a fitted model to new samples, without a p × p matrix."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array
from lvggm.linalg.gram import squared_norms
from lvggm.linalg.root import symmetric_lu
from lvggm.network.model import propagation
from lvggm.network.samples import Censoring

_UNBOUNDED = 1e8  # The variance of a composition's shift, in the limit.
_DENSE_UP_TO = 500


@dataclass(frozen=True, eq=False)
class Predictor:
    """Standardised samples have the covariance S⁻¹ + BBᵀ, plus any mix of `shift`'s columns.

    S is `sparse` (p × p), and B is `loadings` (p × r). Here `samples` are n × p, with NaN where
    missing. `intervals` and `cavity` (p) describe those that stand for latent values.
    """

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

    def hidden(
        self, samples: Array, intervals: Censoring | None = None, cavity: Array | None = None
    ) -> Array:
        """Return the hidden variables' posterior means (n × r), which are BᵀΘx for a sample x."""
        weights = self.sparse @ self.loadings - self._factor @ (self._factor.T @ self.loadings)
        return self.filled(samples, intervals, cavity).T @ weights

    def distances(self, samples: Array) -> Array:
        """Return each sample's squared Mahalanobis distance (n), in the values that it has."""
        values = self.filled(samples)
        return np.vecdot(values.T, (self.sparse @ values).T) - squared_norms(
            values.T @ self._factor
        )

    def log_likelihoods(self, samples: Array, scale: Array) -> Array:
        """Return each sample's log density (n), in the data's units, whose deviations are `scale`
        (p).

        A composition's density is that on its plane.
        """
        observed = ~np.isnan(samples.T)
        result = _log_determinant(self.sparse, self._factor) - self.distances(samples)
        result -= (np.log(2 * np.pi) + 2 * np.log(scale)) @ observed
        if self.shift is not None:
            lengths = 2 * np.pi * _UNBOUNDED / len(scale) * (self.shift.T * scale) ** 2 @ observed
            result += np.log(np.where(lengths > 0, lengths, 1)).sum(axis=0)
        return (result - _missing_determinants(observed, self.sparse, self._factor)) / 2

    @cached_property
    def precision(self) -> propagation.Precision:
        """Θ = S − UUᵀ, in the form that expectation propagation takes."""
        return propagation.Precision.of(self.sparse, self._factor)

    def filled(
        self, samples: Array, intervals: Censoring | None = None, cavity: Array | None = None
    ) -> Array:
        """Return the posterior means of all values, with variables in rows (p × n)."""
        if not (missing := np.isnan(samples.T)).any() and intervals is None:
            return samples.T
        cavity = np.ones(len(missing)) if cavity is None else cavity
        values = np.where(missing, 0, samples.T)
        return propagation.settled(
            self.precision, values, intervals or Censoring.of_missing(missing), cavity[:, None]
        )

    def settled_shares(
        self, samples: Array, means: Array, intervals: Censoring, cavity: Array
    ) -> Array:
        """Return the share (p × n) of each latent value's cavity variance that its observation
        removes. `means` are those of `filled`."""
        unit, cavity = self.precision.unit[:, None], cavity[:, None]
        predicted = means * unit - cavity * self.precision.times(means * unit)
        guess, own = np.nan_to_num(samples.T) * unit, intervals.over(1 / self.precision.unit)
        weight = propagation.site_updates(guess, own, predicted, cavity)[0]
        return np.asarray(weight * cavity / (1 - weight + weight * cavity))


def _missing_determinants(observed: Array, sparse: sp.csr_array, factor: Array) -> Array:
    """Return the log-determinant of the precision among each sample's missing values."""
    result, rows = np.zeros(observed.shape[1]), np.flatnonzero(~observed.all(axis=0))
    dense = sparse.toarray() - factor @ factor.T if len(observed) <= _DENSE_UP_TO else None
    for row, missing in zip(rows, map(np.flatnonzero, ~observed.T[rows]), strict=True):
        if dense is None:
            result[row] = _log_determinant(sparse[missing][:, missing], factor[missing])
        else:
            result[row] = np.linalg.slogdet(dense[np.ix_(missing, missing)])[1]
    return result


def _log_determinant(sparse: sp.csr_array, factor: Array) -> float:
    """Return log det(S − UUᵀ)."""
    factors = symmetric_lu(sparse)
    inner = np.eye(factor.shape[1]) - factor.T @ factors.solve(factor)
    return float(np.log(factors.U.diagonal()).sum() + np.linalg.slogdet(inner)[1])
