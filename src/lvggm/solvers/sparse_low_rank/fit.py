"""The public entry to the fit with S unknown."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from lvggm.linalg import Array
from lvggm.linalg.dense import log_determinant
from lvggm.linalg.memory import check_dense_fits
from lvggm.linalg.pattern import Pattern
from lvggm.linalg.threads import one_pool
from lvggm.solvers import checks
from lvggm.solvers.iteration import run_iterations, warn_if_short
from lvggm.solvers.result import Fit, Status
from lvggm.solvers.sparse_low_rank.certificate import duality_gap
from lvggm.solvers.sparse_low_rank.problem import Problem, rescale
from lvggm.solvers.sparse_low_rank.reduced import Point, evaluate
from lvggm.solvers.sparse_low_rank.solver import State, iterates

COMPILED_FROM = 100  # Fewer variables are fitted sooner than Numba is imported.
_WIDE, _TOO_WIDE = 1e4, 1e8  # Ratios of standard deviations. The last squared is 1/rounding.
_TRIAL = 100  # Iterations.


def fit_sparse_low_rank(
    covariance: Any,
    alpha: Any,
    beta: float | None = None,
    rank: int | None = None,
    penalize_diagonal: bool = False,
    max_iter: int = 500,
    tol: float = 1e-6,
    *,
    warm_start: Fit | None = None,
    time_limit: float | None = None,
) -> Fit:
    """Minimise −log det(S − L) + ⟨S − L, C⟩ + ‖α∘S‖₁ + β·tr L over S and L ⪰ 0.

    The ℓ1 norm counts both triangles. Every iterate has an exactly sparse S, an exactly low-rank
    L and a positive definite precision.

    Args:
        covariance: C, as a p×p array or a `SampleCovariance`.
        alpha: A number, or a symmetric p×p matrix in which 0 frees an edge and inf forbids one.
        beta: The trace penalty of the convex fit, which stops at a duality gap of tol·p.
        rank: In place of beta, a limit on the rank of an unpenalised L. This fit is not convex,
            and stops once no optimality condition is off by more than tol. Rank 0 is the
            graphical lasso, which has a gap.
        penalize_diagonal: Whether alpha applies to the diagonal of S too.
        max_iter: The limit on iterations. One is a Newton step, or ten steps on the dual.
        warm_start: An earlier fit of the same variables to start from.
        time_limit: Stop after the step that passes this many seconds.
    """
    if (beta is None) == (rank is None):
        raise ValueError(
            "Give exactly one of beta (the convex fit) and rank (a limit on L's rank)."
        )
    checks.check_limits(max_iter, tol, time_limit)
    matrix = checks.check_covariance(covariance)
    size = len(matrix)
    check_dense_fits(size, 8, "The penalised fit")
    if rank is None:
        checks.check_number(beta, "beta")
    else:
        checks.check_integer(rank, "rank", 0, size - 1)
    weights, diagonal = checks.check_alpha(alpha, size, penalize_diagonal)
    if len(constant := np.flatnonzero(matrix.diagonal() + diagonal <= 0)):
        names = np.asarray(getattr(covariance, "columns", range(size)))[constant].tolist()
        raise ValueError(f"Variables {names} are constant, so the problem is unbounded. Drop them.")
    if warm_start is not None and warm_start.sparse.shape != matrix.shape:
        raise ValueError(f"warm_start must be a fit of the same {size} variables.")
    problem = rescale(matrix, weights, diagonal, beta, rank)
    check_bounded(problem)
    if beta is not None and problem.scale.max() > _WIDE * problem.scale.min():
        fit = _solve_or_refuse(problem, warm_start, max_iter, tol, time_limit)
    else:
        fit = solve(problem, warm_start, max_iter, tol, time_limit)
    return warn_if_short(fit, "The fit")


def _solve_or_refuse(
    problem: Problem, warm_start: Fit | None, max_iter: int, tol: float, time_limit: float | None
) -> Fit:
    """Give a short trial to a convex problem whose variables differ widely in scale.

    One β hardly penalises L on the variables of large variance. S and L can then both be huge
    there and cancel, which rounding does not survive.
    """
    spread = problem.scale.max() / problem.scale.min()
    if spread <= _TOO_WIDE:
        with suppress(np.linalg.LinAlgError):
            fit = solve(problem, warm_start, min(max_iter, _TRIAL), tol, time_limit)
            if fit.status != Status.STALLED and (fit.converged or fit.n_iter < _TRIAL):
                return fit
    raise ValueError(
        f"The variables' standard deviations differ by a factor of {spread:.0e}, and one penalty "
        "cannot serve such different units. Standardise them: pass the correlation matrix."
    )


def check_bounded(problem: Problem) -> None:
    """Refuse the plain cases in which unpenalised edges join collinear variables."""
    if problem.alpha.all():
        return
    free = np.broadcast_to(problem.alpha == 0, problem.covariance.shape) | np.eye(
        problem.size, dtype=bool
    )
    if free.all():
        singular = log_determinant(problem.covariance - 1e-12 * np.eye(problem.size)) == -np.inf
    else:
        singular = bool(np.sum(free & (np.abs(problem.covariance) > 1 - 1e-12)) > problem.size)
    if singular:
        raise ValueError(
            "The problem is unbounded: the covariance is singular on variables whose edges have "
            "alpha = 0. Use a positive alpha, or drop the collinear variables."
        )


def solve(
    problem: Problem,
    warm_start: Fit | None,
    max_iter: int,
    tol: float,
    time_limit: float | None = None,
    is_enough: Callable[[float], bool] = lambda objective: False,
) -> Fit:
    """Fit a checked problem, and report in the data's units. `is_enough` can end it early."""
    offset = 2 * float(np.log(problem.scale).sum())

    def states() -> Iterator[State]:
        start = _compiled(problem, tol) if warm_start is None else None
        yield from iterates(problem, start or _start(problem, warm_start), tol)

    def assess(state: State) -> tuple[float, Status | None]:
        objective = state.point.objective + offset
        if state.is_solved:
            return objective, Status.HEYWOOD if state.work.is_held().any() else Status.CONVERGED
        return objective, Status.TARGET_REACHED if is_enough(objective) else None

    with one_pool(problem.size):
        (point, work, gap, _), status, trace = run_iterations(
            states(), assess, max_iter, time_limit
        )
        if gap is None and problem.is_convex:
            gap = duality_gap(problem, point)
    return Fit(
        sparse=problem.unscaled_sparse(point.pattern, point.values),
        factor=point.factor / problem.scale[:, None],
        sign=-1,
        objective=point.objective + offset,
        gap=None if gap == np.inf else gap,
        status=status,
        trace=trace,
        heywood=tuple(work.pattern.rows[work.is_held()].tolist()),
    )


def _compiled(problem: Problem, tol: float) -> Point | None:
    """Without hidden variables, and with Numba, coordinate descent comes close much sooner."""
    if problem.rank or problem.size < COMPILED_FROM:
        return None
    try:
        from lvggm.solvers.sparse_low_rank.coordinates import descended
    except ImportError:  # The usual solver reaches the same optimum.
        return None
    if (precision := descended(problem.covariance, problem.alpha, 3 * tol)) is None:
        return None
    pattern = Pattern(np.flatnonzero(np.triu(precision != 0)), problem.size)
    return evaluate(problem, pattern, precision.take(pattern.flat), np.empty((problem.size, 0)), 0)


def _start(problem: Problem, warm_start: Fit | None) -> Point:
    guesses: Array = np.empty((problem.size, 0))
    if warm_start is not None:
        pattern, values = problem.scaled_entries(warm_start.sparse)
        values[np.isinf(problem.weights(pattern))] = 0
        values[pattern.is_diagonal] = np.minimum(values[pattern.is_diagonal], problem.bound)
        guesses = warm_start.factor * problem.scale[:, None]
        # Forbidding an edge can cost S its definiteness; then only L is reused.
        if (point := evaluate(problem, pattern, values, guesses, 1e-2)) is not None:
            return point
    diagonal = Pattern(np.arange(problem.size) * (problem.size + 1), problem.size)
    point = evaluate(problem, diagonal, np.ones(problem.size), guesses, 0.1)
    assert point is not None
    if problem.is_convex and point.rank:
        # Newton's method can only double an entry in a step; factor analysis gets there in one.
        unique = np.maximum(1 - np.sum(point.loadings**2, axis=1), 0.05)
        better = evaluate(problem, diagonal, 1 / unique, point.guesses, 0.1)
        return better if better is not None and better.objective < point.objective else point
    return point
