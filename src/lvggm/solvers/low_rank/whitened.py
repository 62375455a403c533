"""The known-S problem in the coordinates where S is the identity.

With S = RRᵀ, W = RᵀCR and L = RMRᵀ, F(L) = F(0) − log det(I + σM) + σ⟨M, W⟩. Gradient steps on M
do not feel the conditioning of S, and for S = cI they are exactly the paper's steps on L.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array, Operator
from lvggm.linalg.covariance import SampleCovariance
from lvggm.linalg.dense import extreme_eigenpairs, log_determinant, without_subnormals
from lvggm.linalg.krylov import few_extreme_eigenpairs
from lvggm.linalg.root import cholesky_root

RESOLVED = 1e12  # Beside a number so much larger, rounding leaves four digits of another.


class Iterate(NamedTuple):
    """M = V·diag(weights)·Vᵀ with orthonormal `vectors` V (p × r), and the `change` F(L) − F(0)."""

    vectors: Array
    weights: Array
    change: float

    def dense(self) -> Array:
        """Return M as a p × p array."""
        return (self.vectors * self.weights) @ self.vectors.T


class WhitenedProblem:
    """Minimise F over L for one covariance, known S and sign."""

    def __init__(self, covariance: Array | SampleCovariance, sparse: sp.csr_array, sign: int):
        self.sparse, self.sign, self.size = sparse, sign, sparse.shape[0]
        try:
            self.root, log_det = cholesky_root(sparse)
        except np.linalg.LinAlgError:
            raise ValueError(
                "The sparse part is not positive definite. Pass a precision matrix with its "
                "diagonal, not an adjacency matrix."
            ) from None
        self._covariance, self._samples = covariance, None
        if isinstance(covariance, SampleCovariance) and covariance.n_samples < self.size:
            self._samples = covariance
            trace = np.trace(self._gram)
        else:
            trace = np.trace(self.matrix)
        self.mean_eigenvalue = float(trace) / self.size
        self.base_objective = float(trace) - log_det

    @cached_property
    def matrix(self) -> Array:
        """W as a p×p array."""
        return np.ascontiguousarray(self.root.T @ (self.root.T @ np.asarray(self._covariance)).T)

    @cached_property
    def _single(self) -> Array:
        return without_subnormals(self.matrix, np.float32)

    @cached_property
    def _gram(self) -> Array:
        """The n×n matrix XSXᵀ/n, which has the non-zero eigenvalues of W."""
        assert self._samples is not None
        return self._samples._gram(self.sparse)

    def apply(self, block: Array) -> Array:
        """Return W·block for a p × k block, in single precision if the block is and W is stored."""
        if self._samples is None:
            return (self._single if block.dtype == np.float32 else self.matrix) @ block
        return self.root.T @ (self._samples @ (self.root @ block))

    def spikes(self, count: int) -> tuple[Array, Array]:
        """Return k ≤ `count` eigenvalues of W on L's side of 1, farthest first, and vectors (p ×
        k).
        """
        if self._samples is not None and self.sign < 0:
            values, scores = extreme_eigenpairs(self._gram, count, largest=True)
            values, scores = values[values > 1], scores[:, values > 1]
            return values, self.root.T @ self._samples._from_samples(scores / np.sqrt(values))
        found = few_extreme_eigenpairs(self.matrix, count, largest=self.sign < 0)
        values, vectors = found or extreme_eigenpairs(self.matrix, count, largest=self.sign < 0)
        keep = self.sign * (1 - values) > 0
        return values[keep], vectors[:, keep]

    def eigenvalues(self) -> Array:
        """Return the eigenvalues of W, less some zeros when n < p."""
        return np.linalg.eigvalsh(self.matrix if self._samples is None else self._gram)

    @cached_property
    def is_singular(self) -> bool:
        """Whether C is singular to rounding. It is judged by its correlations, free of units."""
        if self.lacks_samples:
            return True
        matrix = np.asarray(self._covariance)
        return log_determinant(matrix - np.diag(matrix.diagonal()) / RESOLVED) == -np.inf

    @property
    def lacks_samples(self) -> bool:
        """Whether C is held as its n < p samples."""
        return self._samples is not None

    def iterate(self, weights: Array, vectors: Array) -> Iterate:
        """Evaluate M from its r `weights` and its `vectors` (p × r).

        Its `change` is infinite if the precision is not positive definite.
        """
        signed = self.sign * weights
        if (signed <= -1).any():
            return Iterate(vectors, weights, np.inf)
        if self._samples is None:
            variances = np.einsum("ij,ij->j", vectors, self.matrix @ vectors)
        else:
            variances = np.sum(self._samples._to_samples(self.root @ vectors) ** 2, axis=0)
        return Iterate(vectors, weights, float(signed @ variances - np.log1p(signed).sum()))

    def zero(self) -> Iterate:
        """Return the point L = 0."""
        return self.iterate(np.empty(0), np.empty((self.size, 0)))

    def positive_part(self, weights: Array, vectors: Array) -> Iterate:
        """As `iterate`, with only the positive weights."""
        keep = weights > 1e-14
        return self.iterate(weights[keep], vectors[:, keep])

    def woodbury_weights(self, point: Iterate) -> Array:
        """Return d (r) such that (I + σM)⁻¹ = I − σV·diag(d)·Vᵀ."""
        return point.weights / (1 + self.sign * point.weights)

    def gradient(self, point: Iterate, dtype: type = np.float64) -> Operator:
        """Return ∇F = σ(W − (I + σM)⁻¹) as an operator on p × k blocks of this type."""
        vectors: Array = point.vectors.astype(dtype, copy=False)
        scaled = vectors * self.woodbury_weights(point).astype(dtype)

        def apply(block: Array) -> Array:
            product = self.apply(block)
            product -= block
            product *= self.sign
            product += scaled @ (vectors.T @ block)
            return product

        return apply

    def dense_gradient(self, point: Iterate) -> Array:
        """Return ∇F = σ(W − (I + σM)⁻¹) as a p × p array."""
        low_rank = (point.vectors * self.woodbury_weights(point)) @ point.vectors.T
        return self.sign * (self.matrix - np.eye(self.size)) + low_rank

    def factor(self, point: Iterate) -> Array:
        """Return U (p × r) with L = UUᵀ in the original coordinates, by falling weight."""
        order = np.argsort(-point.weights, kind="stable")
        return self.root @ (point.vectors[:, order] * np.sqrt(np.abs(point.weights[order])))
