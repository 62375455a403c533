"""Counts and lists of names, as messages show them."""

from collections.abc import Sequence
from typing import Any


def some(names: Sequence[Any], most: int = 10) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + rest


def ends(names: Sequence[str]) -> str:
    """Show the first and the last names, where a misread shows first."""
    shown = [
        repr(name if len(name) < 40 else f"{name[:18]}…{name[-18:]}")
        for name in [*names[:3], *names[3:][-2:]]
    ]
    return ", ".join([*shown[:3], *["…"] * (len(names) > 5), *shown[3:]])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: Sequence[str], most: int = 4) -> str:
    """Return "a, b and c", or "a, b, c, d and 3 more"."""
    *first, last = [*names[:most], f"{len(names) - most} more"] if len(names) > most else names
    return f"{', '.join(first)} and {last}" if first else last
