"""One of the paper's result tables, with all our solvers beneath its rows."""

from pathlib import Path

import numpy as np
import pandas as pd

from common import latex
from common.job import logged
from paper import published
from paper.solvers import REPEATED, SOLVERS

_HEADER = ["Method", "NLL", "w/reg.", "True NLL", "w/reg.", "Rel.\\ error", "Rank", "Iter."]
_HEADER += ["s/iter.", "Total s", "Gap", "End"]
_SECTIONS = {
    "repeated": "Our repeat of those runs",
    "iterations": "As printed, with the fixed step of least error, which needs the truth",
    "paper": "With adaptive steps, under the paper's stopping rule, which needs the truth",
    "convergence": "Run to convergence; the convex methods at their best penalty",
}
_ENDS = {"target_reached": "rule", "max_iter": "iter.\\ limit", "shrunk": "closed form"}


def table(ours: pd.DataFrame, theirs: pd.DataFrame) -> str:
    size, ratio = ours[["size", "ratio"]].iloc[0]
    theirs = theirs.query(f"size == {size} and ratio == {ratio}").reset_index()
    rows: list[list[str] | str] = []
    rows += ["Published by Soltani and Hegde, on their own draws and machine"] * bool(len(theirs))
    for solver in REPEATED:
        if len(runs := theirs[theirs.solver == solver]):
            rows.append(_row("CVX" if solver == "sdp" else SOLVERS[solver].label, runs))
    sections = ours.stop.mask(ours.solver.isin(REPEATED.values()), "repeated")
    for section, heading in _SECTIONS.items():
        groups = ours[sections == section].groupby(["solver", "label"], sort=False)
        rows += [heading] * bool(groups.ngroups)
        rows += [_row(str(label), runs) for (_, label), runs in groups]
    caption = (
        f"Synthetic data, $p={size}$, $n={ratio}p$. Means over {ours.trial.nunique()} trials; the "
        "error is followed by its standard deviation."
    )
    return latex.table(_HEADER, rows, "lrrrrlrrrrrl", caption, f"tab:p{size}n{ratio}")


def _row(label: str, runs: pd.DataFrame) -> list[str]:
    mean = runs.mean(numeric_only=True)
    error = latex.fixed(mean.error, 3) + latex.plus_minus(runs.error.std(), 3)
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


if __name__ == "__main__":
    with logged(snakemake):
        text = table(pd.read_csv(snakemake.input.scores), published.read(snakemake.input.published))
        Path(snakemake.output.table).write_text(text)
