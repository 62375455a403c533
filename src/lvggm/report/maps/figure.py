"""Draw a layout at one scale. pages/drawing.js does the same in the browser."""

from functools import partial

import numpy as np

from lvggm.report.figures.scene import (
    COLUMN,
    DARK_GREY,
    FONT,
    GREY,
    INK,
    LEADING,
    WHITE,
    Dot,
    Key,
    Line,
    Patch,
    Scene,
    Text,
    ink_on,
    rectangle,
)
from lvggm.report.maps.colours import Colouring
from lvggm.report.maps.layout import FULL_DOT, Layout
from lvggm.report.maps.views import View

MOST_STROKES = 4000  # More would only blacken the map.
LARGEST_LABEL = 1.3


def map_scene(layout: Layout, view: View, colouring: Colouring) -> Scene:
    """Return the map with its legend, at the width of a column."""
    scene, scale = panels(layout, [view], colouring, COLUMN)
    for caption, keys in legend(layout, [view], colouring, scale):
        scene.add_text(caption)
        scene.add_legend(keys)
    return scene


def panels(
    layout: Layout, views: list[View], colouring: Colouring, width: float, height: float = np.inf
) -> tuple[Scene, float]:
    """Return the views side by side, each at least a column wide, and their one scale."""
    columns = int(np.clip(1.02 * width / COLUMN, 1, len(views)))
    rows, lines = -(-len(views) // columns), 1.5 + max(len(one.heading) for one in views)
    room = np.array([width / columns, height / rows - lines * LEADING * FONT])
    scene, scale = Scene(width), float(max(np.min(room / layout.extent) / FONT, 1))
    step = np.array([width / columns, (lines * LEADING + scale * layout.extent[1]) * FONT])
    for place, view in enumerate(views):
        panel = Scene(*step)
        _draw(panel, layout, view, colouring, scale)
        if len(views) > 1:
            frame = rectangle(*step / 2, *step - 1)
            panel.lines.append(Line(frame[[0, 1, 2, 3, 0]], DARK_GREY, 0.3))
        panel.height = 0
        panel.add_text(view.heading, is_bold=True)
        drawn = f"; the {MOST_STROKES:,} strongest are drawn" * (len(view.ends) > MOST_STROKES)
        panel.add_text([view.tally + drawn])
        scene.include(panel, partial(np.add, step * divmod(place, columns)[::-1]))
    scene.height = rows * step[1]
    return scene, scale


def legend(
    layout: Layout, views: list[View], colouring: Colouring, scale: float
) -> list[tuple[list[str], list[Key]]]:
    """Return each part of the legend, as the lines of its caption and its keys."""
    joint = views[0]._replace(sizes=np.concatenate([one.sizes for one in views]))
    parts = [
        (max(one.caption for one in views), joint.keys(_thinness(layout, scale))),
        (colouring.caption, colouring.keys),
        (layout.caption, layout.keys),
        ([], list(layout.stand_ins) * (scale < layout.named)),
    ]
    return [one for one in parts if any(one)]


def _thinness(layout: Layout, scale: float) -> float:
    return min(layout.radius * scale / FULL_DOT, 1)


def _draw(scene: Scene, layout: Layout, view: View, colouring: Colouring, scale: float) -> None:
    """Fill the bottom of the scene. The variables' dots come last, in their order."""
    unit, thinness = scale * FONT, _thinness(layout, scale)
    width, height = unit * layout.extent
    origin = np.array([(scene.width - width) / 2, scene.height - height]) + unit * layout.margin
    places = origin + unit * layout.places
    scene.lines += [Line(places[pair], GREY, 0.08 * FONT) for pair in layout.spokes]
    for one in layout.strokes(view)[:MOST_STROKES][::-1]:
        path = places[[one.source, one.target]] if one.shaft is None else origin + unit * one.shaft
        scene.lines.append(
            Line(path, one.colour, one.width * thinness * FONT, one.alpha, one.is_dashed)
        )
        if one.head is not None:
            scene.patches.append(Patch(origin + unit * one.head, one.colour, one.alpha))

    count = len(layout.shown)
    fills = [colouring.palette[code] for code in colouring.codes[layout.shown]]
    fills += [WHITE] * (len(places) - count)
    radius = unit * layout.radius if layout.is_diagram else FULL_DOT * thinness * FONT
    outline = DARK_GREY if thinness > 1 / 2 else "none"
    for node in np.roll(np.arange(len(places)), -count):
        x, y = places[node]
        scene.dots.append(Dot(x, y, radius, fills[node], layout.markers[node], outline))
    for label in layout.labels:
        if label.start <= scale < label.stop:
            x, y = places[label.node] + FONT * np.array([label.across, label.down])
            size = FONT * min(max(scale / label.fits, 1), LARGEST_LABEL)
            ink = ink_on(fills[label.node]) if layout.is_diagram else INK
            scene.texts.append(
                Text(x, y, label.text, size, ink, label.anchor, is_boxed=not layout.is_diagram)
            )
