"""Find where the table starts among titles and comments, and how wide it is, from a file's head."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from lvggm.io.records import Row

_NUMERIC = re.compile(r"[-+−]?[$€£]?[\d.,]*\d[\d.,]*(?:[eE][-+]?\d+)?%?")
_HASHED_ID = re.compile(r"(?i)#(sample|otu) ?id")


class Extent(NamedTuple):
    """`header` is the table's first row, whether or not it holds names, and `first` its place."""

    first: int
    header: Row
    width: int


def find_extent(rows: list[Row]) -> Extent:
    """R's short header gets its corner, and NumPy's loses its hash."""
    if len(rows) < 2:
        raise ValueError("It holds no table: fewer than two lines have content.")
    tail = [row for row in rows if not is_comment(row.cells)] or rows
    tail = tail[len(tail) // 2 :]
    width = Counter(len(row.cells) for row in tail).most_common(1)[0][0]
    filled = float(np.median([_filled(row.cells) for row in tail]))
    first = 0
    while first < len(rows) - 2 and _is_title(
        rows[first].cells, rows[first + 1].cells, width, filled
    ):
        first += 1
    line, header = rows[first]
    if header[0] == "#" and len(header) == width + 1:
        header = header[1:]
    header = [header[0].removeprefix("# "), *header[1:]]
    body = [row.cells for row in rows[first + 1 :] if not is_comment(row.cells)]
    if not body:
        raise ValueError("It holds no table: no line of values follows the first.")
    width = Counter(map(len, body)).most_common(1)[0][0]
    if sum(len(cells) == len(header) for cells in body) > 2 and length(header) > width:
        width = len(header)  # Most lines end at their last value.
    if all(length(cells) < width for cells in body if len(cells) == width):
        width = min(width, max(length(header), *map(length, body)))  # Trailing separators.
    is_short = length(header) == width - 1 and len(header) < len(body[0])
    if is_short and (header[0] or len(header) < width):
        header = ["", *header]
    return Extent(first, Row(line, header), max(width, 1))


def length(cells: list[str]) -> int:
    return next((index for index in range(len(cells), 0, -1) if cells[index - 1]), 0)


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "//")) and 2 * _numbers(cells) < _filled(cells)


def _filled(cells: list[str]) -> int:
    return len(cells) - cells.count("")


def _numbers(cells: list[str]) -> int:
    return sum(len(cell) < 50 and _NUMERIC.fullmatch(cell) is not None for cell in cells)


def _is_title(cells: list[str], below: list[str], width: int, filled: float) -> bool:
    """A line such as "#OTU ID,…" that spans the table, with values below it, is the header."""
    if len(cells) >= width - 1 and (
        _HASHED_ID.fullmatch(cells[0]) or _numbers(cells) == _filled(cells)
    ):
        return False
    if len(cells) == width == 2 and not cells[0]:  # One column under an empty corner.
        return False
    if len(cells) < width - 2 or _filled(cells) <= filled / 2:
        return True
    # A header's corner may be empty where that of the units below it is not.
    is_smaller = _filled(cells) + (not cells[0]) < _filled(below)
    return (is_comment(cells) or is_smaller) and _numbers(below) == 0
