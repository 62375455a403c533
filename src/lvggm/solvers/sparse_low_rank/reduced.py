"""The objective as a function of S alone.

The best L for a given S is Σ (1 − 1/λ)·uuᵀ over the eigenpairs of (C − βI)u = λS⁻¹u with λ > 1.
With y = S⁻¹u, the model's covariance is then S⁻¹ + Σ (λ − 1)·yyᵀ. Any Ritz pairs give a valid L and
its exact objective, so they need only be as accurate as the current step.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array
from lvggm.linalg.dense import log_determinant
from lvggm.linalg.inverse import compact_inverse, dense_inverse, sparse_inverse
from lvggm.linalg.pattern import Pattern
from lvggm.linalg.pencil import RitzPairs, rayleigh_ritz, refine
from lvggm.solvers.sparse_low_rank.problem import Problem

_EXACT_BELOW = 160


@dataclass(frozen=True, eq=False)
class Point:
    """S with its inverse, and the leading eigenpairs, of which the first `rank` make up L."""

    pattern: Pattern
    values: Array
    inverse: Array
    fast_inverse: Array | sp.csr_array
    pairs: RitzPairs
    rank: int
    pair_error: float
    penalty: float
    objective: float

    @property
    def factor(self) -> Array:
        """U (p × r), with L = UUᵀ."""
        return self.pairs.vectors[:, : self.rank] * np.sqrt(1 - 1 / self.pairs.values[: self.rank])

    @property
    def guesses(self) -> Array:
        """Where to start looking for the eigenvectors of a nearby S."""
        return self.pairs.vectors[:, : block_width(self.rank)]

    @property
    def noise(self) -> float:
        """The rounding error to expect in the objective."""
        return 1e-14 * float(abs(self.objective) + 10 * np.abs(self.values).sum())

    @cached_property
    def loadings(self) -> Array:
        """B (p × r), such that the model's covariance is S⁻¹ + BBᵀ."""
        return self.pairs.duals[:, : self.rank] * np.sqrt(self.pairs.values[: self.rank] - 1)


def evaluate(
    problem: Problem, pattern: Pattern, values: Array, start: Array, accuracy: float
) -> Point | None:
    """Return the point at the S with these `values`, or None unless S is positive definite.

    Its objective is −log det S + ⟨S, C⟩ + ‖α∘S‖₁ + Σ (log λ − λ + 1), over the λ that make up L.
    `start` (p × k) holds guesses at the eigenvectors. An accuracy of 0 asks for a full
    decomposition.
    """
    pattern, values = Pattern(pattern.flat[values != 0], problem.size), values[values != 0]
    matrix = pattern.matrix(values)
    try:
        inverse, log_det = (
            dense_inverse(matrix.copy())
            if isinstance(matrix, np.ndarray)
            else sparse_inverse(matrix)
        )
        fast_inverse, found = compact_inverse(matrix, inverse), None
        if problem.rank == 0 or (not start.size and _needs_no_factor(problem, inverse)):
            found = RitzPairs(np.empty(0), *np.empty((3, problem.size, 0))), 0.0
        elif accuracy > 0 and problem.size >= _EXACT_BELOW:
            found = _leading_pairs(problem, matrix, fast_inverse, start, accuracy)
        pairs, error = found or (_all_pairs(problem, pattern.dense(values), inverse), 0.0)
    except np.linalg.LinAlgError:
        return None
    rank = _rank(problem, pairs)
    spikes = pairs.values[:rank]
    penalty = pattern.inner(problem.weights(pattern), np.abs(values))
    objective = pattern.inner(values, problem.covariance.take(pattern.flat)) - log_det
    objective += penalty + float(np.sum(np.log(spikes) - spikes + 1))
    return Point(pattern, values, inverse, fast_inverse, pairs, rank, error, penalty, objective)


def _needs_no_factor(problem: Problem, inverse: Array) -> bool:
    """Whether every λ is below 1, which one Cholesky factorisation shows."""
    if not problem.is_convex:
        return False
    slack = inverse - problem.covariance
    slack.flat[:: problem.size + 1] += problem.beta
    return log_determinant(slack) > -np.inf


def _rank(problem: Problem, pairs: RitzPairs) -> int:
    return min(problem.rank, int(np.count_nonzero(pairs.values > 1 + 1e-12)))


def _all_pairs(problem: Problem, sparse: Array, inverse: Array) -> RitzPairs:
    root = np.linalg.cholesky(sparse)
    values, vectors = np.linalg.eigh(root.T @ problem.apply_shifted(root))
    values, vectors = values[::-1], root @ vectors[:, ::-1].copy()
    duals = inverse @ vectors
    return RitzPairs(values, vectors, duals, duals * values)


def _leading_pairs(
    problem: Problem, sparse: Array, inverse: Array, start: Array, accuracy: float
) -> tuple[RitzPairs, float] | None:
    """Refine the guesses; give up where a full decomposition would be cheaper."""
    error, budget, variances = np.inf, 3 * problem.size, inverse.diagonal()

    def corrections(pairs: RitzPairs) -> Array:
        nonlocal error, budget
        rank, residuals = _rank(problem, pairs), pairs.residuals
        if rank + 2 > len(pairs.values) or budget < 0:
            return residuals[:, :0]
        directions = sparse @ residuals
        norms = np.sqrt(np.abs(np.einsum("ij,ij->j", residuals, directions)))
        error = float(norms[:rank].max(initial=0))
        # A spare pair is good enough once its error cannot carry it into L.
        threshold = pairs.values[rank - 1] if rank == problem.rank else 1
        unsettled = norms > np.maximum(
            accuracy, (threshold - pairs.values) * (np.arange(len(norms)) >= rank)
        )
        if not unsettled[: rank + 2].any():
            return residuals[:, :0]
        budget -= int(unsettled.sum()) + 8
        if problem.beta.min() < 0.5:
            return directions[:, unsettled]
        # The pencil is βI + λS⁻¹ less a matrix of low numerical rank; here the diagonal dominates.
        diagonal = problem.beta[:, None] + np.outer(
            variances, np.maximum(pairs.values[unsettled], 1)
        )
        return residuals[:, unsettled] / diagonal

    rng = np.random.default_rng(0)
    width = max(start.shape[1], block_width(0 if problem.is_convex else problem.rank))
    while 4 * width <= problem.size:
        fresh = rng.standard_normal((problem.size, width - start.shape[1]))
        basis = np.hstack([start, problem.covariance @ fresh + fresh]) if fresh.size else start
        pairs = rayleigh_ritz(basis, inverse @ basis, problem.apply_shifted(basis), width)
        for pairs in refine(pairs, problem.apply_shifted, inverse.dot, corrections):  # noqa: B020, B007
            pass
        if budget < 0:
            break
        if _rank(problem, pairs) + 2 <= len(pairs.values):
            return pairs, error
        start, width = pairs.vectors, 2 * width
    return None


def block_width(rank: int) -> int:
    """Spare pairs speed up the last wanted ones, and reveal an eigenvalue that crosses 1."""
    return rank + 8 + rank // 5
