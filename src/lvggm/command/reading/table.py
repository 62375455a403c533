"""A file as a table of numbers, with samples in rows and named variables in columns."""

import re
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd

from lvggm.command.reading import labels
from lvggm.command.reading.binary import read_binary
from lvggm.command.reading.cells import Hints, Remarks, some
from lvggm.command.reading.extent import rectangle
from lvggm.command.reading.numbers import parse_numbers
from lvggm.command.reading.text import read_text
from lvggm.linalg import Array


def read_table(path: Path, hints: Hints, remarks: Remarks, unique: bool = True) -> pd.DataFrame:
    """Unnamed variables become V1, V2, …, and unnamed samples 1, 2, …."""
    try:
        if not path.is_file():
            raise ValueError("There is no such file. Check the path.")
        rows, known, annotations = read_binary(path, hints) or read_text(path, hints, remarks)
        given = {key: value for key, value in asdict(hints).items() if value is not None}
        cells, lines = rectangle(rows, remarks)
        del rows
        used = [j for j in range(cells.shape[1]) if j not in annotations and cells[:, j].any()]
        table = _Table(cells[:, used], lines, np.array(used) + 1, replace(known, **given), remarks)
        return table.frame(unique)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


class _Table:
    """Cells in the file's orientation. Rows and columns are set aside by clearing their masks."""

    def __init__(
        self, cells: Array, lines: Array, columns: Array, hints: Hints, remarks: Remarks
    ) -> None:
        self.hints, self.remarks, self.in_rows = hints, remarks, hints.variables == "rows"
        self.cells, self.places = cells, (lines, columns)
        self.values, self.is_word = parse_numbers(cells, hints)
        self.keep = np.ones(len(lines), bool), np.ones(len(columns), bool)
        has_header = hints.header
        if has_header is None:
            has_header = labels.has_header(cells[0, 0], self.values, self.is_word)
        self.keep[0][0] = not has_header
        self.corner = cells[0, 0] if has_header else None
        has_ids = hints.ids
        if has_ids is None:
            has_ids = self._is_text(1)[0] or labels.has_numeric_ids(
                self.corner, self.values[self.keep[0]]
            )
            has_ids |= bool(self.corner) and self._has_mixed_ids()
        self.keep[1][0] = not has_ids
        self.names = (
            self._names(cells[:, 0] if has_ids else None, 0),
            self._names(cells[0] if has_header else None, 1),
        )
        kinds = ["samples", "variables"][:: -1 if self.in_rows else 1]
        first = f"the first column{f' ({self.corner!r})' if self.corner else ''}"
        remarks.notes.append(
            f"Rows are {kinds[0]}, {f'named by {first}' if has_ids else 'without names'}. Columns "
            f"are {kinds[1]}, {f'named on line {lines[0]}' if has_header else 'without names'}."
        )

    def frame(self, unique: bool) -> pd.DataFrame:
        self._set_aside()
        block = np.ix_(*self.keep)
        if not self.values[block].size:
            raise ValueError(
                "No column holds numbers. If it should, set --separator, --decimal or --missing."
            )
        self._check_words(self.is_word & np.outer(*self.keep))
        if unique:
            self._check_names(0 if self.in_rows else 1)
        rows, columns = (names[keep] for names, keep in zip(self.names, self.keep, strict=True))
        if self.hints.variables is None and labels.looks_transposed(self.corner or "", [*columns]):
            self.remarks.warnings.append(
                f"The table looks transposed: columns such as {columns[0]!r} seem to be samples. "
                "If the variables are in rows, pass --variables rows."
            )
        table = pd.DataFrame(self.values[block], rows, columns)
        return table.T if self.in_rows else table

    def _has_mixed_ids(self) -> bool:
        """Ids such as 1, 2, 3a are not a variable with a stray word."""
        return bool(self.is_word[1:, 0].any()) and labels.is_id(self.corner, self.values[1:, 0])

    def _names(self, given: Array | None, axis: int) -> Array:
        kept = np.cumsum(self.keep[axis])
        prefix = "V" if (axis == 0) == self.in_rows else ""
        names = [""] * len(kept) if given is None else given
        # Control characters are illegal in XML, and can drive a terminal.
        clean = (re.sub(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]+", " ", name).strip() for name in names)
        return np.array([a or f"{prefix}{b}" for a, b in zip(clean, kept, strict=True)], object)

    def _is_text(self, axis: int) -> Array:
        """Mark the rows (axis 0) or columns that hold more words than numbers."""
        words = self.is_word.compress(self.keep[1 - axis], 1 - axis).sum(1 - axis)
        numbers = (~np.isnan(self.values)).compress(self.keep[1 - axis], 1 - axis).sum(1 - axis)
        return words > numbers

    def _drop(self, axis: int, marked: Array | list[bool], kind: str, reason: str) -> None:
        marked = self.keep[axis] & marked
        self.remarks.drop(self.names[axis][marked].tolist(), kind, reason)
        self.keep[axis][marked] = False

    def _set_aside(self) -> None:
        if unknown := sorted(set(self.hints.drop) - {*self.names[0], *self.names[1]}):
            raise ValueError(f"--drop names {some(unknown)}, which the table does not have.")
        for axis in (0, 1):
            asked = [name in self.hints.drop for name in self.names[axis]]
            self._drop(axis, asked, "requested", "by --drop")
        self._drop(1, self._is_text(1), "text", "text columns")
        if self.in_rows:
            self._drop(0, self._is_text(0), "text", "text rows")
        is_total = np.zeros_like(self.keep[0])
        is_total[-1] = self.names[0][-1].lower() in ("total", "sum", "mean", "average")
        self._drop(0, is_total, "totals", "a last row that sums up the others")
        if self.hints.ids is not False:
            columns = zip(self.names[1], self.values[self.keep[0]].T, strict=True)
            is_id = [labels.is_id(name, column) for name, column in columns]
            self._drop(1, is_id, "ids", "columns that number the rows; --ids no keeps them")

    def _check_words(self, is_stray: Array) -> None:
        if is_stray.any():
            row, column = np.argwhere(is_stray)[0]
            word, count = self.cells[row, column], int(is_stray.sum())
            raise ValueError(
                f"Line {self.places[0][row]}, column {self.places[1][column]} "
                f"({self.names[1][column]!r}) holds {word[:40]!r}, which is not a finite number"
                f"{f' (the first of {count} such cells)' if count > 1 else ''}. Mend it, pass "
                "--missing with that word if it marks a missing value, or --drop the column."
            )

    def _check_names(self, axis: int) -> None:
        names = pd.Index(self.names[axis][self.keep[axis]])
        if names.has_duplicates:
            name = names[names.duplicated()][0]
            first, second = self.places[axis][self.keep[axis]][names == name][:2]
            raise ValueError(
                f"The name {name!r} is a duplicate: it is on {['lines', 'columns'][axis]} {first} "
                f"and {second}. Rename or remove one."
            )
