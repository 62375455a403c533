"""Each variable's strength and expected influence: sums over its edges."""

import numpy as np
import pandas as pd
import scipy.sparse as sp

from lvggm.linalg import Array
from lvggm.network.testing.passes import CRITICAL, EdgeTests


def intervals(tests: EdgeTests, is_edge: Array, size: int) -> Array:
    """Return the ends for strength and then for influence, in four columns.

    Every pair counts by its chance of being an edge, so the intervals allow for edges that were
    missed and for false ones. They hold the sum over the edges that were found.
    """
    ends, chances = np.concatenate(np.divmod(tests.pairs, size)), tests.chance

    def total(values: Array) -> Array:
        return np.bincount(ends, np.tile(values, 2), size)

    errors = np.minimum(tests.margin / CRITICAL * (1 - tests.estimate**2), 1)
    variance = total(chances * (errors**2 + (1 - chances) * tests.estimate**2))
    reach, columns = CRITICAL * np.sqrt(variance), []
    for weights in (np.abs(tests.estimate), tests.estimate):
        centres = total(chances * weights), total(is_edge * weights)
        columns += [np.minimum(*centres) - reach, np.maximum(*centres) + reach]
    return np.transpose([np.maximum(columns[0], 0), *columns[1:]])


def table(correlations: sp.csr_array, ends: Array, names: Array) -> pd.DataFrame:
    """A model without tests has no `ends`."""
    edges = correlations - sp.eye_array(len(names))
    ends = ends if len(ends) else np.full((len(names), 4), np.nan)
    columns = {"variable": names}
    for place, (name, weights) in enumerate(
        {"strength": abs(edges), "expected_influence": edges}.items()
    ):
        low, high = ends[:, 2 * place : 2 * place + 2].T
        columns |= {name: weights.sum(axis=1), f"{name}_low": low, f"{name}_high": high}
    return pd.DataFrame(columns)


def bridges(correlations: sp.csr_array, communities: Array) -> dict[str, Array]:
    """Sum each variable's edges to other communities than its own (Jones, Ma and McNally 2021).

    A variable of community 0 is in none, so all its edges are bridges.
    """
    links, size = correlations.tocoo(), len(communities)
    own, other = communities[links.row], communities[links.col]
    weights = links.data * (((own != other) | (own == 0)) & (links.row != links.col))
    return {
        "bridge_strength": np.bincount(links.row, np.abs(weights), size),
        "bridge_influence": np.bincount(links.row, weights, size),
    }
