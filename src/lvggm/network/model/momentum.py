"""Momentum for EM (Nesterov 1983). It starts anew when a step turns against it."""

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array
from lvggm.network.model.model import Model, partial_correlations

_MOST = 0.7  # More makes EM swing, since the observations follow the model with a delay.


def _position(model: Model, edges: Array) -> Array:
    """Return the logarithms of S's diagonal, then its partial correlations on Fisher's scale."""
    weights = np.clip(partial_correlations(model.sparse, edges), -1 + 1e-9, 1 - 1e-9)
    return np.r_[np.log(model.sparse.diagonal()) / 2, np.arctanh(weights)]


def goes_on(last: Model, start: Model, model: Model) -> bool:
    """Whether the step from `start` to `model` has the direction of that from `last`."""
    if not np.array_equal(last.edges, model.edges):
        return False
    before, begin, end = (_position(one, model.edges) for one in (last, start, model))
    return bool((end - begin) @ (end - before) > 0)


def beyond(last: Model, model: Model, streak: int) -> Model:
    """Return `model` moved on by k/(k + 2) of its step from `last`, after a `streak` of k steps."""
    if not (share := min(streak / (streak + 2), _MOST)):
        return model
    before, now = (_position(one, model.edges) for one in (last, model))
    logs, weights = np.split(now + share * (now - before), [model.size])
    (i, j), own, units = np.divmod(model.edges, model.size), np.arange(model.size), np.exp(logs)
    values = -np.tanh(weights) * units[i] * units[j]
    places = np.r_[i, j, own], np.r_[j, i, own]
    sparse = sp.csr_array((np.r_[values, values, units**2], places), model.sparse.shape)
    left, _, right = np.linalg.svd(last.loadings.T @ (model.sparse @ model.loadings))
    step = model.loadings - last.loadings @ (left @ right)
    return model.with_parts(sparse, model.loadings + share * step)
