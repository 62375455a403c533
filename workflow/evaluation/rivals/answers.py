"""The answers of the tools that run in Python. scripts/answer_in_r.R writes the same files.

For each table, NAME_default.csv has the tool's answer at its documented defaults, and NAME_grid.csv
those at other settings, one in each row. A network is the weights of all pairs i < j, and the
default's second row orders the pairs. Modules are a label for each variable, 0 for none.
runs.csv has the default's processor time, and whether it gave an answer.
"""

import signal
import warnings
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
import pandas as pd

from common.clock import isolated
from evaluation import simple
from evaluation.fitting import fitted
from evaluation.rivals.problems import read, upper
from lvggm.linalg import Array

_HOUR = 3600


def _lvggm(table: Array) -> list[Array]:
    model, order = fitted(table), np.zeros((table.shape[1],) * 2)
    tests = model.edge_tests_
    order[tests.source, tests.target] = np.arange(len(tests), 0, -1)
    return [upper(model.partial_correlation_.toarray()), upper(order)]


def _our_modules(table: Array) -> list[Array]:
    model = fitted(table)
    return [model.modules_, model.coarse_modules_]


def _gglasso(table: Array, **grid: Any) -> Any:
    from gglasso.problem import glasso_problem

    problem = glasso_problem(np.corrcoef(simple.standardized(table).T), len(table), latent=True)
    problem.model_selection(**grid)
    return problem


def _weights(sparse: Array) -> Array:
    root = np.sqrt(np.abs(sparse.diagonal()))
    return -upper(sparse / root / root[:, None])


def _gglasso_default(table: Array) -> list[Array]:
    return [_weights(_gglasso(table).solution.precision_)] * 2


def _gglasso_grid(table: Array) -> list[Array]:
    """The default grid is coarse, and mostly lies where the answer is empty or dense."""
    ranges = {"lambda1_range": np.geomspace(0.3, 0.01, 10), "mu1_range": np.geomspace(3, 0.05, 8)}
    problem = _gglasso(table, modelselect_params=ranges, tol=1e-5, rtol=1e-4, store_all=True)
    return list(map(_weights, np.concatenate(problem._all_theta)))


_STEPS: dict[tuple[str, bool], dict[str, Callable[[Array], list[Array]]]] = {
    ("lvggm", False): {"default": _lvggm},
    ("lvggm", True): {"default": _our_modules},
    ("gglasso", False): {"default": _gglasso_default, "grid": _gglasso_grid},
}


def write(tool: str, task: str, problems: str, time_limit: float, folder: Path) -> None:
    steps, rows = _STEPS[tool, task == "modules"], []
    limit = _HOUR if tool == "lvggm" else time_limit
    folder.mkdir(parents=True, exist_ok=True)
    # Imports and compilation are off the clock.
    _timed(steps["default"], np.random.default_rng(0).standard_normal((50, 4)), None)
    for name, problem in read(problems).items():
        for step in ["default"] if problem.is_part else steps:
            run = isolated(partial(_timed, steps[step], problem.table, limit), 20 * limit)
            if "rows" in run:
                np.savetxt(folder / f"{name}_{step}.csv", run["rows"], "%.8g", ",")
            elif tool == "lvggm":  # A rival's failure is a result, but ours is a fault to mend.
                raise RuntimeError(f"lvggm gave no answer for {problem.title}: {run['status']}.")
            if step == "default":
                rows.append((name, run["status"], run.get("seconds"), version(tool)))
    table = pd.DataFrame(rows, columns=["name", "status", "seconds", "version"])
    table.to_csv(folder / "runs.csv", index=False)


def _timed(
    answer: Callable[[Array], list[Array]], table: Array, limit: float | None
) -> dict[str, Any]:
    """The `limit` is on processor time, so that other jobs on the machine cost a tool nothing."""
    if limit is not None:
        signal.setitimer(signal.ITIMER_PROF, limit)  # Its signal ends this process.
    with warnings.catch_warnings(action="ignore"):
        started, rows = process_time(), answer(table)
    return {"status": "done", "seconds": process_time() - started, "rows": rows}
