"""A test for every pair of variables, from any fitted model.

The null hypothesis is that the pair's partial correlation, given all other variables and the
hidden ones, is zero. The statistic is the correlation of the two variables' residuals, less what
the model expects of it: the de-sparsified estimator of Janková and van de Geer, with the hidden
variables' directions projected out. It needs the rest of the model to be about right.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtri, stdtr, stdtrit

from lvggm.inference.model import exact
from lvggm.inference.model.missing import Completion
from lvggm.inference.model.network import Model, partial_correlations
from lvggm.inference.samples import serial
from lvggm.inference.samples.prepared import Samples
from lvggm.linalg import Array
from lvggm.linalg.gram import largest_products, narrowed, row_products, squared_norms

_ALMOST_ONE = 1 - 1e-12
_PROMISING = 0.02  # Among many pairs, only those with a lower p-value get the exact test.
_EXTREME = 10  # A kurtosis.
_LEAST_FREEDOM = 0.02  # One less the leverage of a variable that a hidden one copies.


class Tests(NamedTuple):
    """`pairs` holds i·p + j. `error` is the standard error of arctanh(estimate)."""

    pairs: Array
    estimate: Array
    error: Array
    dof: Array
    p_value: Array
    statistic: Array

    def take(self, chosen: Array) -> "Tests":
        return Tests(*(column[chosen] for column in self))

    def interval(self) -> tuple[Array, Array]:
        """Return the 95% bounds."""
        centre, reach = np.arctanh(self.estimate), stdtrit(self.dof, 0.975) * self.error
        return np.tanh(centre - reach), np.tanh(centre + reach)


class Residuals:
    """Each variable's residuals under a model, and what they say of any pair."""

    def __init__(self, samples: Samples, completion: Completion, model: Model) -> None:
        self.samples, self.model, self.completion = samples, model, completion
        self.values = model.residuals(completion.values)
        self._leverage = model.regression @ model.directions
        self._freedom = np.maximum(1 - squared_norms(self._leverage), _LEAST_FREEDOM)
        self._whole = self.values
        if samples.observed is not None and completion.doubt is not None:
            # Only samples that hold both variables count; filled values would agree with the model.
            self.values *= samples.observed
            doubt = model.residuals(completion.doubt.reshape(samples.size, -1))
            doubt = doubt.reshape(completion.doubt.shape)
            doubt *= samples.observed[:, completion.holed, None]
            self._whole = np.hstack([self.values, narrowed(doubt.reshape(samples.size, -1))])
            self._squares = self.values**2
            self._squares[:, completion.holed] += squared_norms(doubt)
        self._norms = np.sqrt(np.maximum(squared_norms(self._whole), 1e-12))

    @cached_property
    def _power(self) -> Array:
        """Squared residuals. The product of two rows is 1 for independent variables."""
        power = np.square(self.values, dtype=np.float32)
        power *= (np.sqrt(power.shape[1]) / np.maximum(power.sum(axis=1), 1e-20))[:, None]
        return power

    @cached_property
    def is_heavy(self) -> Array:
        """Mark the variables whose tests need an empirical variance, which costs some power."""
        size, length = self.values.shape
        if not self.samples.has_rows or self.samples.observed is not None:
            return np.full(size, self.samples.has_rows)
        kurtosis = squared_norms(self._power) - 3 * length / (length + 2)
        noise = np.sqrt(24 / length)
        # Samples that are volatile in all variables at once show most clearly in their totals.
        shared = self._power.mean(axis=0)
        shared = (size * (shared @ shared) - 3) / max(size - 1, 1) - 1
        if (
            kurtosis.mean() > 0.1 + 3 * noise / np.sqrt(size)
            or shared > 0.05 + 6 / size / length**0.5
        ):
            return np.full(size, True)
        return kurtosis > 3 * noise

    @property
    def has_tails(self) -> bool:
        """Whether more variables are heavy than chance would mark, or two are extremely so."""
        is_extreme = self.is_heavy.any() and np.sum(squared_norms(self._power) > _EXTREME) > 1
        return bool(self.is_heavy.sum() > 1 + 0.03 * self.samples.size or is_extreme)

    @cached_property
    def _is_exact(self) -> bool:
        """The exact tests have more power, but their variance is known only for Gaussian data."""
        return exact.is_affordable(self.model) and self.is_heavy.mean() < 0.5

    @cached_property
    def _bands(self) -> Array | None:
        first = self.samples.first
        return None if first is None else serial.band_power(self.values, first)

    def inflation(self) -> float:
        """Return the typical factor by which the tests' variances exceed the Gaussian ones."""
        rows, columns = np.random.default_rng(0).integers(self.samples.size, size=(2, 400))
        rows, columns = rows[rows != columns], columns[rows != columns]
        volatility = self._volatility(rows, columns, np.zeros(len(rows)))
        return float(np.mean(volatility * self._persistence(rows, columns))) if len(rows) else 1.0

    def scanned(self) -> Array:
        """Return rows whose products are about the pairs' correlations under the null."""
        width = self._whole.shape[1]
        matrix = np.empty((self.samples.size, width + self.model.rank), np.float32)
        np.divide(self._whole, self._norms[:, None], out=matrix[:, :width])
        matrix[:, width:] = self._leverage * np.sqrt(self.samples.share / self._freedom)[:, None]
        return matrix

    def scan(self, count: int, p_value: float, on_tile: Callable[[float], object]) -> Array:
        """Return up to `count` pairs that may reach about this p-value, the likeliest ones."""
        size = self.samples.size
        if size <= exact.MOST_VARIABLES or (p_value >= 1 and 2 * count >= size * (size - 1)):
            return np.flatnonzero(~np.tri(size, dtype=bool))
        dof = max(self.samples.dof - self.model.rank - 1, 1)
        p_value = max(p_value, _PROMISING) if self._is_exact else p_value
        floor = np.sqrt(1 - betaincinv(dof / 2, 0.5, min(p_value, 1)))

        def discount(rows: Array, columns: Array, sizes: Array) -> Array:
            excess = self._volatility(rows, columns, sizes) * self._persistence(rows, columns)
            return sizes / np.sqrt(excess)

        rows, columns, _ = largest_products(self.scanned(), count, floor, discount, on_tile)
        return rows * size + columns

    def test(self, pairs: Array) -> Tests:
        samples, model = self.samples, self.model
        rows, columns = np.divmod(pairs, samples.size)
        is_edge, weight = np.isin(pairs, model.edges), partial_correlations(model.sparse, pairs)
        share, correlation = self._correlations(rows, columns)
        freedom = self._freedom[rows] * self._freedom[columns]
        expected = -weight - row_products(self._leverage, self._leverage, rows, columns)
        step = (correlation * np.sqrt(freedom) - expected) / freedom
        estimate = weight + step * (1 - weight**2)  # A step on Fisher's scale cannot pass 1.
        variance = 1 / freedom
        if self._is_exact:
            floor = -ndtri(_PROMISING / 2) * (samples.size > exact.MOST_VARIABLES)
            chosen = np.abs(estimate) * np.sqrt(samples.dof * freedom) >= floor
            chosen = (chosen & ~(self.is_heavy[rows] & self.is_heavy[columns])) | is_edge
            efficient = exact.estimates(self.completion.root, model.definite(), pairs[chosen])
            estimate[chosen], variance[chosen] = efficient
        elif samples.size <= exact.MOST_VARIABLES:
            wald = exact.estimates(self.completion.root, model, pairs[is_edge])[1]
            variance[is_edge] = np.maximum(variance[is_edge], wald)

        excess = self._volatility(rows, columns, estimate / np.sqrt(variance))
        # Holes that two variables share raise `_volatility`, but `share` already counts them.
        excess *= samples.share[rows] * samples.share[columns] / np.maximum(share, 1e-9)
        unsteadiness, parts = (
            np.ones(len(pairs)),
            (a[is_edge] for a in (rows, columns, weight, share)),
        )
        excess[is_edge], unsteadiness[is_edge] = self._edge_volatility(*parts)
        excess = np.maximum(excess, 1)
        neighbours = model.degrees[rows] + model.degrees[columns] - 2 * is_edge
        dof = samples.dof * share / self._persistence(rows, columns)
        dof -= 1 + model.rank + np.minimum(neighbours, samples.size - 2)
        is_testable, dof = dof >= 1, np.maximum(dof, 1)

        # Dividing the correlation, and not the t statistic, bounds what a few samples can prove.
        gain = np.where(is_edge, np.minimum(variance, 1), 1)
        explained = np.minimum(estimate**2 / (variance / gain * excess), _ALMOST_ONE)
        statistic = is_testable * np.sqrt(dof / gain * explained / (1 - explained))
        error = np.sqrt(variance * np.maximum(excess, unsteadiness) / np.maximum(dof - 1, 1e-2))
        estimate = np.clip(estimate, -_ALMOST_ONE, _ALMOST_ONE)
        return Tests(pairs, estimate, error, dof, 2 * stdtr(dof, -statistic), statistic)

    def _correlations(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """Return the share of samples that hold each pair, and its residuals' correlation there."""
        products = row_products(self._whole, self._whole, rows, columns)
        if self.samples.observed is None:
            return np.ones(len(rows)), products / (self._norms[rows] * self._norms[columns])
        seen = self.samples.observed.astype(float)
        spread = row_products(self._squares, seen, rows, columns)
        spread *= row_products(seen, self._squares, rows, columns)
        share = row_products(seen, seen, rows, columns) / seen.shape[1]
        return share, products / np.sqrt(np.maximum(spread, 1e-300))

    def _volatility(self, rows: Array, columns: Array, correlation: Array) -> Array:
        """Return the empirical variance of the residuals' product over the Gaussian one."""
        result, heavy = np.ones(len(rows)), self.is_heavy[rows] & self.is_heavy[columns]
        if heavy.any():
            fourth = row_products(self._power, self._power, rows[heavy], columns[heavy])
            result[heavy] = fourth / (1 + 2 * np.minimum(correlation[heavy] ** 2, 1))
        return result if self.samples.observed is not None else np.maximum(result, 1)

    def _edge_volatility(self, rows: Array, columns: Array, weight: Array, share: Array) -> Array:
        """Return `_volatility` for the residuals that the pair would have without its edge, and
        the same ratio for the variance of their correlation, which an interval needs."""
        result, length = np.ones((2, len(rows))), self.values.shape[1]
        heavy = np.flatnonzero(self.is_heavy[rows] | self.is_heavy[columns])
        for part in np.array_split(heavy, 1 + len(heavy) * length // 2**15):
            a, b, slope = self.values[rows[part]], self.values[columns[part]], weight[part, None]
            both = (a != 0) & (b != 0) if self.samples.observed is not None else 1
            a, b = both * (a + slope * b), both * (b + slope * a)
            a, b = (x / np.sqrt(np.maximum(squared_norms(x), 1e-300))[:, None] for x in (a, b))
            products, correlation = a * b, np.vecdot(a, b)
            influence = products - correlation[:, None] / 2 * (a**2 + b**2)
            result[0, part] = squared_norms(products) / (1 + 2 * correlation**2)
            result[1, part] = squared_norms(influence) / np.maximum(1 - correlation**2, 1e-12) ** 2
            result[:, part] *= length * share[part]
        result[0, ~(self.is_heavy[rows] & self.is_heavy[columns])] = 1
        return result

    def _persistence(self, rows: Array, columns: Array) -> Array:
        if self._bands is None:
            return np.ones(len(rows))
        return np.maximum(row_products(self._bands, self._bands, rows, columns), 1)
