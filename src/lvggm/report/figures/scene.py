"""A drawing as lines, patches, dots and texts, and its SVG. Sizes are in points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from html import escape
from typing import Any, NamedTuple

import numpy as np

from lvggm.io.table import cleaned
from lvggm.linalg import Array

COLUMN, PAGE = 85 / 25.4 * 72, 180 / 25.4 * 72  # A journal's two widths.
FONT = 6.2  # Journals ask for 6 points at least.
LEADING = 1.35  # The distance between lines of text, in units of the font's size.
PALETTE = ["#0173b2", "#de8f05", "#029e73", "#cc78bc", "#c4451c", "#56b4e9", "#8c613c", "#b5b900"]
PALETTE += ["#5b3f9e", "#f2678f", "#1b2a49"]
WHITE, GREY, DARK_GREY, INK = "#ffffff", "#d3d8dd", "#8a8f98", "#1c2128"
PLUS, MINUS, DIFFERENT = "#0173b2", "#c4451c", "#5b3f9e"
# The corners of each of Matplotlib's markers that is in use, for a radius of 1. "o" is a circle.
CORNERS = {
    marker: 1.25 * np.exp(1j * np.pi * (turn + 2 * np.arange(count) / max(count, 1)))
    for marker, count, turn in [
        ("o", 0, 0),
        ("s", 4, 1 / 4),
        ("^", 3, -1 / 2),
        ("D", 4, 0),
        ("v", 3, 1 / 2),
    ]
}


class Line(NamedTuple):
    points: Array
    colour: str
    width: float = 0.6
    alpha: float = 1
    is_dashed: bool = False


class Patch(NamedTuple):
    points: Array
    colour: str
    alpha: float = 1
    outline: str = "none"


class Dot(NamedTuple):
    x: float
    y: float
    radius: float
    colour: str
    marker: str = "o"
    outline: str = "none"


class Text(NamedTuple):
    """`anchor` is -1, 0 or 1 for a text that starts at x, is centred on it, or ends there."""

    x: float
    y: float
    text: str
    size: float = FONT
    colour: str = INK
    anchor: int = 0
    is_bold: bool = False
    is_boxed: bool = False
    turn: int = 0


class Key(NamedTuple):
    """An entry of the legend. Its `mark` is a marker, "-" or "--" for a line, or empty.

    A line's `width` is in units of the font's size.
    """

    text: str
    colour: str = INK
    mark: str = ""
    width: float = 0.16

    @property
    def room(self) -> float:
        return width_of(self.text) + (2.6 if self.mark else 0.6)


@dataclass(kw_only=True)
class Shapes:
    """They are painted in this order."""

    lines: list[Line] = field(default_factory=list)
    patches: list[Patch] = field(default_factory=list)
    dots: list[Dot] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)

    def include(self, other: "Shapes", at: Callable[[Array], Array]) -> None:
        """Add the `other` shapes, with their points (k × 2) moved by `at`."""

        def moved(items: list[Any]) -> list[Any]:
            places = at(np.reshape([one[:2] for one in items], (-1, 2))).tolist()
            return [one._replace(x=x, y=y) for one, (x, y) in zip(items, places, strict=True)]

        self.lines += [one._replace(points=at(one.points)) for one in other.lines]
        self.patches += [one._replace(points=at(one.points)) for one in other.patches]
        self.dots += moved(other.dots)
        self.texts += moved(other.texts)


@dataclass
class Scene(Shapes):
    """Places are in points too, and y runs downwards."""

    width: float
    height: float = 0

    def add_text(self, lines: Sequence[str], size: float = FONT, is_bold: bool = False) -> None:
        """Write these lines under all else."""
        for line in lines:
            y = self.height + 0.8 * LEADING * size
            self.texts.append(Text(4, y, line, size, anchor=-1, is_bold=is_bold))
            self.height += LEADING * size

    def add_legend(self, keys: Sequence[Key], size: float = FONT) -> None:
        """Write the keys under all else, in as many columns as fit."""
        columns, rows = legend_shape(keys, self.width / size)
        for place, (text, colour, mark, width) in enumerate(keys):
            x = 4 + place // rows * self.width / columns
            y = self.height + (place % rows + 0.8) * LEADING * size
            if mark.startswith("-"):
                ends = np.array([[x, y], [x + 1.5 * size, y]])
                self.lines.append(Line(ends, colour, width * size, 1, mark == "--"))
            elif mark:
                self.dots.append(Dot(x + 0.75 * size, y, 0.4 * size, colour, mark, DARK_GREY))
            self.texts.append(Text(x + 2 * size * bool(mark), y, text, size, anchor=-1))
        self.height += (rows + 0.4) * LEADING * size

    def svg(self, is_file: bool = True) -> str:
        """Its labels stay text, so that they can be edited for a paper."""
        space = 'xmlns="http://www.w3.org/2000/svg"' if is_file else 'role="img"'
        parts = [
            f'<svg {space} width="{self.width:.1f}pt" height="{self.height:.1f}pt" viewBox="0 0 '
            f'{self.width:.1f} {self.height:.1f}" font-family="Helvetica, Arial, sans-serif">',
            '<rect width="100%" height="100%" fill="white"/>',
            *map(_line, self.lines),
            *map(_patch, self.patches),
            *map(_dot, self.dots),
            *map(_text, self.texts),
        ]
        return "\n".join([*parts, "</svg>\n"])


@lru_cache(2**14)
def width_of(text: str) -> float:
    """Return a little more than a text's width in a sans-serif font, in units of its size."""
    widest = sum(letter in "mwMW…%@" for letter in text)
    wide = sum(letter.isupper() or letter in "&<>=+≤" for letter in text)
    narrow = sum(letter in " .,:;!|'ijlIftr()-" for letter in text)
    square = sum(ord(letter) > 0x2E00 for letter in text)
    return 0.635 * len(text) + 0.33 * widest + 0.13 * wide - 0.26 * narrow + 0.4 * square


def wrapped(text: str, room: float = (COLUMN - 8) / FONT) -> list[str]:
    """Break a text at spaces into lines that fit the `room`, in units of the font's size."""
    lines: list[str] = []
    for word in text.split():
        if lines and width_of(f"{lines[-1]} {word}") <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def legend_shape(keys: Sequence[Key], room: float) -> tuple[int, int]:
    """Return the numbers of columns and rows, for a width in units of the font's size."""
    columns = max(int(room // max((one.room for one in keys), default=1)), 1)
    return columns, -(-len(keys) // columns)


def rectangle(x: float, y: float, width: float, height: float) -> Array:
    """Return the corners around this centre."""
    return np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * [width / 2, height / 2] + [x, y]


def shade(share: float) -> str:
    """Return red for −1, nearly white for 0, and blue for 1."""
    end = np.array([1, 90, 160] if share > 0 else [178, 24, 43])
    red, green, blue = np.rint(240 + (end - 240) * min(abs(share), 1)).astype(int)
    return f"#{red:02x}{green:02x}{blue:02x}"


def ink_on(colour: str) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return WHITE if 0.3 * red + 0.6 * green + 0.1 * blue < 135 else INK


def _points(points: Array) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points.tolist())


def _line(one: Line) -> str:
    dashes = ' stroke-dasharray="2.5 1.2"' * one.is_dashed
    style = f'stroke="{one.colour}" stroke-width="{one.width:.2f}" opacity="{one.alpha:.2f}"'
    return f'<polyline points="{_points(one.points)}" fill="none" {style}{dashes}/>'


def _patch(one: Patch) -> str:
    style = f'fill="{one.colour}" stroke="{one.outline}" stroke-width="0.3" opacity="{one.alpha:g}"'
    return f'<polygon points="{_points(one.points)}" {style}/>'


def _dot(one: Dot) -> str:
    if one.marker != "o":
        corners = complex(one.x, one.y) + one.radius * CORNERS[one.marker]
        return _patch(Patch(np.c_[corners.real, corners.imag], one.colour, 1, one.outline))
    style = f'fill="{one.colour}" stroke="{one.outline}" stroke-width="0.3"'
    return f'<circle cx="{one.x:.1f}" cy="{one.y:.1f}" r="{one.radius:.2f}" {style}/>'


def _text(one: Text) -> str:
    style = ' font-weight="bold"' * one.is_bold
    style += f' transform="rotate({one.turn} {one.x:.1f} {one.y:.1f})"' * bool(one.turn)
    text = (
        f'<text x="{one.x:.1f}" y="{one.y + 0.35 * one.size:.1f}" font-size="{one.size:.3g}" '
        f'fill="{one.colour}" text-anchor="{["middle", "end", "start"][one.anchor]}"{style}>'
        f"{escape(cleaned(one.text), False)}</text>"
    )
    if not one.is_boxed:
        return text
    width = width_of(one.text) * one.size
    box = rectangle(one.x - one.anchor * width / 2, one.y, width, one.size)
    return _patch(Patch(box, WHITE, 0.75)) + text
