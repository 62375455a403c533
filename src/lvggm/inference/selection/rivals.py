"""Decide between a hidden variable and a network, where either might explain the same data.

The search for edges ends at a local optimum. With few variables a module of the network and a
factor look alike, so rival explanations are settled too, and the likelihood judges them.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lvggm.inference.model import exact, missing, regression
from lvggm.inference.model.network import Model
from lvggm.inference.selection import rank
from lvggm.inference.selection.search import Search, State
from lvggm.linalg import Array
from lvggm.linalg.definite import made_definite

_MOST_VARIABLES = 300  # Beyond this, a factor costs more than any module that it could replace.
_TIE = 10  # In twice the log-likelihood. A factor must beat the network by this.
_CLOSE = 15
_TRIAL_TOL, _TRIAL_STEPS = 1e-5, 40
_MODULE, _ON_MODULE = 12, 0.8  # A factor with this share on so many variables may be a module.
_ON_HUB, _ON_COPY = 1 / 3, 0.8  # Shares of a factor on one variable.


class Candidate(NamedTuple):
    score: float
    state: State


def candidates(search: Search, hidden: int | None) -> list[Candidate]:
    """Return every model that was settled, the best first."""
    start, size = search.start(), search.samples.size
    if hidden is not None:
        state = search.settle(search.refit(start, start.model.edges, hidden))
        return [Candidate(_score(search, state, 1), state)]
    below = search.with_factors(start, lambda count: count.clear)
    first = search.settle(below, free_rank=True)
    if size > _MOST_VARIABLES:
        return [Candidate(_score(search, first, 1), first)]
    inflation = search.residuals(first).inflation()

    def judged(state: State) -> Candidate:
        return Candidate(_score(search, state, inflation) + _hub_price(search, state), state)

    tried, ranks = [judged(first)], {search.hidden(first)}
    above = search.with_factors(below, lambda count: count.beyond)
    if search.hidden(above) > search.hidden(below):
        tried.append(judged(search.settle(above, free_rank=True)))
    while True:
        tried.sort(key=lambda candidate: candidate.score)
        for state in _moves(search, tried, start, ranks):
            tried.append(judged(search.settle(state)))
            if tried[-1].score < tried[0].score - 1:
                break
        else:
            return tried[:1] + sorted(tried[1:], key=lambda candidate: candidate.score)


def close_rival(tried: list[Candidate]) -> State | None:
    """Return a model that fits about as well as the best, with factors for edges or the reverse."""
    best = tried[0].state.model
    for score, state in tried[1:]:
        trade = np.sign(state.model.rank - best.rank) * (len(best.edges) - len(state.model.edges))
        if score < tried[0].score + _CLOSE and trade > 1 + len(best.edges) // 10:
            return state
    return None


def _moves(
    search: Search, tried: list[Candidate], start: State, ranks: set[int]
) -> Iterator[State]:
    """Yield starts with one hidden variable fewer or more. `ranks` were tried from no edges."""
    best, state = tried[0], tried[0].state
    samples, hidden, edges = search.samples, search.hidden(state), state.model.edges
    yield from _modules_for_factors(search, state)
    if best.score == np.inf and 0 not in ranks:
        # Every model so far was ruled out, and one without factors never is.
        ranks.add(0)
        yield start
    limit = rank.largest_rank(samples.size, samples.dof) - samples.n_shifts
    if hidden < limit and len(edges) > 2:
        # Edges can hide a factor on few variables, until the two are fitted together.
        more = search.refit(state, edges, hidden + 1, _TRIAL_TOL, _TRIAL_STEPS)
        if search.count(more).beyond > hidden:
            yield more
    if samples.size <= exact.MOST_VARIABLES and (
        len(edges) > 2 or search.count(state).clear < hidden
    ):
        if hidden:
            yield search.refit(state, edges, hidden - 1)
        for other in sorted({hidden - 1, hidden + 1, hidden + 2} & set(range(limit + 1)) - ranks):
            ranks.add(other)
            yield search.refit(start, start.model.edges, other)
    # The best model of one more factor may be a module away from the truth, where this one is not.
    runners = [
        one
        for one in sorted(tried, key=lambda one: one.score)
        if search.hidden(one.state) == hidden + 1
    ]
    if runners and runners[0].score < best.score + rank.price(samples, 1):
        yield from _modules_for_factors(search, runners[0].state)


def _modules_for_factors(search: Search, state: State) -> Iterator[State]:
    """Replace a factor on few variables by all the edges among them, for the tests to prune."""
    model, shifts = state.model, search.samples.n_shifts
    simple = _simple_structure(model, shifts)
    for direction in simple.T[np.argsort(-np.sum(simple**4, axis=0))[:2]]:
        members = np.sort(np.argsort(-(direction**2))[:_MODULE])
        members = members[direction[members] ** 2 > 0.01]
        if np.sum(direction[members] ** 2) < _ON_MODULE:
            continue
        mix = (model.loadings / model.uniqueness(shifts)).T @ direction
        mix[:shifts] = 0
        others = model.with_parts(model.sparse, model.loadings @ np.linalg.svd(mix[None])[2][1:].T)
        rows, columns = members[np.array(np.triu_indices(len(members), 1))]
        edges = np.union1d(model.edges, rows * model.size + columns)
        others = regression.with_loadings(state.completion.root, edges, others)
        begin = state._replace(model=replace(others, guesses=others.directions))
        yield search.refit(begin, edges, search.hidden(state) - 1)


def _simple_structure(model: Model, shifts: int) -> Array:
    """Rotate the factors to orthonormal directions that each sit on few variables (quartimax)."""
    basis = np.linalg.qr(model.loadings[:, shifts:] / model.uniqueness(shifts))[0]
    rotated = basis
    for _ in range(30):
        left, _, right = np.linalg.svd(basis.T @ rotated**3)
        rotated = basis @ (left @ right)
    return rotated


def _hub_price(search: Search, state: State) -> float:
    """A factor that sits on one variable is likely that variable, as a hub of the network.

    Among few variables a true factor can look so by chance, and there it only pays twice.
    """
    samples = search.samples
    shares = np.max(_simple_structure(state.model, samples.n_shifts) ** 2, axis=0, initial=0)
    hubs = shares > max(_ON_HUB, 4.5 / samples.size)
    if state.model.heywood:
        return np.inf
    if hubs.any() and (samples.size > exact.MOST_VARIABLES or shares.max() > _ON_COPY):
        return np.inf
    return float(hubs.sum() * (rank.price(samples, 1) + _TIE))


def _score(search: Search, state: State, inflation: float) -> float:
    """Return −2 log-likelihood, plus the price at which noise buys each edge and each factor."""
    samples, hidden, root = search.samples, search.hidden(state), state.completion.root
    sparse, log_determinant = made_definite(state.model.sparse)
    model = state.model.with_parts(sparse, state.model.loadings)
    loss = np.log(model.spikes).sum() - log_determinant
    if samples.observed is not None:
        root = state.completion.values
        loss -= 2 * missing.log_volume(samples.observed, sparse, model.factor)
    loss += np.vdot(root, sparse @ root) - np.sum((model.factor.T @ root) ** 2)
    penalty = 2 * np.log(max(samples.size - 1, 2)) * len(model.edges)
    return float(
        samples.dof / inflation * loss + penalty + rank.price(samples, hidden) + _TIE * hidden
    )
