"""Synthetic models with a known truth, and samples from them."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from lvggm.linalg import Array


class Truth(NamedTuple):
    """A precision `sparse + sign * factor @ factor.T`."""

    sparse: Array
    factor: Array
    sign: int

    @property
    def low_rank(self) -> Array:
        return self.factor @ self.factor.T

    @property
    def precision(self) -> Array:
        return self.sparse + self.sign * self.low_rank

    def relative_error(self, low_rank: Array) -> float:
        """Return ‖L − L*‖ / ‖L*‖ in the Frobenius norm."""
        truth = self.low_rank
        return float(np.linalg.norm(low_rank - truth) / np.linalg.norm(truth))


def paper_model(size: int, rank: int, density: float, rng: np.random.Generator) -> Truth:
    """Draw the paper's model: Ma, Xue and Zou's recipe, with S cut to its diagonal and sign +1."""
    total = size + rank
    weights = rng.standard_normal((total, total)) * (rng.random((total, total)) < density)
    joint = weights.T @ weights
    joint[:size, size:] += 0.5 * rng.standard_normal((size, rank))
    joint = np.clip((joint + joint.T) / 2, -1, 1)
    np.fill_diagonal(joint, 0)
    np.fill_diagonal(joint, max(-1.2 * np.linalg.eigvalsh(joint)[0], 0.001))
    factor = np.linalg.solve(np.linalg.cholesky(joint[size:, size:]), joint[size:, :size]).T
    return Truth(np.diag(joint.diagonal()[:size]), factor, 1)


def draw_samples(precision: Array, n_samples: int, rng: np.random.Generator) -> Array:
    """Draw zero-mean Gaussian samples, one in each row."""
    return _colour(precision, rng.standard_normal((len(precision), n_samples))).T


def draw_covariance(precision: Array, n_samples: int, rng: np.random.Generator) -> Array:
    """Draw XᵀX/n from its Wishart law by Bartlett's decomposition, at a cost independent of n."""
    size = len(precision)
    columns = min(size, n_samples)
    bartlett = np.tril(rng.standard_normal((size, columns)), -1)
    np.fill_diagonal(bartlett, np.sqrt(rng.chisquare(n_samples - np.arange(columns))))
    root = _colour(precision, bartlett)
    return root @ root.T / n_samples


def _colour(precision: Array, white: Array) -> Array:
    return scipy.linalg.solve_triangular(scipy.linalg.cholesky(precision), white)
