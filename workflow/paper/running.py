"""Run a solver's recipe on one case, and record how that went."""

import traceback
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from common import machine
from common.job import derive_seed
from lvggm import Fit, fit_low_rank
from lvggm.baselines.problem import ConvexProblem
from lvggm.linalg.threads import one_pool
from lvggm.solvers.iteration import ADVICE
from paper import own
from paper.cases import Case

_SHORT = 0.05  # Seconds.


class Run(NamedTuple):
    """A fit, or None, with the labels of its row in the metrics."""

    row: dict[str, Any]
    fit: Fit | None

    def measured(self) -> dict[str, Any]:
        """Return the row with what can be measured without the truth."""
        names = "nll penalized_nll true_nll true_penalized_nll beta error rank negative iterations"
        row = dict.fromkeys([*names.split(), "gap", "seconds", "seconds_per_iteration"], np.nan)
        if (fit := self.fit) is not None:
            seconds = fit.trace[-1].seconds
            row |= {"rank": fit.rank, "negative": fit.n_negative, "iterations": fit.n_iter}
            row |= {"gap": np.nan if fit.gap is None else fit.gap, "seconds": seconds}
            row["seconds_per_iteration"] = seconds / fit.n_iter if fit.n_iter else np.nan
        return self.row | row | self.row  # Its own labels come first, and keep their values.


def fit_case(case: Case, recipe: dict[str, Any], **limits: Any) -> Fit:
    """`limits` are `tol`, `max_iter`, `time_limit` and perhaps `stop_below`."""
    match recipe:
        case {"own": reference}:
            return own.fit(case, reference, **limits)
        case {"as_run": name, "iterations": iterations}:
            # Imported here, so that a change to it reruns only the solvers that use it.
            return import_module("paper.as_run").fit(case, name, iterations, limits["time_limit"])
        case {"baseline": name}:
            if name == "sdp":
                del limits["max_iter"]  # SCS's iterations are not the paper's.
            known = {"sparse": case.sparse, "sign": case.sign}
            problem = ConvexProblem(case.covariance, penalty_of(case, recipe), **known)
            return getattr(import_module(f"lvggm.baselines.{name}"), name)(problem, **limits)
        case {"tuned_steps": count, **rest}:
            step = case.spectrum.best_step(count, is_svd=False)
            return fit_case(case, rest | {"step": step}, **limits | {"max_iter": count, "tol": 0})
    options: dict[str, Any] = {
        "n_samples": case.n_samples,
        "random_state": derive_seed(case.seed, "solver"),
    }
    options |= recipe | limits
    return fit_low_rank(case.covariance, case.sparse, case.rank, case.sign, **options)


def penalty_of(case: Case, recipe: dict[str, Any]) -> float:
    """Return a convex method's β, and NaN for any other."""
    return (recipe["beta"] or case.spectrum.best_beta) if "baseline" in recipe else np.nan


def attempt(solve: Callable[[], Fit] | None, **labels: Any) -> Run:
    """A numerical breakdown is a result. Any other error is a fault, and fails the job."""
    fit, status = None, "not_attempted"
    # The status says when a run stops short. A warning would load scikit-learn, which takes longer
    # than most jobs do.
    with one_pool(labels["size"]), patch.dict(ADVICE, clear=True):
        try:
            if solve is not None:
                fit = solve()
                status = str(fit.status)
        except (np.linalg.LinAlgError, FloatingPointError):
            traceback.print_exc()
            status = "failed"
        return Run({**labels, "status": status, **machine.describe()}, fit)


def steadied(solve: Callable[[], Fit] | None, **labels: Any) -> Run:
    """Short runs are noisy, so they are repeated and the fastest counts."""
    runs = [attempt(solve, **labels)]
    if runs[0].fit is not None and runs[0].fit.trace[-1].seconds < _SHORT:
        runs += [attempt(solve, **labels) for _ in range(4)]
    return min(runs, key=lambda run: run.fit.trace[-1].seconds if run.fit else float("inf"))
