"""Choose alpha and the rank by a local search on a grid, for a correlation matrix."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array
from lvggm.network.selection.spectrum import largest_rank
from lvggm.solvers.low_rank.whitened import WhitenedProblem
from lvggm.solvers.result import Fit
from lvggm.solvers.sparse_low_rank.fit import solve
from lvggm.solvers.sparse_low_rank.problem import rescale

_ALPHA_STEP = 1.2
_ALPHA_STEPS = 20
_PATIENCE = 2


class Candidate(NamedTuple):
    alpha: float
    rank: int
    score: float
    fit: Fit


class Selection(NamedTuple):
    """`edge` names the limit of the search that the best candidate touches, if any."""

    best: Candidate
    path: list[Candidate]
    edge: str | None


class Criterion(Protocol):
    def __call__(self, fit: Fit, alpha: float, rank: int) -> float:
        """Score a fit of the whole data; lower is better."""


def rough_fit(
    correlation: Array,
    alpha: float | Array,
    rank: int,
    start: Fit | None,
    max_iter: int = 30,
    **options: Any,
) -> Fit:
    """Fit well enough to compare models, and without warnings."""
    problem = rescale(correlation, np.asarray(alpha), np.zeros(len(correlation)), None, rank)
    # Rank 0 stops on the gap, which is about the square of the breach that stops other ranks.
    return solve(problem, start, max_iter, tol=1e-3 if rank else 1e-6, **options)


def refit(correlation: Array, n_samples: int, fit: Fit, **options: Any) -> Fit:
    """Fit the same edges again without their shrinkage.

    A penalty far below the sampling noise remains, so that duplicate variables stay finite.
    """
    alpha = np.full(correlation.shape, np.inf)
    alpha[fit.sparse.nonzero()] = 0.03 / np.sqrt(n_samples)
    return rough_fit(correlation, alpha, fit.rank, fit, **options)


def n_edges(fit: Fit) -> int:
    return int(fit.sparse.nnz - fit.sparse.shape[0]) // 2


def extended_bic(correlation: Array, n_samples: int, gamma: float) -> Criterion:
    """Foygel and Drton's criterion, on the refitted model, counting L's parameters too."""
    size, best = len(correlation), np.inf

    def score(fit: Fit, alpha: float, rank: int) -> float:
        nonlocal best
        edges, scores = n_edges(fit), []
        parameters = edges + size * rank - rank * (rank - 1) / 2
        penalty = parameters * np.log(n_samples) + 4 * gamma * edges * np.log(size)

        def is_enough(objective: float) -> bool:
            """Refits are the search's main cost, and a model far behind needs no exact score."""
            scores.append(float(n_samples * objective + penalty))
            slack = 1 + 0.2 * max(scores[-1] - best, 0)
            return len(scores) > 3 and scores[-3] - scores[-1] < slack

        free = refit(correlation, n_samples, fit, is_enough=is_enough)
        value = float(n_samples * free.objective + penalty)
        best = best if fit.heywood else min(best, value)
        return value

    return score


def cross_validation(standardized: Array, folds: Sequence[tuple[Array, Array]]) -> Criterion:
    """The mean of F on held-out samples."""
    size = standardized.shape[1]

    def score(fit: Fit, alpha: float, rank: int) -> float:
        losses = []
        for train, test in folds:
            mean = standardized[train].mean(axis=0)
            seen, unseen = standardized[train] - mean, standardized[test] - mean
            # A variable can be constant within a fold.
            covariance = seen.T @ seen / len(seen) + 1e-6 * np.eye(size)
            precision = rough_fit(covariance, alpha, rank, fit).precision
            spread = np.vdot(unseen @ precision, unseen) / len(unseen)
            losses.append(spread - np.linalg.slogdet(precision)[1])
        return float(np.mean(losses))

    return score


def factor_model(correlation: Array, n_samples: int, rank: int | None) -> Fit:
    """Fit a model without edges; if no rank is given, add factors while each pays for itself."""
    size, limit = len(correlation), largest_rank(len(correlation), n_samples)
    fit = rough_fit(correlation, np.inf, rank or 0, None)
    for _ in range(4 if rank is None else 0):
        values = WhitenedProblem(correlation, fit.sparse, -1).spikes(limit)[0]
        penalty = (size - np.arange(len(values))) * np.log(n_samples) / n_samples
        count = int(np.count_nonzero(values - 1 - np.log(values) > penalty))
        if count <= fit.rank:
            break
        fit = rough_fit(correlation, np.inf, count, fit)
    return fit


def search(
    correlation: Array,
    n_samples: int,
    alpha: float | None,
    rank: int | None,
    criterion: Criterion,
    on_candidate: Callable[[], object] = lambda: None,
) -> Selection:
    """Walk along alpha and along the rank in turn, until neither improves the score.

    The walk starts from the factor model, where the problem is well conditioned, and at an alpha
    above the noise in that model's residual correlations.
    """
    start = factor_model(correlation, n_samples, rank)
    grid = _Grid(correlation, n_samples, alpha, rank, criterion, on_candidate, start)
    best, previous = (0, start.rank if rank is None else rank), None
    grid.visit(best, start)
    while best != previous:
        previous = best
        for direction in [(0, -1), (-1, 0), (1, 0), (0, 1)]:
            best = grid.walk(best, *direction)
        if best == previous:
            best = grid.leap(best)
    return Selection(grid.tried[best], list(grid.tried.values()), grid.limit_touched(best))


Place = tuple[int, int]
"""The number of steps from the first alpha, and the rank."""


@dataclass
class _Grid:
    """The models of one search. `alpha` and `rank` are None where they are to be chosen."""

    correlation: Array
    n_samples: int
    alpha: float | None
    rank: int | None
    criterion: Criterion
    on_candidate: Callable[[], object]
    start: Fit
    tried: dict[Place, Candidate] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.size = size = len(self.correlation)
        self.steps = range(-_ALPHA_STEPS, _ALPHA_STEPS + 1) if self.alpha is None else range(1)
        most = largest_rank(size, self.n_samples)
        self.ranks = range(most + 1) if self.rank is None else range(self.rank, self.rank + 1)
        unique_variance = float(np.median(1 / self.start.sparse.diagonal()))
        noise = 2.5 * unique_variance * np.sqrt(np.log(max(size, 3)) / self.n_samples)
        # Where much dependence remains, that alpha gives a dense graph; sparse ones fit fast.
        residuals = np.abs(self.correlation - np.linalg.inv(self.start.precision))
        self.first_alpha = max(noise, np.quantile(residuals, 1 - 1 / size) if size > 2 else 0)

    def visit(self, place: Place, near: Fit) -> Candidate:
        if place not in self.tried:
            step, rank = place
            alpha = (
                float(self.first_alpha * _ALPHA_STEP**step) if self.alpha is None else self.alpha
            )
            begin = _without_local_factors(near) if rank < near.rank else near
            fit = rough_fit(self.correlation, alpha, rank, begin, max_iter=3)
            is_flooded = rank < near.rank and _floods(fit, near)
            if not (is_flooded or fit.converged):
                fit = rough_fit(self.correlation, alpha, rank, fit)
            is_too_dense = is_flooded or self._interpolates(fit)
            score = np.inf if is_too_dense else self.criterion(fit, alpha, rank)
            self.tried[place] = Candidate(alpha, rank, score, fit)
            self.on_candidate()
        return self.tried[place]

    def walk(self, best: Place, along_alpha: int, along_rank: int) -> Place:
        place, misses = best, 0
        while misses < _PATIENCE:
            last, place = self.tried[place], (place[0] + along_alpha, place[1] + along_rank)
            if place[0] not in self.steps or place[1] not in self.ranks:
                break
            here, leader = self.visit(place, last.fit), self.tried[best]
            if self._standing(here, 1e-7) < self._standing(leader):
                best, misses = place, 0
            elif along_alpha <= 0 and (here.score == np.inf or _is_much_denser(here, leader)):
                break
            elif along_alpha:
                misses += here.score < np.inf and _may_turn(last, here, along_alpha)
            else:
                misses += along_rank > 0 or not _may_cure_heywood(here, leader)
        return best

    def leap(self, best: Place) -> Place:
        """Many factors can together stand in for a network, so that no single one pays to drop."""
        if self.rank is not None or best[1] <= 2 * _PATIENCE + 1:
            return best
        half, leader = (best[0], best[1] // 2), self.tried[best]
        return (
            half if self._standing(self.visit(half, leader.fit)) < self._standing(leader) else best
        )

    def limit_touched(self, best: Place) -> str | None:
        denser = self.tried.get((best[0] - 1, best[1]))
        if self.alpha is None and (denser is None or denser.score == np.inf):
            return "the smallest alpha"
        if self.alpha is None and best[0] == self.steps[-1]:
            return "the largest alpha"
        return "the largest rank" if self.rank is None and best[1] == self.ranks[-1] > 0 else None

    def _interpolates(self, fit: Fit) -> bool:
        """With so many edges, a refit comes close to interpolating the samples."""
        return self.alpha is None and n_edges(fit) > self.size * self.n_samples / 8

    def _standing(self, candidate: Candidate, margin: float = 0) -> tuple[bool, bool, float]:
        """A Heywood case is the mark of too high a rank, so any proper model comes first."""
        improper = self.rank is None and bool(candidate.fit.heywood)
        return candidate.score == np.inf, improper, candidate.score + margin * abs(candidate.score)


def _floods(fit: Fit, near: Fit) -> bool:
    """Edges that stand in for a dropped factor cost more than it did, and are slow to fit."""
    return n_edges(fit) > 2 * (n_edges(near) + fit.sparse.shape[0])


def _may_cure_heywood(here: Candidate, leader: Candidate) -> bool:
    """A lower rank may cure a Heywood case, so one that scores well is no miss."""
    return bool(leader.fit.heywood) or here.score < leader.score - 1


def _without_local_factors(fit: Fit) -> Fit:
    """Weaken the factors that sit on a few variables, so that a lower rank drops them first.

    Such a factor stands in for an edge, and by inflating S's diagonal it outweighs true ones.
    """
    diagonal = fit.sparse.diagonal()
    is_local = np.sum(fit.factor**2, axis=1) > 0.3 * diagonal
    scale = sp.diags_array(np.where(is_local, np.sqrt(np.minimum(2 / diagonal, 1)), 1))
    return replace(fit, sparse=sp.csr_array(scale @ fit.sparse @ scale))


def _is_much_denser(here: Candidate, best: Candidate) -> bool:
    return n_edges(here.fit) - n_edges(best.fit) > max(here.fit.sparse.shape[0] / 2, 50)


def _may_turn(last: Candidate, here: Candidate, along_alpha: int) -> bool:
    """Whether a step in alpha says anything: on a plateau of equal graphs, the walk goes on."""
    size, edges = here.fit.sparse.shape[0], n_edges(here.fit)
    is_last_graph = edges == (0 if along_alpha > 0 else size * (size - 1) // 2)
    return is_last_graph or edges != n_edges(last.fit)
