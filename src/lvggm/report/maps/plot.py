"""The map on Matplotlib's axes."""

import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import CenteredNorm, LinearSegmentedColormap, to_rgba
from matplotlib.lines import Line2D
from pandas.api.types import is_float_dtype

from lvggm.estimator import LatentGraphicalLasso, result_of
from lvggm.fitting.result import Result
from lvggm.report.maps import figure
from lvggm.report.maps.views import View, views
from lvggm.report.scene import DARK_GREY, GREY, Key, Scene, legend_shape, shade
from lvggm.studies.comparison import Comparison

_SIZE = 180 / 25.4, 5.9  # Inches: the width of a journal's page.
_BOX = {"facecolor": "white", "alpha": 0.9, "edgecolor": "none", "pad": 0.3}


def plot_map(
    model: LatentGraphicalLasso | Comparison,
    colour: Any = None,
    ax: Axes | None = None,
    *,
    view: Any = None,
) -> Axes:
    """Draw the variables, near each other if they share an edge or load alike, and return the axes.

    Up to 50 variables this is a diagram with the hidden variables. Beyond 5,000, those with the
    strongest edges and loadings are shown.

    Args:
        model: A fitted estimator, or a comparison, which its first group's model lays out.
        colour: By default the modules, and the coarse ones if the colours would not suffice. Or a
            hidden variable, as "hidden_1" or "rotated_1". Or a value for each variable, where a
            Series is matched by name.
        ax: Where to draw. Labels are fitted to its size, so set that first.
        view: By default the edges, or a comparison's "differences". Or "lagged", or a group's
            label.
    """
    result, offered = _offered(model)
    titles = [one.title.lower() for one in offered]
    if view is not None and str(view).lower() not in titles:
        raise ValueError(f"view is {view!r}, but this model has {[one.title for one in offered]}.")
    shown = offered[0 if view is None else titles.index(str(view).lower())]
    values = _values(result, colour)
    drawn = figure.Drawn.of(result, offered, list(map(str, result.names)))
    is_number = values is not None and is_float_dtype(values)
    if values is None:
        colouring = figure.by_module(result, figure.is_coarse_shown(result), drawn.labels, {})
    else:
        colouring = (
            figure.by_number(values.to_numpy(), "")._replace(keys=[])
            if is_number
            else figure.by_annotation(values)
        )
    if ax is None:
        from matplotlib import pyplot  # It chooses a backend.

        ax = pyplot.figure(figsize=_SIZE).add_axes((0, 0, 0.9 if is_number else 1, 1))
    bar = ax.figure.add_axes(_beside(ax)) if is_number else None
    width, height = np.array(ax.get_window_extent().size) * 72 / ax.figure.dpi
    keys = shown.keys + drawn.keys + colouring.keys + drawn.marks_key
    columns, rows = legend_shape(keys, 0.9 * width, figure.SMALLEST_FONT)
    room = max(height - 6 - 1.4 * figure.SMALLEST_FONT * rows, height / 3)
    ax.set(xlim=(0, width), ylim=(height, 0))
    dots = _draw(ax, figure.scene_of(drawn, shown, colouring, width, room), keys, columns)
    if values is not None and bar is not None:
        shades = LinearSegmentedColormap.from_list(
            "", [shade(k) for k in (-1, 0, 1)]
        ).with_extremes(bad=GREY)
        dots.set(
            facecolor=None,
            array=values.iloc[drawn.chart.shown],
            cmap=shades,
            norm=CenteredNorm(0, values.abs().max()),
        )
        ax.figure.colorbar(dots, bar).set_label(str(values.name or ""), size=7, parse_math=False)
        bar.tick_params(labelsize=7)
    return ax


def _beside(ax: Axes) -> tuple[float, float, float, float]:
    box = ax.get_position()
    return box.x1 + 0.005, box.y0 + box.height / 4, box.width / 60, box.height / 2


def _offered(model: LatentGraphicalLasso | Comparison) -> tuple[Result, list[View]]:
    if not isinstance(model, Comparison):
        return result_of(model), views(result_of(model), {}, None)
    groups = {label: result_of(one) for label, one in model.models.items()}
    found = views(first := next(iter(groups.values())), groups, model.differences)
    return first, [found[len(groups) + 1], *found[1 : len(groups) + 1]]


def _draw(ax: Axes, scene: Scene, keys: list[Key], columns: int) -> Any:
    """Return the variables' dots."""
    ax.set_axis_off()
    lines = LineCollection([one.points for one in scene.lines], zorder=1)
    if scene.lines:
        lines.set(
            color=[to_rgba(one.colour, one.alpha) for one in scene.lines],
            linewidth=[one.width for one in scene.lines],
        )
        lines.set_linestyle(["--" if one.is_dashed else "-" for one in scene.lines])  # type: ignore[misc]
        ax.add_collection(lines, autolim=False)
    for marker, own in pd.DataFrame(scene.dots).groupby("marker", sort=False):
        dots = ax.scatter(
            own.x,
            own.y,
            4 * own.radius**2,
            own.colour.tolist(),
            marker=str(marker),
            edgecolors=own.outline.tolist(),
            linewidths=0.3,
            zorder=2,
        )
    for one in scene.texts:
        box = _BOX if one.is_boxed else None
        ax.text(
            one.x,
            one.y,
            one.text,
            size=one.size,
            color=one.colour,
            weight="bold" if one.is_bold else "normal",
            ha="center",
            va="center",
            bbox=box,
            parse_math=False,
        )
    marks = [
        Line2D([], [], color=colour, ls=mark, lw=1)
        if mark.startswith("-")
        else Line2D([], [], color=colour, ls="", marker=mark, ms=4.5, mec=DARK_GREY, mew=0.3)
        for _, colour, mark in keys
    ]
    if keys:
        spacing: dict[str, Any] = {
            "labelspacing": 0.35,
            "columnspacing": 0.6,
            "handletextpad": 0.4,
            "handlelength": 1.5,
            "borderaxespad": 0,
        }
        legend = ax.legend(
            marks,
            [one.text for one in keys],
            loc="lower center",
            ncols=columns,
            frameon=False,
            fontsize=figure.SMALLEST_FONT,
            **spacing,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    return dots


def _values(model: Result, colour: Any) -> pd.Series | None:
    if colour is None:
        return None
    if isinstance(colour, str | int):
        found = re.fullmatch(r"(hidden|rotated)_(\d+)", str(colour))
        if not found or not 1 <= int(found[2]) <= model.rank:
            raise ValueError(
                f"colour is {colour!r}, but the model has {model.rank} hidden variables. Name "
                "one, as 'hidden_1' or 'rotated_1', or give a value for each variable."
            )
        loadings = model.loadings if found[1] == "hidden" else model.rotated_loadings
        return pd.Series(loadings[:, int(found[2]) - 1], name=f"Loading on {colour}")
    if isinstance(colour, pd.Series) and not isinstance(colour.index, pd.RangeIndex):
        if not colour.index.isin(model.names).any():
            raise ValueError(
                "colour names none of the variables. Pass an array to match by position."
            )
        return colour.reindex(model.names).reset_index(drop=True)
    if len(colour) != model.n_features_in:
        raise ValueError(f"colour has {len(colour)} values for {model.n_features_in} variables.")
    return pd.Series(colour).reset_index(drop=True)
