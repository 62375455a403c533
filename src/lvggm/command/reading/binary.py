"""Workbooks, Parquet, NumPy and MATLAB files."""

import warnings
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse as sp

from lvggm.command.reading.cells import Cells, Hints, Row, some
from lvggm.core.memory import check_fits


def read_binary(path: Path, hints: Hints) -> Cells | None:
    """Return None unless the file's first bytes mark one of these formats."""
    with path.open("rb") as file:
        start = file.read(8)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("This is an old or encrypted Excel file. Save it as xlsx or CSV.")
    readers = {b"PK\3\4": _workbook, b"PAR1": _parquet, b"\x93NUMPY": _npy, b"MATLAB ": _matlab}
    for mark, reader in readers.items():
        if start.startswith(mark):
            check_fits(20 * 2 * path.stat().st_size, "Reading it", "Save fewer variables.")
            try:
                with warnings.catch_warnings(action="ignore"):  # They concern styles and the like.
                    return reader(path, hints.sheet)
            except (_Unclear, MemoryError):
                raise
            except Exception as error:  # Each library has its own errors for a damaged file.
                raise ValueError(
                    f"It is damaged, or not a plain table ({error}). Save it again, or as CSV."
                ) from None
    return None


class _Unclear(ValueError):
    pass


def _choose(tables: dict[str, Any], name: str | None, kind: str) -> str:
    if name in tables or (name is None and len(tables) == 1):
        return name or next(iter(tables))
    if not tables:
        raise _Unclear(f"It has no {kind} with a table of numbers.")
    raise _Unclear(f"Choose a {kind} with --sheet. The file has {some(list(tables))}.")


def _text(value: Any) -> str:
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value).strip()


def _rows(rows: Iterable[Iterable[Any]], first: int = 1) -> list[Row]:
    return [Row(line, list(map(_text, row))) for line, row in enumerate(rows, first)]


def _workbook(path: Path, sheet: str | None) -> Cells:
    from openpyxl import load_workbook

    with path.open("rb") as file:
        sheets = {}
        for page in load_workbook(file, read_only=True, data_only=True).worksheets:
            page.reset_dimensions()  # Some writers record a wrong size.
            rows = _rows(page.values)
            if sum(sum(map(bool, row.cells)) > 1 for row in rows) > 1:
                sheets[page.title] = rows
    rows = sheets[_choose(sheets, sheet, "sheet")]
    width = max(len(row.cells) for row in rows)
    return Cells([Row(line, cells + [""] * (width - len(cells))) for line, cells in rows])


def _parquet(path: Path, sheet: str | None) -> Cells:
    table = pd.read_parquet(path)
    has_ids = not isinstance(table.index, pd.RangeIndex) or table.index.name is not None
    header = [""] * has_ids + list(table.columns)
    rows = _rows([header, *table.itertuples(index=has_ids, name=None)], first=0)
    return Cells(rows, Hints(header=True, ids=has_ids or None, decimal="point"))


def _npy(path: Path, sheet: str | None) -> Cells:
    return _matrix(np.load(path, allow_pickle=False))


def _matlab(path: Path, sheet: str | None) -> Cells:
    try:
        variables = scipy.io.loadmat(path)
    except NotImplementedError:
        raise _Unclear("MATLAB's version 7.3 is not read. Use save(..., '-v7').") from None
    matrices = {
        name: value.toarray() if sp.issparse(value) else value
        for name, value in variables.items()
        if np.ndim(value) == 2 and min(value.shape) > 1 and value.dtype.kind in "fiub"
    }
    return _matrix(matrices[_choose(matrices, sheet, "matrix")])


def _matrix(matrix: Any) -> Cells:
    if matrix.ndim != 2 or matrix.dtype.kind not in "fiub":
        raise _Unclear(f"It holds {matrix.dtype} of shape {matrix.shape}, not a matrix of reals.")
    return Cells(_rows(matrix.astype(float).tolist()), Hints(header=False, decimal="point"))
