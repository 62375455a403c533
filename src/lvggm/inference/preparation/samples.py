"""What a table's samples are worth: standardised, adjusted, and as independent as can be."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lvggm.inference.preparation import compositions
from lvggm.inference.preparation.design import Design
from lvggm.inference.preparation.margins import Intervals
from lvggm.linalg import Array
from lvggm.linalg.gram import row_products, semidefinite_root, squared_norms

_ONE_MEAN = Design(np.ones(1, bool), np.ones(1), np.empty((0, 1)))


@dataclass(frozen=True, eq=False)
class Samples:
    """Variables in rows, scaled so that `values @ values.T` is their correlation matrix.

    Missing values are zero, and marked in `observed`. `dof` is the number of samples less what was
    adjusted for. Only if `has_rows` are the columns samples, and not some root of a covariance.
    `shift` has a column for each composition: the direction in which its samples are known only
    up to a number. `first` marks where each series starts, if there is serial dependence. With
    `intervals`, in units of a standard deviation, the values are a first guess, less what `design`
    explains.
    """

    values: Array
    dof: float
    observed: Array | None = None
    has_rows: bool = True
    shift: Array | None = None
    first: Array | None = None
    intervals: Intervals | None = None
    design: Design = _ONE_MEAN
    effect: float = 1  # The design effect, by which `dof` has been divided.
    noise_share: float = 0  # The share of noise in working values.

    @property
    def size(self) -> int:
        return len(self.values)

    @property
    def n_pairs(self) -> int:
        return self.size * (self.size - 1) // 2

    @property
    def n_shifts(self) -> int:
        return 0 if self.shift is None else self.shift.shape[1]

    @cached_property
    def is_exact_or_missing(self) -> bool:
        if self.intervals is None or self.observed is None:
            return False
        return np.array_equal(self.intervals.is_exact, self.observed)

    @cached_property
    def share(self) -> Array:
        """The share of each variable's values that is observed."""
        return np.ones(self.size) if self.observed is None else self.observed.mean(axis=1)

    def n_observed(self, rows: Array, columns: Array) -> Array:
        """Return the number of samples that hold both variables of each pair."""
        if self.observed is None:
            return np.full(len(rows), self.values.shape[1])
        seen = self.observed.astype(np.float32)
        return row_products(seen, seen, rows, columns)

    @cached_property
    def _keys(self) -> tuple[Array, Array]:
        """A number for each variable and each sample, which no order or sign changes."""
        squares = self.values**2
        variables = squares @ squares.sum(axis=0)
        return variables, variables @ squares

    @cached_property
    def order(self) -> Array:
        """An order of the variables that does not depend on the table's."""
        return np.argsort(self._keys[0])

    @cached_property
    def orientation(self) -> Array:
        """A sign for each variable, which flips with it."""
        return np.where(self.values @ np.sqrt(self._keys[1]) < 0, -1, 1).astype(np.int8)

    @cached_property
    def signs(self) -> Array:
        """Two random signs for each value, which follow it if the table is reordered or negated."""
        bits = np.random.default_rng(0).integers(2, size=(2, *self.values.shape), dtype=np.int8)
        drawn = 2 * bits - 1
        places = np.argsort(np.argsort(self._keys[1]))
        return drawn[:, np.argsort(self.order)][:, :, places] * self.orientation[:, None]


class Seasons(NamedTuple):
    """Strong cycles add loadings·loadingsᵀ to the correlations. All leave `gain` of each spread.

    A hidden variable that is weaker than `noise` could be made by chance.
    """

    loadings: Array
    gain: Array
    noise: float


class Lags(NamedTuple):
    """The `slopes` of the standardised samples on the `previous` ones leave `gain` of each spread.

    `noise_share` is the share of each variable's variance that comes from recording it in levels.
    """

    slopes: Array
    previous: Array
    gain: Array
    noise_share: Array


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
    table: Array, design: Design, shifts: Array | None = None, intervals: Intervals | None = None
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
    gaps = None if observed is None else Intervals.of_missing(missing)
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


def standardize(values: Array, observed: Array | None) -> Array:
    """Scale in place, and return the standard deviations."""
    length = values.shape[1]
    scale = np.sqrt(
        squared_norms(values) / (length if observed is None else observed.sum(axis=1).clip(1))
    )
    values /= np.maximum(scale, 1e-300)[:, None] * np.sqrt(length)
    return scale


def directions(shifts: Array | None, scale: Array) -> Array | None:
    """Return the shifts of variables that were divided by `scale`, with entries of size 1."""
    if shifts is None or not shifts.size:
        return None
    shifts = shifts / np.maximum(scale, 1e-100)[:, None]
    return shifts / np.sqrt(np.mean(shifts**2, axis=0))
