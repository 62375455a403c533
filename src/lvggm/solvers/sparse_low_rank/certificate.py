"""The duality gap of the convex problem.

Any Z with zero diagonal, |Z| ≤ α and Z + βI ⪰ 0 bounds the optimum from below by
log det(C + Z) + p. Z is the model's covariance less C, clipped and then scaled into that set.
"""

import numpy as np
import scipy.linalg

from lvggm.linalg import Array
from lvggm.linalg.dense import extreme_eigenpairs
from lvggm.linalg.krylov import block_krylov
from lvggm.solvers.sparse_low_rank.problem import Problem
from lvggm.solvers.sparse_low_rank.reduced import Point
from lvggm.solvers.sparse_low_rank.working_set import WorkingSet


def estimate_gap(problem: Problem, point: Point, work: WorkingSet) -> float:
    """Return the gap to first order, from the working set alone. It proves nothing."""
    pattern, weights = work.pattern, problem.weights(work.pattern)
    dual = np.clip(-work.gradient, -weights, weights)
    gap = point.penalty - pattern.inner(dual, work.values)
    clipped = pattern.matrix(dual + work.gradient)
    diagonal = work.values[pattern.is_diagonal]
    weights = diagonal[pattern.rows] * diagonal[pattern.columns]
    gap += pattern.inner((dual + work.gradient) ** 2, weights) / 2
    if point.rank:
        # On L's columns, Z + βI is zero but for what the clipping changed.
        factor = point.factor
        change, metric = factor.T @ (clipped @ factor), (factor.T * problem.beta) @ factor
        scale = np.outer(*[metric.diagonal() ** -0.5] * 2)
        lowest = scipy.linalg.eigvalsh(change * scale, metric * scale + 1e-12 * np.eye(point.rank))[
            0
        ]
        gap += np.trace(change) + max(-lowest, 0) * (point.penalty + np.trace(metric))
    return float(gap)


def duality_gap(problem: Problem, point: Point) -> float:
    """Return the objective less log det(C + Z) + p, which bounds its distance from the optimum.

    It is infinite if C + Z is not positive definite.
    """
    dual = point.loadings @ np.ascontiguousarray(point.loadings.T)
    dual += point.inverse
    dual -= problem.covariance
    np.clip(dual, -problem.alpha, problem.alpha, out=dual)
    np.fill_diagonal(dual, 0)
    if problem.rank:
        dual /= _excess(problem.beta, dual, point.pairs.vectors[:, : point.rank + 4])
    dual += problem.covariance
    root, failed = scipy.linalg.lapack.dpotrf(dual.T, clean=False, overwrite_a=True)
    if failed:
        return np.inf
    return max(point.objective - 2 * float(np.log(root.diagonal()).sum()) - problem.size, 0.0)


def _excess(beta: Array, dual: Array, guesses: Array) -> float:
    """Return s ≥ 1, as small as can be shown, with Z + s·diag β ⪰ 0."""
    root = np.sqrt(beta)[:, None]
    excess = 1 + 1e-11
    if guesses.size:
        ritz = block_krylov(lambda x: -(dual @ (x / root)) / root, root * guesses, 1, 3, False)
        excess += 1.1 * max(ritz.values[0] - 1, 0)
    # A Krylov space can miss an eigenvalue. A Cholesky factorisation cannot.
    shifted = dual.copy()
    np.fill_diagonal(shifted, excess * beta)
    if not scipy.linalg.lapack.dpotrf(shifted.T, clean=False, overwrite_a=True)[1]:
        return float(excess)
    np.divide(dual, root, out=shifted)
    shifted /= root.T
    return max(1.0, -float(extreme_eigenpairs(shifted, 1, largest=False)[0][0]))
