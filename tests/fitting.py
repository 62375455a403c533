"""A model whose edges are given, for tests of what comes after the search."""

import numpy as np

from lvggm.network.selection.stepwise import Fitter
from lvggm.preparation.dataset import from_samples
from lvggm.preparation.options import Options
from lvggm.preparation.prepare import prepare


def fitted(samples, edges=(), rank=0):
    """Return the residuals of a model with these edges and this rank."""
    fitter = Fitter(prepare(from_samples(samples), Options()).adjusted.samples, 1e-12, 500)
    edges = np.array(edges, int)
    return fitter.residuals(fitter.converge(fitter.refit(fitter.start(), edges, rank), edges))
