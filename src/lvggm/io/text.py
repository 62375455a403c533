"""Delimited text as a grid. The head settles the layout, and Arrow parses the body in blocks."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain

from lvggm.io import sections
from lvggm.io.body import Body, OtherDecimal
from lvggm.io.encoding import encoding_of
from lvggm.io.extent import Extent, find_extent, length
from lvggm.io.grid import Grid
from lvggm.io.hints import Hints, Refusal
from lvggm.io.records import (
    HIDDEN,
    Lines,
    Record,
    Row,
    find_separator,
    records,
    row_of,
)
from lvggm.io.remarks import Remarks
from lvggm.io.source import SMALLER, Source
from lvggm.linalg.memory import check_fits

_HEAD_LINES, _HEAD_CHARACTERS, _FEWEST_LINES = 400, 2**19, 8
# The head is held as Python's strings, and so is each column's name.
_BYTES_PER_CHARACTER, _BYTES_PER_COLUMN = 9, 1100


def read_text(source: Source, hints: Hints, remarks: Remarks) -> Grid:
    with _decoded(source, hints, remarks) as encoding:
        try:
            return _read(source, encoding, hints)
        except OtherDecimal:
            return _read(source, encoding, replace(hints, decimal="comma"))


def all_rows(source: Source, hints: Hints, remarks: Remarks) -> Iterator[Row]:
    """Yield every row as text, for small files of no fixed width."""
    with _decoded(source, hints, remarks) as encoding, _lines(source, encoding) as lines:
        head = _head(lines)
        separator = hints.separator or find_separator([text for _, text in head])
        for record in records(chain(head, lines), separator):
            yield row_of(Record(*record), separator)


@contextmanager
def _decoded(source: Source, hints: Hints, remarks: Remarks) -> Iterator[str]:
    encoding = hints.encoding or encoding_of(source, remarks)
    try:
        yield encoding
    except UnicodeError as error:
        raise Refusal(f"{source.path.name} is not {encoding} ({error}). Set --encoding.") from None


@contextmanager
def _lines(source: Source, encoding: str) -> Iterator[Lines]:
    with source.open() as stream:
        try:
            decoded = io.TextIOWrapper(stream, encoding)
        except LookupError:
            raise ValueError(f"--encoding {encoding} is unknown. Try cp1252 or utf-16.") from None
        yield Lines(decoded)


def _head(lines: sections.Numbered) -> list[tuple[int, str]]:
    head, count, characters = [], 0, 0
    for number, text in lines:
        head.append((number, text))
        if text.strip() and not text.startswith("#"):
            count, characters = count + 1, characters + len(text)
            check_fits(_BYTES_PER_CHARACTER * characters, "Reading its long lines", SMALLER)
        if count == _HEAD_LINES or (characters > _HEAD_CHARACTERS and count >= _FEWEST_LINES):
            break
    return head


def _check_width(head: list[str], separator: str) -> None:
    width = max((text.count(separator) + 1 for text in head), default=0)
    needed = _BYTES_PER_COLUMN * width + _BYTES_PER_CHARACTER * sum(map(len, head))
    check_fits(needed, f"Reading its {width} columns", SMALLER)


def _read(source: Source, encoding: str, hints: Hints) -> Grid:
    with _lines(source, encoding) as lines:
        raw = _head(lines)
        kind = sections.dialect(source.name, raw)
        declared = re.fullmatch(r"sep=(.)\n", raw[0][1]) if raw else None
        separator = "\t" if kind else hints.separator or (declared and declared[1])
        separator = separator or find_separator([text for _, text in raw])
        _check_width([text for _, text in raw], separator)
        lines.waiting.extend(raw[bool(declared) :])
        preamble, numbered = sections.split(kind, lines, hints.sheet)
        stream = records(numbered, separator, spans_lines=kind is None)
        if kind == "GCT":
            preamble = [record[1].split() for _, record in zip(range(2), stream, strict=False)]
        head = _head(stream)
        rows = [row_of(Record(*record), separator) for record in head]
        if kind and len(rows) > 1:
            extent = Extent(0, rows[0], length(rows[0].cells))
        else:
            extent = find_extent(rows)
        expected = source.size * len(head) / sum(len(text) + 1 for _, text in head)
        body = Body(extent, rows[extent.first + 1 :], separator, hints, expected)
        first = separator.join(cell.replace(separator, HIDDEN) for cell in extent.header.cells)
        grid = body.read([(extent.header.line, first), *head[extent.first + 1 :]], stream, lines)
    skipped = [*rows[: extent.first], *grid.skipped]
    return replace(grid, skipped=skipped, kind=kind, preamble=preamble)
