"""How much more an estimate varies between subjects than its samples alone would make it."""

from typing import NamedTuple

import numpy as np
from scipy.special import digamma, polygamma

from lvggm.linalg import Array
from lvggm.linalg.gram import squared_norms
from lvggm.network.model.model import is_among, partial_correlations
from lvggm.network.selection.statistic import TINY, Residuals

FEWEST = 1.5  # Subjects, by Kish's count. One alone shows no spread.
_BORROWED = 3  # All pairs have the same few subjects, so together they know only so much more.
_BATCH = 2**18


class Heterogeneity(NamedTuple):
    """A `factor` on each estimate's variance, and the degrees of freedom behind it."""

    factor: Array
    dof: Array

    def added_to(self, variances: Array, n_samples: float) -> Array:
        """Return the estimates' `variances`, with that between subjects added.

        A sparse model knows an edge better than a lone correlation does, but the subjects differ no
        less for that. So the addition is at least that for a variance of 1/`n_samples`.
        """
        return variances + (self.factor - 1) * np.maximum(variances, 1 / n_samples)


def shares(residuals: Residuals, pairs: Array) -> Array:
    """Return each subject's part in each pair's error (pairs × subjects).

    It is the sum of the influence function over the subject's samples. If the subjects are alike, a
    row's squares sum to about 1.
    """
    values, samples = residuals.values, residuals.samples
    starts, step = np.flatnonzero(samples.design.first), max(_BATCH // values.shape[1], 1)
    ends = np.array(np.divmod(pairs, samples.size))
    weight = partial_correlations(residuals.model.sparse, pairs)[:, None]
    result = np.empty((len(pairs), len(starts)), np.float32)
    for part in (slice(start, start + step) for start in range(0, len(pairs), step)):
        freed = values[ends[:, part]] + weight[part] * values[ends[::-1, part]]
        freed /= np.sqrt(np.maximum(np.vecdot(freed, freed), TINY))[..., None]
        influence = freed[0] * freed[1]
        influence -= influence.sum(axis=1, keepdims=True) * np.sum(freed**2, axis=0) / 2
        expected = squared_norms(influence) * residuals.noise.excess.bartlett_factor(*ends[:, part])
        result[part] = np.add.reduceat(influence, starts, 1) / np.sqrt(expected + TINY**2)[:, None]
    return result


def effective_count(first: Array) -> float:
    """Return (Σ nᵢ)²/Σ nᵢ² over the subjects' numbers of samples (Kish 1965).

    `first` (n) marks each subject's first sample.
    """
    sizes = np.diff(np.r_[np.flatnonzero(first), len(first)])
    return float(sizes.sum() ** 2 / (sizes @ sizes))


def moderated(ratios: Array, dof: float, classes: Array) -> Heterogeneity:
    """Draw variance `ratios`, each on `dof` degrees of freedom, towards those of their class.

    This is the empirical Bayes estimate of Smyth (2004). A few subjects say little of one pair, but
    all pairs together say how much subjects differ.
    """
    result = Heterogeneity(np.ones(len(ratios)), np.full(len(ratios), np.inf))
    for is_member in (classes == one for one in np.unique(classes)):
        own = np.maximum(ratios[is_member], TINY**0.5)
        logs = np.log(own) - digamma(dof / 2) + np.log(dof / 2)
        # The second term is the error of the mean, so that a small class does not claim too much.
        excess = max(logs.var() - polygamma(1, dof / 2), 0) + polygamma(1, dof / 2) / len(own)
        prior = 2 / excess + 1  # The inverse of the trigamma function, nearly.
        typical = np.exp(logs.mean() + digamma(prior / 2) - np.log(prior / 2))
        added = np.maximum((prior * typical + dof * own) / (prior + dof) - 1, TINY)
        added *= 1 + 1 / dof  # As in a jackknife: a subject who stands out also moves the fit.
        result.factor[is_member] = 1 + added
        result.dof[is_member] = np.minimum(prior + dof, _BORROWED * dof * (1 + 1 / added) ** 2)
    return result


def of_ratios(ratios: Array, first: Array, classes: Array) -> Heterogeneity:
    """Return the heterogeneity for `ratios`, each pair's sum of its subjects' squared `shares`."""
    if (count := effective_count(first)) < FEWEST:
        return Heterogeneity(np.ones(len(ratios)), np.full(len(ratios), np.inf))
    return moderated(ratios * count / (count - 1), count - 1, classes)


def between(residuals: Residuals, pairs: Array) -> Heterogeneity:
    """Return the heterogeneity of each of the pairs. Edges vary more than other pairs do."""
    first = residuals.samples.design.first
    ratios = squared_norms(shares(residuals, pairs)) if first.sum() > 1 else np.ones(len(pairs))
    return of_ratios(ratios, first, is_among(pairs, residuals.model.edges))
