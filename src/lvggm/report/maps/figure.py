"""The map as a figure."""

import re
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import CenteredNorm
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from pandas.api.types import is_float_dtype

from lvggm.estimator import LatentGraphicalLasso, result_of
from lvggm.inference.result import Result
from lvggm.inference.studies.annotations import module_names
from lvggm.linalg import Array
from lvggm.report.maps.labels import Room, centre_of, module_titles, short_labels
from lvggm.report.maps.places import ASPECT, Map, map_of

PALETTE = ["#0173b2", "#de8f05", "#029e73", "#cc78bc", "#d55e00", "#56b4e9", "#8c613c", "#b5a900"]
PALETTE += ["#5b3f9e", "#e0457b", "#00a3a3", "#41464d"]
GREY, PLUS, MINUS = "#c3c9d0", "#0173b2", "#c4451c"
SIZE = 7.2, 5.6  # Inches: the width of a journal's page.
_MARGIN = 0.07
_MOST_EDGES, _MOST_TITLES, _MOST_LABELS = 4000, 24, 150
_MARKERS = "os^Dv"


class Drawn(NamedTuple):
    """All but `chart` has an entry for every variable. `tables` numbers the joined tables."""

    chart: Map
    modules: Array
    titles: dict[int, str]
    labels: Sequence[str]
    tables: pd.Series | None = None

    @classmethod
    def of(
        cls,
        model: Result,
        modules: Array,
        names: list[str],
        known: dict[int, str],
        tables: pd.Series | None = None,
    ) -> "Drawn":
        """`known` has the titles that annotations give to some modules."""
        chart, labels = map_of(model, modules), short_labels(names)
        shown = [labels[place] for place in chart.shown]
        return cls(
            chart,
            modules,
            module_titles(modules[chart.shown], chart.worth, shown, known),
            labels,
            tables,
        )


def plot_map(model: LatentGraphicalLasso, colour: Any = None, ax: Axes | None = None) -> Axes:
    """Draw the variables, near each other if they share an edge or load alike, and return the axes.

    Beyond 5,000 variables, those with the strongest edges and loadings are shown.

    Args:
        colour: By default the modules. Or a hidden variable, as "hidden_1" or "rotated_1". Or a
            value for each variable, where a Series is matched by name. Classes name the modules.
        ax: Where to draw. Labels are fitted to its size, so set that first.
    """
    result = result_of(model)
    values, modules = _values(result, colour), result.modules
    is_classes = values is not None and not is_float_dtype(values)
    known = module_names(modules, pd.DataFrame({"": values})) if is_classes else {}
    if ax is None:
        from matplotlib import pyplot  # It chooses a backend, which the command does not need.

        ax = pyplot.figure(figsize=SIZE).add_axes(
            (0, 0, 0.92 if values is not None and not is_classes else 1, 1)
        )
    draw(ax, result, Drawn.of(result, modules, list(map(str, result.names)), known), values)
    return ax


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


def draw(ax: Axes, model: Result, drawn: Drawn, values: pd.Series | None = None) -> None:
    shown, places = drawn.chart.shown, drawn.chart.places
    margin = max(_MARGIN, drawn.chart.spacing)
    ax.set(xlim=(-margin, ASPECT + margin), ylim=(-margin, 1 + margin))
    ax.set_axis_off()
    handles = _edges(ax, sp.triu(model.partial_correlation[shown][:, shown], 1, "coo"), places)
    radius = float(np.clip(0.26 * drawn.chart.spacing * _page(ax)[1], 0.7, 4))
    style, classes = _colours(drawn.modules[shown], None if values is None else values.iloc[shown])
    kinds, tables = pd.factorize(
        np.zeros(len(shown)) if drawn.tables is None else drawn.tables.iloc[shown]
    )
    for kind, table in enumerate(tables):
        own, marker = kinds == kind, _MARKERS[kind % len(_MARKERS)]
        parts: dict[str, Any] = style | {"c": style["c"][own], "marker": marker, "linewidths": 0.3}
        dots = ax.scatter(places[own, 0], places[own, 1], s=(2 * radius) ** 2, zorder=2, **parts)
        classes += [(str(table), PALETTE[-1], marker)] * (len(tables) > 1)
    if values is not None and "cmap" in style:
        bar = ax.figure.colorbar(dots, ax=ax, fraction=0.025, pad=0.01)
        bar.set_label(str(values.name or ""), size=7, parse_math=False)
        bar.ax.tick_params(labelsize=7)
    handles += [
        (Line2D([], [], ls="", marker=mark, ms=4, color=hue), name) for name, hue, mark in classes
    ]
    if len(shown) < len(drawn.modules):
        handles.append(
            (
                Line2D([], [], ls=""),
                f"The {len(shown):,} most connected of {len(drawn.modules):,} variables",
            )
        )
    with warnings.catch_warnings(action="ignore"):  # A font may lack a name's letters.
        taken = _legend(ax, handles) / _page(ax)[1]
        ax.set_ylim(-margin - (1 + 2 * margin) * taken / (1 - taken), 1 + margin)
        _label(ax, drawn, radius, taken, has_own_colours=values is None)


def _legend(ax: Axes, handles: list[tuple[Line2D, str]]) -> float:
    """Write it at the foot of the axes, and return its height in points."""
    if not handles:
        return 0
    columns = max(int(_page(ax)[0] // 125), 1)
    legend = ax.legend(
        *zip(*handles, strict=True), loc="lower center", ncols=columns, frameon=False, fontsize=7
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return float(min(6 + 11 * -(-len(handles) // columns), _page(ax)[1] / 2))


def _edges(ax: Axes, edges: sp.coo_array, places: Array) -> list[tuple[Line2D, str]]:
    strongest, handles = np.argsort(-np.abs(edges.data), kind="stable")[:_MOST_EDGES], []
    values, ends = edges.data[strongest], places[np.transpose(edges.coords)[strongest]]
    thinness = min(1, (250 / len(places)) ** 0.3)
    # Long edges fade, or they would hide the neighbourhoods that they cross.
    alphas = np.clip(
        0.16 * thinness**2 / (np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1) + 1e-9), 0.12, 0.8
    )
    for own, hue, line, name in [
        (values > 0, PLUS, "-", "Positive"),
        (values < 0, MINUS, "--", "Negative"),
    ]:
        if own.any():
            widths = (0.3 + 2.2 * np.abs(values[own])) * thinness
            lines = LineCollection(
                list(ends[own]), colors=hue, linewidths=widths, linestyles=line, zorder=1
            )
            lines.set_alpha(alphas[own] if len(places) > 60 else 0.7)
            ax.add_collection(lines, autolim=False)
            handles.append((Line2D([], [], color=hue, ls=line, lw=1), f"{name} edge"))
    return handles


def _colours(
    modules: Array, values: pd.Series | None
) -> tuple[dict[str, Any], list[tuple[str, str, str]]]:
    """Return the dots' style, and the legend's name, colour and marker for each class."""
    hues = np.array([*PALETTE, GREY])
    if values is None:
        return {
            "c": hues[np.where(modules > 0, (modules - 1) % len(PALETTE), -1)],
            "edgecolors": "white",
        }, []
    if is_float_dtype(values):
        is_signed = values.min() < 0 < values.max()
        scale = (
            {"cmap": "RdBu", "norm": CenteredNorm(0, values.abs().max())}
            if is_signed
            else {"cmap": "viridis"}
        )
        return {"c": values.to_numpy(), "edgecolors": "#8a8f98", "plotnonfinite": True, **scale}, []
    levels = values.value_counts().index[: len(PALETTE)]
    names = short_labels(list(map(str, levels)))
    classes = [(name, hue, "o") for name, hue in zip(names, PALETTE, strict=False)]
    return {"c": hues[levels.get_indexer(pd.Index(values))], "edgecolors": "white"}, classes


def _page(ax: Axes) -> Array:
    """Return the axes' size in points."""
    return np.array(ax.get_window_extent().size) * 72 / ax.figure.dpi


def _label(ax: Axes, drawn: Drawn, radius: float, taken: float, has_own_colours: bool) -> None:
    """Modules come first, and may cover a few dots. Variables take what room is left."""
    shown, page = drawn.chart.shown, _page(ax)
    dots = ax.transLimits.transform(drawn.chart.places) * page
    room, modules = Room(dots, radius, page), drawn.modules[shown]
    room.place(np.array([page * [1, taken] / 2]), page * [1, taken], len(dots))  # For the legend.

    def write(
        text: str, font: FontProperties, around: Array, steps: Array, most: int, **style: Any
    ) -> None:
        width = text_to_path.get_text_width_height_descent(text, font, False)[0]
        size = np.array([width + 3, 1.35 * font.get_size_in_points()])
        if (
            centre := room.place(around + steps * (size / 2 + radius + 0.5), size, most)
        ) is not None:
            x, y = centre / page
            ax.text(
                x,
                y,
                text,
                fontproperties=font,
                transform=ax.transAxes,
                ha="center",
                va="center",
                parse_math=False,
                **style,
            )

    turns = np.exp(2j * np.pi * np.array([2, 6, 0, 4, 1, 3, 5, 7]) / 8)
    rings = np.vstack([np.c_[turns.real * min(k, 1.3), turns.imag * k] for k in range(1, 6)])
    box = {"facecolor": "white", "alpha": 0.8, "edgecolor": "none", "pad": 0.6}
    for module, title in list(drawn.titles.items())[:_MOST_TITLES]:
        hue = PALETTE[(module - 1) % len(PALETTE)] if has_own_colours else "black"
        font = FontProperties(size=7.5, weight="bold")
        write(
            title,
            font,
            centre_of(dots[modules == module]),
            rings,
            max(len(shown) // 60, int(np.sum(modules == module)) // 5),
            color=hue,
            bbox=box,
        )
    sides = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
    font = FontProperties(size=7 if len(shown) < 60 else 5.5)
    for place in np.argsort(-drawn.chart.worth, kind="stable")[:_MOST_LABELS]:
        write(drawn.labels[shown[place]], font, dots[place], sides, 0, color="#30363d")
