"""Let the tests choose the edges, and the eigenvalues the rank."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lvggm.inference.evidence.fdr import q_values
from lvggm.inference.evidence.pairs import Residuals, Tests
from lvggm.inference.model import exact, missing, regression
from lvggm.inference.model.missing import Completion
from lvggm.inference.model.network import Model, independence
from lvggm.inference.samples.prepared import Samples
from lvggm.inference.selection import rank
from lvggm.linalg import Array

_NEAR = 0.6  # A pair this far below the best of its two variables may be an indirect link.
_ROUNDS = 40
_PATIENT_ROUNDS = 10  # After these, an edge that fails gets no second chance.
_ROUNDS_BEFORE_WEAK_FACTORS = 4
_CALM, _SETTLED = 0.05, 0.002  # Shares of the edges that change in a round.
_ROUGH = 3e-4  # The tolerance of the fits between rounds.
_EM_STEPS = 3
_TWINS = 0.99
_SHORTLISTED, _SHORT = 0.8, 10  # A shortlist of ten pairs gets half of its share.


class State(NamedTuple):
    """A model, and the samples as it completes them.

    `failed` holds the p-values of pairs that pass their test until they are in the model.
    """

    model: Model
    completion: Completion
    failed: Mapping[int, float] = {}
    is_settled: bool = False


@dataclass(frozen=True)
class Search:
    """`on_tile` is told each share of a scan of all pairs as it is done.

    `shortlist` holds pairs that independent samples suggest. They get most of the error rate.
    """

    samples: Samples
    fdr: float
    on_tile: Callable[[float], object] = lambda share: None
    shortlist: Array = field(default_factory=lambda: np.empty(0, int))

    @property
    def n_pairs(self) -> int:
        return self.samples.size * (self.samples.size - 1) // 2

    @cached_property
    def _twins(self) -> Array:
        """Near-duplicates among few variables. They would draw the first factor onto themselves,
        and leave the likelihood too ill-conditioned for Newton's method."""
        size, values = self.samples.size, self.samples.values
        if size > exact.MOST_VARIABLES:
            return np.empty(0, int)
        likeness = np.abs(values @ values.T) * ~np.eye(size, dtype=bool)
        return np.flatnonzero(np.triu((likeness > _TWINS) & (likeness >= likeness.max(axis=0))))

    def hidden(self, state: State) -> int:
        return state.model.rank - self.samples.n_shifts

    def residuals(self, state: State) -> Residuals:
        return Residuals(self.samples, state.completion, state.model)

    def count(self, state: State) -> rank.Count:
        return rank.count(self.residuals(state))

    def start(self) -> State:
        model = independence(self.samples.size)
        return self.refit(State(model, missing.complete(self.samples, model)), self._twins, 0)

    def refit(
        self, state: State, edges: Array, hidden: int, tol: float = _ROUGH, max_iter: int = 20
    ) -> State:
        """Fit these edges and so many hidden variables, without a penalty."""
        samples, model, completion = self.samples, state.model, state.completion
        total = hidden + samples.n_shifts
        for _ in range(1 if samples.observed is None else _EM_STEPS):
            root = completion.root
            if samples.size > exact.MOST_VARIABLES or len(self._twins):
                # A change of √tol in an entry is worth about tol in the objective.
                model = regression.refit(root, edges, total, model, tol**0.5, max_iter)
            else:
                if model.rank != total or not np.array_equal(model.edges, edges):
                    model = regression.refit(root, edges, total, model, tol**0.5, 3)
                model = exact.refit(root, edges, total, model, tol, max_iter)
            completion = missing.complete(samples, model, completion)
        return state._replace(model=model, completion=completion)

    def with_factors(self, state: State, wanted: Callable[[rank.Count], int]) -> State:
        """Strong factors hide weaker ones, so they are counted again once they are fitted."""
        while (hidden := wanted(self.count(state))) > self.hidden(state):
            state = self.refit(state, state.model.edges, hidden)
        return state

    def settle(self, state: State, free_rank: bool = False) -> State:
        """Add the pairs that pass their test and drop the edges that fail, until none is left."""
        drops: Counter[int] = Counter()
        ranks_lost: Counter[int] = Counter()
        failed: dict[int, float] = {}
        state = State(state.model, state.completion, failed)
        for number in range(_ROUNDS):
            residuals, edges, hidden = self.residuals(state), state.model.edges, self.hidden(state)
            tests = self.test(residuals, failed)
            passes, is_edge = self.passes(tests), np.isin(tests.pairs, edges)
            leaving = tests.take(is_edge & ~passes)
            drops.update(leaving.pairs.tolist())
            for pair, value in zip(leaving.pairs.tolist(), leaving.p_value, strict=True):
                if drops[pair] > 1 or number > _PATIENT_ROUNDS:
                    failed[pair] = value
            entering = _entering(tests.take(passes & ~is_edge), state.model, list(drops))
            changes, wanted = len(entering) + len(leaving.pairs), hidden
            is_calm = changes <= _CALM * len(edges)
            if free_rank and (is_calm or number % 2):
                # The network goes first, so that no factor is fitted to what edges explain.
                count = rank.count(residuals)
                is_ripe = is_calm or number > _ROUNDS_BEFORE_WEAK_FACTORS
                wanted = min(max(hidden, count.broad if is_ripe else count.clear), count.beyond)
                if wanted > hidden and ranks_lost[wanted] > 1:
                    wanted = hidden
                ranks_lost.update(range(wanted + 1, hidden + 1))
            del residuals
            if wanted != hidden:
                failed.clear()
            elif changes <= _SETTLED * len(edges):
                return state._replace(is_settled=True)
            else:
                edges = np.union1d(tests.pairs[is_edge & passes], entering)
            state = self.refit(state, edges, wanted)
        return state

    def passes(self, tests: Tests) -> Array:
        return self.q_values(tests) <= self.fdr

    def q_values(self, tests: Tests) -> Array:
        """The weights have a mean of 1 over all pairs, which keeps the false discovery rate."""
        share = _SHORTLISTED * len(self.shortlist) / (len(self.shortlist) + _SHORT)
        boost = share * self.n_pairs / max(len(self.shortlist), 1)
        weights = 1 - share + boost * np.isin(tests.pairs, self.shortlist)
        return np.maximum(q_values(tests.p_value / weights, self.n_pairs), tests.p_value)

    def test(self, residuals: Residuals, failed: Mapping[int, float], rows: int = 0) -> Tests:
        """Test the edges, the pairs that could join them, and about `rows` pairs at least."""
        edges = residuals.model.edges
        most = 4 * self.samples.size + 2 * len(edges)
        level = 1.5 * max(self.fdr * most, rows) / max(self.n_pairs, 1)
        found = residuals.scan(max(most, rows), level, self.on_tile)
        tests = residuals.test(np.union1d(found, np.r_[edges, self.shortlist]))
        again = np.flatnonzero(np.isin(tests.pairs, list(failed)) & ~np.isin(tests.pairs, edges))
        known = [failed[pair] for pair in tests.pairs[again].tolist()]
        tests.p_value[again] = np.maximum(tests.p_value[again], known)
        return tests


def _entering(tests: Tests, model: Model, dropped: list[int]) -> Array:
    """Return the pairs that are among the best few of both their variables."""
    ends = np.concatenate(np.divmod(tests.pairs, model.size))
    strength = np.tile(np.sqrt(tests.dof * np.log1p(tests.statistic**2 / tests.dof)), 2)
    order = np.lexsort((-strength, ends))
    starts = np.searchsorted(ends[order], ends[order])
    place, best = np.empty(len(ends), int), np.empty(len(ends))
    place[order], best[order] = np.arange(len(ends)) - starts, strength[order][starts]
    # A degree may double in a round, as far as the samples can bear.
    room = np.clip(np.tile(tests.dof, 2) // 10, 1, 3 + model.degrees[ends])
    # Rivals for one link drop each other when they enter together, so they come back singly.
    room[np.tile(np.isin(tests.pairs, dropped), 2)] = 1
    fits = (place < room) & (strength >= _NEAR * best)
    return tests.pairs[fits.reshape(2, -1).all(axis=0)]
