"""A model whose edges are given, for tests of what comes after the search."""

import numpy as np

from lvggm.inference.preparation.arrangement import About
from lvggm.inference.preparation.prepare import of_table
from lvggm.inference.selection.stepwise import Search


def fitted(samples, edges=(), rank=0):
    """Return the residuals of a model with these edges and this rank."""
    names, none = np.arange(samples.shape[1]), np.empty((0, len(samples)))
    search = Search(
        of_table(samples, names, About(none), "auto").prepared.samples, 0.05, 1e-12, 500
    )
    edges = np.array(edges, int)
    return search.residuals(search.polish(search.refit(search.start(), edges, rank), edges))
