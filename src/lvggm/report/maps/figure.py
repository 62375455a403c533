"""The map as a figure for a paper: a diagram of few variables, or a landscape of many."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from lvggm.fitting.result import Result
from lvggm.linalg import Array
from lvggm.report.maps.labels import Room, centre_of, module_titles, short_labels
from lvggm.report.maps.places import ASPECT, Map, diagram_of, map_of, worth_of
from lvggm.report.maps.views import View
from lvggm.report.scene import (
    DARK_GREY,
    DIFFERENT,
    GREY,
    INK,
    MARKERS,
    MINUS,
    PALETTE,
    PLUS,
    Dot,
    Key,
    Line,
    Scene,
    Text,
    shade,
    width_of,
)

COLUMN = 85 / 25.4 * 72  # A journal's column, in points.
SMALLEST_FONT = 6.2
MOST_IN_DIAGRAM = 50
_UNIT = 150  # Points for the map's height, in a column.
_MOST_EDGES, _MOST_LABELS = 4000, 150


class Colouring(NamedTuple):
    """Each variable's colour, and the legend. The first `n_titled` keys may stand on the map."""

    colours: Array
    keys: list[Key]
    n_titled: int = 0


def by_class(codes: Array, names: Sequence[str], others: str, none: str) -> Colouring:
    """`codes` number the `names` from 0, and are −1 for none. No colour is used twice."""
    count = min(len(names), len(PALETTE))
    colours = np.array([*PALETTE, DARK_GREY, GREY])[np.minimum(codes, len(PALETTE))]
    keys = [Key(name, colour, "o") for name, colour in zip(names, PALETTE, strict=False)]
    keys += [
        Key(text, one, "o") for text, one in [(others, DARK_GREY), (none, GREY)] if one in colours
    ]
    return Colouring(colours, keys, count)


def is_coarse_shown(model: Result) -> bool:
    return bool(model.modules.max() > len(PALETTE) and model.coarse_modules.max() > 1)


def by_module(
    model: Result, is_coarse: bool, labels: Sequence[str], known: dict[int, str]
) -> Colouring:
    modules, worth = model.coarse_modules if is_coarse else model.modules, worth_of(model)
    titles = module_titles(np.minimum(modules, len(PALETTE) + 1), worth, labels, known)
    if len(modules) <= MOST_IN_DIAGRAM:  # Each node is labelled anyway.
        kind = "module_" if is_coarse else "Fine module "
        titles = [one if k in known else f"{kind}{k}" for k, one in enumerate(titles, 1)]
    return by_class(modules - 1, titles, "Smaller modules", "In no module")


def by_annotation(values: pd.Series) -> Colouring:
    levels = values.value_counts().index
    names = short_labels(list(map(str, levels[: len(PALETTE)])), 26)
    return by_class(levels.get_indexer(pd.Index(values)), names, "Others", "Not known")


def by_number(values: Array, name: str) -> Colouring:
    most = float(np.nanmax(np.abs(values), initial=1e-12))
    colours = np.array([GREY if np.isnan(one) else shade(one / most) for one in values])
    keys = [Key(f"{name} {share * most:.2g}", shade(share), "o") for share in (-1, 0, 1)]
    return Colouring(colours, keys + [Key("Not known", GREY, "o")] * bool(np.isnan(values).any()))


class Drawn(NamedTuple):
    """`labels` stand beside the dots of a map, and `marks` inside the nodes of a diagram, where
    `marks_key` explains them. `tables` names each variable's joined table."""

    chart: Map
    labels: list[str]
    marks: list[str]
    marks_key: list[Key]
    tables: pd.Series | None = None

    @classmethod
    def of(
        cls, model: Result, views: list[View], names: list[str], tables: pd.Series | None = None
    ) -> "Drawn":
        if len(names) > MOST_IN_DIAGRAM:
            return cls(map_of(model, model.modules), short_labels(names), [], [], tables)
        room = 0.27 / np.sqrt(len(names) + model.rank) * _UNIT * 2
        numbers = [str(k + 1) for k in range(len(names))]
        options = [names, list(map(str, model.names))]
        marks = next((one for one in options if _widest(one) < room), numbers)
        explained = zip(marks, short_labels(names, 56), strict=True)
        key = [] if marks is names else [Key(f"{mark}  {name}") for mark, name in explained]
        marks = marks + [f"H{k + 1}" for k in range(model.rank)]
        radius = max(_widest(marks) / 2 + 1, min(room / 2.8, 11)) / _UNIT
        pairs = np.vstack([one.ends for one in views])
        return cls(diagram_of(model, pairs, radius), short_labels(names), marks, key, tables)

    @property
    def margin(self) -> float:
        return max(0.04, 2.2 * self.chart.radius)

    @property
    def keys(self) -> list[Key]:
        """Return the legend's entries that hold in every view and under all colours."""
        names = [] if self.tables is None else self.tables.unique().tolist()
        keys = [Key(str(name), INK, MARKERS[k % len(MARKERS)]) for k, name in enumerate(names)]
        if len(self.chart.places) > len(self.chart.shown):
            keys += [
                Key("Hk: hidden, rotated_k", "#ffffff", "s"),
                Key("Largest loading", GREY, "-"),
            ]
        if len(self.chart.shown) < len(self.labels):
            keys.append(Key(f"{len(self.chart.shown):,} of {len(self.labels):,} variables"))
        return keys


def _widest(texts: list[str]) -> float:
    return max(width_of(one, SMALLEST_FONT) for one in texts)


def figure_svg(drawn: Drawn, view: View, colouring: Colouring) -> str:
    """Its text is at least 6 points high at the width of a column."""
    height = COLUMN * (1 + 2 * drawn.margin) / (ASPECT + 2 * drawn.margin)
    scene = scene_of(drawn, view, colouring, COLUMN, height)
    for keys in (view.keys + drawn.keys, colouring.keys, drawn.marks_key):
        scene.add_legend(keys, SMALLEST_FONT) if keys else None
    return scene.svg()


def scene_of(drawn: Drawn, view: View, colouring: Colouring, width: float, height: float) -> Scene:
    """The variables' dots come last, in their order."""
    scene, chart, page = Scene(width, height), drawn.chart, np.array([width, height])
    unit = (page / (np.array([ASPECT, 1]) + 2 * drawn.margin)).min()
    places = page / 2 + (chart.places - [ASPECT / 2, 1 / 2]) * [unit, -unit]
    radius = unit * chart.radius or float(np.clip(0.28 * chart.spacing * unit, 0.6, 4))
    scene.lines += [Line(places[pair], GREY, 0.5) for pair in chart.spokes]
    _add_edges(scene, view, chart, places, radius)
    kinds = (
        np.zeros(len(drawn.labels), int) if drawn.tables is None else pd.factorize(drawn.tables)[0]
    )
    scene.dots += [Dot(x, y, radius, "#ffffff", "s", INK) for x, y in places[len(chart.shown) :]]
    for (x, y), node in zip(places, chart.shown, strict=False):
        marker = MARKERS[kinds[node] % len(MARKERS)]
        outline = DARK_GREY if radius > 1.5 else "none"
        scene.dots.append(Dot(x, y, radius, colouring.colours[node], marker, outline))
    size = float(np.clip(unit / _UNIT * SMALLEST_FONT, SMALLEST_FONT, 9 if drawn.marks else 7))
    for (x, y), mark, dot in zip(
        places, drawn.marks, np.roll(np.arange(len(places)), len(chart.shown)), strict=False
    ):
        red, green, blue = bytes.fromhex(scene.dots[dot].colour[1:])
        is_dark = 0.3 * red + 0.6 * green + 0.1 * blue < 135
        scene.texts.append(Text(x, y, mark, round(size, 1), "#ffffff" if is_dark else INK))
    if not drawn.marks:
        _add_labels(scene, drawn, colouring, places, radius, round(size, 1))
    return scene


def _add_edges(scene: Scene, view: View, chart: Map, places: Array, radius: float) -> None:
    slots = pd.Index(chart.shown).get_indexer(pd.Index(view.ends.ravel())).reshape(-1, 2)
    points, thinness = places @ [1, 1j], radius / 5 if chart.radius else min(radius / 3, 1)
    for row in np.flatnonzero((slots >= 0).all(axis=1))[:_MOST_EDGES][::-1]:
        (start, end), size = points[slots[row]], view.sizes[row]
        colour = DIFFERENT if view.kind == "differences" else PLUS if size > 0 else MINUS
        # Long edges fade, or they would hide the neighbourhoods that they cross.
        faded = float(np.clip(9 * radius / (abs(end - start) + 1e-9), 0.12, 0.8))
        alpha = 0.85 if chart.radius else faded
        paths = _arrow(start, end, radius) if view.kind == "lagged" else [np.array([start, end])]
        for place, path in enumerate(paths):
            width = (0.3 + 2.4 * min(abs(size), 1)) * min(thinness, 2)
            is_dashed = bool(size < 0 and not place)
            scene.lines.append(Line(np.c_[path.real, path.imag], colour, width, alpha, is_dashed))


def _arrow(start: complex, end: complex, radius: float) -> list[Array]:
    """Return a shaft and a head. It bends, so that the opposite effect lies elsewhere."""
    steps = np.linspace(0, 1, 17)
    if start == end:
        shaft = start - 1.25j * radius + 0.6 * radius * np.exp(1j * (0.7 - 4.6 * steps))
    else:
        way = (end - start) / abs(end - start)
        first = start + radius * way * np.exp(0.35j)
        last = end - 1.1 * radius * way * np.exp(-0.35j)
        shaft = first + (last - first) * (steps + 0.3j * steps * (1 - steps))
    back = (shaft[-2] - shaft[-1]) / (abs(shaft[-2] - shaft[-1]) + 1e-12) * max(0.45 * radius, 2)
    return [shaft, shaft[-1] + back * np.array([np.exp(0.45j), 0, np.exp(-0.45j)])]


def _add_labels(
    scene: Scene, drawn: Drawn, colouring: Colouring, dots: Array, radius: float, size: float
) -> None:
    """Classes come first, and may cover a few dots. Variables take what room is left."""
    shown, tree = drawn.chart.shown, KDTree(dots)
    room = Room(dots, radius, np.array([scene.width, scene.height]))
    colours = colouring.colours[shown]
    turns = np.exp(2j * np.pi * np.array([2, 6, 0, 4, 1, 3, 5, 7]) / 8)
    rings = np.vstack([np.c_[turns.real * min(k, 1.1), turns.imag * k] for k in range(4)])
    for text, colour, _ in colouring.keys[: colouring.n_titled]:
        if (is_own := colours == colour).any():
            box = np.array([1.1 * width_of(text, size) + 2, 1.35 * size])
            centres = centre_of(dots[is_own]) + rings * (box / 2 + radius)
            # On another class's dots it would seem to name those.
            centres = centres[is_own[tree.query(centres, 5)[1]].mean(axis=1) > 1 / 2]
            if (
                at := room.place(centres, box, max(len(shown) // 60, int(is_own.sum()) // 5))
            ) is not None:
                scene.texts.append(Text(at[0], at[1], text, size, colour, 0, True, True))
    for place in np.argsort(-drawn.chart.worth, kind="stable")[:_MOST_LABELS]:
        box = np.array([width_of(text := drawn.labels[shown[place]], size) + 2, 1.35 * size])
        centres = dots[place] + np.array([[1, 0], [-1, 0], [0, 1], [0, -1]]) * (
            box / 2 + radius + 0.5
        )
        if (at := room.place(centres, box)) is not None:
            scene.texts.append(Text(at[0], at[1], text, size, "#30363d", is_boxed=True))
