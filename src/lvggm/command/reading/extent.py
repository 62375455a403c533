"""Find the rectangle of the table among titles, comments and empty margins."""

import re
from collections import Counter

import numpy as np

from lvggm.command.reading.cells import Remarks, Row
from lvggm.linalg import Array

_NUMERIC = re.compile(r"[-+−]?[\d.,]*\d[\d.,]*(?:[eE][-+]?\d+)?")


def rectangle(rows: list[Row], remarks: Remarks) -> tuple[Array, Array]:
    """Return the table's cells and the line of each row. R's short header gets its corner."""
    rows = [row for row in rows if any(row.cells)]
    if len(rows) < 2:
        raise ValueError("It holds no table: fewer than two lines have content.")
    tail = [row for row in rows if not _is_comment(row)] or rows
    tail = tail[len(tail) // 2 :]
    width = Counter(len(row.cells) for row in tail).most_common(1)[0][0]
    filled = float(np.median([_filled(row) for row in tail]))
    first = 0
    while first < len(rows) - 2 and _is_title(rows[first], rows[first + 1], width, filled):
        first += 1
    header, body = rows[first], [row for row in rows[first + 1 :] if not _is_comment(row)]
    while body and _filled(body[-1]) == 1 < filled and not _numbers(body[-1]):
        body.pop()
    if not body:
        raise ValueError("It holds no table: no line of values follows the first.")
    if skipped := sorted({row.line for row in rows} - {row.line for row in [header, *body]}):
        lines = ", ".join(map(str, skipped[:10])) + ", …" * (len(skipped) > 10)
        remarks.notes.append(f"Skipped titles, comments or footnotes on lines {lines}.")

    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    if all(_length(row) < width for row in body if len(row.cells) == width):
        width = min(width, max(_length(header), *map(_length, body)))  # Trailing separators.
    is_short = _length(header) == width - 1 and len(header.cells) < len(body[0].cells)
    if is_short and (header.cells[0] or len(header.cells) < width):
        header = Row(header.line, ["", *header.cells])
    for row in [header, *body]:
        if not _length(row) <= width <= len(row.cells):
            raise ValueError(
                f"Line {row.line} has {len(row.cells)} cells where most have {width}. Mend that "
                "line, or set --separator if the columns were split wrongly."
            )
    cells = np.array([row.cells[:width] for row in [header, *body]], dtype=object)
    return cells, np.array([row.line for row in [header, *body]])


def _filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def _length(row: Row) -> int:
    return next(index for index in range(len(row.cells), 0, -1) if row.cells[index - 1])


def _numbers(row: Row) -> int:
    return sum(_NUMERIC.fullmatch(cell) is not None for cell in row.cells)


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith(("#", "//")) and 2 * _numbers(row) < _filled(row)


def _is_title(row: Row, below: Row, width: int, filled: float) -> bool:
    """A line such as "#OTU ID,…" that spans the table, with values below it, is the header."""
    if _numbers(row) == _filled(row) and len(row.cells) >= width - 1:
        return False
    if len(row.cells) < width - 2 or _filled(row) <= filled / 2:
        return True
    is_above_names = _numbers(below) == 0
    return is_above_names and (_is_comment(row) or _filled(row) < _filled(below))
