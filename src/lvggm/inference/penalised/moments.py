"""Missing values, by expectation–maximisation under the fitted model."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lvggm.core.covariance import nearest_covariance
from lvggm.linalg import Array


class Completion(NamedTuple):
    """Samples with conditional means filled in, and what filling leaves out.

    `spread` is the mean conditional covariance of the missing values. `log_volume` is the mean
    amount by which a sample's observed log-likelihood exceeds that of its filled form.
    """

    samples: Array
    spread: Array
    log_volume: float


def complete(centred: Array, precision: Array) -> Completion:
    is_missing = np.isnan(centred)
    samples, spread = np.where(is_missing, 0, centred), np.zeros_like(precision)
    pull, log_volume = samples @ precision, 0.0
    for row in np.flatnonzero(is_missing.any(axis=1)):
        holes = np.flatnonzero(is_missing[row])
        block = np.ix_(holes, holes)
        covariance = np.linalg.inv(precision[block])
        samples[row, holes] = -covariance @ pull[row, holes]
        spread[block] += covariance
        log_volume += np.linalg.slogdet(2 * np.pi * covariance)[1] / 2
    return Completion(samples, spread / len(samples), log_volume / len(samples))


def pair_shares(samples: Array) -> Array:
    """Return the share of the samples in which each pair of variables is observed."""
    observed = (~np.isnan(samples)).astype(float)
    return observed.T @ observed / len(samples)


def estimate_moments(
    samples: Array, precision: Array, maximize: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """Return the mean and covariance of standardised samples with holes.

    EM starts from `precision`; `maximize` fits the same model to a covariance. Filled values
    agree with that model, so they dilute any dependence that it lacks by the share of complete
    pairs. Dividing that share out keeps the next network from being biased towards this one.
    """
    mean, covariance = np.zeros(len(precision)), np.zeros_like(precision)
    for _ in range(30):
        filled, spread, _ = complete(samples - mean, precision)
        mean += filled.mean(axis=0)
        filled -= filled.mean(axis=0)
        previous, covariance = covariance, filled.T @ filled / len(filled) + spread
        precision = maximize(covariance)
        if np.abs(covariance - previous).max() < 0.1 / np.sqrt(len(samples)):
            break
    model = np.linalg.inv(precision)
    # A pair that is seldom seen together says too little to be scaled up in full.
    undiluted = model + (covariance - model) / np.maximum(pair_shares(samples), 0.2)
    np.fill_diagonal(undiluted, covariance.diagonal())
    return mean, nearest_covariance(undiluted)
