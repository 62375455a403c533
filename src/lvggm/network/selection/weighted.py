"""Residuals of observations that are not exact. Variables lie in rows.

Posterior means would agree with the model. So each variable's own EP site takes their place, and
counts by its weight. A pair with missing values is thus tested on the samples that hold both.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from lvggm.linalg import Array
from lvggm.linalg.gram import row_products, squared_norms
from lvggm.network.design import Design
from lvggm.network.model.expectation import Sites
from lvggm.network.model.model import Model

_TINY = 1e-12


class Overlap(NamedTuple):
    """What the observations leave of each pair's information.

    `share` is that of the samples which tell of both variables, by Kish's count, and `kept` what
    each of those is worth. `alike` is how much more often than by chance both observations are
    weighty, and `sharp` the typical product of their weights.
    """

    share: Array
    kept: Array
    alike: Array
    sharp: Array


class Weighted:
    """The residuals of latent values, each weighted by how much its observation says.

    `both` (p × 2n) holds the expected residuals, `means`, and then a draw of their errors.
    """

    def __init__(self, residuals: Array, model: Model, sites: Sites, design: Design) -> None:
        self.weight, self._cavity = sites.weight, sites.cavity[:, 0]
        leverage, pulls = model.regression @ model.directions, model.sparse @ model.directions
        own = (model.regression.diagonal() - np.vecdot(leverage, pulls))[:, None]
        units = sites.unit[:, None] * np.sqrt(residuals.shape[1])
        self.both = np.empty((model.size, 2 * residuals.shape[1]), np.float32)
        self.means, errors = np.hsplit(self.both, 2)
        residuals *= self.weight
        residuals += (1 - self.weight) * sites.pull * (own / units).astype(np.float32)
        self.means[:] = residuals if design.is_plain else design.residuals(residuals, self.weight)
        drawn = np.divide(sites.deviations, units, out=residuals)
        errors[:] = model.residuals(drawn)
        drawn *= own
        errors -= drawn
        errors *= self.weight
        self._squares, self.share = self.means**2 + errors**2, self.weight.mean(axis=1)
        self._clarity = squared_norms(self.means) / np.maximum(self._squares.sum(axis=1), _TINY)

    @cached_property
    def _squared_weight(self) -> Array:
        return self.weight**2

    def correlations(self, rows: Array, columns: Array) -> Array:
        """Return each pair's correlation of residuals, on the samples that tell of both."""
        spread = row_products(self._squares, self.weight, rows, columns).astype(float)
        spread *= row_products(self.weight, self._squares, rows, columns)
        products = row_products(self.both, self.both, rows, columns)
        return products / np.sqrt(np.maximum(spread, _TINY**2))

    def response(self, rows: Array, columns: Array, weight: Array) -> Array:
        """Return how far each correlation moves with the pair's partial correlation, `weight`.

        Doubt about the other variables blurs the residuals, but leaves the pair more to explain.
        """
        result = np.ones(len(rows))
        for one, other in [(rows, columns), (columns, rows)]:
            from_others = 1 / (1 / self._cavity[one] + weight**2 * (1 - self.share[other]))
            result *= self._clarity[one] * np.maximum(from_others, 1)
        return np.maximum(result, _TINY)

    def overlap(self, rows: Array, columns: Array, weight: Array) -> Overlap:
        """Return what the observations leave of each pair's information, at its partial
        correlation.
        """
        joint, squared = (
            np.maximum(row_products(one, one, rows, columns).astype(float) / one.shape[1], _TINY)
            for one in (self.weight, self._squared_weight)
        )
        first, second = self._clarity[rows], self._clarity[columns]
        noise = first * second + (1 - first) * (1 - second)  # Of the means, and of the draws.
        signal = self.response(rows, columns, weight) ** 2
        kept = squared / joint * signal / np.maximum(noise, _TINY**0.5)
        alike = joint / np.maximum(self.share[rows] * self.share[columns], _TINY)
        return Overlap(np.minimum(joint**2 / squared, 1), kept, alike, squared / joint)
