"""Edge recovery and the rank found, against the number of samples."""

from pathlib import Path

import pandas as pd
import seaborn as sns

from replication.render import style

_TOOLS = {"lvggm": ("lvggm", 0), "gglasso": ("GGLasso", 1), "sklearn": ("GraphicalLassoCV", 2)}


def draw(recovery: str, figure: Path) -> None:
    rows = pd.read_csv(recovery)
    graphs, counts = rows.graph.unique(), sorted(rows.n_samples.unique())
    canvas, axes = style.panels(len(graphs), 2, height=3.4, sharex=True, sharey="row")
    for graph, upper, lower in zip(graphs, *axes.reshape(2, -1), strict=True):
        done = rows[rows.graph == graph].dropna(subset="f1")
        for (selector, rank), runs in done.groupby(["selector", "true_rank"], sort=False):
            name, colour = _TOOLS[selector]
            line = {"color": style.PALETTE[colour], "marker": "os^"[colour], "errorbar": None}
            line |= {"linestyle": "-" if rank else "--", "label": f"{name}, {rank} hidden"}
            sns.lineplot(runs, x="n_samples", y="f1", ax=upper, **line)
            if runs["rank"].notna().any():
                sns.lineplot(runs, x="n_samples", y="rank", ax=lower, **line)
        upper.set(title=f"{graph.title()} graph", ylabel="Edge F1", ylim=(-0.03, 1.03))
        lower.set(xscale="log", xlabel="$n$", ylabel="Rank found")
        lower.set_xticks(counts, map(str, counts))
        lower.minorticks_off()
    style.finish(canvas, figure, legend_columns=3)
