"""Fit a given network at a given rank by maximum likelihood, for few variables.

There each variable has a large say in the hidden ones, so regressions are rough and converge
slowly, while a p×p matrix costs nothing. For a given S the best hidden variables have a closed
form, which leaves Fisher scoring on the entries of S.
"""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array
from lvggm.linalg.inverse import inverse_root
from lvggm.network.model.model import Model
from lvggm.network.model.regression import RIDGE, ended
from lvggm.solvers.result import Status

MOST_VARIABLES = 50  # A step costs (p + edges)³, and regressions grow more exact with p.
_LEAST_DAMPING = 1e-9  # Entries of S that the data cannot tell apart stay where they are.
_STIFFER = 4  # The damping rises so much after a bad step, and falls so much after a good one.
_ROUNDING = 1e-13


class Profile:
    """The likelihood at one p × p matrix S, with the best hidden variables for it.

    Derivatives are by the entries of S, in units that make its diagonal 1. The k free entries are
    the diagonal, then the edges. Raises LinAlgError unless S is positive definite.
    """

    def __init__(self, covariance: Array, sparse: Array, edges: Array, rank: int) -> None:
        self.covariance, self.sparse, self.edges, self.rank = covariance, sparse, edges, rank
        self._lower = np.linalg.cholesky(sparse)
        values, vectors = np.linalg.eigh(self._lower.T @ covariance @ self._lower)
        self.spikes, self._vectors = np.maximum(values[::-1][:rank], 1 + 1e-9), vectors[:, ::-1]
        terms = np.r_[values, RIDGE * sparse.diagonal(), np.log(self.spikes) + 1 - self.spikes]
        self.loss = terms.sum() - 2 * np.log(self._lower.diagonal()).sum()
        self.rounding = _ROUNDING * (np.abs(terms).sum() + sparse.trace() * covariance.max())
        self.free = np.divmod(np.r_[np.arange(len(sparse)) * (len(sparse) + 1), edges], len(sparse))
        self.units = np.sqrt(np.outer(sparse.diagonal(), sparse.diagonal()))

    @cached_property
    def directions(self) -> Array:
        """All eigenvectors Y (p × p) of CS, the leading ones first, with YᵀSY = I."""
        return np.linalg.solve(self._lower.T, self._vectors)

    @cached_property
    def _kept(self) -> Array:
        """S⁻¹ less the hidden directions, in which those absorb every change of S."""
        return self.directions[:, self.rank :] @ self.directions[:, self.rank :].T * self.units

    @cached_property
    def misfit(self) -> Array:
        """The covariance less the model's (p × p), which is the gradient."""
        hidden = self.directions[:, : self.rank]
        rest = self.covariance + RIDGE * np.eye(len(hidden)) - (hidden * self.spikes) @ hidden.T
        return rest * self.units - self._kept

    def coupling(self, rows: Array, columns: Array) -> Array:
        """Return Fisher's information between these entries and the free ones (entries × k)."""
        first, second = (self._kept.take(ends, 1) for ends in self.free)
        result, crossed = first[rows], second[rows]
        result *= second[columns]
        crossed *= first[columns]
        return np.add(result, crossed, out=result)

    def information(self, rows: Array, columns: Array) -> Array:
        """Return Fisher's information on each of these entries, if all others were known."""
        return (
            self._kept[rows, rows] * self._kept[columns, columns] + self._kept[rows, columns] ** 2
        )

    @cached_property
    def _curvature(self) -> Array:
        return self.coupling(*self.free)

    def damped(self, damping: float = _LEAST_DAMPING) -> Array:
        """Return the information among the free entries (k × k), with `damping` on its diagonal."""
        return self._curvature + np.diag(damping + _ROUNDING * self._curvature.diagonal())

    def root_of_inverse(self) -> Array:
        """Return R (k × k), where RRᵀ is the inverse of the information."""
        try:
            return inverse_root(self.damped().T)[0]
        except np.linalg.LinAlgError:  # By rounding, along a ridge.
            values, vectors = np.linalg.eigh(self.damped())
            return vectors / np.sqrt(np.maximum(np.abs(values), _LEAST_DAMPING))

    def stepped(self, damping: float) -> "Profile | None":
        """Take a step of Fisher scoring. Return None if it does harm."""
        step = np.zeros_like(self.sparse)
        step[self.free] = np.linalg.solve(self.damped(damping), self.misfit[self.free])
        sparse = self.sparse - (step + step.T) * self.units
        try:
            moved = Profile(self.covariance, sparse, self.edges, self.rank)
        except np.linalg.LinAlgError:
            return None
        return moved if moved.loss < self.loss + self.rounding else None


def profile_of(root: Array, model: Model) -> Profile:
    """Return the profile likelihood of C = root·rootᵀ at the S, edges and rank of `model`."""
    covariance, sparse = root @ root.T, model.sparse.toarray()
    try:
        return Profile(covariance, sparse, model.edges, model.rank)
    except np.linalg.LinAlgError:
        return Profile(covariance, model.definite().sparse.toarray(), model.edges, model.rank)


def refit(root: Array, start: Model, tol: float, max_iter: int) -> Model:
    """Return the maximum-likelihood model with the edges and the rank of `start`, for C =
    root·rootᵀ.

    Damped Fisher scoring goes on until no entry of the gradient exceeds `tol`.
    """
    point, caution, n_iter = profile_of(root, start), 1 / _STIFFER**2, 0
    while (error := np.abs(point.misfit[point.free]).max()) > tol and n_iter < max_iter:
        # A damping in proportion to the gradient bounds the step, and fades near the optimum.
        moved = point.stepped(caution * error + _LEAST_DAMPING)
        point, n_iter = moved or point, n_iter + 1
        caution = max(caution / _STIFFER, _LEAST_DAMPING) if moved else caution * _STIFFER**2
    sparse, directions = sp.csr_array(point.sparse), point.directions
    regression = sp.csr_array(point.sparse / np.sqrt(point.sparse.diagonal())[:, None])
    model = Model(
        start.edges, sparse, regression, directions[:, : start.rank], point.spikes, directions
    )
    return ended(model, Status.MAX_ITER if error > tol else Status.CONVERGED, start.n_iter + n_iter)
