"""A drawing as lines, dots and texts, and its SVG. Units are points, and y runs downwards."""

from dataclasses import dataclass, field
from html import escape
from typing import Any, NamedTuple

import numpy as np

from lvggm.io.table import cleaned
from lvggm.linalg import Array

PALETTE = ["#0173b2", "#de8f05", "#029e73", "#cc78bc", "#c4451c", "#56b4e9", "#8c613c", "#b5b900"]
PALETTE += ["#5b3f9e", "#f2678f", "#1b2a49"]
GREY, DARK_GREY, INK = "#d3d8dd", "#8a8f98", "#1c2128"
PLUS, MINUS, DIFFERENT = "#0173b2", "#c4451c", "#5b3f9e"
MARKERS = "os^Dv"
_CORNERS = {"s": (4, np.pi / 4), "^": (3, -np.pi / 2), "D": (4, 0), "v": (3, np.pi / 2)}


class Line(NamedTuple):
    points: Array
    colour: str
    width: float = 0.6
    alpha: float = 1
    is_dashed: bool = False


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
    size: float
    colour: str = INK
    anchor: int = 0
    is_bold: bool = False
    is_boxed: bool = False
    turn: int = 0


class Key(NamedTuple):
    """An entry of the legend. Its `mark` is one of MARKERS, "-" or "--" for a line, or empty."""

    text: str
    colour: str = INK
    mark: str = ""


@dataclass
class Scene:
    width: float
    height: float
    lines: list[Line] = field(default_factory=list)
    dots: list[Dot] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)

    def add_legend(self, keys: list[Key], size: float) -> None:
        """Write it under all else, in as many columns as fit."""
        columns, rows = legend_shape(keys, self.width, size)
        for place, (text, colour, mark) in enumerate(keys):
            x = 4 + place // rows * self.width / columns
            y = self.height + (place % rows + 0.8) * 1.35 * size
            if mark.startswith("-"):
                self.lines.append(
                    Line(np.array([[x, y], [x + 1.5 * size, y]]), colour, 1, 1, mark == "--")
                )
            elif mark:
                self.dots.append(Dot(x + 0.75 * size, y, 0.4 * size, colour, mark, DARK_GREY))
            self.texts.append(Text(x + 2 * size * bool(mark), y, text, size, anchor=-1))
        self.height += (rows + 0.5) * 1.35 * size

    def svg(self) -> str:
        """Its labels stay text, so that they can be edited for a paper."""
        size = f'width="{self.width:.1f}pt" height="{self.height:.1f}pt"'
        parts = [
            f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {self.width:.1f} '
            f'{self.height:.1f}" font-family="Helvetica, Arial, sans-serif">',
            '<rect width="100%" height="100%" fill="white"/>',
            *map(_line, self.lines),
            *map(_dot, self.dots),
            *map(_text, self.texts),
        ]
        return "\n".join([*parts, "</svg>\n"])


def width_of(text: str, size: float) -> float:
    """Return a little more than a text's width in a common sans-serif font."""
    wide = sum(letter.isupper() or letter in "mw…%@&<>=+" for letter in text)
    narrow = sum(letter in " .,:;!|'ijlIft()-" for letter in text)
    square = sum(ord(letter) > 0x2E00 for letter in text)
    return size * (0.62 * len(text) + 0.18 * wide - 0.27 * narrow + 0.45 * square)


def legend_shape(keys: list[Key], width: float, size: float) -> tuple[int, int]:
    widest = max(
        (width_of(one.text, size) + (2.6 if one.mark else 0.6) * size for one in keys), default=1
    )
    columns = max(int((width - 4) // widest), 1)
    return columns, -(-len(keys) // columns)


def shade(share: float) -> str:
    """Return red for −1, nearly white for 0, and blue for 1."""
    end = np.array([1, 90, 160] if share > 0 else [178, 24, 43])
    return "#{:02x}{:02x}{:02x}".format(
        *np.rint(240 + (end - 240) * min(abs(share), 1)).astype(int)
    )


def _points(points: Any) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)


def _line(one: Line) -> str:
    dashes = ' stroke-dasharray="2.5 1.2"' * one.is_dashed
    style = f'stroke="{one.colour}" stroke-width="{one.width:.2f}" opacity="{one.alpha:.2f}"'
    return f'<polyline points="{_points(one.points.tolist())}" fill="none" {style}{dashes}/>'


def _dot(one: Dot) -> str:
    style = f'fill="{one.colour}" stroke="{one.outline}" stroke-width="0.3"'
    if one.marker == "o":
        return f'<circle cx="{one.x:.1f}" cy="{one.y:.1f}" r="{one.radius:.2f}" {style}/>'
    count, turn = _CORNERS[one.marker]
    angles = turn + 2 * np.pi * np.arange(count) / count
    corners = complex(one.x, one.y) + 1.25 * one.radius * np.exp(1j * angles)
    return f'<polygon points="{_points(zip(corners.real, corners.imag, strict=True))}" {style}/>'


def _text(one: Text) -> str:
    half, style = width_of(one.text, one.size) / 2, ' font-weight="bold"' * one.is_bold
    style += f' transform="rotate({one.turn} {one.x:.1f} {one.y:.1f})"' * bool(one.turn)
    box = f'<rect x="{one.x - half:.1f}" y="{one.y - 0.55 * one.size:.1f}" width="{2 * half:.1f}" '
    box += f'height="{1.1 * one.size:.1f}" fill="white" opacity="0.9"/>'
    return box * one.is_boxed + (
        f'<text x="{one.x:.1f}" y="{one.y + 0.35 * one.size:.1f}" font-size="{one.size:g}" '
        f'fill="{one.colour}" text-anchor="{["middle", "end", "start"][one.anchor]}"{style}>'
        f"{escape(cleaned(one.text), False)}</text>"
    )
