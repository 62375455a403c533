"""The geometry of the map, computed once for the files, the page and Matplotlib.

Places are in the map's units, in which it is 1 high. Labels and lines have sizes in units of the
font's size. A drawing chooses only its `scale`: so many of those to the map's unit.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from lvggm.fitting.result import Result
from lvggm.linalg import Array
from lvggm.report.figures.labels import short_labels
from lvggm.report.figures.scene import (
    COLUMN,
    CORNERS,
    FONT,
    GREY,
    INK,
    WHITE,
    Key,
    width_of,
    wrapped,
)
from lvggm.report.maps import names as naming
from lvggm.report.maps.arrows import arrows
from lvggm.report.maps.places import ASPECT, diagram_of, map_of
from lvggm.report.maps.views import View

MOST_IN_DIAGRAM = 50
FULL_DOT = 0.42  # A dot's radius stops growing here, and so does a line's width.
_ENLARGED = 1.75  # A page, or a figure of 180 mm, has at least so many times a column's scale.


class Label(NamedTuple):
    """A text beside or in a node, at the scales from `start` up to `stop`.

    `anchor` is as in `Text`. In a diagram it grows with the scale, from that at which it `fits`.
    """

    node: int
    text: str
    start: float
    stop: float = 1e9
    fits: float = 1e9
    across: float = 0
    down: float = 0
    anchor: int = 0


class Stroke(NamedTuple):
    """How the `row` of a view is drawn between two nodes. An arrow has a `shaft` and a `head`."""

    row: int
    source: int
    target: int
    colour: str
    width: float
    is_dashed: bool
    alpha: float
    shaft: Array | None = None
    head: Array | None = None


class Layout(NamedTuple):
    """The first nodes are the variables that are `shown`, and any others are hidden variables.

    In a diagram each node holds its label, and `spokes` join variables to hidden ones. `caption`
    and `keys` explain the nodes. `stand_ins` explain the short labels that a diagram has below the
    scale `named`.
    """

    shown: Array
    places: Array
    markers: list[str]
    radius: float
    margin: float
    labels: list[Label]
    caption: list[str]
    keys: list[Key]
    is_diagram: bool = False
    spokes: Array = np.empty((0, 2), int)
    stand_ins: tuple[Key, ...] = ()
    named: float = 0

    @property
    def extent(self) -> Array:
        return np.array([ASPECT, 1]) + 2 * self.margin

    def strokes(self, view: View) -> list[Stroke]:
        """Return the lines between the variables that are shown, strongest first."""
        nodes = pd.Index(self.shown).get_indexer(pd.Index(view.ends.ravel())).reshape(-1, 2)
        rows, points = np.flatnonzero((nodes >= 0).all(axis=1)), self.places @ [1, 1j]
        ends = nodes[rows]
        # Long edges fade, or they would hide the neighbourhoods that they cross.
        lengths = np.abs(points[ends[:, 0]] - points[ends[:, 1]]) + 1e-9
        alphas = np.clip(9 * self.radius / lengths, 0.85 if self.is_diagram else 0.2, 0.85)
        found = [
            Stroke(row, source, target, *view.style(view.sizes[row]), alpha)
            for row, source, target, alpha in zip(
                rows.tolist(), *ends.T.tolist(), alphas.tolist(), strict=True
            )
        ]
        if view.kind != "lagged":
            return found
        shafts, heads = (
            np.dstack([one.real, one.imag]) for one in arrows(points, ends, self.radius)
        )
        return [one._replace(shaft=shafts[k], head=heads[k]) for k, one in enumerate(found)]


def layout_of(
    model: Result,
    is_fitted: Array,
    views: list[View],
    names: list[str],
    whose: str,
    titles: Mapping[str, str] | None = None,
    tables: pd.Series | None = None,
) -> Layout:
    """`titles` are those of the hidden variables, and `tables` names each variable's table."""
    fitted = np.flatnonzero(is_fitted)
    if len(fitted) > MOST_IN_DIAGRAM:
        layout = _landscape(model, fitted, names)
    else:
        layout = _diagram(model, fitted, views, names)
        hidden = [
            ": ".join(filter(None, [one, (titles or {}).get(one)])) for one in model.hidden_names
        ]
        keys = [
            Key(f"R{k}  {one}", WHITE, "s") for k, one in enumerate(short_labels(hidden, 40), 1)
        ]
        caption = f"White squares: the hidden variables of {whose}"
        if keys:
            layout = layout._replace(
                caption=wrapped(caption), keys=[*keys, Key("Largest loading", GREY, "-")]
            )
    if tables is None:
        return layout
    (codes, levels), markers = pd.factorize(tables), list(CORNERS)
    own = [markers[code % len(markers)] for code in codes[layout.shown]]
    keys = [Key(str(name), INK, markers[k % len(markers)]) for k, name in enumerate(levels)]
    return layout._replace(markers=own + layout.markers[len(own) :], keys=keys + layout.keys)


def _landscape(model: Result, fitted: Array, names: list[str]) -> Layout:
    shown, places, worth, spacing = map_of(model, fitted)
    texts, margin = short_labels([names[k] for k in shown]), 0.05
    frame = np.array([[0, 0], [ASPECT, 1]]) + np.c_[[-margin, margin]]
    widths, order = np.array(list(map(width_of, texts))), np.argsort(-worth, kind="stable")
    sides, starts = naming.placed(places, widths, order, frame)
    offsets = (naming.gaps_of(sides) + sides * [0, naming.HALF_HEIGHT]).tolist()
    labels = [
        Label(
            node, texts[node], starts[node], across=across, down=down, anchor=-int(sides[node, 0])
        )
        for node, (across, down) in enumerate(offsets)
    ]
    count = f"{len(shown):,} of " * (len(shown) < len(fitted)) + f"{len(fitted):,}"
    caption = f"Dots: {count} variables, near if they share an edge or load alike"
    markers = ["o"] * len(shown)
    return Layout(shown, places, markers, 0.25 * spacing, margin, labels, wrapped(caption), [])


def _diagram(model: Result, shown: Array, views: list[View], names: list[str]) -> Layout:
    """Nodes are made as large as the names need, if there is room. Else ids or numbers stand in."""
    size, texts = len(shown), short_labels([names[k] for k in shown])
    hidden = [f"R{k + 1}" for k in range(model.rank)]
    # In radii: how far a node reaches, and the room that it gets. Arrows and loops need more.
    reach, room = (1.9, 1.2) if any(one.kind == "lagged" for one in views) else (1.3, 1)
    largest = min(0.5 * (size + model.rank) ** -0.6, 0.13)

    def diameter(labels: list[str]) -> float:
        return max(math.hypot(width_of(one), 0.8) for one in labels + hidden)

    def needed(labels: list[str], enlarged: float = 1) -> float:
        """Return the radius at which the labels fit, in a figure of so many columns."""
        share = diameter(labels) / (enlarged * COLUMN / FONT)
        return 1.01 * share * ASPECT / 2 / max(1 - share * reach, 1e-9)

    ids, numbers = [str(model.names[k]) for k in shown], [str(k + 1) for k in range(size)]
    marks = next((one for one in (texts, ids) if needed(one) <= largest), numbers)
    radius = max(needed(marks), 0.55 * largest)
    if needed(texts, _ENLARGED) <= largest:
        radius = max(radius, needed(texts, _ENLARGED))
    short, full = (diameter(one) / (2 * radius) for one in (marks, texts))
    named = 0 if marks is texts else full
    labels = [Label(node, text, named, fits=full) for node, text in enumerate(texts)]
    labels += [Label(node, text, 0, named, short) for node, text in enumerate(marks) if named]
    labels += [Label(node, text, 0, fits=short) for node, text in enumerate(hidden, size)]
    explained = zip(marks, short_labels([names[k] for k in shown], 52), strict=True)
    stand_ins = tuple(Key(f"{mark}  {name}") for mark, name in explained if named)

    pairs = np.vstack([one.ends for one in views])
    pairs = np.searchsorted(shown, pairs[np.isin(pairs, shown).all(axis=1)])
    places, spokes = diagram_of(model.rotated_loadings[shown], pairs, room * radius)
    markers = ["o"] * size + ["s"] * model.rank
    return Layout(
        shown,
        places,
        markers,
        radius,
        reach * radius,
        labels,
        [],
        [],
        True,
        spokes,
        stand_ins,
        named,
    )
