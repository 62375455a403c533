"""Measure every solver's estimates against the truth, in the same way."""

import numpy as np
import pandas as pd

from common.job import logged, restore
from lvggm.solvers.likelihood import negative_log_likelihood
from paper.cases import Case
from paper.running import Run


def score(cases: list[Case], runs: list[Run]) -> pd.DataFrame:
    rows = []
    for run in runs:
        case, row = cases[run.row["trial"]], run.measured()
        row |= {"true_nll": case.true_nll, "true_rank": case.rank}
        if run.fit is not None:
            row["nll"] = negative_log_likelihood(run.fit.precision, case.covariance)
            row["error"] = case.truth.relative_error(run.fit.low_rank)
            row["penalized_nll"] = row["nll"] + row["beta"] * np.sum(run.fit.factor**2)
            row["true_penalized_nll"] = case.true_nll + row["beta"] * np.sum(case.truth.factor**2)
        rows.append(row)
    return pd.DataFrame(rows)


if __name__ == "__main__":
    with logged(snakemake):
        runs = [run for path in snakemake.input.runs for run in restore(path)]
        score(restore(snakemake.input.cases), runs).to_csv(snakemake.output.scores, index=False)
