"""A score for each module, and how well modules, hidden variables and edges hold in new samples.

`values` are standardised samples in rows, with NaN where one is missing.
"""

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.special import bdtrc, ndtr, ndtri

from lvggm.fitting.result import Result
from lvggm.linalg import Array
from lvggm.linalg.gram import row_products, squared_norms
from lvggm.linalg.krylov import leading_axes
from lvggm.network.fdr import benjamini_hochberg
from lvggm.network.model.model import independence, without_shift

FEW_SAMPLES = 10  # Fewer have no principal component to speak of.
_COLUMNS = ["kind", "name", "size", "strength", "random", "z", "p_value"]
_DRAWS, _EDGE_DRAWS = 199, 20
_RETURNS = 0.05  # The one-sided p-value at which an edge counts as found again.


def module_scores(result: Result, values: Array, modules: Array) -> pd.DataFrame:
    """Return each module's first principal component, as WGCNA's eigengene.

    Its sign is that of the fitted model's, so that it means the same in any samples.
    """
    columns, rows, edges = {}, _unit_rows(values), result.partial_correlation
    for label in np.unique(modules[modules > 0]).tolist():
        members = np.flatnonzero(modules == label)
        links = edges[members][:, members]
        loadings, weights = result.loadings[members], np.cos(np.arange(len(members))) / 10 + 1
        for _ in range(50):  # Power iteration, on the model's correlations to first order.
            weights = loadings @ (loadings.T @ weights) + links @ weights
            weights /= np.linalg.norm(weights)
        weights *= -1 if weights.sum() < 0 else 1
        if len(values) < FEW_SAMPLES:
            unique = (1 - squared_norms(loadings)).clip(0)
            spread = np.sqrt(np.sum((weights @ loadings) ** 2) + weights**2 @ unique)
            columns[f"module_{label}"] = np.nan_to_num(values[:, members]) @ weights / spread
            continue
        axis = leading_axes(rows[members], 1).sum(axis=1)
        scores = axis @ rows[members] * (-1 if axis @ weights < 0 else 1)
        columns[f"module_{label}"] = scores / max(scores.std(), 1e-12)
    return pd.DataFrame(columns, range(len(values)))


def memberships(values: Array, modules: Array, scores: pd.DataFrame) -> Array:
    """Return each variable's correlation with its module's score, or NaN if it has none."""
    own = np.vstack([np.full(len(values), np.nan), _unit_rows(scores.to_numpy())])
    return np.vecdot(_unit_rows(values), own[modules])


def preservation(result: Result, values: Array) -> pd.DataFrame:
    """`strength` is the slope of the new correlations on the model's, among a set's members.

    The null hypothesis is that random variables would do as well in their places, as in Langfelder
    and others (2011).
    """
    if len(values) < FEW_SAMPLES:
        return pd.DataFrame(columns=[*_COLUMNS, "q_value"])
    rows = _unit_rows(values).astype(np.float32)
    seen, rng = np.flatnonzero(rows.any(axis=1)), np.random.default_rng(0)
    loadings, edges = result.rotated_loadings[seen], result.partial_correlation[seen][:, seen]
    noise = sp.diags_array(np.sqrt((1 - squared_norms(loadings)).clip(0)))
    edges, found = sp.triu(noise @ edges @ noise, 1, "csr"), []
    sets = [("hidden", f"rotated_{k + 1}", np.arange(len(seen)), [k]) for k in range(result.rank)]
    for kind, labels in [("coarse_module", result.coarse_modules), ("module", result.modules)]:
        for label in range(1, labels.max() + 1):
            members = np.flatnonzero(labels[seen] == label)
            sets.append((kind, f"module_{label}", members, list(range(result.rank))))
    orders = np.array([seen, *(rng.permutation(seen) for _ in range(_DRAWS))])
    for kind, name, members, factors in (one for one in sets if len(one[2]) > 1):
        own, links = loadings[members][:, factors], edges[members][:, members] * (kind != "hidden")
        slopes = _slopes(rows, orders[:, members], own, links.tocoo())
        found.append((kind, name, len(members), *_against(slopes), np.mean(slopes >= slopes[0])))
    if edges.nnz:
        shares = np.array(_returned(result, rows, seen, orders[:_EDGE_DRAWS]))
        share, random, z = _against(shares, np.sqrt(_RETURNS * (1 - _RETURNS) / edges.nnz))
        p_value = max(ndtr(-z), bdtrc(round(share * edges.nnz) - 1, edges.nnz, _RETURNS))
        found.append(("edges", "edges", edges.nnz, share, random, z, p_value))
    table = pd.DataFrame(found, columns=_COLUMNS)
    return table.assign(q_value=benjamini_hochberg(table.p_value.to_numpy(float), len(table)))


def _against(draws: Array, least_spread: float = 1e-9) -> tuple[float, float, float]:
    """Return the first draw, the mean of the others, and its z-score among them."""
    random = draws[1:].mean()
    return draws[0], random, (draws[0] - random) / max(draws[1:].std(), least_spread)


def _slopes(rows: Array, places: Array, loadings: Array, links: sp.coo_array) -> Array:
    """Each row of `places` puts variables in the places of a set's members."""
    (i, j), own = links.coords, squared_norms(loadings)
    total = np.sum((loadings.T @ loadings) ** 2) - own @ own
    total += 2 * links.data @ (links.data + 2 * np.vecdot(loadings[i], loadings[j]))
    weights, sums = loadings.T.astype(np.float32), []
    for some in np.array_split(places, max(min(places.size * rows.shape[1] >> 20, len(places)), 1)):
        block = rows[some]
        sums.append(
            np.sum((weights @ block) ** 2, axis=(1, 2))
            + 2 * np.vecdot(block[:, i], block[:, j]) @ links.data
        )
    return (np.concatenate(sums) - own.sum()) / max(total, 1e-12)


def _returned(result: Result, rows: Array, seen: Array, orders: Array) -> list[float]:
    """Return the share of edges whose two residuals, without that edge, correlate with its sign,
    for each order of the variables."""
    scale, edges = sp.diags_array(result.scale), sp.triu(result.partial_correlation, 1, "coo")
    sparse = sp.csr_array(scale @ result.sparse @ scale)
    regression = sp.diags_array(sparse.diagonal() ** -0.5) @ sparse
    model = independence(np.ones(len(rows))).with_parts(sparse, result.loadings)
    is_seen = np.isin(edges.coords, seen).all(axis=0)
    i, j, weight = edges.row[is_seen], edges.col[is_seen], edges.data[is_seen]
    leverage = regression @ model.directions
    shared, shares = row_products(leverage, leverage, i, j), []
    needed = -ndtri(_RETURNS) / np.sqrt(max(rows.shape[1] - result.rank - 2, 1))
    for order in orders:
        moved = np.zeros(rows.shape)
        moved[seen] = rows[order]
        rest = regression @ without_shift(model.without_factors(moved), result.shift, sparse)
        joint, squares = row_products(rest, rest, i, j), squared_norms(rest)[np.array([i, j])]
        freed = (1 + weight**2) * joint + weight * squares.sum(axis=0)
        freed /= np.sqrt(np.prod(squares + 2 * weight * joint + weight**2 * squares[::-1], axis=0))
        shares.append(np.mean((freed + shared) * np.sign(weight) > needed))
    return shares


def _unit_rows(values: Array) -> Array:
    rows = np.nan_to_num(
        (values - np.nansum(values, axis=0) / np.maximum(np.sum(~np.isnan(values), axis=0), 1)).T
    )
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.where(lengths > 1e-9, lengths, np.inf)
