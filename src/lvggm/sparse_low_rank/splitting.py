"""Accelerated ADMM, for when strong correlation stays in S.

There the Hessian is so ill-conditioned that Newton's method is slow to find the support. ADMM
pays a full eigendecomposition an iteration, but that treats the whole spectrum exactly.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from lvggm.linalg import Array
from lvggm.linalg.anderson import Anderson
from lvggm.linalg.krylov import block_krylov
from lvggm.linalg.pattern import Pattern
from lvggm.sparse_low_rank.problem import Problem
from lvggm.sparse_low_rank.reduced import Point, block_width

_STRIDE = 10


def splitting(problem: Problem, point: Point) -> Iterator[tuple[Pattern, Array, float]]:
    """Yield S as a pattern and values, and the relative residual, every few iterations."""
    size, covariance = problem.size, problem.covariance
    upper = Pattern(np.flatnonzero(~np.tri(size, k=-1, dtype=bool)), size)
    weights, length = problem.weights(upper), len(upper.flat)
    sparse = point.pattern.dense(point.values).take(upper.flat)
    dual = (point.inverse + point.loadings @ point.loadings.T - covariance).take(upper.flat)
    dual = np.clip(dual, -weights, weights)
    coupling = _coupling(upper, sparse, dual)
    # The state is S + Z/ρ, from which thresholding recovers both, followed by L if there is one.
    state = sparse + dual / coupling
    if problem.rank:
        state = np.r_[state, (point.factor @ point.factor.T).take(upper.flat)]
    guesses, anderson = point.guesses, Anderson(len(state))

    for iteration in count(1):
        sparse = state[:length] - np.clip(state[:length], -weights / coupling, weights / coupling)
        np.minimum(sparse, problem.bound, out=sparse, where=upper.is_diagonal)
        scaled_dual = state[:length] - sparse
        target = sparse - scaled_dual
        shifted = upper.dense(target - state[length:] if problem.rank else target)
        values, vectors = np.linalg.eigh(shifted - covariance / coupling)
        # Both roots of the quadratic, each in the form that does not cancel.
        larger = (np.abs(values) + np.sqrt(values**2 + 4 / coupling)) / 2
        vectors *= np.sqrt(np.where(values > 0, larger, 1 / (coupling * larger)))
        precision = (vectors @ vectors.T).take(upper.flat)
        image = precision + scaled_dual
        if problem.rank:
            rest = upper.dense(target - precision)
            rest.flat[:: size + 1] -= problem.beta / coupling
            factor, guesses = _positive_part(rest, guesses, problem.rank)
            low_rank = (factor @ factor.T).take(upper.flat)
            image = np.r_[image + low_rank, low_rank]
        if iteration % _STRIDE:
            state = anderson(state, image)
            continue

        residual = float(np.linalg.norm(image - state) / np.linalg.norm(image))
        yield Pattern(upper.flat[sparse != 0], size), sparse[sparse != 0], residual
        balanced = _coupling(upper, sparse, coupling * scaled_dual)
        if 0.5 < balanced / coupling < 2:
            state = anderson(state, image)
        else:
            state = np.r_[sparse + scaled_dual * (coupling / balanced), image[length:]]
            coupling = balanced
            anderson.reset()


def _coupling(upper: Pattern, sparse: Array, dual: Array) -> float:
    """Return the ρ that gives S and Z/ρ comparable sizes."""
    return max(1.5 * (upper.inner(dual, dual) / upper.inner(sparse, sparse)) ** 0.5, 1e-14)


def _positive_part(matrix: Array, guesses: Array, rank: int) -> tuple[Array, Array]:
    """Return a factor of the nearest PSD matrix of at most this rank, and the next guesses."""
    if 12 * guesses.shape[1] > len(matrix):
        values, vectors = np.linalg.eigh(matrix)
        values, vectors = values[::-1], vectors[:, ::-1]
    else:
        values, vectors = block_krylov(matrix.dot, guesses, 2 * guesses.shape[1], 4, False)
    found = min(rank, int(np.count_nonzero(values > 0)))
    return vectors[:, :found] * np.sqrt(values[:found]), vectors[:, : block_width(found)]
