"""A quick test for any pair under a fitted model. It guides stepwise selection, and compares
groups.

The null hypothesis is that the pair's partial correlation, given all other variables and the hidden
ones, is zero.
"""

from copy import copy
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtr, ndtri, stdtr

from lvggm.linalg import Array
from lvggm.linalg.threads import in_threads
from lvggm.network.model.model import Model, is_among, partial_correlations
from lvggm.network.samples import Samples
from lvggm.network.selection.statistic import MOST_SCORED, TINY, Residuals

_TYPICAL = 20_000  # So many random pairs give the spread of all to 1%.
_PART, _MANY = 2**14, 2048  # Pairs and variables for each part.


class Tests(NamedTuple):
    """One entry for each of the `pairs`: the `estimate` of its partial correlation, and its test.

    `error` is the standard error of arctanh(estimate), on `dof` degrees of freedom. `z` is N(0, 1)
    under the null hypothesis.
    """

    pairs: Array
    estimate: Array
    error: Array
    dof: Array
    z: Array

    @property
    def p_value(self) -> Array:
        """The two-sided p-values."""
        return 2 * ndtr(-np.abs(self.z))

    def take(self, chosen: Array) -> "Tests":
        """Return the tests at these places, or where this mask is true."""
        return Tests(*(column[chosen] for column in self))

    def as_fitted(self, model: Model) -> "Tests":
        """Return the tests with the `model`'s weight as each edge's estimate.

        Once a fit has converged, that is better than a step from it.
        """
        weights = partial_correlations(model.sparse, self.pairs).clip(TINY - 1, 1 - TINY)
        return self._replace(
            estimate=np.where(is_among(self.pairs, model.edges), weights, self.estimate)
        )


def test(residuals: Residuals, pairs: Array) -> Tests:
    """Test each of the pairs by Student's t = r·√(ν/(1 − r²)), for its estimate r.

    The variance allows for heavy tails, autocorrelation and missing values. ν is the number of
    samples, less the hidden variables and the two variables' other edges. Among many variables the
    pairs are tested in parts, which bounds the memory.
    """
    count = 1 + min(len(pairs) // _PART, residuals.samples.size // _MANY)
    _ = residuals.noise.excess  # The threads share it.
    parts = in_threads(partial(_test, residuals), np.array_split(pairs, count))
    return Tests(*map(np.concatenate, zip(*parts, strict=True)))


def _test(residuals: Residuals, pairs: Array) -> Tests:
    samples, model, noise = residuals.samples, residuals.model, residuals.noise
    (rows, columns), is_edge = np.divmod(pairs, samples.size), is_among(pairs, model.edges)
    estimate, variance = residuals.estimates(pairs)
    weight = partial_correlations(model.sparse, pairs)
    overlap = residuals.overlap(pairs)
    variance = variance / overlap.kept

    excess = noise.excess.tail_factor(rows, columns, estimate / variance**0.5)
    unsteadiness = 0 * variance
    # Values that are missing together raise the volatility, but the overlap already counts them.
    excess /= overlap.alike
    excess[is_edge], unsteadiness[is_edge] = noise.edge_tail_factors(
        rows[is_edge], columns[is_edge], weight[is_edge]
    )
    excess = np.maximum(excess, 1)

    neighbours = model.degrees[rows] + model.degrees[columns] - 2 * is_edge
    dof = samples.dof * overlap.share / noise.excess.bartlett_factor(rows, columns)
    dof -= 1 + model.rank + np.minimum(neighbours, samples.size - 2)
    is_testable, dof = dof >= 1, np.maximum(dof, 1)

    # Dividing the correlation, and not the t statistic, bounds what a few samples can prove.
    gain = np.where(is_edge, np.minimum(variance, 1 / overlap.kept), 1)
    explained = np.minimum(estimate**2 / (variance / gain * excess), 1 - TINY)
    # With coarse data a step is mostly noise, and no proof that a correlation is near 1.
    most = np.maximum(weight**2, np.minimum(overlap.kept, overlap.sharp))
    left = 1 - np.minimum(explained, most)
    z = _normal(is_testable * np.sqrt(dof / gain * explained / left), dof)
    error = np.sqrt(variance * np.maximum(excess, unsteadiness) / np.maximum(dof - 1, TINY))
    if residuals.weighted is not None:  # Such a step has no bound, as on Fisher's scale.
        estimate = np.where(is_edge, estimate, np.tanh(estimate))
    return Tests(pairs, np.clip(estimate, TINY - 1, 1 - TINY), error, dof, z * np.sign(estimate))


def null_sample(residuals: Residuals) -> Array:
    """Return the z of typical pairs without an edge, all by the same test.

    A second test of only the largest would draw those towards zero, and so narrow the bulk.
    """
    typical, alike = _typical_pairs(residuals.samples), copy(residuals)
    alike.is_scored &= len(typical) <= MOST_SCORED
    return test(alike, typical[~is_among(typical, residuals.model.edges)]).z


def _typical_pairs(samples: Samples) -> Array:
    """Return all pairs, or random ones that do not depend on the order of the variables."""
    size = samples.size
    if size * (size - 1) <= 2 * _TYPICAL:
        return np.flatnonzero(~np.tri(size, dtype=bool))
    order = samples.order
    first, second = np.sort(order[np.random.default_rng(0).integers(size, size=(2, _TYPICAL))], 0)
    return union((first * size + second)[first < second])


def _normal(t: Array, dof: Array) -> Array:
    """Return the z whose tail is Student's. Where that underflows, the deviance is as good."""
    tail = stdtr(dof, -t)
    return np.where(tail > 0, -ndtri(tail), np.sqrt(dof * np.log1p(t**2 / dof)))


def union(*parts: Array) -> Array:
    """Return the pairs of all parts, sorted and each once. `np.union1d` is slower."""
    joined = np.sort(np.concatenate(parts))
    return joined[np.diff(joined, prepend=-1) > 0]


def correlation_at(p_value: float, dof: float) -> float:
    """Return the size of a correlation that has this two-sided p-value, by Student's test."""
    return float(np.sqrt(1 - betaincinv(max(dof, 1) / 2, 1 / 2, min(p_value, 1))))
