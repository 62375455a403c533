"""The report's charts on Matplotlib's axes.

Each function draws on `ax`, or else on a new figure of 85 mm, and returns the axes.
"""

import pandas as pd
from matplotlib.axes import Axes

from lvggm.estimator import LatentGraphicalLasso, result_of
from lvggm.phrases import some
from lvggm.report.figures import axes, charts
from lvggm.report.figures.chart import Chart
from lvggm.report.figures.scene import COLUMN, FONT, wrapped
from lvggm.report.maps.views import level_of, tested_edges

_WHOSE = "the fitted samples"


def plot_edges(model: LatentGraphicalLasso, ax: Axes | None = None) -> Axes:
    """Draw the edges in order of weight, with their 95% intervals. Up to 40 have their names."""
    result = result_of(model)
    return _plot(charts.edges(tested_edges(result), level_of(result), _WHOSE), ax)


def plot_centrality(
    model: LatentGraphicalLasso, measure: str = "strength", ax: Axes | None = None
) -> Axes:
    """Draw a column of `centrality_`, with any 95% intervals, for the 40 leading variables."""
    result = result_of(model)
    table = result.centrality[result.is_fitted]
    offered = [one for one in table.columns[1:] if not one.endswith(("_low", "_high"))]
    if measure not in offered:
        raise ValueError(f"measure is {measure!r}. Choose one of {some(offered)}.")
    return _plot(charts.centrality(table, measure, _WHOSE), ax)


def plot_stability(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the centralities against the share of cases dropped, with their CS-coefficients.

    `table` is from `centrality_stability`, or is the command's centrality_stability.csv.
    """
    _check(table, ["dropped", "refit", "measure", "correlation"], "centrality_stability")
    return _plot(charts.stability(table, _WHOSE), ax)


def plot_associations(table: pd.DataFrame, fdr: float = 0.05, ax: Axes | None = None) -> Axes:
    """Draw the hidden variables and the modules against the traits, as a heat map.

    `table` is from `associations`, or is the command's associations.csv. An effect is written
    where its q-value is at most `fdr`.
    """
    _check(table, ["score", "column", "effect", "p_value", "q_value"], "associations")
    return _plot(charts.associations(table, fdr, _WHOSE), ax)


def _check(table: pd.DataFrame, columns: list[str], maker: str) -> None:
    if not isinstance(table, pd.DataFrame) or not set(columns) <= set(table):
        raise ValueError(f"Give the table that lvggm.{maker} returns, with {some(columns)}.")
    if table.empty:
        raise ValueError(f"The table of lvggm.{maker} has no rows, so there is nothing to draw.")


def _plot(chart: Chart, ax: Axes | None) -> Axes:
    if ax is None:
        figure = axes.new_figure(COLUMN, chart.scene().height + 25, layout="constrained")
        ax, room = figure.subplots(), COLUMN - chart.left - 16
    else:
        room = axes.size_of(ax)[0]
    axes.draw(ax, chart)
    for own, axis in [(ax.xaxis, chart.x), (ax.yaxis, chart.y)]:
        own.set_ticks(axis.ticks, axis.names, size=FONT, parse_math=False)
        own.set_label_text(axis.title, size=FONT, parse_math=False)
    ax.set(xlim=chart.x.ends, ylim=chart.y.ends)
    ax.tick_params("x", labelrotation=90 * chart.is_crowded)
    ax.spines[["top", "right"]].set_visible(False)
    lines = wrapped(f"{chart.title}. {chart.caption}", room / FONT)
    ax.set_title("\n".join(lines), size=FONT, loc="left", parse_math=False)
    axes.add_legend(ax, chart.keys, loc="best")
    return ax
