"""The proximal-gradient ADMM of Ma, Xue and Zou (2013)."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from lvggm.baselines.problem import ConvexProblem, Point, soft_threshold
from lvggm.linalg.dense import positive_factor
from lvggm.solvers.iteration import warn_if_short
from lvggm.solvers.result import Fit


def admm(
    problem: ConvexProblem,
    max_iter: int = 5000,
    tol: float = 1e-6,
    time_limit: float | None = None,
    stop_below: float | None = None,
) -> Fit:
    """Split on Θ = S + σL, at two eigendecompositions an iteration.

    It departs from its source in stopping on the gap, not on feasibility alone, and in balancing
    the residuals where the source lowers its penalty parameter on a fixed schedule.
    """
    fit = problem.solve(admm_iterates(problem), max_iter, tol, time_limit, stop_below)
    return warn_if_short(fit, "ADMM")


def admm_iterates(problem: ConvexProblem) -> Iterator[Point]:
    """Yield S (p × p) and the factor of L (p × r) after each step of Ma, Xue and Zou (2013)."""
    sparse, factor = problem.start()
    sign, identity = problem.sign, np.eye(problem.size)
    # S and L take one gradient step together, so each goes half way. L alone is solved exactly.
    step = 0.5 if problem.known is None else 1.0
    coupling = float(np.mean(sparse.diagonal())) ** -2  # The curvature of −log det at the start.
    low_rank, dual, model = np.zeros_like(sparse), np.zeros_like(sparse), sparse
    for iteration in count(1):
        yield sparse, factor
        values, vectors = np.linalg.eigh(model - (problem.covariance + dual) / coupling)
        root = vectors * np.sqrt((values + np.sqrt(values**2 + 4 / coupling)) / 2)
        precision = root @ root.T

        move = step * (precision - model + dual / coupling)
        if problem.known is None:
            sparse = soft_threshold(sparse + move, step / coupling * problem.alpha)
        factor = positive_factor(low_rank + sign * move - step / coupling * problem.beta * identity)
        low_rank = factor @ factor.T

        previous, model = model, sparse + sign * low_rank
        dual += coupling * (precision - model)
        # Convergence is assured only if the coupling settles, so changes become rare.
        if iteration <= 50 or iteration % 25 == 0:
            primal_residual = np.linalg.norm(precision - model) * np.linalg.norm(dual)
            dual_residual = coupling * np.linalg.norm(model - previous) * np.linalg.norm(precision)
            if primal_residual > 3 * dual_residual:
                coupling *= 2
            elif dual_residual > 3 * primal_residual:
                coupling /= 2
