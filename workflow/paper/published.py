"""The numbers that the paper prints."""

from pathlib import Path

import pandas as pd

MAX_ITER, TRIALS = 600, 5


def read(path: str | Path) -> pd.DataFrame:
    """Return a row for each size, ratio and solver, with what follows from the printed columns."""
    table = pd.read_csv(path, comment="#")
    table["true_nll"] = table.groupby(["size", "ratio"]).true_nll.transform("first")
    table["iterations"] = table.seconds / table.seconds_per_iteration
    table["true_rank"] = table["size"] // 20
    return with_differences(table).set_index(["size", "ratio", "solver"]).sort_index()


def with_differences(rows: pd.DataFrame) -> pd.DataFrame:
    """Add the NLL's `excess` over the truth's, and the `penalty` that a convex estimate pays."""
    return rows.assign(excess=rows.nll - rows.true_nll, penalty=rows.penalized_nll - rows.nll)


def in_their_rows(rows: pd.DataFrame, standing_for: dict[str, str]) -> pd.DataFrame:
    """Return our means, indexed as `read` is. `standing_for` has our solver for each of theirs."""
    rows = with_differences(rows).assign(
        solver=rows.solver.map({ours: theirs for theirs, ours in standing_for.items()})
    )
    trials = rows.dropna(subset=["solver", "error"]).groupby(["size", "ratio", "solver"])
    return trials.mean(numeric_only=True).assign(error_spread=trials.error.std())
