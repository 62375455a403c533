"""The public entry to the known-S solvers."""

from collections.abc import Iterator
from importlib import import_module
from time import perf_counter
from typing import Any, Literal

import numpy as np

from lvggm.linalg.covariance import SampleCovariance
from lvggm.linalg.threads import one_pool
from lvggm.solvers import checks
from lvggm.solvers.iteration import run_iterations, warn_if_short
from lvggm.solvers.low_rank.spectral import count_spikes, shrink_weights, spectral
from lvggm.solvers.low_rank.whitened import Iterate, WhitenedProblem
from lvggm.solvers.result import Fit, Status, TracePoint

_DEFAULT_MAX_ITER = {"spectral": 1, "ep": 2000, "ap": 2000, "ap-lanczos": 2000}
_DEFAULT_MAX_ITER |= {"span": 2000, "svp": 2000, "factored": 100_000}
_UNBOUNDED = (
    "The problem is unbounded: on a singular covariance (no more samples than variables, or "
    "collinear ones) the objective has no lower bound under sign=+1, nor for SVP. Use sign=-1 and "
    "another method, or give an explicit max_iter to run that many iterations anyway."
)


def fit_low_rank(
    covariance: Any,
    sparse: Any,
    rank: int | Literal["auto"],
    sign: int = -1,
    method: str = "spectral",
    n_samples: int | None = None,
    shrink: bool = False,
    max_iter: int | None = None,
    tol: float = 1e-6,
    random_state: int | np.random.Generator | None = None,
    *,
    step: float | None = None,
    mended: bool = True,
    stop_below: float | None = None,
    time_limit: float | None = None,
) -> Fit:
    """Minimise −log det Θ + ⟨Θ, C⟩ over Θ = S + sign·L with L ⪰ 0 and rank L ≤ `rank`.

    Args:
        covariance: C, as a p×p array or a `SampleCovariance`.
        sparse: The positive definite S, dense or sparse, or a vector for a diagonal.
        rank: At most this many hidden variables; "auto" counts those beyond the noise edge.
        sign: −1 for hidden variables that were marginalised out, +1 for the paper's model.
        method: "spectral" (the closed form), "ep", "ap", "ap-lanczos", "span", "factored"
            or "svp".
            SVP returns a rank up to twice `rank` and may leave L indefinite, so it has no gap.
        n_samples: Needed by `shrink` and `rank="auto"`, unless the covariance knows it.
        shrink: Correct the closed form for sampling noise: a worse fit, but a smaller error.
        max_iter: The iteration limit; the default depends on the method.
        tol: Stop once the objective is within tol·p of the closed form's.
        random_state: Seeds the randomized projections.
        step: A fixed step size, in the coordinates where S = I. By default steps adapt.
        mended: False runs AP-LVM as the paper prints it.
        stop_below: Stop once the objective is below this. The paper uses the true model's.
        time_limit: Stop after the iteration that passes this many seconds.
    """
    if method not in _DEFAULT_MAX_ITER:
        raise ValueError(f"method must be one of {list(_DEFAULT_MAX_ITER)}, not {method!r}.")
    if shrink and method != "spectral":
        raise ValueError("shrink corrects the closed form; use it with method='spectral'.")
    limit = _DEFAULT_MAX_ITER[method] if max_iter is None else max_iter
    checks.check_limits(limit, tol, time_limit)
    if step is not None:
        checks.check_number(step, "step")
    if isinstance(covariance, SampleCovariance):
        n_samples = covariance.n_samples if n_samples is None else n_samples
    else:
        covariance = checks.check_covariance(covariance)
    size, sign = covariance.shape[0], checks.check_sign(sign)
    if rank != "auto":
        checks.check_integer(rank, "rank, unless 'auto',", 0, size)
    samples = 0
    if shrink or rank == "auto":
        samples = checks.check_integer(n_samples, "n_samples, which shrink and 'auto' need,", 2)
        if sign > 0 and samples <= size:
            raise ValueError(_UNBOUNDED)

    with one_pool(size):
        problem = WhitenedProblem(covariance, checks.check_sparse(sparse, size), sign)
        started = perf_counter()  # No method's trace counts the checks and the whitening.
        rank = count_spikes(problem, samples) if rank == "auto" else rank
        optimum = spectral(problem, rank)
        is_relaxed = method == "svp" and rank > 0
        if is_relaxed and problem.is_singular:
            optimum = None
        if optimum is None and (method == "spectral" or max_iter is None):
            raise ValueError(_UNBOUNDED)
        if optimum is not None and (method == "spectral" or rank == 0):
            point = shrink_weights(problem, optimum, samples) if shrink else optimum
            status = Status.SHRUNK if shrink else Status.CONVERGED
            trace = [TracePoint(1, problem.base_objective + point.change, perf_counter() - started)]
            return _result(problem, point, optimum, status, trace)

        def proper(point: Iterate) -> Iterate:
            """Apply the paper's final PSD step, which only the printed AP-LVM needs."""
            if is_relaxed or (point.weights > 0).all():
                return point
            return problem.positive_part(point.weights, point.vectors)

        def assess(point: Iterate) -> tuple[float, Status | None]:
            objective = problem.base_objective + point.change
            if optimum is not None:
                gap = proper(point).change - optimum.change
                if is_relaxed:
                    gap = import_module(module_of(method)).stationarity(problem, point, rank)
                if gap <= tol * size:
                    return objective, Status.CONVERGED
            if stop_below is not None and objective < stop_below:
                return objective, Status.TARGET_REACHED
            return objective, None

        points = iterates(problem, rank, np.random.default_rng(random_state), method, step, mended)
        point, status, trace = run_iterations(points, assess, limit, time_limit)
        status = Status.UNBOUNDED if optimum is None else status
        bound = None if is_relaxed else optimum
        return warn_if_short(_result(problem, proper(point), bound, status, trace), method)


def module_of(method: str) -> str:
    """A method loads when it is used, so that the workflow reruns it alone when it changes."""
    return f"lvggm.solvers.low_rank.{method.partition('-')[0]}"


def iterates(
    problem: WhitenedProblem,
    rank: int,
    rng: np.random.Generator,
    method: str,
    step: float | None = None,
    mended: bool = True,
) -> Iterator[Iterate]:
    """Return a method's iterates, with no stopping rule."""
    module = import_module(module_of(method))
    if method == "ep":
        return module.ep_lvm(problem, rank, step)
    if method == "svp":
        return module.svp(problem, rank, step)
    if method == "span":
        return module.span_lvm(problem, rank, rng)
    if method == "factored":
        return module.factored(problem, rank, step, rng)
    return module.ap_lvm(problem, rank, step, rng, mended, use_lanczos=method == "ap-lanczos")


def _result(
    problem: WhitenedProblem,
    point: Iterate,
    optimum: Iterate | None,
    status: Status,
    trace: list[TracePoint],
) -> Fit:
    return Fit(
        sparse=problem.sparse,
        factor=problem.factor(point),
        sign=problem.sign,
        objective=problem.base_objective + point.change,
        gap=None if optimum is None else max(point.change - optimum.change, 0.0),
        status=status,
        trace=trace,
        n_negative=int(np.count_nonzero(point.weights < 0)),
    )
