"""Delimited text as records: lines whose quotes are resolved, so that a plain split gives cells."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple, Self, TextIO

import numpy as np

HIDDEN = "\0"  # Stands for a separator inside a quoted cell.
_LONGEST_LINE = 2**28
_MOST_LINES = 2000  # In one quoted cell.


class Lines:
    """A text's lines with their numbers, one by one or in blocks."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self.last_block = stream, range(1, 1)
        self.waiting: deque[tuple[int, str]] = deque()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> tuple[int, str]:
        if self.waiting:
            return self.waiting.popleft()
        if not (text := self.block(0)):
            raise StopIteration
        return self.last_block.start, text.lstrip("\ufeff") if self.last_block.start == 1 else text

    def block(self, size: int) -> str:
        """Return whole lines of about this size. `last_block` becomes their numbers."""
        text, rest = self._stream.read(size), self._stream.readline(_LONGEST_LINE)
        if len(rest) == _LONGEST_LINE:
            raise ValueError(f"A line has over {_LONGEST_LINE:,} characters, which is the limit.")
        text += rest
        count = np.count_nonzero(np.frombuffer(text.encode(), np.uint8)[:-1] == 10) if size else 0
        self.last_block = range(self.last_block.stop, self.last_block.stop + count + bool(text))
        return text

    def put_back(self, block: str) -> None:
        lines = block.removesuffix("\n").split("\n")
        self.waiting.extend(enumerate(lines, self.last_block.start))


class Record(NamedTuple):
    line: int
    text: str


class Row(NamedTuple):
    line: int
    cells: list[str]


def row_of(record: Record, separator: str) -> Row:
    cells = record.text.split(separator)
    return Row(record.line, [cell.replace(HIDDEN, separator).strip() for cell in cells])


def records(
    lines: Iterable[tuple[int, str]], separator: str, spans_lines: bool = True
) -> Iterator[tuple[int, str]]:
    """Yield the numbered lines that hold anything. Unless a quoted cell `spans_lines`, a quote
    that its own line does not close is an ordinary character."""
    lines, blank = iter(lines), f"{separator} \t\n\x1a\xa0"
    csv.field_size_limit(2**31 - 1)
    mark, space = re.escape(separator), " *" * (separator != " ")
    quoted = rf'{space}"(?:[^"]++|"")*+'
    # Matches text that ends inside a quoted cell.
    is_open = re.compile(rf'(?:(?:{quoted}"|(?!{space}"))[^{mark}]*+{mark})*+{quoted}').fullmatch
    closes = re.compile(rf'(?:[^"]++|"")*+"(?! *(?:{mark}|$))').match
    for number, text in lines:
        text = text.rstrip("\n")
        if separator == " ":
            text = text.strip(" ") if '"' in text else " ".join(filter(None, text.split(" ")))
        if '"' in text:
            if not is_open(text, 0, text.rfind('"') + 1):
                text = _unquoted(text, separator)
            elif spans_lines and not text.startswith("#"):
                parts = [text]
                for _, part in lines:
                    parts.append(part.rstrip("\n"))
                    if (
                        len(parts) > _MOST_LINES
                        or closes(parts[-1])
                        or not is_open('"' + parts[-1])
                    ):
                        break
                if is_open(text := "\n".join(parts)) or closes(parts[-1]):
                    raise ValueError(
                        f"Line {number} cannot be split into cells: a quote never closes. Mend it."
                    )
                text = _unquoted(text, separator)
        if text.lstrip(blank):
            yield number, text


def _unquoted(text: str, separator: str) -> str:
    """Only the stretch up to the last quote needs a parser; as a rule that is one name."""
    end = text.find(separator, text.rfind('"')) % (len(text) + 1)
    head, rest = text[:end], text[end:]
    if head[0] == head[-1] == '"' and head.count('"') == 2 and separator != " ":
        return head[1:-1].replace(separator, HIDDEN) + rest
    if separator == " ":
        rest = "".join(f" {cell}" for cell in rest.split(" ") if cell)
    try:
        cells = next(csv.reader([head], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"A line cannot be split into cells ({error}). Mend its quotes.") from None
    return separator.join(cell.replace(separator, HIDDEN) for cell in cells) + rest


def find_separator(lines: list[str]) -> str:
    """Return the first that splits most lines alike. Commas come late: they may be decimal."""
    lines = [line[:2000] for line in lines if line.strip() and not line.startswith("#")][-100:]
    # What is quoted, and the marks inside a taxon's lineage, separate no cells.
    lines = [re.sub(r'"[^"]*"|[;|] ?(?=[a-z]__)', "x", line).strip(" \n") for line in lines]
    counts = {separator: Counter(line.count(separator) for line in lines) for separator in "\t;|, "}
    common = [mark for mark, widths in counts.items() if widths[0] < len(lines) / 2]
    # Names can hold semicolons and bars, but seldom as many in every line and in the header.
    if common[:1] in ([";"], ["|"]):
        even = [mark for mark in common if mark != " " and len(counts[mark]) == 1]
        common = even + common
    return [*common, ","][0]
