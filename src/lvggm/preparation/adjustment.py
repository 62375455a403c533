"""Standardise a table, and remove what its design explains."""

from typing import NamedTuple

import numpy as np

from lvggm.linalg import Array
from lvggm.linalg.gram import semidefinite_root
from lvggm.network.design import Design
from lvggm.network.samples import Censoring, Lags, Samples, Seasons, directions, standardize
from lvggm.preparation import compositions


class Adjusted(NamedTuple):
    """`plain` is `samples` before their dependence in time was taken out. A sample in the data's
    units is `location + slopes @ covariates + scale * standardised`."""

    samples: Samples
    plain: Samples
    location: Array
    scale: Array
    slopes: Array
    n_samples: int
    seasons: Seasons | None = None
    lags: Lags | None = None

    @property
    def n_cycles(self) -> int:
        """The number of hidden variables that the cycles make."""
        return 0 if self.seasons is None else self.seasons.loadings.shape[1]


def adjust(
    table: Array, design: Design, shifts: Array | None = None, intervals: Censoring | None = None
) -> Adjusted:
    """Standardise an n×p table, with NaN if missing. `shifts` and `intervals` are in its units."""
    values = np.array(table.T, order="C")
    observed = ~missing if (missing := np.isnan(values)).any() else None
    location = np.nanmean(values, axis=1) if observed is not None else values.mean(axis=1)
    values -= location[:, None]
    values[missing] = 0
    residuals = design.residuals(values, observed)
    slopes = np.zeros((len(values), 0))
    if len(design.covariates):
        slopes = design.slopes(values - residuals, observed)
        seen = np.ones((1, len(table))) if observed is None else observed
        explained = np.sum(slopes * (seen @ design.covariates.T), axis=1)
        location = location - explained / seen.sum(axis=1)
    del values
    scale = standardize(residuals, observed)
    gaps = None if observed is None else Censoring.of_missing(missing)
    intervals = gaps if intervals is None else intervals.over(np.maximum(scale, 1e-30))
    shift = directions(shifts, scale)
    plain = Samples(
        residuals, design.dof, observed, shift=shift, intervals=intervals, design=design
    )
    return Adjusted(plain, plain, location, scale, slopes, len(table))


def of_covariance(covariance: Array, n_samples: int) -> Adjusted:
    scale = np.sqrt(covariance.diagonal())
    is_closed = covariance.sum() < compositions.CLOSED**2 * covariance.trace() and len(scale) > 2
    root = semidefinite_root(covariance / scale / scale[:, None])
    shift = directions(np.ones((len(scale), int(is_closed))), scale)
    samples = Samples(root, n_samples - 1, None, False, shift)
    zeros = np.zeros(len(scale))
    return Adjusted(samples, samples, zeros, scale, np.zeros((len(scale), 0)), n_samples)
