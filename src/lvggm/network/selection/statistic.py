"""An estimate of every pair's partial correlation, from any fitted model.

It is the correlation of the two variables' residuals, less what the model expects of it. This is
the de-sparsified estimator of Janková and van de Geer (2015), with the hidden variables' directions
projected out. Among few variables a step of the likelihood takes its place. Both need the rest of
the model to be about right.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from lvggm.linalg import Array
from lvggm.linalg.gram import row_products, squared_norms
from lvggm.network.model import likelihood
from lvggm.network.model.expectation import FEW_VARIABLES, Expectation
from lvggm.network.model.model import HEYWOOD_SHARE, Model, is_among, partial_correlations
from lvggm.network.samples import Samples
from lvggm.network.selection.variance import VarianceInflation
from lvggm.network.selection.weighted import Overlap, Weighted

TINY = 1e-12
_MOST_PARAMETERS = 1300  # The likelihood's information costs their cube,
MOST_SCORED = 2000  # and their square for each pair. Only the most promising pairs are worth it.
_TWINS = 0.95  # Beyond this partial correlation, Wald's variance is all cancellation.
_STEP = 0.03  # Regressions end near the optimum. A longer step to it would run along a ridge.


class Estimates(NamedTuple):
    """Each pair's partial correlation, and its `variance` for Gaussian samples, in units of 1/n."""

    value: Array
    variance: Array


class Residuals:
    """Each variable's residuals under a model, `values` (p × n), and what they say of any pair."""

    def __init__(self, samples: Samples, expectation: Expectation, model: Model) -> None:
        self.is_scored = (
            model.size <= FEW_VARIABLES and model.size + len(model.edges) <= _MOST_PARAMETERS
        )
        self.samples, self.model, self.expectation = samples, model, expectation
        self.values = model.residuals(expectation.values)
        self._leverage = model.regression @ model.directions
        self._freedom = 1 - np.minimum(squared_norms(self._leverage), HEYWOOD_SHARE)
        self._whole, self.weighted = self.values, None
        if expectation.sites is not None:
            self.weighted = Weighted(self.values, model, expectation.sites, samples.design)
            self._whole, self.values = self.weighted.both, self.weighted.means
        self._norms = np.sqrt(np.maximum(squared_norms(self._whole), TINY))

    @cached_property
    def noise(self) -> VarianceInflation:
        """The corrections for the residuals' tails and autocorrelation."""
        weight = None if self.weighted is None else self.weighted.weight
        return VarianceInflation(self.samples, self.values, weight)

    def overlap(self, pairs: Array) -> Overlap:
        """Return what missing and censored observations leave of each pair's information."""
        if self.weighted is None:
            return Overlap(*np.ones((4, len(pairs))))
        weight = partial_correlations(self.model.sparse, pairs)
        return self.weighted.overlap(*np.divmod(pairs, self.samples.size), weight)

    def scanned(self) -> Array:
        """Return p rows whose products are about the pairs' estimates under the null hypothesis."""
        width = self._whole.shape[1]
        matrix = np.empty((self.samples.size, width + self.model.rank), np.float32)
        np.divide(self._whole, self._norms[:, None], out=matrix[:, :width])
        share = 1 if self.weighted is None else self.weighted.share
        matrix[:, width:] = self._leverage * np.sqrt(share / self._freedom)[:, None]
        return matrix

    def estimates(self, pairs: Array) -> Estimates:
        """Estimate each of the pairs, by the likelihood where that is cheap, and else by
        correlation.

        The likelihood's estimates have more power, but a known variance only without heavy tails.
        """
        found, model = self.by_correlation(pairs), self.model
        if not self.is_scored:
            return found
        is_edge = is_among(pairs, model.edges)
        profile = likelihood.profile_of(self.expectation.root, model)
        if self.noise.is_heavy:
            wald = by_likelihood(profile, pairs[is_edge]).variance
            found.variance[is_edge] = np.maximum(found.variance[is_edge], wald)
        else:
            order = np.lexsort((-(found.value**2) / found.variance, ~is_edge))[:MOST_SCORED]
            order = order[
                ~self.noise.is_coarse[np.array(np.divmod(pairs[order], model.size))].any(axis=0)
            ]
            found.value[order], found.variance[order] = by_likelihood(profile, pairs[order])
            # Filled values agree with the model, and dilute the step from it.
            order = order[~is_edge[order]]
            found.value[order] /= self.overlap(pairs[order]).share
        return found

    def by_correlation(self, pairs: Array) -> Estimates:
        """Return w + (1 − w²)·(c·√k + w + h)/k for each of the pairs, with the variance 1/k.

        w is the model's weight, and c the correlation of the residuals. h is the pair's entry in
        the hat matrix of the hidden variables, and k the product of one less the two leverages.
        """
        rows, columns = np.divmod(pairs, self.samples.size)
        weight = partial_correlations(self.model.sparse, pairs)
        freedom = self._freedom[rows] * self._freedom[columns]
        expected = -weight - row_products(self._leverage, self._leverage, rows, columns)
        if self.weighted is None:
            found, response = row_products(self.values, self.values, rows, columns), np.ones(1)
            found /= self._norms[rows] * self._norms[columns]
        else:
            found = self.weighted.correlations(rows, columns)
            response = self.weighted.response(rows, columns, weight)
        step = (found * np.sqrt(freedom) - expected) / freedom / response
        # A step on Fisher's scale cannot pass 1.
        return Estimates(weight + step * (1 - weight**2), 1 / freedom)


def by_likelihood(profile: likelihood.Profile, pairs: Array) -> Estimates:
    """Estimate each of the pairs by one step of Fisher scoring from `profile`.

    An edge gets Wald's variance. Any other pair gets the step that freeing it would take, and that
    step's variance, which together are the score test of Rao (1948).
    """
    size, root = len(profile.sparse), profile.root_of_inverse()
    is_edge, ends = is_among(pairs, profile.edges), np.array(np.divmod(pairs, size))
    (value, variance) = np.empty((2, len(pairs)))
    pull = root @ (profile.misfit[profile.free] @ root)
    i, j = ends[:, ~is_edge]
    coupling = profile.coupling(i, j)
    unexplained = np.maximum(profile.information(i, j) - squared_norms(coupling @ root), TINY**0.5)
    variance[~is_edge] = 1 / unexplained
    value[~is_edge] = (profile.misfit[i, j] - coupling @ pull) / unexplained

    i, j = ends[:, is_edge]
    weight = -profile.sparse[i, j] / profile.units[i, j]
    own = size + np.searchsorted(profile.edges, pairs[is_edge])
    wald = squared_norms(root[own] + weight[:, None] * (root[i] + root[j]))
    wald /= np.maximum(1 - weight**2, TINY) ** 2
    is_clear = np.abs(weight) <= _TWINS
    variance[is_edge] = np.where(is_clear, wald, 1)
    step = pull[own] + weight * (pull[i] + pull[j])
    value[is_edge] = weight + is_clear * np.clip(step, -_STEP, _STEP)
    return Estimates(value, variance)
