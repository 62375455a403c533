"""Missing values, by expectation–maximisation under the fitted model."""

from collections.abc import Callable

import numpy as np

from lvggm.linalg import Array
from lvggm.preparation.missing import conditional_means
from lvggm.solvers.nearest import nearest_covariance


def pair_shares(samples: Array) -> Array:
    """Return the share of the samples in which each pair of variables is observed."""
    observed = (~np.isnan(samples)).astype(float)
    return observed.T @ observed / len(samples)


def estimate_moments(
    samples: Array, precision: Array, maximize: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """Return the mean and covariance of standardised samples with missing values.

    EM starts from `precision`; `maximize` fits the same model to a covariance. Filled values
    agree with that model, so they dilute any dependence that it lacks by the share of complete
    pairs. Dividing that share out keeps the next network from being biased towards this one.
    """
    mean, covariance = np.zeros(len(precision)), np.zeros_like(precision)
    for _ in range(30):
        filled, unexplained = conditional_means(samples - mean, precision)
        mean += filled.mean(axis=0)
        filled -= filled.mean(axis=0)
        previous, covariance = covariance, filled.T @ filled / len(filled) + unexplained
        precision = maximize(covariance)
        if np.abs(covariance - previous).max() < 0.1 / np.sqrt(len(samples)):
            break
    model = np.linalg.inv(precision)
    # A pair that is seldom seen together says too little to be scaled up in full.
    undiluted = model + (covariance - model) / np.maximum(pair_shares(samples), 0.2)
    np.fill_diagonal(undiluted, covariance.diagonal())
    return mean, nearest_covariance(undiluted)
