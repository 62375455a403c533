"""The convex problem that the baselines share, with one measure of their accuracy."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array
from lvggm.linalg.threads import one_pool
from lvggm.solvers import checks
from lvggm.solvers.iteration import run_iterations
from lvggm.solvers.likelihood import dual_bound, negative_log_likelihood
from lvggm.solvers.low_rank.spectral import spectral
from lvggm.solvers.low_rank.whitened import WhitenedProblem
from lvggm.solvers.result import Fit, Status

Point = tuple[Array, Array]
"""A dense S, and the factor of L."""


class ConvexProblem:
    """Minimise F(S + sign·L) + ‖α∘S‖₁ + β·tr L over L ⪰ 0.

    Give `sparse` to hold S fixed, or `alpha` (a finite number or p×p matrix) to fit it too.
    """

    def __init__(
        self,
        covariance: Any,
        beta: float,
        *,
        sparse: Any = None,
        alpha: Any = None,
        sign: int = -1,
        penalize_diagonal: bool = False,
    ) -> None:
        if (sparse is None) == (alpha is None):
            raise ValueError("Give either sparse (S is known) or alpha (S is fitted).")
        self.covariance = checks.check_covariance(covariance)
        self.size = size = len(self.covariance)
        self.beta = checks.check_number(beta, "beta")
        self.sign = checks.check_sign(sign)
        weights, diagonal = checks.check_alpha(
            0 if alpha is None else alpha, size, penalize_diagonal
        )
        if np.isinf(weights).any():
            raise ValueError("The baselines need a finite alpha; use fit_sparse_low_rank.")
        self.alpha = weights + np.zeros((size, size))
        np.fill_diagonal(self.alpha, diagonal)
        self.known: Array | None = None
        if sparse is not None:
            known = checks.check_sparse(sparse, size)
            self.known = known.toarray()
            self._closed_form = penalized_closed_form(self.covariance, known, beta, sign)
        elif not (self.covariance.diagonal() + diagonal).all():
            raise ValueError("The problem is unbounded: a variable is constant. Drop it.")

    def start(self) -> Point:
        """Return the known S, or else the best diagonal one, with L = 0."""
        diagonal = self.covariance.diagonal() + self.alpha.diagonal()
        return np.diag(1 / diagonal) if self.known is None else self.known, np.empty((self.size, 0))

    def precision(self, point: Point) -> Array:
        """Return Θ = S + σL, p × p."""
        sparse, factor = point
        return sparse + self.sign * (factor @ factor.T)

    def penalty(self, point: Point) -> float:
        """Return ‖α∘S‖₁ + β·tr L."""
        return float(np.vdot(self.alpha, np.abs(point[0])) + self.beta * np.sum(point[1] ** 2))

    def objective(self, point: Point) -> float:
        """Return F(Θ) plus the penalty, which is infinite unless Θ is positive definite."""
        return negative_log_likelihood(self.precision(point), self.covariance) + self.penalty(point)

    def gap(self, point: Point, objective: float) -> float:
        """Return the distance to the closed form if S is known, and the duality gap if not."""
        if objective == np.inf:
            return np.inf
        if self.known is not None:
            return max(objective - self._closed_form[1], 0.0)
        dual = np.linalg.inv(self.precision(point)) - self.covariance
        dual = np.clip(dual, -self.alpha, self.alpha)
        return max(objective - dual_bound(self.covariance, dual, self.beta, self.sign), 0.0)

    def solve(
        self,
        points: Iterator[Point],
        max_iter: int,
        tol: float,
        time_limit: float | None,
        stop_below: float | None = None,
    ) -> Fit:
        """Run a solver's iterates until the gap is at most tol·p, or F is below `stop_below`."""
        checks.check_limits(max_iter, tol, time_limit)

        def assess(point: Point) -> tuple[float, Status | None]:
            objective = self.objective(point)
            if self.gap(point, objective) <= tol * self.size:
                return objective, Status.CONVERGED
            reached = stop_below is not None and objective - self.penalty(point) < stop_below
            return objective, Status.TARGET_REACHED if reached else None

        with one_pool(self.size):
            point, status, trace = run_iterations(points, assess, max_iter, time_limit)
            objective = trace[-1].objective
            gap = self.gap(point, objective)
        return Fit(sp.csr_array(point[0]), point[1], self.sign, objective, gap, status, trace)


def penalized_closed_form(
    covariance: Array, sparse: sp.csr_array, beta: float, sign: int
) -> tuple[Array, float]:
    """Return L's factor (p × r) and the minimum of F + β·tr L, for a p × p covariance and known S.

    The penalty only shifts C by σβI, which leaves the unpenalised problem with no rank limit.
    """
    problem = WhitenedProblem(covariance + sign * beta * np.eye(len(covariance)), sparse, sign)
    optimum = spectral(problem, problem.size)
    if optimum is None:
        raise ValueError("The problem is unbounded to machine precision. Raise beta.")
    minimum = problem.base_objective + optimum.change - sign * beta * sparse.trace()
    return problem.factor(optimum), float(minimum)


def soft_threshold(matrix: Array, threshold: Array) -> Array:
    """Move each entry towards zero by its threshold, and no further: the ℓ1 norm's proximal map."""
    return matrix - np.clip(matrix, -threshold, threshold)
