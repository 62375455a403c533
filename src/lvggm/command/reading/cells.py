"""What every file format is reduced to, and what the user can say about a file."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple


@dataclass(frozen=True)
class Hints:
    """Answers to what a file can leave open. None means: work it out."""

    variables: str | None = None
    header: bool | None = None
    ids: bool | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    missing: Sequence[str] = ()
    drop: Sequence[str] = ()


class Row(NamedTuple):
    line: int
    cells: list[str]


class Cells(NamedTuple):
    """A file's rows, and what its format settles. `annotations` are columns without data."""

    rows: list[Row]
    known: Hints = Hints()
    annotations: tuple[int, ...] = ()


@dataclass
class Remarks:
    """What was understood or changed on the way from the file to the fit."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    dropped: dict[str, list[str]] = field(default_factory=dict)

    def drop(self, names: list[str], kind: str, reason: str) -> None:
        if names:
            self.dropped.setdefault(kind, []).extend(names)
            self.warnings.append(f"Dropped {len(names)} ({reason}): {some(names)}.")


def some(names: list[str], most: int = 10) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + rest
