"""Run one solver over a set of problems. A failure is a result, not an error."""

import traceback
import warnings
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from lvggm import Fit, fit_low_rank
from lvggm.baselines.problem import ConvexProblem
from lvggm.linalg.threads import one_pool
from lvggm.result import Status
from replication import machine
from replication.job import derive_seed, restore, save
from replication.solvers import Solver
from replication.synthetic import Case

_SHORT = 0.05  # Seconds.
PUBLISHED_ITERATIONS = 500  # The paper's times imply about this many.
_PILOT_STEP = 0.05


class Run(NamedTuple):
    """A fit, or None, with the labels of its row in the metrics."""

    row: dict[str, Any]
    fit: Fit | None


def attempt(solve: Callable[[], Fit] | None, **labels: Any) -> Run:
    fit, status = None, "not_attempted"
    with one_pool(labels["size"]), warnings.catch_warnings(action="ignore"):  # See the status.
        try:
            if solve is not None:
                fit = solve()
                status = str(fit.status)
        except Exception:
            traceback.print_exc()
            status = "failed"
        return Run({**labels, "status": status, **machine.describe()}, fit)


def steadied(solve: Callable[[], Fit] | None, **labels: Any) -> Run:
    """Short runs are noisy, so they are repeated and the fastest counts."""
    runs = [attempt(solve, **labels)]
    if runs[0].fit is not None and runs[0].fit.trace[-1].seconds < _SHORT:
        runs += [attempt(solve, **labels) for _ in range(4)]
    return min(runs, key=lambda run: run.fit.trace[-1].seconds if run.fit else float("inf"))


def fit_case(case: Case, recipe: dict[str, Any], **limits: Any) -> Fit:
    truth, size = case.truth, len(case.covariance)
    if "baseline" not in recipe:
        return fit_low_rank(
            case.covariance,
            truth.sparse.diagonal(),
            truth.factor.shape[1],
            truth.sign,
            n_samples=case.ratio * size,
            random_state=derive_seed(case.seed, "solver"),
            **recipe,
            **limits,
        )
    name = recipe["baseline"]
    if name == "sdp":
        del limits["max_iter"]  # SCS's iterations are not the paper's.
    problem = ConvexProblem(case.covariance, case.beta, sparse=truth.sparse, sign=truth.sign)
    return _baseline(name)(problem, **limits)


def _baseline(name: str) -> Callable[..., Fit]:
    return getattr(import_module(f"lvggm.baselines.{name}"), name)


def implied_step(case: Case) -> float:
    """Return the fixed step under which EP-LVM meets the paper's rule as late as it did there.

    Small steps follow one path, so a pilot run with a coarser step measures its length.
    """
    pilot = fit_case(case, {"method": "ep", "step": _PILOT_STEP}, stop_below=case.true_nll)
    return max(pilot.n_iter - 0.5, 0.5) * _PILOT_STEP / PUBLISHED_ITERATIONS


def synthetic(
    cases: str,
    size: int,
    solver: str,
    recipe: dict[str, Any],
    limits: dict[str, Any],
    attempted: bool,
    runs: Path,
    tabled: list[int],
    is_drawn: bool,
) -> None:
    """Solve each case to convergence and, where the solver iterates, under the paper's rule.

    A fixed step imitates the paper's own runs, and gets only its rule. So does a case whose ratio
    is not `tabled`, which serves the curves alone.
    """
    traits, results = Solver(solver, recipe), []
    for case in restore(cases):
        if not (is_drawn or case.ratio in tabled) or (traits.has_fixed_step and not attempted):
            continue
        labels = {"data": "synthetic", "size": size, "n_samples": case.ratio * size, "sign": 1}
        labels |= {"ratio": case.ratio, "trial": case.trial, "seed": case.seed, "solver": solver}
        step = {"step": implied_step(case)} if traits.has_fixed_step else {}
        solve = partial(fit_case, case, recipe | step, **limits)
        if traits.shows_iterates:
            early = attempt(partial(solve, stop_below=case.true_nll), **labels, stop="paper")
            results.append(early)
            if step or case.ratio not in tabled:
                continue
            if early.row["status"] != Status.TARGET_REACHED:
                # The rule never fired, so a second run would repeat this one.
                results.append(Run(early.row | {"stop": "convergence"}, early.fit))
                continue
        results.append(steadied(solve if attempted else None, **labels, stop="convergence"))
    save(results, runs)


def real_sparse_part(
    covariance: str, alpha: float, beta: float, limits: dict[str, Any], seed: int, runs: Path
) -> None:
    data = restore(covariance)
    problem = ConvexProblem(data.matrix, beta, alpha=alpha, penalize_diagonal=True)
    labels = _real_labels(data, "admm", -1, seed)
    save(
        [attempt(partial(_baseline("admm"), problem, **limits), **labels, stop="convergence")], runs
    )


def real(
    covariance: str,
    sparse_part: str,
    solver: str,
    recipe: dict[str, Any],
    iterations: int,
    time_limit: float,
    seed: int,
    runs: Path,
) -> None:
    """Run a fixed number of iterations under each sign, with ADMM's S and rank.

    The form that minimises over a span stops at the optimum, where it would only mark time.
    """
    data, convex = restore(covariance), restore(sparse_part)[0].fit
    results = []
    for sign in (1, -1):
        options = {
            "max_iter": iterations,
            "tol": 1e-6 * (recipe["method"] == "span"),
            "time_limit": time_limit,
            **recipe,
        }
        options["random_state"] = derive_seed(seed, "real")
        solve = convex and partial(
            fit_low_rank, data.matrix, convex.sparse, convex.rank, sign, **options
        )
        results.append(attempt(solve, **_real_labels(data, solver, sign, seed), stop="iterations"))
    save(results, runs)


def _real_labels(data: Any, solver: str, sign: int, seed: int) -> dict[str, Any]:
    problem = {"data": data.name, "size": len(data.matrix), "n_samples": data.n_samples}
    return {**problem, "sign": sign, "seed": derive_seed(seed, "real"), "solver": solver}
