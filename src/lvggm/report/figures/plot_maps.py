"""The map on Matplotlib's axes."""

import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LinearSegmentedColormap
from pandas.api.types import is_float_dtype

from lvggm.estimator import LatentGraphicalLasso, result_of
from lvggm.fitting.result import Result
from lvggm.report.figures import axes
from lvggm.report.figures.scene import FONT, GREY, LEADING, PAGE, legend_shape, shade
from lvggm.report.maps import colours, figure
from lvggm.report.maps.layout import layout_of
from lvggm.report.maps.views import View, views
from lvggm.studies.comparison import Comparison

_BAR = 42  # Points, for the bar of colours and its labels.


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
        colour: By default the coarse modules. Or a hidden variable, as "hidden_1" or "rotated_1".
            Or a value for each variable, where a Series is matched by name.
        ax: Where to draw. Labels are fitted to its size, so set that first.
        view: By default the edges, or a comparison's "differences". Or "lagged", or a group's
            label.
    """
    result, whose, offered = _offered(model)
    titles = [one.title.lower() for one in offered]
    if view is not None and str(view).lower() not in titles:
        raise ValueError(f"view is {view!r}, but this model has {[one.title for one in offered]}.")
    shown = offered[0 if view is None else titles.index(str(view).lower())]
    return _plot(result, whose, offered, [shown], colour, ax)


def plot_groups(comparison: Comparison, colour: Any = None, ax: Axes | None = None) -> Axes:
    """Draw the groups' networks side by side, with one layout and one scale, and return the axes.

    `colour` and `ax` are as for `plot_map`. Each network needs 85 mm, so narrow axes stack them.
    """
    if not isinstance(comparison, Comparison):
        raise ValueError("Give the comparison that lvggm.compare_groups returns.")
    result, whose, offered = _offered(comparison)
    return _plot(result, whose, offered, offered[1:], colour, ax)


def _offered(model: LatentGraphicalLasso | Comparison) -> tuple[Result, str, list[View]]:
    """Return the model that lays the map out, whose it is, and the views."""
    if not isinstance(model, Comparison):
        whose = "the fitted samples"
        return result_of(model), whose, views(result_of(model), whose, {}, None)
    groups = {str(label): result_of(one) for label, one in model.models.items()}
    label, first = next(iter(groups.items()))
    found = views(first, "", groups, model.differences)
    own = [one._replace(whose=f"group {one.title}") for one in found[1 : len(groups) + 1]]
    return first, f"group {label}", [found[len(groups) + 1], *own]


def _plot(
    model: Result, whose: str, offered: list[View], shown: list[View], colour: Any, ax: Axes | None
) -> Axes:
    names, values = list(map(str, model.names)), _values(model, colour, whose)
    layout = layout_of(model, model.is_fitted, offered, names, whose)
    is_number = values is not None and is_float_dtype(values)
    if values is None:
        colouring = colours.by_module(model, names, {}, whose)
    elif is_number:
        colouring = colours.by_number(values.to_numpy(), str(values.name or "a value"))
    else:
        colouring = colours.by_annotation(values)
    width, height = (PAGE, np.inf) if ax is None else axes.size_of(ax)
    width -= _BAR * is_number

    # The legend takes its room first, since smaller panels may need a longer one.
    scene, scale = figure.panels(layout, shown, colouring, width)
    for _ in range(2):
        blocks = figure.legend(layout, shown, colouring, scale)
        lines = [line for caption, _ in blocks for line in caption]
        keys = [
            key for _, own in blocks for key in own if not (is_number and key in colouring.keys)
        ]
        columns, rows = legend_shape(keys, 0.97 * width / FONT)
        below = (len(lines) + 1.06 * rows + 1.5) * LEADING * FONT
        scene, scale = figure.panels(
            layout, shown, colouring, width, max(height - below, height / 3)
        )
    if ax is None:
        height = scene.height + below
        ax = axes.new_figure(PAGE, height).add_axes((0, 0, 1, 1))
    scene.add_text(lines)
    ax.set(xlim=(0, width + _BAR * is_number), ylim=(height, 0))
    ax.set_axis_off()
    dots = axes.draw(ax, scene)[-1]
    place = {"bbox_to_anchor": (0, scene.height + 2), "bbox_transform": ax.transData}
    axes.add_legend(
        ax, keys, loc="upper left", ncols=columns, frameon=False, borderaxespad=0, **place
    )
    if values is not None and is_number:
        shades = LinearSegmentedColormap.from_list("", [shade(k) for k in (-1, 0, 1)])
        dots.set(
            facecolor=None,
            array=np.tile(values.iloc[layout.shown], len(shown)),
            cmap=shades.with_extremes(bad=GREY),
            norm=CenteredNorm(0, values.abs().max()),
        )
        bar = ax.inset_axes(
            (width + 4, scene.height / 4, 6, scene.height / 2), transform=ax.transData
        )
        ax.figure.colorbar(dots, bar)
        bar.tick_params(labelsize=FONT)
    return ax


def _values(model: Result, colour: Any, whose: str) -> pd.Series | None:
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
        return pd.Series(loadings[:, int(found[2]) - 1], name=f"loading on {colour} of {whose}")
    if isinstance(colour, pd.Series) and not isinstance(colour.index, pd.RangeIndex):
        if not colour.index.isin(model.names).any():
            raise ValueError(
                "colour names none of the variables. Pass an array to match by position."
            )
        return colour.reindex(model.names).reset_index(drop=True)
    if len(colour) != model.n_features_in:
        raise ValueError(f"colour has {len(colour)} values for {model.n_features_in} variables.")
    return pd.Series(colour).reset_index(drop=True)
