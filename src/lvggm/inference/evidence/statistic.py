"""An estimate of every pair's partial correlation, from any fitted model.

It is the correlation of the two variables' residuals, less what the model expects of it: the
de-sparsified estimator of Janková and van de Geer, with the hidden variables' directions projected
out. Among few variables a step of the likelihood takes its place. Both need the rest of the model
to be about right.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from lvggm.inference.evidence.variance import Noise
from lvggm.inference.model import likelihood
from lvggm.inference.model.missing import Completion
from lvggm.inference.model.network import HEYWOOD_SHARE, Model, partial_correlations
from lvggm.inference.samples.prepared import Samples
from lvggm.linalg import Array
from lvggm.linalg.gram import narrowed, row_products, squared_norms

TINY = 1e-12
FEW_VARIABLES = 300  # Up to here, p×p matrices cost little.
_MOST_PARAMETERS = 1300  # The likelihood's information costs their cube,
_MOST_SCORED = 2000  # and their square for each pair. Only the most promising pairs are worth it.
_TWINS = 0.95  # Beyond this partial correlation, Wald's variance is all cancellation.
_STEP = 0.03  # Regressions end near the optimum. A longer step to it would run along a ridge.


class Estimates(NamedTuple):
    """`variance` is that for Gaussian samples, over the variance of a lone correlation."""

    value: Array
    variance: Array


class Residuals:
    """Each variable's residuals under a model, and what they say of any pair."""

    def __init__(self, samples: Samples, completion: Completion, model: Model) -> None:
        self.samples, self.model, self.completion = samples, model, completion
        self.values = model.residuals(completion.values)
        self._leverage = model.regression @ model.directions
        self._freedom = 1 - np.minimum(squared_norms(self._leverage), HEYWOOD_SHARE)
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
        self._norms = np.sqrt(np.maximum(squared_norms(self._whole), TINY))

    @cached_property
    def noise(self) -> Noise:
        return Noise(self.samples, self.values)

    def scanned(self) -> Array:
        """Return rows whose products are about the pairs' correlations under the null."""
        width = self._whole.shape[1]
        matrix = np.empty((self.samples.size, width + self.model.rank), np.float32)
        np.divide(self._whole, self._norms[:, None], out=matrix[:, :width])
        matrix[:, width:] = self._leverage * np.sqrt(self.samples.share / self._freedom)[:, None]
        return matrix

    def estimates(self, pairs: Array) -> Estimates:
        """The likelihood's estimates have more power, but a known variance only without tails."""
        found, model = self.by_correlation(pairs), self.model
        if model.size > FEW_VARIABLES or model.size + len(model.edges) > _MOST_PARAMETERS:
            return found
        is_edge, profile = (
            np.isin(pairs, model.edges),
            likelihood.profile_of(self.completion.root, model),
        )
        if self.noise.is_heavy:
            wald = by_likelihood(profile, pairs[is_edge]).variance
            found.variance[is_edge] = np.maximum(found.variance[is_edge], wald)
        else:
            order = np.lexsort((-(found.value**2) / found.variance, ~is_edge))[:_MOST_SCORED]
            found.value[order], found.variance[order] = by_likelihood(profile, pairs[order])
        return found

    def by_correlation(self, pairs: Array) -> Estimates:
        rows, columns = np.divmod(pairs, self.samples.size)
        weight = partial_correlations(self.model.sparse, pairs)
        freedom = self._freedom[rows] * self._freedom[columns]
        expected = -weight - row_products(self._leverage, self._leverage, rows, columns)
        step = (self._correlations(rows, columns) * np.sqrt(freedom) - expected) / freedom
        # A step on Fisher's scale cannot pass 1.
        return Estimates(weight + step * (1 - weight**2), 1 / freedom)

    def _correlations(self, rows: Array, columns: Array) -> Array:
        """Return the residuals' correlations, each in the samples that hold both variables."""
        products = row_products(self._whole, self._whole, rows, columns)
        if self.samples.observed is None:
            return products / (self._norms[rows] * self._norms[columns])
        seen = self.samples.observed.astype(float)
        spread = row_products(self._squares, seen, rows, columns)
        spread *= row_products(seen, self._squares, rows, columns)
        return products / np.sqrt(np.maximum(spread, TINY**2))


def by_likelihood(profile: likelihood.Profile, pairs: Array) -> Estimates:
    """An edge gets a last Newton step and Wald's variance. Any other pair gets the step that
    freeing it would take, and that step's variance, which together are Rao's score test."""
    size, spread = len(profile.sparse), np.linalg.inv(profile.damped())
    rows, columns = np.divmod(pairs, size)
    coupling, pull = profile.coupling(rows, columns), spread @ profile.misfit[profile.free]
    unexplained = profile.information(rows, columns) - np.vecdot(coupling @ spread, coupling)
    variance = 1 / np.maximum(unexplained, TINY**0.5)
    value = variance * (profile.misfit[rows, columns] - coupling @ pull)

    is_edge = np.isin(pairs, profile.edges)
    i, j = rows[is_edge], columns[is_edge]
    weight = -profile.sparse[i, j] / profile.units[i, j]
    places = np.c_[size + np.searchsorted(profile.edges, pairs[is_edge]), i, j]
    slopes = np.c_[np.ones(len(i)), weight, weight]
    local = spread[places[:, :, None], places[:, None]]
    wald = np.einsum("ij,ijk,ik->i", slopes, local, slopes) / np.maximum(1 - weight**2, TINY) ** 2
    is_clear = np.abs(weight) <= _TWINS
    variance[is_edge] = np.where(is_clear, wald, 1)
    step = np.vecdot(slopes, pull[places])
    value[is_edge] = weight + is_clear * np.clip(step, -_STEP, _STEP)
    return Estimates(value, variance)
