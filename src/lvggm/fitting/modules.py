"""Sets of variables that belong together, by their edges or by a hidden variable that they share.

The modules are Louvain's communities in one graph. Its links are the edges and the pairs that
nearly are, and the hidden variables are nodes in it too, each linked to the variables it moves.
A variable with neither an edge nor a clear loading is in none.
"""

import networkx as nx
import numpy as np
import scipy.sparse as sp

from lvggm.fitting.likeness import profiles
from lvggm.linalg import Array
from lvggm.linalg.rotation import quartimax, varimax
from lvggm.network.model.model import uniqueness

_LOOSE = 0.5  # Pairs up to this q-value count: the false ones scatter, and the true ones agree.
_SMALLEST_COARSE = 0.01  # Of the variables.
_BEYOND_CHANCE = 4  # Standard errors, for a loading to count.
_REFITS = 3  # The resolution has then settled.


def modules(
    loadings: Array, n_samples: int, pairs: Array, partial: Array, q_values: Array, is_edge: Array
) -> Array:
    """Label each variable: from 1 by the size of its module, and 0 for none.

    `pairs` has two variables in each row, with their `partial` correlation and q-value.
    """
    size = len(loadings)
    network = _network_links(loadings, n_samples, pairs, partial, q_values)
    hidden = _hidden_links(loadings, n_samples)
    graph = sp.block_array([[network + network.T, hidden], [hidden.T, None]], format="csr")
    graph.eliminate_zeros()
    # The order of the nodes steers Louvain's method, so it must not be that of the columns.
    order = np.argsort(-graph.sum(axis=1), kind="stable")[: np.count_nonzero(graph.sum(axis=1))]
    found = [order[part][order[part] < size] for part in _communities(graph[order][:, order])]
    labels = np.zeros(size, int)
    is_held = np.isin(np.arange(size), pairs[is_edge]) | (hidden.sum(axis=1) > 0)
    for label, members in enumerate(found, 1):
        labels[members] = label * is_held[members]
    # The rest go with others that the same hidden variable moves most.
    labels, leading = _by_size(labels, 2), _leading((loadings @ varimax(loadings)) ** 2, n_samples)
    return _by_size(np.where((labels == 0) & (leading > 0), size + leading, labels), 2)


def coarse_modules(fine: Array, rotated: Array, n_samples: int) -> Array:
    """Return the `joined_modules`, unless they are just one, which sets nothing apart."""
    joined = joined_modules(fine, rotated, n_samples)
    smallest = max(2, round(_SMALLEST_COARSE * len(fine)))
    return joined if joined.max() > 1 else max(joined, _by_size(fine, smallest), key=np.max)


def joined_modules(fine: Array, rotated: Array, n_samples: int) -> Array:
    """Join the modules that load most on one rotated hidden variable.

    A module that none moves stays by itself, if it is large enough.
    """
    members = sp.csr_array((np.ones(len(fine)), (fine, np.arange(len(fine)))))
    shares = members @ rotated**2 / np.maximum(members.sum(axis=1), 1)[:, None]
    leading = _leading(shares, n_samples)[fine]
    labels = np.where(leading > 0, len(fine) + leading, fine) * (fine > 0)
    return _by_size(labels, max(3, round(_SMALLEST_COARSE * len(fine))))


def _leading(shares: Array, n_samples: int) -> Array:
    """Return the place of each row's largest share, from 1, or 0 if chance could give it."""
    return np.c_[np.full(len(shares), _BEYOND_CHANCE**2 / n_samples), shares].argmax(axis=1)


def _by_size(labels: Array, smallest: int) -> Array:
    sizes = np.bincount(labels) * (np.arange(labels.max() + 1) > 0)
    places = 1 + np.argsort(np.argsort(-sizes, kind="stable"))
    return (places * (sizes >= smallest))[labels]


def _network_links(
    loadings: Array, n_samples: int, pairs: Array, partial: Array, q_values: Array
) -> sp.csr_array:
    """Weigh a pair by its squared correlation, through its edge and any loadings that agree.

    The loadings count as far as they agree on the links at large, and so not where it is chance.
    """
    is_near = q_values < _LOOSE
    (i, j), partial, trust = pairs[is_near].T, partial[is_near], 1 - q_values[is_near] / _LOOSE
    signs, noise = np.sign(partial), uniqueness(loadings)[:, 0]
    rows = profiles(loadings, n_samples)
    agreement = max(trust * signs @ np.vecdot(rows[i], rows[j]), 0) / max(trust.sum(), 1)
    shared = agreement * np.maximum(signs * np.vecdot(loadings[i], loadings[j]), 0)
    weights = trust * (np.abs(partial) * noise[i] * noise[j] + shared) ** 2
    return sp.csr_array((weights, (i, j)), (len(loadings),) * 2)


def _hidden_links(loadings: Array, n_samples: int) -> sp.csr_array:
    """Link a variable to the rotated factor that carries most of what the factors explain of it.

    A factor counts as far as it sets its own variables apart, since one that moves all of them
    would only scatter the network's modules.
    """
    shares = (loadings @ quartimax(loadings)) ** 2
    lead = np.maximum(2 * shares - shares.sum(axis=1, keepdims=True), 0)
    lead *= n_samples * shares > _BEYOND_CHANCE**2
    purity = lead.sum(axis=0) / np.maximum(shares.sum(axis=0), np.finfo(float).tiny)
    outside = 1 - np.count_nonzero(lead, axis=0) / (len(lead) + 1)
    return sp.csr_array((lead * purity) ** 2 * outside)


def _communities(graph: sp.csr_array) -> list[Array]:
    """Take turns between Louvain's method and the resolution that suits its answer best."""
    if not graph.nnz:
        return []
    # Exact ties can make networkx move a node back and forth for ever (its issues 6751 and 8739).
    jitter = np.random.default_rng(0).uniform(1, 1 + 1e-6, graph.shape[0])
    graph = sp.csr_array(graph * jitter * jitter[:, None] / graph.max())
    nodes, resolution = nx.from_scipy_sparse_array(graph), 1.0
    for _ in range(_REFITS):
        found = nx.community.louvain_communities(nodes, resolution=resolution, seed=0)
        parts = [np.array(sorted(part)) for part in found]
        resolution = _resolution(graph, parts)
    return parts


def _resolution(graph: sp.csr_array, parts: list[Array]) -> float:
    """Return the one at which modularity is the likelihood of a planted partition (Newman 2016)."""
    labels = np.empty(graph.shape[0], int)
    labels[np.concatenate(parts)] = np.repeat(np.arange(len(parts)), list(map(len, parts)))
    links = graph.tocoo()
    inside = np.average(labels[links.row] == labels[links.col], weights=links.data)
    expected = np.sum((np.bincount(labels[links.row], links.data) / links.data.sum()) ** 2)
    if len(parts) == 1:
        return 1
    within, between = inside / expected, max(1 - inside, 1 / graph.nnz) / (1 - expected)
    return float((within - between) / np.log(within / between))
