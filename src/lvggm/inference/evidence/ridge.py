"""A second opinion that rests on no chosen model: shrunken partial correlations.

Among near-equal neighbours a search picks one, and a fitted factor can swallow a module. These
statistics share the credit out instead. They have no known null, so they only order the pairs.
"""

from typing import NamedTuple

import numpy as np

from lvggm.inference.evidence.variance import robust_scale
from lvggm.linalg import Array
from lvggm.linalg.gram import narrowed, row_products, squared_norms

RIDGE = 1.5  # Less holds more of the other variables fixed, at the cost of more noise.


def shrunken_rows(values: Array) -> Array:
    """Return rows whose products are the partial correlations of values·valuesᵀ + RIDGE·I.

    By Woodbury's identity they need no more columns than there are samples.
    """
    root = narrowed(values)
    inner = np.linalg.cholesky(root.T @ root + RIDGE * np.eye(root.shape[1]))
    rows = root @ np.linalg.inv(inner).T
    rows /= np.sqrt(1 - squared_norms(rows))[:, None]
    return rows


class RidgeCorrelation(NamedTuple):
    """`centre` and `unit` standardise the products of `rows`, and `width` their sum with z."""

    rows: Array
    centre: float = 0
    unit: float = 1
    width: float = 1

    @classmethod
    def calibrated(cls, rows: Array, typical: Array, z: Array) -> "RidgeCorrelation":
        """Take the scales from typical pairs and their z."""
        values = row_products(rows, rows, *np.divmod(typical, len(rows)))
        centre = float(np.median(values)) if len(values) else 0.0
        plain = cls(rows, centre, robust_scale(values - centre) or 1)
        return plain._replace(width=max(robust_scale(plain.joined(typical, z)), 1))

    def joined(self, pairs: Array, z: Array) -> Array:
        """Return the sum of both opinions, on the scale of a z."""
        values = row_products(self.rows, self.rows, *np.divmod(pairs, len(self.rows)))
        return (z + (values - self.centre) / self.unit) / self.width
