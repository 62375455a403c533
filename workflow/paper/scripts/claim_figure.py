"""One figure for each group of claims."""

from pathlib import Path
from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.ticker import LogLocator

from common import style
from common.job import logged
from common.trends import exponent
from paper.solvers import SOLVERS


def _lines(panel: Any, rows: pd.DataFrame, x: str, y: str, **options: Any) -> None:
    own = [solver for solver in rows.solver.unique() if solver not in SOLVERS]
    for solver, runs in rows.dropna(subset=y).groupby("solver", sort=False):
        label = SOLVERS[solver].label if solver in SOLVERS else solver
        line = style.solver_line(solver, own) | {"label": label} | options
        sns.lineplot(runs, x=x, y=y, errorbar=None, ax=panel, **line)


def convergence(scores: str, figure: Path) -> None:
    rows = pd.read_csv(scores)
    exact, sampled = rows.query("ratio == inf and error > 1e-12"), rows.query("ratio < inf")
    canvas, axes = style.panels(3, height=2.2)
    views = [
        (exact, "error", "No noise", "Relative error of $L$"),
        (sampled, "error", "$n=400p$", "Relative error of $L$"),
        (sampled, "distance", "$n=400p$", "Distance to optimum"),
    ]
    for panel, (part, column, title, label) in zip(axes, views, strict=True):
        _lines(panel, part, "iteration", column, markevery=4)
        panel.set(yscale="log", title=title, xlabel="Iteration", ylabel=label)
    axes[1].set(yscale="linear", ylim=(0, 1.05))
    axes[1].axhline(1, color="black", linestyle=":", label="Estimate $L=0$")
    style.finish(canvas, figure, legend_columns=4)


def rates(scores: str, figure: Path) -> None:
    canvas, axes = style.panels(3, height=2.1, sharey=True)
    for panel, (name, rows) in zip(axes, pd.read_csv(scores).groupby("varied"), strict=True):
        _lines(panel, rows, "value", "error")
        slopes = [
            exponent(runs.value, runs.error) for _, runs in rows.groupby("solver", sort=False)
        ]
        panel.set(xscale="log", yscale="log", xlabel=f"${name}$", ylabel=r"$\|L-L^*\|_F$")
        panel.set_title("Exponents " + " and ".join(f"${slope:.2f}$" for slope in slopes))
        panel.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
        panel.yaxis.set_major_formatter("{x:g}")
        panel.minorticks_off()
        style.size_ticks(panel, rows.value)
    style.finish(canvas, figure, legend_columns=2)


def cost(scores: str, figure: Path) -> None:
    rows = pd.read_csv(scores)
    canvas, axes = style.panels(3, height=3)
    labels = {"size": "$p$", "gap": "1 / relative gap", "condition": "Condition number of $L$"}
    for panel, (varied, label) in zip(axes, labels.items(), strict=True):
        part = rows[rows.varied == varied]
        growth = part.work / part.groupby("solver").work.transform("first")
        part = part.assign(cost=part.seconds if varied == "size" else growth)
        _lines(panel, part, "value", "cost")
        if len(short := part[part.status != "converged"]):
            ring = {
                "color": "black",
                "fillstyle": "none",
                "markersize": 7,
                "label": "Stopped short",
            }
            panel.plot(short.value, short.cost, "o", **ring)
        measure = "Seconds to converge" if varied == "size" else "Relative work"
        panel.set(xscale="log", yscale="log", xlabel=label, ylabel=measure)
        style.size_ticks(panel, part.value)
    style.finish(canvas, figure, legend_columns=5)


def projections(scores: str, figure: Path) -> None:
    rows = pd.read_csv(scores)
    canvas, axes = style.panels(2, height=2.1)
    views = [
        ("head", "min", "Least head factor $c_H$"),
        ("tail", "max", "Largest tail factor $c_T$"),
    ]
    for panel, (column, worst, label) in zip(axes, views, strict=True):
        marks = {"hue": "spectrum", "style": "spectrum", "markers": True, "errorbar": None}
        sns.lineplot(rows, x="depth", y=column, estimator=worst, ax=panel, **marks)
        panel.set(xlabel="Depth (blocks in the Krylov space)", ylabel=label)
    style.finish(canvas, figure, legend_columns=3)


def negativity(scores: str, figure: Path) -> None:
    rows = pd.read_csv(scores)
    rows["samples"] = [f"$n={ratio}p$" for ratio in rows.ratio]
    canvas, (panel,) = style.panels(1, height=1.9)
    marks = {"hue": "samples", "style": "samples", "errorbar": None}
    sns.lineplot(rows, x="iteration", y="share", estimator="max", ax=panel, **marks)
    panel.axhline(1, color="black", linestyle=":", label="The bound")
    panel.set(xlabel="Iteration", ylabel=r"$-\lambda_{\min}(L^t)$ / bound")
    style.finish(canvas, figure, legend_columns=4)


FIGURES = {one.__name__: one for one in (convergence, rates, cost, projections, negativity)}


if __name__ == "__main__":
    with logged(snakemake):
        FIGURES[snakemake.wildcards.figure](snakemake.input.scores, Path(snakemake.output.figure))
