"""Sort the pairs by how likely an edge is, from what says nothing of their own tests.

In measured data, edges lie mostly between variables that load alike. The tests have the hidden
variables' directions projected out, so under the null they do not depend on that likeness.
"""

from typing import NamedTuple

import numpy as np

from lvggm.inference.model.network import Model, is_among, uniqueness
from lvggm.inference.preparation.samples import Samples
from lvggm.linalg import Array
from lvggm.linalg.gram import row_products, squared_norms
from lvggm.linalg.scan import largest_products

_LISTED = 16  # Pairs for each variable. Each costs a test, and beyond them likeness says little.


class Strata(NamedTuple):
    """The sorted `pairs` have labels from ±1, by the sign that is expected of their edge.

    All other pairs are in stratum 0, and take their sign from the products of `rows`. So negating
    a variable turns the expected signs with it.
    """

    pairs: Array
    labels: Array
    rows: Array | None = None

    def of(self, pairs: Array) -> tuple[Array, Array]:
        """Return each pair's stratum and sign."""
        labels, signs = np.zeros(len(pairs), int), np.ones(len(pairs))
        is_listed = is_among(pairs, self.pairs)
        labels[is_listed] = self.labels[np.searchsorted(self.pairs, pairs[is_listed])]
        if self.rows is not None:
            signs = row_products(self.rows, self.rows, *np.divmod(pairs, len(self.rows)))
        return np.abs(labels), np.where(np.where(is_listed, labels, signs) < 0, -1, 1)

    def under(self, other: "Strata") -> "Strata":
        """Return the strata of both, where a pair that is in both has the other's."""
        moved = other.labels + np.sign(other.labels) * np.abs(self.labels).max(initial=0)
        pairs, places = np.unique(np.r_[other.pairs, self.pairs], return_index=True)
        return Strata(pairs, np.r_[moved, self.labels][places], self.rows)

    def split_by(self, listed: Array) -> "Strata":
        """Give the sorted `listed` pairs two strata of their own: those that had one, and the
        rest."""
        labels, signs = self.of(listed)
        return self.under(Strata(listed, signs * (1 + (labels > 0))))


NO_STRATA = Strata(np.empty(0, int), np.empty(0, int))


def ranked(pairs: Array, scores: Array, size: int) -> Strata:
    """Cut the pairs by the size of their scores: the first p/2, and then doubling."""
    places = np.argsort(np.argsort(-np.abs(scores), kind="stable")) + 1
    labels = (1 + np.ceil(np.log2(2 * places / size)).clip(0).astype(int)) * np.where(
        scores < 0, -1, 1
    )
    order = np.argsort(pairs)
    return Strata(pairs[order], labels[order])


def profiles(loadings: Array, n_samples: float) -> Array:
    """Return rows whose products are the likeness of two variables' loadings.

    That is their cosine, in units of each variable's own noise, once all hidden variables have
    the same weight. It fades for loadings that are no larger than their sampling error.
    """
    basis, triangle = np.linalg.qr(loadings / uniqueness(loadings))
    error = np.sum(np.linalg.pinv(triangle) ** 2) / n_samples
    return basis / np.sqrt(squared_norms(basis) + error + np.finfo(float).tiny)[:, None]


def by_likeness(model: Model, samples: Samples, has_edges: bool) -> Strata:
    """Until one edge has passed unaided there are no strata: each would be a new try for noise."""
    if model.rank == samples.n_shifts or not has_edges:
        return NO_STRATA._replace(rows=samples.orientation[:, None].astype(float))
    rows = profiles(model.loadings[:, samples.n_shifts :], samples.dof)
    pairs, _ = largest_products(rows, _LISTED * len(rows), 0)
    likeness = row_products(rows, rows, *np.divmod(pairs, len(rows)))
    return ranked(pairs, likeness, len(rows))._replace(rows=model.loadings[:, samples.n_shifts :])
