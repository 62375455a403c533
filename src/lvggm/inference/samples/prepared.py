"""What a table's samples are worth: standardised, adjusted, and as independent as can be."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lvggm.inference.samples import serial
from lvggm.inference.samples.design import Design, whiten
from lvggm.linalg import Array
from lvggm.linalg.gram import semidefinite_root, squared_norms

# Rows whose sums vary less than this, beside those of independent variables, have a fixed sum.
_CLOSED = 0.02


@dataclass(frozen=True, eq=False)
class Samples:
    """Variables in rows, scaled so that `values @ values.T` is their correlation matrix.

    Holes are zero, and marked in `observed`. `dof` is the number of samples less what was
    adjusted for. Only if `has_rows` are the columns samples, and not some root of a covariance.
    `shift` is the direction in which a composition's samples are known only up to a number.
    `first` marks where each series starts, if there is serial dependence.
    """

    values: Array
    dof: float
    observed: Array | None = None
    has_rows: bool = True
    shift: Array | None = None
    first: Array | None = None

    @property
    def size(self) -> int:
        return len(self.values)

    @property
    def n_pairs(self) -> int:
        return self.size * (self.size - 1) // 2

    @property
    def n_shifts(self) -> int:
        return int(self.shift is not None)

    @cached_property
    def share(self) -> Array:
        """The share of each variable's values that is observed."""
        return np.ones(self.size) if self.observed is None else self.observed.mean(axis=1)


class Prepared(NamedTuple):
    """`plain` is `samples` before `memory` was filtered out. A sample in the data's units is
    `location + slopes @ covariates + scale * standardised`."""

    samples: Samples
    plain: Samples
    location: Array
    scale: Array
    slopes: Array
    n_samples: int
    memory: float | None = None


def prepare(table: Array, design: Design, dependence: str) -> Prepared:
    """Prepare an n×p table, in which NaN marks a hole."""
    values = np.array(table.T, order="C")
    observed = ~holes if (holes := np.isnan(values)).any() else None
    location = np.nanmean(values, axis=1) if observed is not None else values.mean(axis=1)
    values -= location[:, None]
    values[holes] = 0
    residuals = design.residuals(values, observed)
    slopes = np.zeros((len(values), 0))
    if len(design.covariates):
        slopes = design.slopes(values - residuals, observed)
        seen = np.ones((1, len(table))) if observed is None else observed
        explained = np.sum(slopes * (seen @ design.covariates.T), axis=1)
        location = location - explained / seen.sum(axis=1)
    del values
    scale = _standardize(residuals, observed)
    plain = Samples(residuals, design.dof, observed, shift=_shift(table, scale))
    if len(design.first) - design.first.sum() < 3 or dependence == "none":
        return Prepared(plain, plain, location, scale, slopes, len(table))
    if dependence == "auto" and not serial.is_serial(residuals, design):
        return Prepared(plain, plain, location, scale, slopes, len(table))
    memory = serial.shared_memory(residuals, observed, design)
    white = whiten(residuals, observed, design.first, memory)
    white = design.whitened(memory).residuals(white, observed)
    gain = _standardize(white, observed)
    shift = None if plain.shift is None else plain.shift * gain.mean() / gain
    samples = replace(plain, values=white, shift=shift, first=design.first)
    return Prepared(samples, plain, location, scale, slopes, len(table), memory)


def from_covariance(covariance: Array, n_samples: int) -> Prepared:
    scale = np.sqrt(covariance.diagonal())
    is_closed = covariance.sum() < _CLOSED**2 * covariance.trace() and len(scale) > 2
    root = semidefinite_root(covariance / scale / scale[:, None])
    samples = Samples(root, n_samples - 1, None, False, _unit(1 / scale) if is_closed else None)
    zeros = np.zeros(len(scale))
    return Prepared(samples, samples, zeros, scale, np.zeros((len(scale), 0)), n_samples)


def _standardize(values: Array, observed: Array | None) -> Array:
    """Scale in place, and return the standard deviations."""
    length = values.shape[1]
    scale = np.sqrt(squared_norms(values) / (length if observed is None else observed.sum(axis=1)))
    values /= np.maximum(scale, 1e-300)[:, None] * np.sqrt(length)
    return scale


def _shift(table: Array, scale: Array) -> Array | None:
    """Log-ratios all lost the same number; shares of a total lost in proportion to their size."""
    sums = np.nansum(table, axis=1)
    if table.shape[1] < 3 or sums.std() > _CLOSED * np.linalg.norm(scale):
        return None
    return _unit((np.nanmean(table, axis=0) if np.nanmin(table) >= 0 else 1) / scale)


def _unit(direction: Array) -> Array:
    return direction / np.sqrt(np.mean(direction**2))
