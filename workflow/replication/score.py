"""Turn fits into rows of metrics, the same way for every solver."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lvggm.core.likelihood import negative_log_likelihood
from replication.job import restore
from replication.solve import Run
from replication.solvers import SOLVERS

_MEASURES = ["nll", "penalized_nll", "true_nll", "true_penalized_nll", "beta", "error"]
_MEASURES += ["rank", "iterations", "gap", "seconds", "seconds_per_iteration"]


def _row(run: Run) -> dict[str, Any]:
    row = dict.fromkeys(_MEASURES, np.nan)
    if run.fit is not None:
        fit, seconds = run.fit, run.fit.trace[-1].seconds
        row |= {"rank": fit.rank, "iterations": fit.n_iter, "seconds": seconds}
        row["gap"] = np.nan if fit.gap is None else fit.gap
        row["seconds_per_iteration"] = seconds / fit.n_iter if fit.n_iter else np.nan
    return run.row | row


def synthetic(cases: str, runs: list[str], scores: Path) -> None:
    by_key = {(case.ratio, case.trial): case for case in restore(cases)}
    rows = []
    for run in (run for path in runs for run in restore(path)):
        case, row = by_key[run.row["ratio"], run.row["trial"]], _row(run)
        row["true_nll"] = case.true_nll
        if run.fit is not None:
            row["nll"] = negative_log_likelihood(run.fit.precision, case.covariance)
            row["error"] = case.truth.relative_error(run.fit.low_rank)
            if SOLVERS[row["solver"]].is_baseline:
                row["beta"] = case.beta
                row["penalized_nll"] = row["nll"] + case.beta * np.sum(run.fit.factor**2)
                row["true_penalized_nll"] = case.true_nll + case.beta * np.sum(case.truth.factor**2)
        rows.append(row)
    pd.DataFrame(rows).to_csv(scores, index=False)


def real(runs: list[str], scores: Path, traces: Path) -> None:
    rows, points = [], []
    for run in (run for path in runs for run in restore(path)):
        rows.append(_row(run))
        if run.fit is None:
            continue
        is_convex = run.row["stop"] == "convergence"
        rows[-1]["penalized_nll" if is_convex else "nll"] = run.fit.objective
        if not is_convex:
            points += [(run.row["solver"], run.row["sign"], *point) for point in run.fit.trace]
    pd.DataFrame(rows).to_csv(scores, index=False)
    columns = ["solver", "sign", "iteration", "nll", "seconds"]
    pd.DataFrame(points, columns=columns).to_csv(traces, index=False)


def concatenate(scores: list[str], metrics: Path) -> None:
    pd.concat([pd.read_csv(path) for path in scores]).to_csv(metrics, index=False)
