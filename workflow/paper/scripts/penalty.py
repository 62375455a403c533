"""Which trace penalty gives the convex rows of one of the paper's tables?"""

import numpy as np
import pandas as pd

from common.job import logged, restore
from paper import published
from paper.cases import Case


def optima(cases: list[Case], betas: np.ndarray) -> pd.DataFrame:
    """Return the convex optimum's measures for each β, as means over the trials."""
    tables = []
    for spectrum in (case.spectrum for case in cases):
        weights = spectrum.convex_optimum(betas)
        columns = {"error": spectrum.error(weights), "rank": np.count_nonzero(weights, axis=1)}
        columns["penalty"] = betas * spectrum.level * weights.sum(axis=1)
        tables.append(pd.DataFrame(columns, pd.Index(betas, name="beta")))
    return pd.concat(tables).groupby("beta").mean()


def penalties(cases: list[Case], error: float, assumed: float) -> pd.DataFrame:
    """Return the optima at the smaller β that has this `error`, the best, and the `assumed`."""
    tried = optima(cases, cases[0].spectrum.betas)
    best = tried.error.idxmin()
    matching = (tried.error.loc[:best] - error).abs().idxmin()
    table = pd.concat([tried.loc[[matching, best]], optima(cases, np.array([assumed]))])
    return table.reset_index().assign(choice=["matching", "best", "assumed"])


if __name__ == "__main__":
    with logged(snakemake):
        size, ratio = int(snakemake.wildcards.size), int(snakemake.wildcards.ratio)
        rows = published.read(snakemake.input.published).loc[size, ratio]
        theirs = rows.loc["sdp" if "sdp" in rows.index else "admm"]  # The more exact solver.
        table = penalties(restore(snakemake.input.cases), theirs.error, snakemake.params.beta)
        # CVX sets no eigenvalue to zero, so only ADMM's rank says anything.
        own = {"error": theirs.error, "rank": rows.loc["admm", "rank"], "penalty": theirs.penalty}
        table = pd.concat([table, pd.DataFrame([own | {"choice": "published"}])])
        table.assign(size=size, ratio=ratio).to_csv(snakemake.output.scores, index=False)
