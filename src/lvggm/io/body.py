"""The body of a delimited table, parsed by Arrow block by block into one array."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from lvggm.diagnostics import diagnose
from lvggm.io import numbers
from lvggm.io.extent import Extent, is_comment, length
from lvggm.io.grid import TOP_ROWS, Grid
from lvggm.io.hints import Hints
from lvggm.io.records import HIDDEN, Lines, Record, Row, row_of
from lvggm.io.source import SMALLER
from lvggm.linalg import Array
from lvggm.linalg.memory import check_fits
from lvggm.rules import stop_at

BYTES_PER_CELL = 20  # A number and its masks, and the copy that becomes the table.
_BYTES_PER_TEXT = 150
_BLOCK = 2**20  # Characters. Arrow needs ten times as many bytes while it works on them.
_NARROW = 1000  # Arrow's CSV reader pays for each column of each block.
_MOST_WORDS = 10**6


class OtherDecimal(Exception):
    """The body proved a decimal comma that the head did not show."""


class Body:
    """Collects the blocks of one table."""

    def __init__(
        self, extent: Extent, sample: list[Row], separator: str, hints: Hints, expected: float
    ) -> None:
        self.width, self.separator, self.hints = extent.width, separator, hints
        whole = [row.cells[: self.width] for row in sample if len(row.cells) >= self.width]
        cells = numbers.strings([cell for row in whole[len(whole) // 2 :] for cell in row])
        self.is_doubtful = separator == ";" or numbers.has_many_small_integers(cells[:20000])
        self.decimal = hints.decimal
        self.ambiguous: str | None = None
        is_word = numbers.parse(cells, "point", hints.missing)[1]
        if is_word.any():
            is_word &= numbers.parse(cells, "comma", hints.missing)[1]
        if is_word.any():  # Beside "mild" and "severe", it is an answer and not a blank.
            is_word |= pc.equal(pc.utf8_lower(cells), "none").to_numpy(zero_copy_only=False)
        is_text = 4 * is_word.reshape(-1, self.width).sum(axis=0) > len(cells) / self.width
        # The first columns may hold names that look like numbers, such as 007.
        is_text[0] = True
        labels = {hints.names, "Group", *hints.descriptors}
        is_text[
            [j for j, name in enumerate(extent.header.cells[: self.width]) if name in labels]
        ] = True
        self.is_text = is_text | hints.keeps_text
        self.bytes_per_row = BYTES_PER_CELL * self.width + _BYTES_PER_TEXT * int(is_text.sum())
        check_fits(expected * self.bytes_per_row, "Reading it", SMALLER)
        shape = int(1.05 * expected), self.width  # Rows that stay unused take no memory.
        self.values, self.is_word = np.empty(shape), np.zeros(shape, bool)
        self.lines: list[Array] = []
        self.n_rows = 0
        self.texts: list[Array] = []
        self.words: dict[tuple[int, int], str] = {}
        self.ragged: dict[int, int] = {}
        self.skipped: list[Row] = []
        self.percents = np.zeros(self.width, int)

    def read(
        self, head: list[tuple[int, str]], stream: Iterator[tuple[int, str]], lines: Lines
    ) -> Grid:
        """`stream` yields the records of `lines` that follow the `head`."""
        first = self._aligned(head)
        top = first[:TOP_ROWS]
        self._settle_decimal(first)
        # The top rows, with their names, would send their whole block down the slow path.
        self._add(top)
        self._add(first[TOP_ROWS:])
        while lines.waiting or (text := lines.block(_BLOCK)):
            if not lines.waiting:
                if self._add_plain(text, lines.last_block):
                    continue
                lines.put_back(text)
            block, record = [], None
            while lines.waiting and (record := next(stream, None)):
                block.append(record)
            self._settle_decimal(aligned := self._aligned(block))
            self._add(aligned)
            if record is None:
                break
        next(stream, None)  # A format may have an ending to check.
        if self.decimal is None and self.ambiguous:
            raise numbers.ambiguity(self.ambiguous)
        texts = dict(
            zip(np.flatnonzero(self.is_text).tolist(), np.vstack(self.texts).T, strict=True)
        )
        rows = [row_of(Record(0, text), self.separator).cells for text in top]
        parts = texts, self.words, self.ragged, self.skipped
        used = slice(self.n_rows)
        self._check_percents(rows[0])
        numbered = np.concatenate(self.lines)
        return Grid(self.values[used], self.is_word[used], numbered, rows, *parts)

    def _check_percents(self, header: list[str]) -> None:
        """A share such as 0.66 may stand beside 70%, but 66 may not."""
        for column in np.flatnonzero(self.percents).tolist():
            values, count = self.values[1 : self.n_rows, column], self.percents[column]
            plain = np.sum(np.abs(values) > 0) - count
            is_wanted = header[column] not in self.hints.drop and not self.hints.keeps_text
            # Where rows have units of their own, each column has its percents in the same ones.
            is_own = self.hints.variables != "rows"
            # A single one is a row of its own, such as a share of missing values.
            if (
                is_wanted
                and is_own
                and count > 1
                and plain > 0
                and np.sum(np.abs(values) > 1) > plain / 2
            ):
                stop_at(
                    [diagnose("percent", name=header[column], count=count)], self.hints.skip_rule
                )

    def _aligned(self, block: list[tuple[int, str]]) -> list[str]:
        """Return lines of the table's width, and note the comments and the ragged ones."""
        kept: list[tuple[int, str]] = []
        for number, text in block:
            if text.count(self.separator) != self.width - 1 or text.startswith(("#", "//")):
                row, place = row_of(Record(number, text), self.separator), self.n_rows + len(kept)
                if place and is_comment(row.cells):
                    self.skipped.append(row)
                    continue
                if not length(row.cells) <= self.width <= len(row.cells):
                    self.ragged[place] = len(row.cells)
                cells = text.split(self.separator) + [""] * self.width
                text = self.separator.join(cells[: self.width])
            kept.append((number, text))
        self.lines.append(np.array([number for number, _ in kept], int))
        return [text for _, text in kept]

    def _add_plain(self, text: str, lines: range) -> bool:
        """Parse a block in one go if every line is a regular row, and say whether that was so."""
        is_open = self.decimal is None and self.is_doubtful and "." in text
        is_odd = self.separator == " " or not self.separator.isascii() or self.hints.missing
        if (
            is_open
            or is_odd
            or self.width > _NARROW
            or text[-1] != "\n"
            or ('"' in text and text.count('"') % 2)
        ):
            return False
        try:
            table = csv.read_csv(pa.BufferReader(text.encode()), *self._options)
        except pa.ArrowInvalid:
            return False
        first = table.column(0)
        if (
            len(table) != len(lines)
            or pc.any(pc.match_substring_regex(first, "^(#|//|\\s*$)")).as_py()
        ):
            return False
        rows = self._next_rows(len(table))
        batch = table.combine_chunks().to_batches()[0]
        blank = pa.array(np.zeros(len(batch)))
        columns = [
            blank if is_text else one
            for is_text, one in zip(self.is_text, batch.columns, strict=True)
        ]
        tensor = pa.record_batch(columns, batch.schema.names).to_tensor(null_to_nan=True)
        self.values[rows] = tensor.to_numpy()
        self.is_word[rows] = numbers.blank(self.values[rows], ())
        texts = [table.column(int(j)).combine_chunks() for j in np.flatnonzero(self.is_text)]
        order = np.arange(len(texts) * len(table)).reshape(len(texts), -1).T.ravel()
        self._add_texts(rows, pa.concat_arrays(texts).take(order))
        self.lines.append(np.arange(lines.start, lines.stop))
        return True

    @property
    def _options(self) -> tuple[Any, Any, Any]:
        kinds = {
            str(j): pa.large_string() if is_text else pa.float64()
            for j, is_text in enumerate(self.is_text)
        }
        mark = "," if self.decimal == "comma" else "."
        return (
            csv.ReadOptions(column_names=list(kinds), use_threads=False, block_size=2**26),
            csv.ParseOptions(delimiter=self.separator),
            csv.ConvertOptions(column_types=kinds, null_values=numbers.USUAL, decimal_point=mark),
        )

    def _cells(self, block: list[str]) -> Any:
        cells = pc.split_pattern(numbers.strings(block), self.separator).flatten()
        if any(HIDDEN in text for text in block):
            return pc.replace_substring(cells, HIDDEN, self.separator)
        return cells

    def _settle_decimal(self, block: list[str]) -> None:
        marks = (HIDDEN if self.separator == "," else ",") + "." * (
            self.is_doubtful or not self.texts
        )
        if self.decimal is None and any(mark in text for mark in marks for text in block):
            cells = self._cells(block)
            if self.texts:  # Names may hold marks too, and must not slow every block down.
                cells = cells.filter(np.tile(~self.is_text, len(block)))
            cells = cells.filter(pc.match_substring_regex(cells, "[.,]"))
            self.decimal, ambiguous = numbers.decimal_mark(cells, self.is_doubtful)
            self.ambiguous = self.ambiguous or ambiguous
            if self.decimal == "comma" and self.texts:
                raise OtherDecimal

    def _next_rows(self, count: int) -> slice:
        self.n_rows += count
        if self.n_rows > len(self.values):
            check_fits(self.n_rows * self.bytes_per_row * 0.75, "Reading on", SMALLER)
            self._resize(self.n_rows + self.n_rows // 8)
        return slice(self.n_rows - count, self.n_rows)

    def _parse(self, rows: slice, columns: Array, cells: Any) -> Array:
        places = np.flatnonzero(columns)
        is_run = len(places) and np.ptp(places) < len(places)
        where = rows, slice(places[0], places[-1] + 1) if is_run else places
        values, is_word = numbers.parse(cells, self.decimal or "point", self.hints.missing)
        shape = rows.stop - rows.start, len(places)
        if (ends := pc.ends_with(cells, "%")).true_count:
            is_percent = ends.to_numpy(zero_copy_only=False) & ~np.isnan(values)
            self.percents[places] += is_percent.reshape(shape).sum(axis=0)
        self.values[where], self.is_word[where] = values.reshape(shape), is_word.reshape(shape)
        return is_word

    def _add_texts(self, rows: slice, cells: Any) -> None:
        self._parse(rows, self.is_text, cells := pc.utf8_trim_whitespace(cells))
        self.texts.append(cells.to_numpy(zero_copy_only=False).reshape(-1, self.is_text.sum()))

    def _add(self, block: list[str]) -> None:
        rows, cells = self._next_rows(len(block)), self._cells(block)
        is_text = np.tile(self.is_text, len(block))
        self._add_texts(rows, cells.take(np.flatnonzero(is_text)))
        is_word = self._parse(rows, ~self.is_text, cells.filter(~is_text))
        if (start := rows.start) and is_word.any():
            places = np.flatnonzero(~is_text)[is_word][: max(_MOST_WORDS - len(self.words), 0)]
            keys = zip(
                (start + places // self.width).tolist(), (places % self.width).tolist(), strict=True
            )
            self.words.update(
                zip(keys, map(str.strip, cells.take(places).to_pylist()), strict=True)
            )

    def _resize(self, rows: int) -> None:
        """In place, so that the table is never held twice."""
        self.values.resize((rows, self.width), refcheck=False)
        self.is_word.resize((rows, self.width), refcheck=False)
