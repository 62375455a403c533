"""What each tool finds where there is nothing, and how true its edges are where there are some."""

from pathlib import Path

import pandas as pd
import seaborn as sns

from common import style
from common.job import logged

_TOOLS = {"lvggm": "lvggm", "gglasso": "GGLasso", "sklearn": "GraphicalLassoCV"}
_TOOLS |= {"shrunken": "Shrunken partial", "correlation": "Correlation"}
_COLOURS = dict(zip(_TOOLS.values(), style.PALETTE, strict=False))
_MEASURES = {"false_share": "False share of edges", "f1": "Edge F1", "weight": "Weight / truth"}
_GOALS = {"false_share": 0.05, "weight": 1}


def draw(recovery: str, independent: str, figure: Path) -> None:
    planted, empty = (
        pd.read_csv(path).query("status == 'done'").assign(tool=lambda x: x.selector.map(_TOOLS))
        for path in (recovery, independent)
    )
    canvas, axes = style.panels(4, height=2.4, width_ratios=[1.2, 1, 1, 1])
    look = {"hue": "tool", "palette": _COLOURS, "errorbar": None}
    empty["found"] = (empty.edges > 0) | (empty["rank"] > 0)
    sns.pointplot(
        empty,
        x="found",
        y="kind",
        ax=axes[0],
        linestyle="",
        markersize=2.5,
        dodge=0.6 * (empty.tool.nunique() > 1),
        **look,
    )
    axes[0].set(
        xlabel="Draws with a finding", ylabel="", title="Independent data", xlim=(-0.08, 1.08)
    )
    counts = sorted(planted.n_samples.unique())
    for panel, (measure, title) in zip(axes[1:], _MEASURES.items(), strict=True):
        sns.lineplot(planted, x="n_samples", y=measure, marker="o", ax=panel, **look)
        panel.set(xscale="log", xlabel="$n$", ylabel="", title=title, ylim=(-0.03, 1.3))
        style.size_ticks(panel, counts)
        if measure in _GOALS:
            panel.axhline(_GOALS[measure], color="black", linewidth=0.6, linestyle=":", zorder=0)
    style.finish(canvas, figure, legend_columns=5)


if __name__ == "__main__":
    with logged(snakemake):
        draw(
            recovery=snakemake.input.recovery,
            independent=snakemake.input.independent,
            figure=Path(snakemake.output.figure),
        )
