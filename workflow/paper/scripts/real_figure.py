"""The paper's figure (c): the NLL against time on real data, under each sign."""

import pandas as pd
import seaborn as sns

from common import style
from common.job import logged

with logged(snakemake):
    rows, points = pd.read_csv(snakemake.input.scores), pd.read_csv(snakemake.input.traces)
    optimum = (rows.nll - rows.gap).groupby(rows.sign).min().dropna()
    name = str(rows.data.iloc[0])[:30].replace("$", r"\$")
    canvas, axes = style.panels(2, height=2.5)
    for panel, sign, model in zip(axes, (1, -1), ("S+L", "S-L"), strict=True):
        traces = points[points.sign == sign].groupby(["solver", "label"], sort=False)
        for (solver, label), trace in traces:
            line = style.solver_line(solver, snakemake.params.own)
            line |= {"label": label, "markevery": [-1]}
            sns.lineplot(trace, x="seconds", y="nll", estimator=None, ax=panel, **line)
        if not panel.lines:
            panel.text(0.5, 0.5, "No solver finished", ha="center", transform=panel.transAxes)
        if sign in optimum:
            panel.axhline(optimum[sign], color="black", linestyle=":", label="Closed form")
        panel.set(xlabel="Solver time (s)", ylabel="NLL", title=rf"(c) {name}, $\Theta={model}$")
    style.finish(canvas, snakemake.output.figure, legend_columns=5)
