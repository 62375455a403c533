"""The semidefinite program of Chandrasekaran, Parrilo and Willsky (2012), in CVXPY with SCS."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from time import perf_counter

import cvxpy as cp
import numpy as np

from lvggm.baselines.problem import ConvexProblem, Point
from lvggm.linalg.dense import positive_factor
from lvggm.solvers.iteration import warn_if_short
from lvggm.solvers.result import Fit


def sdp(problem: ConvexProblem, tol: float = 1e-6, time_limit: float | None = None) -> Fit:
    """Solve the conic program, tightening SCS's tolerance from warm starts until the gap is met.

    The paper used CVX's interior-point solver. SCS is a first-order method, and much faster here.
    """
    counts = [0]
    fit = problem.solve(sdp_iterates(problem, time_limit, counts), 100, tol, time_limit)
    trace = [point._replace(iteration=n) for point, n in zip(fit.trace, counts, strict=True)]
    return warn_if_short(replace(fit, trace=trace), "SCS")


def sdp_iterates(
    problem: ConvexProblem, time_limit: float | None, counts: list[int]
) -> Iterator[Point]:
    """Yield a solution for each tolerance, and append SCS's iteration total to `counts`."""
    yield problem.start()
    deadline = perf_counter() + (time_limit or 1e9)
    # SCS's tolerances are absolute, so it works in units where the mean variance is 1.
    unit = float(np.mean(problem.covariance.diagonal()))
    low_rank = cp.Variable((problem.size,) * 2, PSD=True)
    sparse: cp.Expression
    penalty = problem.beta / unit * cp.trace(low_rank)
    if problem.known is None:
        sparse = cp.Variable((problem.size,) * 2, symmetric=True)
        penalty += cp.sum(cp.multiply(problem.alpha / unit, cp.abs(sparse)))
    else:
        sparse = cp.Constant(problem.known * unit)
    precision = sparse + problem.sign * low_rank
    loss = cp.sum(cp.multiply(problem.covariance / unit, precision)) - cp.log_det(precision)
    program = cp.Problem(cp.Minimize(loss + penalty))
    for accuracy in np.logspace(-4, -10, 7):
        remaining = max(deadline - perf_counter(), 1e-3)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")  # The gap decides.
            program.solve(cp.SCS, eps=accuracy, time_limit_secs=remaining, warm_start=True)
        if low_rank.value is None or sparse.value is None:
            raise ValueError(f"SCS found no solution ({program.status}). Raise alpha or beta.")
        counts.append(counts[-1] + (program.solver_stats.num_iters or 0))
        # Entries below SCS's accuracy are its noise, not rank or edges.
        fitted = sparse.value * (np.abs(sparse.value) > accuracy) / unit
        factor = positive_factor(low_rank.value, accuracy) / np.sqrt(unit)
        yield fitted if problem.known is None else problem.known, factor
