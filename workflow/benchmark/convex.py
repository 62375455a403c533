"""Race the certified fit against its rivals, on one problem and to one accuracy."""

from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmark import r_rivals, rivals
from common import machine
from common.clock import eigh_seconds, isolated, typical
from common.genes import most_variable, packaged
from common.job import derive_seed
from lvggm import fit_sparse_low_rank
from lvggm.linalg import Array
from lvggm.simulate import draw_samples, network_model
from lvggm.solvers.likelihood import negative_log_likelihood
from lvggm.solvers.sparse_low_rank.fit import COMPILED_FROM

TOLERANCE = 1e-6
_RHOS = [0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10]


class Race(NamedTuple):
    """`beta` None stands for rank 0. `optimum` comes from a far more accurate certified fit."""

    covariance: Array
    alpha: float
    beta: float | None
    time_limit: float
    optimum: float = np.nan

    def fit(self, **options: Any) -> Any:
        rank = 0 if self.beta is None else None
        return fit_sparse_low_rank(self.covariance, self.alpha, self.beta, rank, **options)


class _RaceOver(Exception):
    pass


def correlation(case: dict[str, Any], seed: int) -> Array:
    size = case["size"]
    if case["data"] == "synthetic":
        rng = np.random.default_rng(derive_seed(seed, "benchmark", size))
        samples = draw_samples(network_model("random", size, 10, rng).precision, 5 * size, rng)
    else:
        samples = most_variable(packaged(case["data"]), size)
    return np.corrcoef(samples, rowvar=False)


def measure(
    case: dict[str, Any],
    seed: int,
    names: list[str],
    time_limit: float,
    scores: Path,
    traces: Path,
) -> None:
    rows = race(Race(correlation(case, seed), case["alpha"], case["beta"], time_limit), names)
    points = [(row["solver"], *point) for row in rows for point in row.pop("trace", None) or []]
    pd.DataFrame(rows).assign(**case, **machine.describe()).to_csv(scores, index=False)
    table = pd.DataFrame(points, columns=["solver", "seconds", "gap"])
    table.assign(**case).to_csv(traces, index=False)


def race(problem: Race, names: list[str]) -> list[dict[str, Any]]:
    """Return a row for our solver and one for each rival."""
    if names:
        exact = isolated(lambda: {"objective": problem.fit(tol=1e-8).objective}, 3600)
        problem = problem._replace(optimum=exact["objective"])
    # Imports and Numba's compilation happen in a small first run, off the clock.
    small = problem._replace(covariance=problem.covariance[:8, :8].copy(), optimum=np.inf)
    small.fit()
    problem._replace(covariance=problem.covariance[:COMPILED_FROM, :COMPILED_FROM].copy()).fit()
    rows = [{"solver": "lvggm", **isolated(partial(_ours, problem), 3600)}]
    yardstick = eigh_seconds(problem.covariance)
    # A rival that is stopped soon after our fit ends would prove little.
    problem = problem._replace(time_limit=max(problem.time_limit, 8 * rows[0].get("seconds", 0)))
    for name in names:
        if name in r_rivals.TOLERANCES:
            rows.append({"solver": name, **_in_r(name, problem)})
            continue
        if name in ("gglasso", "regain") and find_spec(name) is None:
            rows.append({"solver": name, "status": "not_installed"})
            continue
        _rival(name, small)
        patience = 10 * problem.time_limit + 60
        rows.append({"solver": name, **isolated(partial(_repeated, name, problem), patience)})
        if name in ("gglasso", "regain"):
            rows.append(
                {"solver": f"{name}-tuned", **isolated(partial(_tuned, name, problem), patience)}
            )
    return [row | {"eigh_seconds": yardstick} for row in rows]


def _ours(problem: Race) -> dict[str, Any]:
    """Time the whole call: the checks of the input, the fit and its certificate."""
    row: dict[str, Any] = {}

    def once() -> float:
        started = perf_counter()
        fit = problem.fit(tol=TOLERANCE)
        seconds = perf_counter() - started
        overhead = seconds - fit.trace[-1].seconds
        row["trace"] = [(at.seconds + overhead, at.objective - problem.optimum) for at in fit.trace]
        row.update(status=str(fit.status), rank=fit.rank, gap=fit.gap, iterations=fit.n_iter)
        row["edges"] = (fit.sparse.nnz - len(problem.covariance)) // 2
        return seconds

    return {"seconds": typical(once)} | row


def _tuned(name: str, problem: Race) -> dict[str, Any]:
    """Walk along a grid of fixed ρ while the rival gains. Only its best run is charged."""
    place = _RHOS.index(0.1)
    best = _rival(name, problem, _RHOS[place])
    for step in (1, -1):
        start = place
        while 0 <= place + step < len(_RHOS):
            run = _rival(name, problem._replace(time_limit=best["seconds"]), _RHOS[place + step])
            if not _standing(run) < _standing(best):
                break
            best, place = run, place + step
        if place != start:
            break
    if best["seconds"] < 1:
        best = _repeated(name, problem, _RHOS[place])
    return best | {"rho": _RHOS[place]}


def _standing(run: dict[str, Any]) -> tuple[bool, float]:
    """Iterations cost alike, and are not blurred by the clock. Of two late runs the closer wins."""
    is_late = run["status"] != "converged"
    return is_late, run["trace"][-1][1] if is_late else run["iterations"]


def _in_r(name: str, problem: Race) -> dict[str, Any]:
    """Charge the loosest tolerance that reaches the accuracy."""
    if not r_rivals.is_installed(name):
        return {"status": "not_installed"}
    for tolerance in r_rivals.TOLERANCES[name]:
        seconds, precision = r_rivals.run(name, problem.covariance, problem.alpha, tolerance)
        gap = _objective(problem, precision, np.zeros_like(precision)) - problem.optimum
        if gap <= TOLERANCE * len(precision):
            return {"status": "converged", "seconds": seconds, "trace": [(seconds, gap)]}
    return {"status": "time_limit", "seconds": seconds, "trace": [(seconds, gap)]}


def _objective(problem: Race, sparse: Array, low_rank: Array) -> float:
    penalty = problem.alpha * (np.abs(sparse).sum() - np.abs(sparse.diagonal()).sum())
    penalty += (problem.beta or 0) * np.trace(low_rank)
    return negative_log_likelihood(sparse - low_rank, problem.covariance) + penalty


def _repeated(name: str, problem: Race, *settings: float) -> dict[str, Any]:
    row: dict[str, Any] = {}

    def once() -> float:
        row.update(_rival(name, problem, *settings))
        return row.pop("seconds")

    return {"seconds": typical(once)} | row


def _rival(name: str, problem: Race, *settings: float) -> dict[str, Any]:
    """Give a rival only the time until S − L is positive definite and close to optimal."""
    covariance, alpha, beta, time_limit, optimum = problem
    trace: list[tuple[float, float]] = []
    seconds, status, resumed = 0.0, "stalled", perf_counter()

    def referee(sparse: Array, low_rank: Array) -> None:
        nonlocal seconds, resumed, status
        seconds += perf_counter() - resumed
        if name in ("admm", "sdp", "sklearn"):
            low_rank = low_rank @ low_rank.T
        trace.append((seconds, _objective(problem, sparse, low_rank) - optimum))
        is_close = trace[-1][1] <= TOLERANCE * len(covariance)
        if (is_close and len(trace) > (optimum == np.inf)) or seconds > time_limit:
            status = "converged" if is_close else "time_limit"
            raise _RaceOver
        resumed = perf_counter()

    with suppress(_RaceOver):
        rivals.run(name, covariance, alpha, beta, time_limit, referee, *settings)
    return {"status": status, "seconds": seconds, "iterations": len(trace), "trace": trace}
