"""Choose alpha and the rank by a local search on a grid, for a correlation matrix."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array
from lvggm.low_rank.whitened import WhitenedProblem
from lvggm.result import Fit
from lvggm.sparse_low_rank.fit import solve
from lvggm.sparse_low_rank.problem import rescale

_ALPHA_STEP = 1.2
_ALPHA_STEPS = 20
_MAX_RANK = 100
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


def largest_rank(size: int, n_samples: int) -> int:
    """Beyond Ledermann's bound, L has more parameters than C has entries."""
    ledermann = int((2 * size + 1 - np.sqrt(8 * size + 1)) / 2)
    return max(min(ledermann, n_samples // 2 - 1, _MAX_RANK), 0)


def factor_model(correlation: Array, n_samples: int, rank: int | None) -> Fit:
    """Fit a model without edges; if no rank is given, add factors while each pays for itself."""
    size, limit = len(correlation), largest_rank(len(correlation), n_samples)
    fit = rough_fit(correlation, np.inf, rank or 0, None)
    for _ in range(4 if rank is None else 0):
        values = WhitenedProblem(correlation, fit.sparse, -1).spikes(limit)[0]
        price = (size - np.arange(len(values))) * np.log(n_samples) / n_samples
        count = int(np.count_nonzero(values - 1 - np.log(values) > price))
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
    size, start = len(correlation), factor_model(correlation, n_samples, rank)
    unique_variance = float(np.median(1 / start.sparse.diagonal()))
    origin = 2.5 * unique_variance * np.sqrt(np.log(max(size, 3)) / n_samples)
    # Where much dependence remains, that alpha gives a dense graph; sparse ones are fast to fit.
    residuals = np.abs(correlation - np.linalg.inv(start.precision))
    origin = max(origin, np.quantile(residuals, 1 - 1 / size) if size > 2 else 0)
    steps = range(-_ALPHA_STEPS, _ALPHA_STEPS + 1) if alpha is None else range(1)
    ranks = range(largest_rank(size, n_samples) + 1) if rank is None else range(rank, rank + 1)
    # With more edges than this, a refit comes close to interpolating the samples.
    edge_limit = size * n_samples / 8 if alpha is None else np.inf
    tried: dict[tuple[int, int], Candidate] = {}

    def visit(place: tuple[int, int], near: Fit) -> Candidate:
        if place not in tried:
            value = float(origin * _ALPHA_STEP ** place[0]) if alpha is None else alpha
            begin = _without_local_factors(near) if place[1] < near.rank else near
            fit = rough_fit(correlation, value, place[1], begin, max_iter=3)
            # Edges that stand in for a dropped factor cost more than it did, and are slow to fit.
            flooded = place[1] < near.rank and n_edges(fit) > 2 * (n_edges(near) + size)
            if not (flooded or fit.converged):
                fit = rough_fit(correlation, value, place[1], fit)
            too_dense = flooded or n_edges(fit) > edge_limit
            score = np.inf if too_dense else criterion(fit, value, place[1])
            tried[place] = Candidate(value, place[1], score, fit)
            on_candidate()
        return tried[place]

    def standing(candidate: Candidate, margin: float = 0) -> tuple[bool, bool, float]:
        """A Heywood case is the mark of too high a rank, so any proper model comes first."""
        improper = rank is None and bool(candidate.fit.heywood)
        return candidate.score == np.inf, improper, candidate.score + margin * abs(candidate.score)

    def walk(best: tuple[int, int], along_alpha: int, along_rank: int) -> tuple[int, int]:
        place, misses = best, 0
        while misses < _PATIENCE:
            last, place = tried[place], (place[0] + along_alpha, place[1] + along_rank)
            if place[0] not in steps or place[1] not in ranks:
                break
            here = visit(place, last.fit)
            if standing(here, 1e-7) < standing(tried[best]):
                best, misses = place, 0
            elif along_alpha <= 0 and (here.score == np.inf or _is_much_denser(here, tried[best])):
                break
            elif along_alpha:
                misses += here.score < np.inf and _may_turn(last, here, along_alpha)
            else:
                # A lower rank may cure a Heywood case, so one that scores well is no miss.
                leader = tried[best]
                is_curable = bool(leader.fit.heywood) or here.score < leader.score - 1
                misses += along_rank > 0 or not is_curable
        return best

    best, previous = (0, start.rank if rank is None else rank), None
    visit(best, start)
    while best != previous:
        previous = best
        for direction in [(0, -1), (-1, 0), (1, 0), (0, 1)]:
            best = walk(best, *direction)
        # Many factors can together stand in for a network, so that no single one pays to drop.
        if best == previous and rank is None and best[1] > 2 * _PATIENCE + 1:
            leap = best[0], best[1] // 2
            if standing(visit(leap, tried[best].fit)) < standing(tried[best]):
                best = leap

    edge = None
    denser = tried.get((best[0] - 1, best[1]))
    if alpha is None and (denser is None or denser.score == np.inf):
        edge = "the smallest alpha"
    elif alpha is None and best[0] == steps[-1]:
        edge = "the largest alpha"
    elif rank is None and best[1] == ranks[-1] > 0:
        edge = "the largest rank"
    return Selection(tried[best], list(tried.values()), edge)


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
