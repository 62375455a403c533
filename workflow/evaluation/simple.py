"""The rivals that fit in five lines: plain correlations, and partial ones under shrinkage."""

from collections.abc import Callable

import numpy as np
from scipy.stats import false_discovery_control, median_abs_deviation, norm, rankdata, t, zscore

from lvggm.linalg import Array

_FDR = 0.05


def standardized(samples: Array) -> Array:
    """The rivals take no missing values, so they get the mean in their place."""
    return np.nan_to_num((samples - np.nanmean(samples, axis=0)) / np.nanstd(samples, axis=0))


def correlation(samples: Array) -> tuple[Array, Array]:
    """Return the correlation of each pair i < j, and the p-value of Pearson's test."""
    values = np.corrcoef(standardized(samples).T)[np.triu_indices(samples.shape[1], 1)]
    dof = len(samples) - 2
    return values, 2 * t.sf(np.abs(values) * np.sqrt(dof / np.maximum(1 - values**2, 1e-15)), dof)


def shrunken(samples: Array) -> tuple[Array, Array]:
    """Return Schäfer and Strimmer's partial correlations, as GeneNet has them, and p-values.

    The values are GeneNet's, which the evaluation checks. The p-values are not: their null is a
    normal one, fitted by the MAD. The comparison with the rivals runs GeneNet itself.
    """
    scores, (count, size) = standardized(samples), samples.shape
    upper, matrix = np.triu_indices(size, 1), scores.T @ scores / count
    noise = (np.square(scores).T @ np.square(scores) / count - matrix**2)[upper].sum() / (count - 1)
    amount = min(noise / np.sum(matrix[upper] ** 2), 1)
    precision = np.linalg.inv(matrix + amount * (np.eye(size) - matrix))
    root = np.sqrt(precision.diagonal())
    values = -(precision / root / root[:, None])[upper]
    return values, 2 * norm.sf(np.abs(values) / (median_abs_deviation(values, scale="normal") or 1))


def normal_scores(samples: Array) -> Array:
    ranks = rankdata(samples, axis=0, nan_policy="omit")
    return norm.ppf(ranks / (np.sum(~np.isnan(samples), axis=0) + 1))


def local_ridge(samples: Array) -> Array:
    """Score each pair i < j by its partial correlation under a ridge of p/n, at most 1.5.

    The sizes are turned into z-scores within each variable, as CLR does (Faith and others 2007).
    """
    count, size = samples.shape
    matrix = np.corrcoef(standardized(normal_scores(samples)).T)
    precision = np.linalg.inv(matrix + min(size / count, 1.5) * np.eye(size))
    root = np.sqrt(precision.diagonal())
    excess = zscore(np.abs(precision / root / root[:, None] - np.eye(size)), axis=1).clip(0) ** 2
    return np.sqrt(excess + excess.T)[np.triu_indices(size, 1)]


METHODS: dict[str, Callable[[Array], tuple[Array, Array]]] = {
    "shrunken": shrunken,
    "correlation": correlation,
}


def network(method: str, samples: Array) -> Array:
    """Return I less the pairs that pass Benjamini and Hochberg's rule, in the form of an S."""
    values, p_values = METHODS[method](samples)
    upper = np.zeros((samples.shape[1],) * 2)
    upper[np.triu_indices_from(upper, 1)] = values * (false_discovery_control(p_values) <= _FDR)
    return np.eye(len(upper)) - upper - upper.T
