"""How well a fit's modules, hidden variables and edges hold in new samples."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.special import bdtrc, chdtrc, stdtr

from lvggm.fitting import applying
from lvggm.fitting.result import Result
from lvggm.linalg import Array
from lvggm.linalg.gram import row_products, squared_norms
from lvggm.linalg.krylov import leading_axes
from lvggm.network.fdr import benjamini_hochberg
from lvggm.network.model.prediction import Predictor
from lvggm.studies.module_scores import unit_rows

FEW_SAMPLES = 10  # Fewer have no correlations to speak of.
RETURNS = 0.05  # The one-sided p-value at which an edge counts as found again.
_COLUMNS = ["kind", "name", "size", "strength", "random", "z", "p_value"]
_DRAWS, _RANDOM_EDGES = 199, 300
_NEIGHBOURS = 6  # Of each end of an edge, which its test holds fixed.
_LEAST_RELIABILITY = 0.1


class Cohort(NamedTuple):
    """New samples, as unit `rows` (p × n) that the model has not shaped.

    `reliability` (p) is the share of each row's variance that is its latent variable's. `loadings`
    are the model's, for values that are centred as the rows are.
    """

    rows: Array
    reliability: Array
    loadings: Array
    dof: int


class Preserved(NamedTuple):
    """`sets` has a row for each hidden variable and module, and one for all the `edges`."""

    sets: pd.DataFrame
    edges: pd.DataFrame


def preservation(
    result: Result, table: Array, covariates: pd.DataFrame, subjects: Array | None = None
) -> Preserved:
    """A set's `strength` is the slope of the new correlations on the model's, among its members.

    The null hypothesis is that random variables would do as well in their places, as in Langfelder
    and others (2011).
    """
    cohort = _cohort(result, table, covariates, subjects)
    if cohort.dof + 1 < FEW_SAMPLES:
        edges = result.edges[:0].assign(new_partial_correlation=0.0, p_value=0.0, returns=False)
        return Preserved(pd.DataFrame(columns=[*_COLUMNS, "q_value"]), edges)
    found, edges = _sets(result, cohort), _edges(result, cohort)
    if count := len(edges):
        share, random = edges.returns.mean(), _by_chance(result, cohort, count)
        z = (share - random) / np.sqrt(random * (1 - random) / count)
        p_value = bdtrc(edges.returns.sum() - 1, count, random)
        found.append(("edges", "edges", count, share, random, z, p_value))
    sets = pd.DataFrame(found, columns=_COLUMNS)
    sets["q_value"] = benjamini_hochberg(sets.p_value.to_numpy(float), len(sets))
    return Preserved(sets, edges)


def _cohort(
    result: Result, table: Array, covariates: pd.DataFrame, subjects: Array | None
) -> Cohort:
    """Under the fitted model, latent values would show its correlations even in noise. So each is
    expected from its own observation alone."""
    model, size = applying.predictor(result), result.n_features_in
    values, intervals, _ = applying.observations(result, table, covariates)
    is_missing, loadings = np.isnan(values), result.loadings
    reliability = 1 - is_missing.mean(axis=0)
    if intervals is not None:
        alone = Predictor(sp.eye_array(size, format="csr"), loadings[:, :0], model.shift)
        means = alone.filled(values, intervals)
        reliability = alone.settled_shares(values, means, intervals, np.ones(size)).mean(axis=1)
        values = np.where(is_missing, np.nan, means.T)
    values = applying.within_subjects(values, subjects)
    totals = []
    for shift in [] if model.shift is None else model.shift.T * ~is_missing.all(axis=0):
        if not (weight := reliability @ shift**2):
            continue
        known = np.nan_to_num(values)
        values = values - np.outer(known @ shift, shift) / (shift @ shift)
        loadings = loadings - np.outer(shift, (reliability * shift) @ loadings) / weight
        # Removing a total makes the variables a little opposed. Two more samples undo that.
        rest = np.nan_to_num(values[:, shift != 0])
        basis = np.linalg.qr((loadings * reliability[:, None])[shift != 0])[0]
        left = reliability[shift != 0] @ (1 - squared_norms(basis)) * (1 - 1 / len(basis))
        unique = (rest - rest @ basis @ basis.T).var(axis=0).sum() / max(left, 1e-9)
        totals.append(reliability * shift * np.sqrt(len(values) * unique / weight))
    values = values - pd.DataFrame(values).mean().to_numpy()
    values = np.vstack([values, *(sign * one / 2**0.5 for one in totals for sign in (1, -1))])
    rows = unit_rows(np.where(is_missing.all(axis=0), np.nan, values))
    dof = len(table) - (1 if subjects is None else len(set(subjects)))
    return Cohort(rows, np.maximum(reliability, _LEAST_RELIABILITY), loadings, dof)


def _sets(result: Result, cohort: Cohort) -> list[tuple[object, ...]]:
    rows = (cohort.rows / np.sqrt(cohort.reliability)[:, None]).astype(np.float32)
    seen, rng = np.flatnonzero(rows.any(axis=1)), np.random.default_rng(0)
    loadings = (cohort.loadings @ result.rotation)[seen]
    noise = sp.diags_array(np.sqrt((1 - squared_norms(loadings)).clip(0)))
    edges = sp.triu(noise @ result.partial_correlation[seen][:, seen] @ noise, 1, "csr")
    sets = [
        ("hidden", name, np.arange(len(seen)), [k]) for k, name in enumerate(result.hidden_names)
    ]
    for kind, labels in [("coarse_module", result.coarse_modules), ("module", result.modules)]:
        for label in range(1, labels.max() + 1):
            members = np.flatnonzero(labels[seen] == label)
            sets.append((kind, f"module_{label}", members, list(range(result.rank))))
    orders = np.array([seen, *(rng.permutation(seen) for _ in range(_DRAWS))])
    found: list[tuple[object, ...]] = []
    for kind, name, members, factors in (one for one in sets if len(one[2]) > 1):
        own, links = loadings[members][:, factors], edges[members][:, members] * (kind != "hidden")
        strength, *random = _slopes(rows, orders[:, members], own, links.tocoo())
        if kind == "hidden":  # The other hidden variables are not quite orthogonal to it.
            others = np.delete(loadings, factors, axis=1)
            overlap = np.sum((own.T @ others) ** 2) - own[:, 0] ** 2 @ squared_norms(others)
            scale = 1 + max(overlap, 0) / max(np.sum(own**2) ** 2 - np.sum(own**4), 1e-12)
            strength, *random = np.array([strength, *random]) / scale
        found.append((kind, name, len(members), *_against(strength, np.array(random))))
    return found


def _against(strength: float, random: Array) -> tuple[float, float, float, float]:
    """Also return the mean of the random sets, the z-score and the p-value.

    Beyond all the draws, the tail is that of χ² on one degree of freedom. A slope is a sum of
    squares, and no such sum is more skewed.
    """
    z = (strength - random.mean()) / max(random.std(), 1e-9)
    p_value = (np.sum(random >= strength) + 1) / (len(random) + 1)
    if strength > random.max():
        p_value = min(p_value, chdtrc(1, 1 + np.sqrt(2) * z))
    return strength, random.mean(), z, p_value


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
    return (np.concatenate(sums) - squared_norms(rows)[places] @ own) / max(total, 1e-12)


def _edges(result: Result, cohort: Cohort) -> pd.DataFrame:
    """Test each edge's partial correlation, given its ends' neighbours and the hidden variables.

    All coefficients are fitted anew, and the hidden variables are scored from the other variables.
    So in noise the test keeps its level, whatever the model says.
    """
    rows, links = cohort.rows, sp.csr_array(sp.triu(result.partial_correlation, 1))
    is_seen, most = squared_norms(rows) > 0, cohort.dof // 8
    sizes = abs(links + links.T).multiply(is_seen).tocsr()
    # The new samples may have other hidden variables, so their own leading axes count as well.
    weights = (applying.predictor(result).sparse @ cohort.loadings)[:, : 2 * most]
    weights = np.c_[weights, leading_axes(rows, min(result.rank, most))]
    hidden, found = weights.T @ rows, []
    for i, j, weight in zip(*links.tocoo().coords, links.tocoo().data, strict=True):
        if not (is_seen[i] and is_seen[j]):
            continue
        near = {one for end in (i, j) for one in _strongest(sizes, end, min(_NEIGHBOURS, most))}
        pair = rows[[i, j]]
        given = np.vstack([rows[list(near - {i, j})], hidden - weights[[i, j]].T @ pair])
        inverse = np.linalg.pinv(given @ given.T, 1e-9, hermitian=True)
        rest = pair - pair @ given.T @ inverse @ given
        rest /= np.maximum(np.linalg.norm(rest, axis=1, keepdims=True), 1e-12)
        memory = np.prod(np.vecdot(rest[:, 1:], rest[:, :-1])).clip(0, 0.99)  # Bartlett's factor.
        dof = (cohort.dof - len(given) - 1) * (1 - memory) / (1 + memory)
        found.append((i, j, weight, rest[0] @ rest[1], max(dof, 1)))
    i, j, weight, new, dof = np.reshape(found, (-1, 5)).T
    ends = np.array([i, j], int)
    present = 1.0 * (rows != 0)
    shared = row_products(present, present, *ends) >= FEW_SAMPLES
    p_value = stdtr(dof, -np.sign(weight) * new * np.sqrt(dof / np.maximum(1 - new**2, 1e-12)))
    edges = pd.DataFrame(dict(zip(["source", "target"], result.names[ends], strict=True)))
    edges = edges.assign(
        partial_correlation=weight,
        new_partial_correlation=(new / np.sqrt(cohort.reliability[ends].prod(axis=0))).clip(-1, 1),
        p_value=p_value,
        returns=p_value < RETURNS,
    )
    return edges[shared].sort_values("partial_correlation", key=abs, ascending=False)


def _by_chance(result: Result, cohort: Cohort, count: int) -> float:
    """Return the share that returns with random variables in the places of `count` edges.

    It is above the tests' level where many pairs are linked.
    """
    seen, rng = np.flatnonzero(cohort.rows.any(axis=1)), np.random.default_rng(0)
    order, returns = np.arange(len(cohort.rows)), []
    for _ in range(min(-(-_RANDOM_EDGES // count), 20)):
        order[seen] = rng.permutation(seen)
        returns += _edges(result, cohort._replace(rows=cohort.rows[order])).returns.tolist()
    return float(np.clip(sum(returns) / max(len(returns), 1), RETURNS, 1 - RETURNS))


def _strongest(sizes: sp.csr_array, variable: int, count: int) -> Array:
    own = slice(*sizes.indptr[variable : variable + 2])
    return np.asarray(sizes.indices[own][np.argsort(-sizes.data[own])[: count + 1]])
