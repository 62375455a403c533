"""Decide between hidden variables and a network, where either might explain the same data.

The search for edges ends at a local optimum, and among few variables a module and a factor look
alike. So the data is read twice, with the network first and with the factors first. From each
reading the hidden variables are handed to the network one by one, and the evidence judges.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import betaln, ndtr
from scipy.stats import trim_mean

from lvggm.inference.model import likelihood, regression
from lvggm.inference.model.completion import FEW_VARIABLES
from lvggm.inference.model.network import Model
from lvggm.inference.selection import rank
from lvggm.inference.selection.stepwise import CurrentFit, Search
from lvggm.linalg import Array
from lvggm.linalg.definite import made_definite
from lvggm.linalg.gram import squared_norms
from lvggm.linalg.rotation import oblique_pattern, quartimax

_ALIKE, _OUT = 1, 3  # Standard errors behind the best, for a reading to be shown, or given up.
_HOPELESS = 5  # No network is tried for a factor if it seems to cost so many times as much.
_FEW_EDGES = 0.25  # For each variable. One weak factor can take the place of so many.
_SMALL = 500  # Up to so many entries of S, a model is scored at its maximum likelihood.
_TRIMMED = 0.15  # Of the precisions, at each end: that of a near-duplicate has no bound.
_LEANING = 1 / 3  # The quantile of the plausible ranks. Under a half, it leans to the network.


class Candidate(NamedTuple):
    """`loss` is −2 log-likelihood with the price of the edges, and `price` that of the factors.

    `lag` is how many standard errors their sum lies above the lowest.
    """

    state: CurrentFit
    loss: float
    price: float
    lag: float = 0.0

    @property
    def score(self) -> float:
        return self.loss + self.price


def readings(search: Search, hidden: int | None) -> list[Candidate]:
    """Return every model that was settled, the chosen one first."""
    start, samples = search.start(), search.samples
    if hidden is not None:
        most = min(samples.size - 1, int(samples.dof) - 2, samples.values.shape[1] - 1)
        hidden = max(min(hidden, most - samples.n_shifts), 0)
        state = search.stepwise(search.refit(start, start.model.edges, hidden))
        return [_read(search, state, 1)]
    start = search.with_factors(start, lambda count: count.clear)
    first = search.with_rank(start)
    if search.samples.size > FEW_VARIABLES:  # There a factor costs more than any module.
        return [_read(search, first, 1)]
    first = search.stepwise(first)
    inflation = search.residuals(first).noise.inflation()
    found = _descent(search, first, inflation, [])
    if samples.size <= likelihood.MOST_VARIABLES:
        found += _ascent(search, min(found, key=lambda one: one.score), inflation)
    above = search.with_factors(start, lambda count: count.beyond)
    if search.hidden(above) > search.hidden(start):
        found += _descent(search, search.stepwise(above), inflation, found)
    return _chosen_first(search, _lagged(search, found, inflation), first)


def _ascent(search: Search, best: Candidate, inflation: float) -> list[Candidate]:
    """Edges can hide a factor, so try one more, with these edges and with none.

    A step that does harm is followed up only if the next might need no edges at all.
    """
    found, samples, last = [], search.samples, best
    most = rank.largest_rank(samples.size, samples.dof)
    while len(last.state.model.edges) and last.state.model.rank < most:
        hidden, starts = search.hidden(last.state) + 1, (last.state, search.start())
        states = [search.stepwise(search.refit(one, one.model.edges, hidden)) for one in starts]
        found += [_read(search, state, inflation) for state in states]
        last = min(found[-2:], key=lambda one: one.score)
        best = min(best, last, key=lambda one: one.score)
        is_near = len(last.state.model.edges) <= _FEW_EDGES * samples.size
        if last is not best and not (is_near and _lag(search, last, best, inflation) < _ALIKE):
            break
    return found


def rival(tried: list[Candidate]) -> CurrentFit | None:
    """Return the farthest model that fits alike, with factors for edges or the reverse."""
    chosen = tried[0].state.model

    def trade(model: Model) -> int:
        return np.sign(model.rank - chosen.rank) * (len(chosen.edges) - len(model.edges))

    alike = [one.state for one in tried if one.lag < _ALIKE and trade(one.state.model) > 1]
    return max(alike, key=lambda state: trade(state.model), default=None)


def with_edges(search: Search, tried: list[Candidate], edges: Array, fewer: int) -> CurrentFit:
    """Refit the chosen reading with these edges, and with `fewer` factors if that scores better."""
    own = tried[0].state
    hidden, inflation = search.hidden(own), search.residuals(own).noise.inflation()
    states = [search.refit(own, edges, hidden)]
    if fewer < hidden:
        start = next((one.state for one in tried if search.hidden(one.state) == fewer), own)
        states.append(search.refit(start, edges, fewer))
    return min(states, key=lambda state: _read(search, state, inflation).score)


def _descent(
    search: Search, state: CurrentFit, inflation: float, others: list[Candidate]
) -> list[Candidate]:
    """Lower the rank, until a step does harm and leaves the model far behind the best."""
    found = [_read(search, state, inflation)]
    while True:
        best = min(others + found, key=lambda one: one.score)
        is_out = _lag(search, found[-1], best, inflation) > _OUT
        if is_out and found[-1].score > found[max(-2, -len(found))].score:
            return found
        if (lower := _without_a_factor(search, state, inflation)) is None:
            return found
        # Far behind the best, no model is worth settling but to get nearer.
        for _ in range(is_out * search.hidden(lower) // _OUT):
            lower = _without_a_factor(search, lower, inflation) or lower
        state = search.stepwise(lower)
        found.append(_read(search, state, inflation))


def _lagged(search: Search, found: list[Candidate], inflation: float) -> list[Candidate]:
    """Keep the best reading of each rank, the best of all first."""
    by_rank = {one.state.model.rank: one for one in sorted(found, key=lambda one: -one.loss)}
    found = sorted(by_rank.values(), key=lambda one: one.score)
    return [one._replace(lag=_lag(search, one, found[0], inflation)) for one in found]


def _chosen_first(search: Search, found: list[Candidate], first: CurrentFit) -> list[Candidate]:
    chosen = _without_edges(search, found) or _at_gap(search, found, first) or _by_consensus(found)
    return [chosen, *(one for one in found if one is not chosen)]


def _without_edges(search: Search, found: list[Candidate]) -> Candidate | None:
    """Return a reading with no edges that fits alike, unless one with no factors does too."""
    alike = [one for one in found if one.lag < _ALIKE]
    if not all(search.hidden(one.state) for one in alike):
        return None
    return next((one for one in alike if not len(one.state.model.edges)), None)


def _at_gap(search: Search, found: list[Candidate], first: CurrentFit) -> Candidate | None:
    """Return the reading whose factors stand clear of a spectrum of noise, if it is not far behind.

    Further factors would only gather up edges that are too weak to be found.
    """
    hidden = search.hidden(first)
    own = next(one for one in found if search.hidden(one.state) == hidden)
    is_gap = hidden and own.lag < (_ALIKE + _OUT) / 2 and search.count(first) == (hidden, hidden)
    return own if is_gap else None


def _by_consensus(found: list[Candidate]) -> Candidate:
    """Return the reading of a middling rank among those that could be the best.

    On measured data many ranks fit alike, and which of them scores lowest is luck.
    """
    ranks = [one.state.model.rank for one in found]
    # Halved, because a score also depends on where its search happened to stop.
    chances = ndtr([-one.lag / 2 for one in found])
    middle = np.quantile(ranks, _LEANING, weights=chances, method="inverted_cdf")
    return found[ranks.index(int(middle))]


def _lag(search: Search, one: Candidate, best: Candidate, inflation: float) -> float:
    """Return Vuong's statistic: the difference of two scores over its sampling error."""
    root = best.state.completion.root
    a, b = (reading.state.model for reading in (one, best))
    apart = (a.sparse - b.sparse) @ root - a.factor @ (a.factor.T @ root)
    apart += b.factor @ (b.factor.T @ root)
    variance = 2 * search.samples.dof / inflation * np.sum((root.T @ apart) ** 2)
    return float((one.score - best.score) / np.sqrt(variance + 1))


def _read(search: Search, state: CurrentFit, inflation: float) -> Candidate:
    """Score a model. Tails and autocorrelation make the samples worth `inflation` times less."""
    samples, root = search.samples, state.completion.root
    model = state.model
    if model.size + len(model.edges) <= _SMALL:  # The regressions' S can be far from definite.
        model = likelihood.refit(root, model, search.rough, 10)
    sparse, log_determinant = made_definite(model.sparse)
    model = model.with_parts(sparse, model.loadings)
    loss = np.log(model.spikes).sum() - log_determinant
    loss += np.vdot(root, sparse @ root) - np.sum((model.factor.T @ root) ** 2)
    count, positive = len(model.edges), np.sum(sparse.data < 0) / 2
    # Edges of one sign are cheaper to state than edges of both.
    edges = count * _edge_price(samples.size) - 2 * betaln(positive + 1, count - positive + 1)
    price = float(_factor_prices(search, model).sum())
    return Candidate(state, float(samples.dof / inflation * loss + edges), price)


def _factor_prices(search: Search, model: Model) -> Array:
    """A factor is stated whole, or loading by loading as edges are, whichever is cheaper.

    Loadings are measured against the noise of a variable given all others, which is the same in
    every good reading.
    """
    samples, loadings = search.samples, model.loadings[:, search.samples.n_shifts :]
    precisions = np.maximum(model.sparse.diagonal() - squared_norms(model.factor), 1)
    typical = np.exp(trim_mean(np.log(precisions), _TRIMMED))
    whole = rank.prices(samples, np.linalg.svd(loadings, compute_uv=False) ** 2 * typical)
    gains = samples.dof * precisions[:, None] * oblique_pattern(loadings) ** 2
    price = _edge_price(samples.size)
    singly = np.minimum(gains, price + np.log(np.maximum(gains / price, 1))).sum(axis=0)
    ties = np.arange(len(singly))[::-1] * np.log(samples.dof)  # The factors' correlations.
    return np.minimum(whole, np.sort(singly)[::-1] + ties)


def _edge_price(size: int) -> float:
    """Return about the most that noise gains with one edge, in twice the log-likelihood."""
    return 2 * float(np.log(size))


def _without_a_factor(search: Search, state: CurrentFit, inflation: float) -> CurrentFit | None:
    """Hand the hidden variable that is missed least to the network, for the tests to prune."""
    model, shifts = state.model, search.samples.n_shifts
    if not (own := model.loadings[:, shifts:]).size:
        return None
    pulls = model.sparse @ own / np.sqrt(model.sparse.diagonal())[:, None]
    mixes = [*_simple_mixes(pulls).T, np.eye(own.shape[1])[-1]]
    options = [(*_as_edges(model, own @ mix, search.samples.dof / inflation), mix) for mix in mixes]
    cost, edges, mix = min(options, key=lambda option: option[0])
    if cost > _HOPELESS * _factor_prices(search, model).min():
        return None
    rest = np.c_[model.loadings[:, :shifts], own @ np.linalg.svd(mix[None])[2][1:].T]
    model = model.with_parts(model.sparse, rest)
    model = regression.with_loadings(state.completion.root, edges, model)
    begin = state._replace(model=replace(model, guesses=model.directions))
    return search.refit(begin, edges, search.hidden(state) - 1)


def _as_edges(model: Model, loading: Array, dof: float) -> tuple[float, Array]:
    """Return about what it costs to have edges in this hidden variable's place, and those edges.

    Unobserved, it adds a partial correlation of reach[i]·reach[j] to each pair.
    """
    strength, price = loading @ (model.sparse @ loading), _edge_price(model.size)
    pull = (model.sparse @ loading) ** 2 / model.sparse.diagonal()
    reach = pull / np.maximum(1 + strength - pull, np.finfo(float).eps)
    links = np.triu(dof * np.outer(reach, reach) > price, 1)
    edges = np.union1d(model.edges, np.flatnonzero(links))
    lost = strength * np.average(~(links | links.T).any(axis=0), weights=pull)
    return price * (len(edges) - len(model.edges)) + dof * (lost - np.log1p(lost)), edges


def _simple_mixes(pulls: Array) -> Array:
    """Return unit mixes of the columns that each sit on few variables (quartimax)."""
    basis, triangle = np.linalg.qr(pulls)
    mixes = np.linalg.pinv(triangle) @ quartimax(basis)
    return mixes / np.linalg.norm(mixes, axis=0)
