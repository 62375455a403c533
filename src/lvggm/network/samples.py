"""What a table's samples are worth: standardised, adjusted, and as independent as can be."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lvggm.linalg import Array
from lvggm.linalg.gram import row_products, squared_norms
from lvggm.network.design import Design

_ONE_MEAN = Design(np.ones(1, bool), np.ones(1), np.empty((0, 1)))


class Censoring(NamedTuple):
    """Variables in rows. Each latent value lies from `below` to `above` of its value. Both are 0
    for a value that is exact, and infinite for a missing value.

    Where `counts` is not NaN, the latent value is the log-rate of that Poisson count instead, times
    the variable's `unit`. Its value then stands for the rate count + ½.

    As a start, a latent value's mean is `centre` above that of its values, and its variance
    `excess`² above theirs.
    """

    below: Array
    above: Array
    counts: Array
    unit: Array
    centre: Array
    excess: Array

    @classmethod
    def of_missing(cls, missing: Array) -> "Censoring":
        above = np.where(missing, np.float32(np.inf), 0)
        unit = np.ones((len(missing), 1), np.float32)
        return cls(-above, above, unit * np.nan, unit, 0 * unit, 0 * unit)

    @property
    def is_exact(self) -> Array:
        return (self.below == self.above) & np.isnan(self.counts)

    def over(self, scale: Array) -> "Censoring":
        by = scale.astype(np.float32)[:, None]
        return Censoring(*(part if part is self.counts else part / by for part in self))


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
    intervals: Censoring | None = None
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
