"""QUIC & DIRTY: the proximal Newton method of Hsieh and others (2014)."""

from collections.abc import Iterator

import numpy as np

from lvggm.baselines.problem import ConvexProblem, Point, soft_threshold
from lvggm.linalg import Array
from lvggm.linalg.dense import orthonormalize, positive_factor
from lvggm.solvers.iteration import warn_if_short
from lvggm.solvers.result import Fit

_INNER_STEPS = 2000


def quic_dirty(
    problem: ConvexProblem,
    max_iter: int = 500,
    tol: float = 1e-6,
    time_limit: float | None = None,
    stop_below: float | None = None,
) -> Fit:
    """Minimise a quadratic model on S's active entries and L's active subspace, then search.

    It departs from its source in how it minimises that model. They alternate between L and
    coordinate descent on S, which needs compiled code. Here L's block is solved exactly, and S
    takes accelerated proximal-gradient steps. It also stops on the gap.
    """
    fit = problem.solve(_iterates(problem), max_iter, tol, time_limit, stop_below)
    return warn_if_short(fit, "QUIC & DIRTY")


def _iterates(problem: ConvexProblem) -> Iterator[Point]:
    point = problem.start()
    objective = problem.objective(point)
    while True:
        yield point
        model = _Model(problem, point)
        sparse, core = model.minimize()
        slope = model.slope(sparse, core)
        for length in 0.5 ** np.arange(30):
            mixed = positive_factor(model.core + length * (core - model.core), 1e-13)
            trial = point[0] + length * (sparse - point[0]), model.basis @ mixed
            value = problem.objective(trial)
            if value <= objective + 1e-3 * length * slope + 1e-14 * abs(objective):
                break
        else:
            return
        point, objective = trial, value


class _Model:
    """The quadratic model at a point, with L = basis·core·basisᵀ.

    The basis is orthonormal under Θ⁻¹, which makes the model's Hessian in the core the identity.
    """

    def __init__(self, problem: ConvexProblem, point: Point) -> None:
        self.problem, (self.sparse, factor) = problem, point
        inverse = np.linalg.inv(problem.precision(point))
        self.inverse = (inverse + inverse.T) / 2
        self.gradient = problem.covariance - self.inverse
        # The active subspace: L's columns, and those of a proximal-gradient step from L.
        self.curvature = float(np.mean(self.sparse.diagonal() ** -1)) ** 2
        pull = problem.sign * self.gradient + problem.beta * np.eye(problem.size)
        stepped = positive_factor(factor @ factor.T - pull / self.curvature)
        span = orthonormalize(factor)
        span = np.hstack([span, orthonormalize(stepped, against=span)])
        root = np.linalg.cholesky(span.T @ self.inverse @ span)
        self.basis = np.linalg.solve(root, span.T).T
        self.dual_basis = self.inverse @ self.basis
        coordinates = self.dual_basis.T @ factor
        self.core, self.pull = coordinates @ coordinates.T, self.basis.T @ pull @ self.basis

    def slope(self, sparse: Array, core: Array) -> float:
        """Return the change of the objective with F linearised."""
        penalty = np.vdot(self.problem.alpha, np.abs(sparse) - np.abs(self.sparse))
        linear = np.vdot(self.gradient, sparse - self.sparse) + np.vdot(self.pull, core - self.core)
        return float(linear + penalty)

    def minimize(self) -> tuple[Array, Array]:
        sparse = self.sparse if self.problem.known is not None else self._best_sparse()
        return sparse, self._best_core(sparse - self.sparse)

    def _best_core(self, change: Array) -> Array:
        coupling = self.problem.sign * (self.dual_basis.T @ change @ self.dual_basis)
        root = positive_factor(self.core - self.pull - coupling)
        return root @ root.T

    def _sparse_gradient(self, sparse: Array) -> Array:
        change = sparse - self.sparse
        through_core = self.dual_basis @ (self._best_core(change) - self.core) @ self.dual_basis.T
        product = self.inverse @ change @ self.inverse + self.problem.sign * through_core
        return self.gradient + (product + product.T) / 2

    def _best_sparse(self) -> Array:
        """FISTA with backtracking and restarts, until its step has shrunk thirtyfold."""
        alpha, curvature = self.problem.alpha, self.curvature
        is_active = (self.sparse != 0) | (np.abs(self.gradient) > alpha)
        sparse = ahead = self.sparse
        age, goal = 0, None
        for _ in range(_INNER_STEPS):
            gradient = self._sparse_gradient(ahead)
            for _ in range(60):
                new = is_active * soft_threshold(ahead - gradient / curvature, alpha / curvature)
                step = new - ahead
                bend = np.vdot(self._sparse_gradient(new) - gradient, step)
                if bend <= curvature * np.vdot(step, step):
                    break
                curvature *= 2
            residual = curvature * np.linalg.norm(step)
            goal = residual / 30 if goal is None else goal
            if residual <= goal:
                break
            age = 0 if np.vdot(step, new - sparse) < 0 else age + 1
            sparse, ahead = new, new + age / (age + 3) * (new - sparse)
        return new
