"""One triangle of a covariance matrix, ragged or padded with blanks."""

from collections.abc import Iterable
from itertools import chain, islice

import numpy as np

from lvggm.io import numbers
from lvggm.io.hints import Hints
from lvggm.io.records import Row
from lvggm.io.table import Table, of_matrix
from lvggm.linalg import Array


def read_triangle(rows: Iterable[Row], hints: Hints) -> Table | None:
    """Return the whole matrix, or None unless each row has one number more or fewer than the last.

    Names may lie above, to the left, or both. A lone number may come first, to give a size. A
    triangle without its diagonal holds correlations.
    """
    rows = iter(rows)
    head = list(islice(rows, 8))
    sample = numbers.strings([cell for row in head for cell in row.cells])
    decimal = hints.decimal or numbers.decimal_mark(sample, False)[0] or "point"

    def split(row: Row) -> tuple[list[str], Array]:
        values, is_word = numbers.parse(numbers.strings(row.cells), decimal, hints.missing)
        return np.array(row.cells, object)[is_word].tolist(), values[~np.isnan(values)]

    if len(head) < 3 or abs(len(split(head[-1])[1]) - len(split(head[-2])[1])) != 1:
        return None
    parts = [split(row) for row in chain(head, rows)]
    step, start = len(parts[-1][1]) - len(parts[-2][1]), len(parts) - 1
    while start and len(parts[start][1]) - len(parts[start - 1][1]) == step:
        if not len(parts[start - 1][1]) and len(parts[start - 1][0]) != 1:
            break  # That is the header, and no row with only its name.
        start -= 1
    if not len(parts[start][1]) and len(parts[-1][0]) != 1:
        start += 1
    body, above = parts[start:], [words for words, _ in parts[:start] if len(words) > 1]
    shortest = min(len(values) for _, values in body)
    if abs(step) != 1 or shortest > 1 or start > 3:
        return None
    size = len(body)
    names = [words[0] for words, _ in body] if all(words for words, _ in body) else None
    if names is None and above:
        names = above[-1][-size:] if len(above[-1]) != size + 1 else above[-1]
        size += len(names) > size
    lacks_diagonal = size > len(body) or not shortest
    matrix = np.eye(size)
    for _, values in body:
        row = len(values) - 1 + lacks_diagonal if step > 0 else size - len(values) - lacks_diagonal
        columns = slice(len(values)) if step > 0 else slice(size - len(values), size)
        matrix[row, columns] = matrix[columns, row] = values
    names = names or [f"V{number + 1}" for number in range(size)]
    return of_matrix(matrix, names, names)
