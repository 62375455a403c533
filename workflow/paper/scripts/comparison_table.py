"""The paper's first table, with measurements beside its claims."""

from pathlib import Path

import numpy as np
import pandas as pd

from common import latex
from common.job import logged
from common.trends import exponent
from paper.claims import DEPENDENT, slowdown

_CUBIC, _HIGH = r"$\tilde O(p^3)$", r"$\gg r$"
_CLAIMED = {
    "sdp": [r"$\mathrm{poly}(p)$", "yes", _HIGH],
    "admm": [r"$\mathrm{poly}(p)$", "yes", _HIGH],
    "quic-dirty": [_CUBIC, "yes", _HIGH],
    "svp": [_CUBIC, "no", _HIGH],
    "factored": [r"$\tilde O(p^2r/\gamma)$", "yes", "$r$"],
    "ep": [_CUBIC, "no", "$r$"],
    "ap1-mended": [r"$\tilde O(p^2r)$", "no", "$r$"],
}


def _runs(cost: pd.DataFrame, solver: str, varied: str) -> pd.DataFrame:
    return cost[(cost.solver == solver) & (cost.varied == varied)].dropna(subset="seconds")


def table(cost: pd.DataFrame, iterations: pd.DataFrame) -> str:
    lines = []
    for solver, label in cost[["solver", "label"]].drop_duplicates().to_numpy():
        time, depends, rank = _CLAIMED.get(solver, [latex.MISSING] * 3)
        sizes, factors = _runs(cost, solver, "size"), []
        for varied in ("condition", "gap"):
            is_short = (_runs(cost, solver, varied).status != "converged").any()
            factors.append(
                r"$\ge$ " * bool(is_short) + latex.rounded(slowdown(cost, solver, varied))
            )
        worst = slowdown(cost, solver, "condition")
        found = latex.MISSING if np.isnan(worst) else "yes" if worst > DEPENDENT else "no"
        largest = sizes.query("status == 'converged'").nlargest(1, "value").mean(numeric_only=True)
        single = iterations[iterations.solver == solver]
        times = [time, latex.fixed(exponent(single["size"], single.seconds), 1)]
        times += [latex.rounded(largest.seconds), latex.fixed(largest.value, 0)]
        ranks = [rank, latex.fixed(sizes.rank_ratio.mean(), 1)]
        lines.append([latex.escape(label), *times, depends, found, *factors, *ranks])
    header = [
        "Method",
        "Time: claim",
        "Exponent",
        "Seconds",
        "at $p$",
        "Depends: claim",
        "measured",
    ]
    header += ["Condition", "Gap", "Rank: claim", "Rank$/r$"]
    caption = (
        "The paper's Table 1, measured. The exponent is that of one iteration's time, from "
        f"$p={iterations['size'].min()}$ to {iterations['size'].max()}. The seconds are those of a "
        "whole fit. ``Condition'' and ``Gap'' give the most that the work grows in "
        rf"Figure~\ref{{fig:cost}}. Dependence means that the first is over {DEPENDENT}. "
        r"$\ge$ marks a run that stopped short. The rank is the mean over all sizes."
    )
    return latex.table(header, lines, "llrrrllrrlr", caption, "tab:comparison")


if __name__ == "__main__":
    with logged(snakemake):
        given = map(pd.read_csv, [snakemake.input.cost, snakemake.input.iterations])
        Path(snakemake.output.table).write_text(table(*given))
