"""The samples that a fit is given: standardised, adjusted, and as independent as can be."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from lvggm.linalg import Array
from lvggm.linalg.gram import row_products, squared_norms
from lvggm.network.design import Design

_ONE_MEAN = Design(np.ones(1, bool), np.ones(1), np.empty((0, 1)))


class Censoring(NamedTuple):
    """What each observation says of its latent value. The arrays are p × n, or p × 1 if constant.

    A latent value lies between its first guess plus `below` and its first guess plus `above`. Both
    are 0 for an exact value, and infinite for a missing one.

    Where `counts` is not NaN, the latent value is instead the log-rate of that Poisson count, times
    the variable's `unit`. Its first guess stands for the rate count + ½.

    As a start for EM, a variable's latent mean is `centre` above that of its first guesses, and its
    latent variance is `excess`² above theirs.
    """

    below: Array
    above: Array
    counts: Array
    unit: Array
    centre: Array
    excess: Array

    @classmethod
    def of_missing(cls, missing: Array) -> "Censoring":
        """Return the bounds of values that are exact, except where `missing` (p × n)."""
        above = np.where(missing, np.float32(np.inf), 0)
        unit = np.ones((len(missing), 1), np.float32)
        return cls(-above, above, unit * np.nan, unit, 0 * unit, 0 * unit)

    @property
    def is_exact(self) -> Array:
        """Mark the observations (p × n) that are their latent value."""
        return (self.below == self.above) & np.isnan(self.counts)

    def over(self, scale: Array) -> "Censoring":
        """Return the bounds for variables that were divided by `scale` (p)."""
        by = scale.astype(np.float32)[:, None]
        return Censoring(*(part if part is self.counts else part / by for part in self))


@dataclass(frozen=True, eq=False)
class Samples:
    """Variables in rows, scaled so that `values @ values.T` is their correlation matrix.

    `values` is p × n. Missing ones are zero, and False in `observed`. `dof` is n less what the
    `design` removed. Only if `has_rows` are the columns samples, and not some root of a covariance.

    A composition's samples are known only up to their totals. `shift` (p × k) has the direction in
    which each of k such totals moves a sample. `first` (n) marks where each series starts, if there
    is serial dependence. If some observations are censored, `intervals` has their bounds, and the
    values are a first guess.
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
    noise_share: float = 0  # The share of noise in linearised values.

    @property
    def size(self) -> int:
        """The number of variables, p."""
        return len(self.values)

    @property
    def n_pairs(self) -> int:
        """The number of pairs of variables, p(p − 1)/2."""
        return self.size * (self.size - 1) // 2

    @property
    def n_shifts(self) -> int:
        """The number of compositions, each with an unknown total."""
        return 0 if self.shift is None else self.shift.shape[1]

    @cached_property
    def is_exact_or_missing(self) -> bool:
        """Whether some values are missing, and all others are exact."""
        if self.intervals is None or self.observed is None:
            return False
        return np.array_equal(self.intervals.is_exact, self.observed)

    @cached_property
    def share(self) -> Array:
        """The share of each variable's values that is observed (p)."""
        return np.ones(self.size) if self.observed is None else self.observed.mean(axis=1)

    def n_observed(self, rows: Array, columns: Array) -> Array:
        """Return the number of samples that hold both variables of each pair."""
        if self.observed is None:
            return np.full(len(rows), self.values.shape[1])
        seen = self.observed.astype(np.float32)
        return row_products(seen, seen, rows, columns)

    @cached_property
    def log_arrangements(self) -> Array:
        """The logarithm of the number of distinct orders of each variable's observations (p).

        That is log(n!/∏ m!), where m observations share a value, a level, a limit or a count.
        """
        assert self.intervals is not None
        below, above, counts = self.intervals[:3]
        kinds = np.where(np.isnan(counts), np.arctan(below) + 3 * np.arctan(above), counts)
        kinds = np.where(self.intervals.is_exact, self.values, kinds)
        kinds = np.sort(np.where(True if self.observed is None else self.observed, kinds, np.nan))
        places = np.arange(kinds.shape[1])
        starts = np.where(np.diff(kinds, axis=1, prepend=np.nan) != 0, places, 0)
        ties = np.log1p(places - np.maximum.accumulate(starts, axis=1)).sum(axis=1)
        return np.asarray(gammaln(self.share * self.values.shape[1] + 1) - ties)

    @cached_property
    def _keys(self) -> tuple[Array, Array]:
        """A number for each variable and each sample, which no order or sign changes."""
        squares = self.values**2
        variables = squares @ squares.sum(axis=0)
        return variables, variables @ squares

    @cached_property
    def order(self) -> Array:
        """An order of the variables (p) that does not depend on the table's."""
        return np.argsort(self._keys[0])

    @cached_property
    def orientation(self) -> Array:
        """A sign for each variable (p), which flips if the variable is negated."""
        return np.where(self.values @ np.sqrt(self._keys[1]) < 0, -1, 1).astype(np.int8)

    @cached_property
    def signs(self) -> Array:
        """Random signs (2 × p × n), which follow the values if they are reordered or negated."""
        bits = np.random.default_rng(0).integers(2, size=(2, *self.values.shape), dtype=np.int8)
        drawn = 2 * bits - 1
        places = np.argsort(np.argsort(self._keys[1]))
        return drawn[:, np.argsort(self.order)][:, :, places] * self.orientation[:, None]


class Seasons(NamedTuple):
    """Cycles that were removed. The strong ones add loadings·loadingsᵀ to the correlations.

    `loadings` is p × k. All cycles together leave `gain` (p) of each standard deviation. A hidden
    variable that is weaker than `noise` could be made by chance.
    """

    loadings: Array
    gain: Array
    noise: float


class Lags(NamedTuple):
    """The regression of each sample on the one before it.

    The `slopes` (p × p) on the `previous` samples (p × n) leave `gain` (p) of each standard
    deviation. `noise_share` (p) is the share of each variance that comes from recording it in
    levels.
    """

    slopes: Array
    previous: Array
    gain: Array
    noise_share: Array


def standardize(values: Array, observed: Array | None) -> Array:
    """Scale each row of `values` (p × n) in place, and return the standard deviations (p).

    A row gets unit length, times the root of the share of its values that is `observed`.
    """
    length = values.shape[1]
    scale = np.sqrt(
        squared_norms(values) / (length if observed is None else observed.sum(axis=1).clip(1))
    )
    values /= np.maximum(scale, 1e-300)[:, None] * np.sqrt(length)
    return scale


def directions(shifts: Array | None, scale: Array) -> Array | None:
    """Return the `shifts` (p × k) for variables that were divided by `scale`, or None if k is 0.

    Each column gets a mean square of 1.
    """
    if shifts is None or not shifts.size:
        return None
    shifts = shifts / np.maximum(scale, 1e-100)[:, None]
    return shifts / np.sqrt(np.mean(shifts**2, axis=0))
