"""A block of rows between the header and the samples, as laboratories write limits and units."""

import numpy as np

from lvggm.io import bounds
from lvggm.io.grid import Grid
from lvggm.io.layout import Layout

_MOST_ROWS, _MOST_NUMERIC = 40, 8


def rows_above(grid: Grid, header: list[str]) -> Layout | None:
    """Each such row has a label, left of which it is empty, or it lies above a row of words."""
    depth = min(_MOST_ROWS, len(grid.values) // 2)
    is_number, is_word = grid.is_number[: 10 * depth], grid.is_word[: 10 * depth]
    is_filled = is_number | is_word
    is_numeric = is_number[depth:].sum(axis=0) > 2 * is_word[depth:].sum(axis=0)
    if depth < 2 or is_number[0].sum() > is_word[0].sum():
        return None
    label = int(is_filled[1].argmax())
    is_numeric[: label + 1] = False
    if not is_word[1, label] or is_numeric.sum() < 3 or is_number[1:, label].mean() > 0.5 < label:
        return None
    is_inset = (label > 0) & is_filled[depth:, 0].all() & ~is_filled[:depth, :label].any(axis=1)
    is_text = np.zeros(depth, bool)
    for row in np.flatnonzero(~is_number[:depth, is_numeric].any(axis=1)).tolist():
        words = [grid.cell(row, j) for j in np.flatnonzero(is_word[row] & is_numeric)[:3].tolist()]
        is_text[row] = any(np.isnan(bounds.value_of(word, np.empty(0), None)) for word in words)
    is_block = (is_inset | is_text) & (np.cumsum(~(is_inset | is_text)) <= _MOST_NUMERIC)
    end = np.flatnonzero(is_block[1:]).max(initial=-1) + 2
    if end < 2 or not is_block[1] or (label == 0 and is_text[1:end].all()):
        return None
    names = (grid.column(j)[end:] for j in range(label + 1))
    ids = next((j for j, one in enumerate(names) if len(set(one) - {""}) == len(one)), label)
    header = [grid.cell(1, j) if j == ids and not name else name for j, name in enumerate(header)]
    return Layout(
        header=header,
        ids=ids,
        about_rows=range(1, end),
        about_columns=range(label + 1),
        row_labels=label,
        warning=f"Lines {grid.lines[1]} to {grid.lines[end - 1]} describe the columns.",
    )
