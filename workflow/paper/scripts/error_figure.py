"""The paper's figures (a) and (b): the error against the number of samples."""

from string import ascii_lowercase

import pandas as pd
import seaborn as sns
from matplotlib.ticker import LogLocator

from common import style
from common.job import logged
from paper.solvers import REPEATED

_REPEATED = dict(
    zip(REPEATED.values(), ["EP-LVM", "AP-LVM(1)", "AP-LVM(2)", "ADMM", "SDP"], strict=True)
)
_BEST = {"ep-tuned": "EP-LVM", "ap1-tuned": "AP-LVM(1)", "admm": "ADMM"}
_BEST |= {"ep": "EP-LVM, adaptive steps and the stated rule"}
_BEST |= {"spectral": "Closed form", "shrunk": "Shrunk closed form"}


def draw(rows: pd.DataFrame, own: list[str], path: str) -> None:
    # Where a solver has runs under the paper's rule, its curve shows those.
    is_stoppable = rows.solver.isin(rows.solver[rows.stop == "paper"])
    rows = rows[(rows.stop == "paper") | ~is_stoppable].dropna(subset="error")
    sizes, ratios = sorted(rows["size"].unique()), sorted(rows.ratio.unique())
    canvas, axes = style.panels(len(sizes), 2, height=5, sharex=True, sharey="row")
    views = {
        "as the paper ran them": _REPEATED,
        "at their best": _BEST | {name: name for name in own},
    }
    panels = iter(axes)
    for title, labels in views.items():
        for letter, size in zip(ascii_lowercase, sizes, strict=False):
            panel = next(panels)
            for solver, label in labels.items():
                line = style.solver_line(solver, own) | {"label": label}
                line |= {"linestyle": "-."} if solver == "ep" else {}
                if len(runs := rows[(rows["size"] == size) & (rows.solver == solver)]):
                    sns.lineplot(runs, x="ratio", y="error", errorbar=("pi", 100), ax=panel, **line)
            panel.axhline(1, color="black", linestyle=":", label="Estimate $L=0$")
            panel.set(xscale="log", yscale="log", xlabel="$n/p$", ylabel="Relative error of $L$")
            panel.set_title(f"({letter}) $p={size}$, {title}")
            panel.set_xticks(ratios, map(str, ratios))
            panel.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
            panel.yaxis.set_major_formatter("{x:g}")
            panel.minorticks_off()
    style.finish(canvas, path, legend_columns=3)


if __name__ == "__main__":
    with logged(snakemake):
        rows = pd.concat(map(pd.read_csv, snakemake.input.scores), ignore_index=True)
        draw(rows, snakemake.params.own, snakemake.output.figure)
