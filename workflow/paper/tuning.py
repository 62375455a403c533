"""Tune a step or a penalty on the truth, as the paper did by hand.

The synthetic S is a multiple of I. So EP-LVM's iterates and the convex optimum have the
eigenvectors of C, and only their eigenvalues have to be followed. After one eigendecomposition,
any step or penalty can be tried at next to no cost. Everything is in the units where S = I.
"""

from typing import NamedTuple

import numpy as np

from lvggm.linalg import Array
from lvggm.simulate import Truth


class Spectrum(NamedTuple):
    """S is `level`·I. C has the eigenvalues `values`, and on each of its eigenvectors v the true L
    has the `overlap` vᵀL*v. `norm` is ‖L*‖, and `true_gain` is F(L*) − F(0).

    The methods take `weights`, the eigenvalues of an estimate, with one estimate in each row.
    """

    level: float
    rank: int
    values: Array
    overlap: Array
    norm: float
    true_gain: float

    def error(self, weights: Array) -> Array:
        """Return ‖L − L*‖/‖L*‖."""
        squares = np.sum(weights**2, axis=-1) - 2 * weights @ self.overlap + self.norm**2
        return np.sqrt(np.maximum(squares, 0)) / self.norm

    def excess(self, weights: Array) -> Array:
        """Return F(L) − F(L*)."""
        return weights @ self.values - np.log1p(weights).sum(axis=-1) - self.true_gain

    def convex_optimum(self, betas: Array) -> Array:
        """Return the minimiser of F + β·tr L over L ⪰ 0, for each β in the data's units."""
        return np.maximum(1 / (self.values + self.level * np.asarray(betas)[..., None]) - 1, 0)

    def descent(self, steps: Array, iterations: int, is_svd: bool) -> Array:
        """Return EP-LVM's last iterate, for each fixed step.

        Its projection keeps the largest positive eigenvalues, or if it `is_svd` the largest in
        magnitude. Those that the first step keeps then grow, so no other takes their place.
        """
        pull = 1 - self.values
        kept = np.argsort(-np.abs(pull) if is_svd else -pull)[: self.rank]
        kept = kept if is_svd else kept[pull[kept] > 0]
        own = np.zeros((len(steps), len(kept)))
        for _ in range(iterations):
            own -= steps[:, None] * (self.values[kept] - 1 / (1 + own))
        weights = np.zeros((len(steps), len(self.values)))
        weights[:, kept] = own
        return weights

    def steps(self, iterations: int) -> Array:
        """Return steps to try: from hardly moving up to the inverse of the largest curvature."""
        stable = min(1, 1 / self.values.max() ** 2)
        return np.geomspace(min(0.01 / iterations, stable), min(10 / iterations, stable), 400)

    def best_step(self, iterations: int, is_svd: bool) -> float:
        steps = self.steps(iterations)
        return float(steps[self.error(self.descent(steps, iterations, is_svd)).argmin()])

    @property
    def betas(self) -> Array:
        """Penalties to try, in the data's units."""
        return np.geomspace(1e-4, 1, 400) / self.level

    @property
    def best_beta(self) -> float:
        return float(self.betas[self.error(self.convex_optimum(self.betas)).argmin()])


def spectrum_of(truth: Truth, covariance: Array) -> Spectrum:
    level, rank = float(truth.sparse[0, 0]), truth.factor.shape[1]
    if not np.array_equal(truth.sparse, level * np.eye(len(covariance))):
        raise ValueError("The tuning needs S to be a multiple of the identity.")
    values, vectors = np.linalg.eigh(level * covariance)
    overlap = np.sum((truth.factor.T @ vectors) ** 2, axis=0) / level
    own = np.linalg.eigvalsh(truth.factor.T @ truth.factor) / level
    gain = float(overlap @ values - np.log1p(own).sum())
    return Spectrum(level, rank, values, overlap, float(np.linalg.norm(own)), gain)
