"""What every file with cells is reduced to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from lvggm.io import numbers
from lvggm.io.hints import Hints
from lvggm.io.records import Row
from lvggm.io.remarks import Remarks
from lvggm.linalg import Array

TOP_ROWS = 4  # Names and units lie here, so these rows are kept as they were written.


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells as numbers, NaN where there is none. Text is kept only where it may be needed.

    That is the `top` rows, the `texts` of columns that hold names or words, and other `words`.
    `ragged` gives the number of cells in each row that had too few or too many. `has_header`,
    `has_ids` and `kind` are what the format settles, and `preamble` what it says before the table.
    `orders` has the levels of the columns that the file declares ordered. `remarks` are what its
    format's reader has to say.
    """

    values: Array
    is_word: Array
    lines: Array
    top: list[list[str]]
    texts: Mapping[int, Array] = field(default_factory=dict)
    words: Mapping[tuple[int, int], str] = field(default_factory=dict)
    ragged: Mapping[int, int] = field(default_factory=dict)
    skipped: Sequence[Row] = ()
    has_header: bool | None = None
    has_ids: bool | None = None
    kind: str | None = None
    preamble: Sequence[list[str]] = ()
    orders: Mapping[int, list[str]] = field(default_factory=dict)
    remarks: Remarks = field(default_factory=Remarks)

    @cached_property
    def is_number(self) -> Array:
        return ~np.isnan(self.values)

    def cell(self, row: int, column: int) -> str:
        if row < len(self.top):
            return self.top[row][column]
        if column in self.texts:
            return self.texts[column][row]
        return self.words.get((row, column)) or text_of(self.values[row, column])

    def row(self, row: int) -> list[str]:
        if row < len(self.top):
            return self.top[row]
        return [self.cell(row, column) for column in range(self.values.shape[1])]

    def column(self, column: int) -> Array:
        if column in self.texts:
            return self.texts[column]
        return np.array([self.cell(row, column) for row in range(len(self.values))], object)

    def used_columns(self) -> Array:
        is_used = self.is_number.any(axis=0) | self.is_word.any(axis=0)
        return is_used | np.array([any(cells) for cells in zip(*self.top, strict=True)])


def text_of(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value).removesuffix(".0") if isinstance(value, float | np.floating) else str(value)


def of_matrix(matrix: Array, hints: Hints) -> Grid:
    values = np.array(matrix, float)
    values[np.isnan(values)] = np.nan  # R's NA is a NaN that would raise warnings.
    is_word = numbers.blank(values, hints.missing)
    top = [list(map(text_of, row)) for row in matrix[:1].tolist()]
    words = {(row, column): "inf" for row, column in np.argwhere(is_word).tolist()}
    return Grid(values, is_word, np.arange(len(values)) + 1, top, words=words, has_header=False)


def of_frame(frame: pd.DataFrame, hints: Hints) -> Grid:
    has_ids = not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None
    header = [""] * has_ids + list(map(text_of, frame.columns))
    values = np.full((len(frame) + 1, len(header)), np.nan)
    kinds = {kind: is_numeric_dtype(kind) and not is_bool_dtype(kind) for kind in set(frame.dtypes)}
    is_numeric = np.array([kinds[kind] for kind in frame.dtypes], bool)
    places = np.flatnonzero(is_numeric)
    values[1:, places + has_ids] = frame.iloc[:, places].to_numpy(float, na_value=np.nan)
    values[np.isnan(values)] = np.nan  # R's NA is a NaN that would raise warnings.
    is_word = numbers.blank(values, hints.missing)
    words = {(row, column): "inf" for row, column in np.argwhere(is_word).tolist()}
    columns = {int(j) + has_ids: frame.iloc[:, j] for j in np.flatnonzero(~is_numeric)}
    columns |= {0: frame.index if has_ids else frame.iloc[:, 0]}
    texts = {j: np.array([header[j], *map(text_of, cells)], object) for j, cells in columns.items()}
    decimal = hints.decimal or "point"
    for j, cells in texts.items():
        if j < has_ids or not is_numeric[j - has_ids]:
            values[:, j], is_word[:, j] = numbers.parse(
                numbers.strings(cells), decimal, hints.missing
            )
    values[0], is_word[0] = numbers.parse(numbers.strings(header), "point", ())
    lines = np.arange(len(values))
    orders = {
        j + has_ids: list(map(text_of, kind.categories))
        for j, kind in enumerate(frame.dtypes)
        if isinstance(kind, pd.CategoricalDtype) and kind.ordered
    }
    known: dict[str, Any] = {"has_header": True, "has_ids": has_ids or None, "orders": orders}
    return Grid(values, is_word, lines, [header], texts, words, **known)
