"""Cells to numbers, with one decimal mark for the whole file."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lvggm.linalg import Array

MISSING = {"", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "missing", "nd", "n.d."}
MISSING |= {"<na>", "#n/a", "#na", "#div/0!", "#value!", "#num!", "#null!", "#ref!", "#name?"}
MISSING |= {"\\n", "-", "--", "–", "—", ".", "?"}
UNDETECTED = {"nd", "n.d."}  # Not determined, or not detected. The file's other cells decide.
USUAL = ["", "NA", "N/A", "null", "NULL", "#N/A", "None"]
_UNIT = r"(?:[$€£¥₹%][ \x{a0}]?)?"


def _pattern(mark: str, group: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{group} '’\x{{a0}}\x{{202f}}][0-9]{{3}})+"
    digits = rf"(?:(?:[0-9]+|{grouped})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    amount = rf"(?:[-+−]?{_UNIT}|{_UNIT}[-+−]){digits}(?:[ \x{{a0}}\x{{202f}}]?[$€£¥₹%])?"
    return rf"{amount}|\([$€£¥₹]{digits}\)"


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


def strings(cells: Sequence[str] | Array) -> Any:
    return pa.array(cells, pa.large_string())


def parse(text: Any, decimal: str, missing: Sequence[str]) -> tuple[Array, Array]:
    """Return the values, NaN where there is none, and a mask of the cells that hold words."""
    values, is_word = _plain(text, decimal), np.zeros(len(text), bool)
    if values is None or (missing and decimal == "comma"):
        text = pc.utf8_trim_whitespace(text)
        spellings = strings(list(MISSING - UNDETECTED | {word.lower() for word in missing}))
        is_missing = _mask(pc.is_in(pc.utf8_lower(text), spellings))
        is_number = _matches(text, _PATTERNS[decimal]) & ~is_missing
        numbers, mark = text.filter(is_number), "." if decimal == "point" else ","
        plain = pc.replace_substring_regex(numbers, r"−|\(", "-")
        plain = pc.replace_substring_regex(plain, f"[^-+0-9eE{mark}]|^[^0-9]*\\+", "")
        values, is_word = np.full(len(text), np.nan), ~(is_number | is_missing)
        values[is_number] = pc.replace_substring(plain, ",", ".").cast(pa.float64())
        values[is_number] /= np.where(_mask(pc.match_substring(numbers, "%")), 100, 1)
    return values, is_word | blank(values, missing)


def blank(values: Array, missing: Sequence[str]) -> Array:
    """Put NaN in place of the numbers that mean missing, and of infinities. Mark the latter."""
    if missing:
        values[np.isin(values, pd.to_numeric(list(missing), errors="coerce"))] = np.nan
    if (is_infinite := np.isinf(values)).any():
        values[is_infinite] = np.nan
    return is_infinite


def decimal_mark(text: Any, is_doubtful: bool) -> tuple[str | None, str | None]:
    """Return the mark that these cells prove, and else a cell that could be read either way.

    1,234 can be either. So can 1.234, if the file `is_doubtful`.
    """
    text = pc.utf8_trim_whitespace(text)
    as_point, as_comma = (_matches(text, pattern) for pattern in _PATTERNS.values())
    votes = np.sum(as_point & ~as_comma), np.sum(as_comma & ~as_point)
    if any(votes):
        return "comma" if votes[1] > votes[0] else "point", None
    either = as_point & _matches(text, ".*[.,].*" if is_doubtful else ".*,.*")
    return None, text[int(either.argmax())].as_py() if either.any() else None


def has_many_small_integers(text: Any) -> bool:
    return bool(len(text) and _matches(text, "[0-9]{1,3}").mean() > 0.3)


def ambiguity(cell: str) -> ValueError:
    return ValueError(
        f"A value such as {cell} may hold a decimal mark or a thousands separator. Say which "
        "with --decimal point or --decimal comma."
    )


def _plain(text: Any, decimal: str) -> Array | None:
    """Arrow's own parser is ten times as fast as the patterns, where every cell suits it."""
    if decimal == "comma":
        text = pc.replace_substring(pc.replace_substring(text, ".", "x"), ",", ".")
    attempts = [
        lambda: text,
        lambda: pc.if_else(
            pc.is_in(trimmed := pc.ascii_trim(text, " "), strings(USUAL)), None, trimmed
        ),
    ]
    for attempt in attempts:
        with suppress(pa.ArrowInvalid):
            cells = attempt()
            for count in (8, 2000):  # A cast that fails is slow, so a few cells go first.
                cells[:count].cast(pa.float64())
            return cells.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True)
    return None


def _matches(text: Any, pattern: str) -> Array:
    return _mask(pc.match_substring_regex(text, f"^(?:{pattern})$"))


def _mask(flags: Any) -> Array:
    return flags.to_numpy(zero_copy_only=False)
