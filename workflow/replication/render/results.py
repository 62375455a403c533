"""The paper's result tables, with the published rows beneath ours."""

from pathlib import Path

import numpy as np
import pandas as pd

from replication.render import latex
from replication.solvers import SOLVERS

_HEADER = ["Method", "NLL", "w/reg.", "True NLL", "w/reg.", "Rel.\\ error", "Rank", "Iter."]
_HEADER += ["s/iter.", "Total s", "Gap", "End"]
_SECTIONS = {
    "paper": "Ours, under the paper's stopping rule, which needs the truth",
    "convergence": "Ours, run until the gap is within the tolerance",
    "small": "Ours, under the paper's rule and with the small fixed step that its times imply",
}
_ENDS = {"target_reached": "rule", "max_iter": "iter.\\ limit", "shrunk": "closed form"}


def result_table(metrics: str, published: str, size: int, ratio: str, table: Path) -> None:
    here = f"size == {size} and ratio == {int(ratio)}"
    ours = pd.read_csv(metrics).query(here).copy()
    rows: list[list[str] | str] = []
    ours.loc[ours.solver.str.endswith("-small"), "stop"] = "small"
    for stop, heading in _SECTIONS.items():
        groups = ours[ours.stop == stop].groupby("solver", sort=False)
        rows += [heading] * bool(groups.ngroups)
        rows += [
            _row(SOLVERS[solver.removesuffix("-small")].label, runs) for solver, runs in groups
        ]
    theirs = pd.read_csv(published, comment="#").query(here)
    if len(theirs):
        rows.append("Published by Soltani and Hegde, on their own draws and machine")
        for solver, runs in theirs.groupby("solver", sort=False):
            rows.append(_row("SDP (CVX)" if solver == "sdp" else SOLVERS[solver].label, runs))
    caption = (
        f"Synthetic data, $p={size}$, $n={ratio}p$. Means over {ours.trial.nunique()} trials; the "
        "error is followed by its standard deviation."
    )
    table.write_text(latex.table(_HEADER, rows, "lrrrrlrrrrrl", caption, f"tab:p{size}n{ratio}"))


def _row(label: str, runs: pd.DataFrame) -> list[str]:
    mean = runs.mean(numeric_only=True)
    error = latex.fixed(mean.error, 3)
    if runs.error.count() > 1:
        error += f" $\\pm$ {runs.error.std():.3f}"
    likelihoods = mean[["nll", "penalized_nll", "true_nll", "true_penalized_nll"]]
    counts = [mean["rank"], mean.get("iterations", np.nan)]
    return [
        latex.escape(label),
        *[latex.fixed(value, 3) for value in likelihoods],
        error,
        *[latex.fixed(value, 1).removesuffix(".0") for value in counts],
        latex.rounded(mean.seconds_per_iteration),
        latex.rounded(mean.seconds),
        latex.rounded(mean.get("gap", np.nan), 1),
        describe_end(runs.status) if "status" in runs else latex.MISSING,
    ]


def describe_end(statuses: pd.Series) -> str:
    """Name how the trials ended. In a mixed outcome, count those that fell short."""
    counts = statuses.value_counts()
    if len(counts) > 1:
        short = counts.drop(["converged", "target_reached"], errors="ignore")
        counts = short if len(short) else counts
    words = [_ENDS.get(status, status.replace("_", " ")) for status in counts.index]
    if statuses.nunique() == 1:
        return words[0]
    return ", ".join(f"{count} {word}" for count, word in zip(counts, words, strict=True))
