"""The hidden variables of the test. None is in or out: each has a weight between 0 and 1.

A count of factors jumps when two ranks are nearly tied, and the edges would jump with it. So each
place in the spectrum gets a chance of being the last factor, and a factor's weight is the chance
that the last one is not before it.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array
from lvggm.linalg.gram import scaled, sparse_times
from lvggm.linalg.krylov import block_krylov, leading_eigenpairs

CLEAR_GAP = 6  # A gap so many times as wide as the next ones ends the factors with a chance of ½.
# An eigenvalue's height is its logarithm over that of the largest which noise would give.
NOISE_HEIGHTS = 1.05, 1.2  # Between these it becomes doubtful that an eigenvalue is noise,
FACTOR_HEIGHTS = 1.1, 1.5  # and between these it becomes certain that it is a factor.
DROPS = 0.3, 0.7  # Between these, a fall in height from one eigenvalue to the next becomes an end.
MEMORY = 0.6  # The share of a weight that comes from the pass before.
_NEXT_GAPS = 5
_NEGLIGIBLE = 0.02
_DIRECT = 500  # From so many columns on, it is faster to improve the last eigenvectors.


class Factors(NamedTuple):
    """The low-rank part of the precision is UUᵀ, with U = `directions` (p × r).

    `weights` has r entries. `eigenvectors` can start the next search for them.
    """

    directions: Array
    weights: Array
    eigenvectors: Array

    def leverages(self, shares: Array) -> Array:
        """Return the part (p) of each diagonal entry of S that these `shares` (r) of the factors
        take.

        The precision's own diagonal is 1, so that entry is 1 + Σ shares·U².
        """
        taken = self.directions**2 @ shares
        return np.asarray(taken / (1 + taken))


def factor_weights(eigenvalues: Array, trace: float, size: int, n_samples: float) -> Array:
    """Return a weight in [0, 1] for each of the leading `eigenvalues` of SC, but the last few.

    `trace` is the sum of all `size` eigenvalues. The factors end at an eigenvalue if the gap after
    it is much wider than the next gaps, or if the spectrum falls steeply from there into the
    noise. Noise reaches (1 + √(p/n))² times its mean (Marchenko and Pastur 1967).
    """
    dimensions = min(size, int(n_samples) - 1)
    values = np.maximum(eigenvalues[:dimensions], 1e-9)
    count = min(dimensions // 2, len(values) - 1)
    if count < 1:
        return np.empty(0)
    own, following, taken = values[:count], values[1 : count + 1], np.arange(1, count + 1)

    # The smallest eigenvalues of a sample fall away steeply, so their gaps say nothing.
    gaps = -np.diff(np.log(values))[: dimensions - 2]
    later = [gaps[place : place + _NEXT_GAPS] for place in taken]
    usual = np.array([one.mean() if len(one) else np.inf for one in later])
    clarity = (np.log(own / following) / np.maximum(usual, 1e-9) / CLEAR_GAP) ** 4
    excess = np.log(own / (1 + np.sqrt(size / n_samples)) ** 2)
    by_gap = clarity / (1 + clarity) * np.interp(excess, [0, 0.1], [0, 1])

    level = np.maximum(trace - np.cumsum(own), 1e-9) / (size - taken)
    log_edge = 2 * np.log1p(np.sqrt((size - taken) / (n_samples - taken)))
    height, by_noise = np.log(own / level) / log_edge, np.zeros(count)
    for distance in (1, 2):  # One doubtful eigenvalue may lie between the factors and the noise.
        lower = np.log(values[np.minimum(taken - 1 + distance, len(values) - 1)] / level) / log_edge
        falls = np.interp((height - lower) / distance, DROPS, [0, 1])
        by_noise = np.maximum(by_noise, falls * np.interp(lower, NOISE_HEIGHTS, [1, 0]))
    by_noise *= np.interp(height, FACTOR_HEIGHTS, [0, 1])

    is_not_last = (1 - by_gap) * (1 - by_noise)
    return np.asarray(1 - np.cumprod(is_not_last[::-1])[::-1])


class Rank(NamedTuple):
    """The test takes `certain` hidden variables for granted, and weighs up to `doubtful` more."""

    certain: int
    doubtful: int


def weighted_factors(
    root: Array, partial: sp.csr_array, n_samples: float, rank: Rank, previous: Factors | None
) -> Factors:
    """Return the most likely hidden variables for the covariance C = root·rootᵀ.

    The network has the `partial` correlations, and C is in units that give the precision a diagonal
    of 1. With CSY = Y·diag(λ) and YᵀSY = I, the answer is U = SY·diag(√(1 − 1/λ)).
    """
    leverages = np.zeros(len(root)) if previous is None else previous.leverages(previous.weights)
    # Without a bound, a factor could grow by copying one variable (a Heywood case).
    units = (1 - np.minimum(leverages, 1 / 2)) ** -0.5
    pulled = sparse_times(scaled(sp.eye_array(len(root), format="csr") - partial, units), root)

    count = min(rank.certain + rank.doubtful + (_NEXT_GAPS + 2) * (rank.doubtful > 0), *root.shape)
    if previous is None or not count or root.shape[1] < max(_DIRECT, 8 * count):
        values, vectors = leading_eigenpairs(root.T @ pulled, count)
    else:
        values, vectors = block_krylov(
            lambda block: root.T @ (pulled @ block), previous.eigenvectors, count, 4, False
        )

    certain, weights = min(rank.certain, count), np.zeros(count)
    trace = np.vdot(root, pulled) - values[:certain].sum()
    doubtful = factor_weights(values[certain:], trace, len(root) - certain, n_samples)
    found = np.r_[np.ones(certain), doubtful[: rank.doubtful]]
    weights[: len(found)] = found
    if previous is not None:
        weights += MEMORY * (np.r_[previous.weights, np.zeros(count)][:count] - weights)
    kept = np.flatnonzero((weights > _NEGLIGIBLE) & (values > 1))
    directions = pulled @ vectors[:, kept] * np.sqrt(values[kept] - 1) / values[kept]
    return Factors(directions, weights[kept], vectors)
