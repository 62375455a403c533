"""A chart in the units of its data, and its scene at the width of a journal's column."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from lvggm.linalg import Array
from lvggm.report.figures.scene import (
    COLUMN,
    FONT,
    INK,
    Dot,
    Key,
    Line,
    Scene,
    Shapes,
    Text,
    width_of,
    wrapped,
)

_MOST_DOTS = 2000


class Axis(NamedTuple):
    """Its `ticks` have `names`, and it runs from the first of its `ends` to the second."""

    title: str
    ticks: Array
    names: list[str]
    ends: tuple[float, float]

    @classmethod
    def around(cls, title: str, values: Any) -> "Axis":
        """Return an axis of round numbers that holds these values."""
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        rough = (high - low or abs(high) or 1) / 5
        steps = 10 ** np.floor(np.log10(rough)) * np.array([1, 2, 5, 10])
        step = steps[steps >= rough][0]
        first = np.floor(low / step)
        ticks = step * np.arange(first, max(np.ceil(high / step), first + 1) + 1) + 0.0  # Never −0.
        margin = np.ptp(ticks) / 30
        names = [f"{tick:.6g}" for tick in ticks]
        return cls(title, ticks, names, (ticks[0] - margin, ticks[-1] + margin))

    @classmethod
    def of_levels(cls, title: str, names: Sequence[str]) -> "Axis":
        """Return an axis that has these names at 0, 1, …."""
        return cls(title, np.arange(len(names)), list(names), (-0.6, len(names) - 0.4))

    @property
    def downwards(self) -> "Axis":
        return self._replace(ends=self.ends[::-1])

    @property
    def widest(self) -> float:
        """The width of the longest name, in points."""
        return FONT * max(map(width_of, self.names), default=0)


@dataclass
class Chart(Shapes):
    """The `caption` says what is shown. `height` is that of the frame, in points."""

    title: str
    caption: str
    x: Axis
    y: Axis
    height: float = 130
    keys: list[Key] = field(default_factory=list)

    @property
    def left(self) -> float:
        """The room that the vertical axis needs."""
        return max(self.y.widest + 8 + 10 * bool(self.y.title), 20)

    @property
    def is_crowded(self) -> bool:
        """Whether the names on the horizontal axis must be turned."""
        return len(self.x.names) * (self.x.widest + 2) > COLUMN - self.left - 10

    def scatter(self, x: Any, y: Any, colours: Any) -> None:
        places = np.column_stack(np.broadcast_arrays(x, y)).astype(float)
        shown = np.flatnonzero(np.isfinite(places).all(axis=1))[:: 1 + len(places) // _MOST_DOTS]
        colours, radius = np.broadcast_to(colours, len(places)), 1.6 if len(shown) < 400 else 0.9
        self.dots += [Dot(places[k, 0], places[k, 1], radius, colours[k]) for k in shown]

    def scene(self) -> Scene:
        scene = Scene(COLUMN)
        scene.add_text(wrapped(self.title, 0.88 * COLUMN / FONT), is_bold=True)
        scene.add_text(wrapped(self.caption))
        corner = np.array([self.left, scene.height + 6 + self.height])
        size = np.array([COLUMN - self.left - 10, -self.height])
        low, high = np.transpose([self.x.ends, self.y.ends])

        def at(points: Array) -> Array:
            return np.asarray(corner + (points - low) / (high - low) * size)

        scene.include(self, at)
        scene.lines.append(Line(corner + size * np.array([[0, 1], [0, 0], [1, 0]]), INK))
        for (_, y), name in zip(at(self.y.ticks[:, None]), self.y.names, strict=True):
            scene.lines.append(Line(np.array([[self.left - 2, y], [self.left, y]]), INK))
            scene.texts.append(Text(self.left - 4, y, name, anchor=1))
        turn, y = -90 * self.is_crowded, corner[1]
        for (x, _), name in zip(at(self.x.ticks[:, None]), self.x.names, strict=True):
            scene.lines.append(Line(np.array([[x, y], [x, y + 2]]), INK))
            scene.texts.append(Text(x, y + 7, name, anchor=int(self.is_crowded), turn=turn))
        scene.height = y + 13 + self.is_crowded * self.x.widest
        x, y = corner + size / 2
        if self.y.title:
            scene.texts.append(Text(6, y, self.y.title, turn=-90))
        if self.x.title:
            scene.texts.append(Text(x, scene.height + 3, self.x.title))
            scene.height += 10
        scene.add_legend(self.keys)
        return scene
