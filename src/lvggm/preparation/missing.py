"""Missing values under a dense precision. model/propagation.py does this for many variables."""

import numpy as np

from lvggm.linalg import Array


def conditional_means(centred: Array, precision: Array) -> tuple[Array, Array]:
    """Fill the NaN of samples in rows. Also return the mean covariance of the filled values."""
    is_missing = np.isnan(centred)
    samples, covariance = np.where(is_missing, 0, centred), np.zeros_like(precision)
    gradient = samples @ precision
    for row in np.flatnonzero(is_missing.any(axis=1)):
        missing = np.flatnonzero(is_missing[row])
        block = np.ix_(missing, missing)
        inverse = np.linalg.inv(precision[block])
        samples[row, missing] = -inverse @ gradient[row, missing]
        covariance[block] += inverse
    return samples, covariance / len(samples)
