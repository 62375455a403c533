"""The paper's first table, with measurements beside its claims."""

from pathlib import Path

import numpy as np
import pandas as pd

from replication.render import latex
from replication.solvers import SOLVERS
from replication.trends import exponent

DEPENDENT = 3  # A slowdown beyond this factor counts as a dependence on the spectrum.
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


def growth(cost: pd.DataFrame, solver: str) -> float:
    """Return the exponent of time in p, over the three largest sizes that were solved."""
    runs = _runs(cost, solver, "size").query("status == 'converged'").nlargest(3, "value")
    return exponent(runs.value, runs.seconds)


def slowdown(cost: pd.DataFrame, solver: str, varied: str) -> float:
    """Return the most work over that on the easiest spectrum. Counts do not vary between runs."""
    work = _runs(cost, solver, varied).sort_values("value").work
    return float(work.max() / work.iloc[0]) if len(work) else np.nan


def write(cost: str, table: Path) -> None:
    rows, lines = pd.read_csv(cost), []
    for solver in rows.solver.unique():
        time, depends, rank = _CLAIMED.get(solver, [latex.MISSING] * 3)
        sizes, factors = _runs(rows, solver, "size"), []
        for varied in ("gap", "condition"):
            is_short = (_runs(rows, solver, varied).status != "converged").any()
            factors.append(
                r"$\ge$ " * bool(is_short) + latex.rounded(slowdown(rows, solver, varied))
            )
        worst = np.fmax(slowdown(rows, solver, "gap"), slowdown(rows, solver, "condition"))
        found = latex.MISSING if np.isnan(worst) else "yes" if worst > DEPENDENT else "no"
        largest = sizes.query("status == 'converged'").nlargest(1, "value").mean(numeric_only=True)
        times = [time, latex.fixed(growth(rows, solver), 1), latex.rounded(largest.seconds)]
        times.append(latex.fixed(largest.value, 0))
        ranks = [rank, latex.fixed(sizes.rank_ratio.mean(), 1)]
        lines.append(
            [latex.escape(SOLVERS[solver].label), *times, depends, found, *factors, *ranks]
        )
    header = [
        "Method",
        "Time: claim",
        "Exponent",
        "Seconds",
        "at $p$",
        "Depends: claim",
        "measured",
    ]
    header += ["Gap", "Condition", "Rank: claim", "Rank$/r$"]
    caption = (
        "The paper's first table, measured. The exponent of the time to convergence is fitted to "
        "each method's largest sizes, up to three. ``Depends'' is whether it feels the "
        "spectrum, as the paper claims and as we measure it: ``Gap'' and ``Condition'' give the "
        rf"most that its work grows in Figure~\ref{{fig:cost}}, and over {DEPENDENT}-fold is "
        r"a yes. $\ge$ marks a run that stopped short. The rank is the mean over all sizes."
    )
    table.write_text(latex.table(header, lines, "llrrrllrrlr", caption, "tab:comparison"))
