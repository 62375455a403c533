"""The paper's figures (a), (b) and (c)."""

from pathlib import Path
from string import ascii_lowercase

import pandas as pd
import seaborn as sns
from matplotlib.ticker import LogLocator

from replication.render import style
from replication.solvers import DRAWN, SOLVERS


def error_against_samples(metrics: str, figure: Path) -> None:
    rows = pd.read_csv(metrics).query("data == 'synthetic'")
    rows = rows[rows.solver.isin(DRAWN)] if rows.solver.isin(DRAWN).any() else rows
    # Solvers that the paper's rule can stop are shown under it, as in the paper.
    stoppable = rows.solver.isin(rows.solver[rows.stop == "paper"])
    rows = rows[(rows.stop == "paper") | ~stoppable]
    canvas, axes = style.panels(rows["size"].nunique(), height=2.5, sharey=True)
    for letter, panel, (size, group) in zip(
        ascii_lowercase, axes, rows.groupby("size"), strict=False
    ):
        for solver, runs in group.dropna(subset="error").groupby("solver", sort=False):
            line = style.solver_line(solver) | {"label": SOLVERS[solver].label}
            sns.lineplot(runs, x="ratio", y="error", errorbar=None, ax=panel, **line)
        panel.axhline(1, color="black", linestyle=":", label="Estimate $L=0$")
        panel.set(xscale="log", yscale="log", xlabel="$n/p$", ylabel="Relative error of $L$")
        panel.set_title(f"({letter}) $p={size}$")
        ratios = sorted(group.ratio.astype(int).unique())
        panel.set_xticks(ratios, map(str, ratios))
        panel.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        panel.yaxis.set_major_formatter("{x:g}")
        panel.minorticks_off()
    style.finish(canvas, figure, legend_columns=6)


def real_data(scores: str, traces: str, figure: Path) -> None:
    rows, points = pd.read_csv(scores), pd.read_csv(traces)
    name, optimum = rows.data.iloc[0], (rows.nll - rows.gap).groupby(rows.sign).min().dropna()
    canvas, axes = style.panels(2, height=2.5)
    for panel, sign, model in zip(axes, (1, -1), ("S+L", "S-L"), strict=True):
        for solver, trace in points[points.sign == sign].groupby("solver", sort=False):
            line = style.solver_line(solver) | {"label": SOLVERS[solver].label, "markevery": [-1]}
            sns.lineplot(trace, x="seconds", y="nll", estimator=None, ax=panel, **line)
        if not panel.lines:
            panel.text(0.5, 0.5, "No solver finished", ha="center", transform=panel.transAxes)
        if sign in optimum:
            panel.axhline(optimum[sign], color="black", linestyle=":", label="Closed form")
        panel.set(xlabel="Solver time (s)", ylabel="NLL", title=rf"(c) {name}, $\Theta={model}$")
    style.finish(canvas, figure, legend_columns=5)
