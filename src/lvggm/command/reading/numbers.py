"""Cells to numbers, with one decimal mark for the whole file."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lvggm.command.reading.cells import Hints
from lvggm.linalg import Array

_MISSING = {"", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "missing", "nd", "n.d."}
_MISSING |= {"<na>", "#n/a", "#na", "#div/0!", "#value!", "#num!", "#null!", "\\n"}
_MISSING |= {"-", "--", "–", "—", ".", "?"}
_EXPONENT = r"(?:[eE][-+]?[0-9]+)?"


def _pattern(mark: str, group: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{group} '’\x{{a0}}\x{{202f}}][0-9]{{3}})+"
    return rf"[-+−]?(?:(?:[0-9]+|{grouped})(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT}"


def parse_numbers(cells: Array, hints: Hints) -> tuple[Array, Array]:
    """Return the values, NaN where there is none, and a mask of the cells that hold words."""
    text = pa.array(cells.ravel(), pa.large_string())

    def matches(pattern: str) -> Array:
        return np.asarray(pc.match_substring_regex(text, f"^(?:{pattern})$"))

    spellings = pa.array(list(_MISSING | {word.lower() for word in hints.missing}), text.type)
    is_missing = np.asarray(pc.is_in(pc.utf8_lower(text), spellings))
    as_point, as_comma = matches(_pattern(".", ",")), matches(_pattern(",", "."))
    decimal = hints.decimal
    if decimal is None:
        votes = np.sum(as_point & ~as_comma), np.sum(as_comma & ~as_point)
        decimal = "comma" if votes[1] > votes[0] else "point"
        if not any(votes):
            # 1,234 can be either. So can 1.234, between semicolons or among whole numbers.
            doubtful = hints.separator == ";" or matches("[0-9]{1,3}").mean() > 0.3
            if (either := as_point & matches(".*[.,].*" if doubtful else ".*,.*")).any():
                raise ValueError(
                    f"A value such as {cells.ravel()[either.argmax()]} may hold a decimal mark or "
                    "a thousands separator. Say which with --decimal point or --decimal comma."
                )
    is_number = (as_point if decimal == "point" else as_comma) & ~is_missing
    plain = pc.replace_substring(text.filter(is_number), "−", "-")
    mark = "." if decimal == "point" else ","
    plain = pc.replace_substring_regex(plain, f"[^-+0-9eE{mark}]", "")
    values = np.full(len(text), np.nan)
    values[is_number] = pc.replace_substring(plain, ",", ".").cast(pa.float64())
    values[np.isin(values, pd.to_numeric(list(hints.missing), errors="coerce"))] = np.nan
    is_word = ~(is_number | is_missing) | np.isinf(values)
    values[is_word] = np.nan
    return values.reshape(cells.shape), is_word.reshape(cells.shape)
