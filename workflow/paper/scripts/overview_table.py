"""The paper's rows, each beside our repeat of it."""

from pathlib import Path

import pandas as pd

from common import latex
from common.job import logged
from paper import published
from paper.solvers import REPEATED

_NAMES = {"ep": "EP-LVM", "ap1": "AP-LVM(1)", "ap2": "AP-LVM(2)", "admm": "ADMM", "sdp": "CVX"}
_HEADER = ["Method", "Error: paper", "ours", "Rank: paper", "ours", "NLL $-$ true: paper", "ours"]
_HEADER += ["s/iter.: paper", "ours"]


def table(rows: pd.DataFrame, theirs: pd.DataFrame, tables: list[tuple[int, int]]) -> str:
    ours, lines = published.in_their_rows(rows, REPEATED), list[list[str] | str]()
    for size, ratio in tables:
        keys = [(size, ratio, solver) for solver in _NAMES]
        keys = [key for key in keys if key in theirs.index or key in ours.index]
        lines += [f"$p={size}$, $n={ratio}p$"] * bool(keys)
        for key in keys:
            both = [one.reindex([key]).iloc[0] for one in (theirs, ours)]
            cells = [latex.fixed(row.error, 3) for row in both]
            cells[1] += latex.plus_minus(both[1].error_spread, 3)
            cells += [latex.fixed(row["rank"], 0) for row in both]
            cells += [latex.fixed(row.excess, 3) for row in both]
            cells += [latex.rounded(row.seconds_per_iteration) for row in both]
            lines.append([_NAMES[key[2]], *cells])
    caption = (
        "The paper's Tables 2 to 5 beside our repeat of its runs, in means over the trials. The "
        r"error is $\|L-L^*\|_F/\|L^*\|_F$, with our standard deviation. The NLL is given less "
        "that of the true model, since the two sides drew their own models. Times come from "
        "different machines, and our CVX row is CVXPY with SCS."
    )
    return latex.table(_HEADER, lines, "lrlrrrrrr", caption, "tab:overview")


if __name__ == "__main__":
    with logged(snakemake):
        rows = pd.concat(map(pd.read_csv, snakemake.input.scores))
        text = table(rows, published.read(snakemake.input.published), snakemake.params.tables)
        Path(snakemake.output.table).write_text(text)
