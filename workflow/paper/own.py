"""Time, stop and measure a solver from the config's `own_solvers`, as ours are."""

import sys
from collections.abc import Callable, Iterator
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from itertools import chain
from pathlib import Path

import numpy as np

from lvggm import Fit, fit_low_rank
from lvggm.linalg import Array
from lvggm.solvers.checks import check_sparse
from lvggm.solvers.iteration import run_iterations
from lvggm.solvers.likelihood import negative_log_likelihood
from lvggm.solvers.result import Status
from paper.cases import Case


@cache
def load(reference: str) -> Callable[..., Iterator[Array]]:
    """Return the function that "path/to/file.py:name" names. It may import the files beside it."""
    path, _, name = reference.rpartition(":")
    sys.path.append(str(Path(path).resolve().parent))
    spec = spec_from_file_location("own_solver", path)
    assert spec is not None and spec.loader is not None
    sys.modules[spec.name] = module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return getattr(module, name)


def fit(
    case: Case,
    reference: str,
    max_iter: int,
    tol: float,
    time_limit: float | None = None,
    stop_below: float | None = None,
) -> Fit:
    """A factor with more columns than the rank solves another problem, so it has no gap."""
    size = len(case.covariance)
    sparse = check_sparse(case.sparse, size)
    dense, optimum = sparse.toarray(), -np.inf
    if case.sign < 0 or case.n_samples > size:
        optimum = fit_low_rank(case.covariance, sparse, case.rank, case.sign).objective

    def gap_of(factor: Array, objective: float) -> float | None:
        is_known = optimum > -np.inf and factor.shape[1] <= case.rank
        return max(objective - optimum, 0) if is_known else None

    def assess(factor: Array) -> tuple[float, Status | None]:
        if np.ndim(factor) != 2 or len(factor) != size:
            raise ValueError(f"{reference} must yield U with {size} rows, not {np.shape(factor)}.")
        if not np.isfinite(factor).all():
            raise FloatingPointError(f"{reference} yielded NaN or infinity.")
        precision = dense + case.sign * (factor @ factor.T)
        objective = negative_log_likelihood(precision, case.covariance)
        if (gap := gap_of(factor, objective)) is not None and gap <= tol * size:
            return objective, Status.CONVERGED
        is_reached = stop_below is not None and objective < stop_below
        return objective, Status.TARGET_REACHED if is_reached else None

    # It gets copies, since the scores must not depend on what it does to its arguments.
    factors = load(reference)(case.covariance.copy(), dense.copy(), case.rank, case.sign)
    states = chain([np.empty((size, 0))], factors)
    factor, status, trace = run_iterations(states, assess, max_iter, time_limit)
    status, objective = Status.UNBOUNDED if optimum == -np.inf else status, trace[-1].objective
    factor = np.array(factor, float)
    return Fit(sparse, factor, case.sign, objective, gap_of(factor, objective), status, trace)
