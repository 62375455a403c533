"""Rows of a CSV file, as a page shows them. Each table says which file and columns it has."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

_MOST_ROWS = 200
_VARIABLES = ["source", "target", "variable"]


class Column(NamedTuple):
    """`form` formats the file's columns `names`. A column of text has none."""

    head: str
    names: tuple[str, ...]
    form: str = ""


def number(head: str, name: str, form: str = "{:.2f}") -> Column:
    return Column(head, (name,), form)


def text(head: str, name: str) -> Column:
    return Column(head, (name,))


def interval(stem: str = "", form: str = "{:+.2f}") -> Column:
    return Column("95% interval", (f"{stem}low", f"{stem}high"), f"{form} to {form}")


PAIR = text("Variable", "source"), text("Variable", "target")
VARIABLE = text("Variable", "variable")
P_VALUE, Q_VALUE = number("p-value", "p_value", "{:.2g}"), number("q-value", "q_value", "{:.1e}")


class Table(NamedTuple):
    """`rows` are the first of `total`."""

    file: str
    columns: list[Column]
    rows: list[list[str]]
    total: int


def table(
    file: str,
    rows: pd.DataFrame,
    columns: Sequence[Column],
    names: Mapping[Any, str] | None = None,
    most: int = _MOST_ROWS,
) -> Table:
    """Variables go by their `names`. A column without any value is left out."""
    columns = [one for one in columns if one.names[0] in rows and rows[one.names[0]].notna().any()]
    cells = [_cells(rows.head(most), one, names or {}) for one in columns]
    return Table(file, columns, [list(row) for row in zip(*cells, strict=True)], len(rows))


def _cells(rows: pd.DataFrame, column: Column, names: Mapping[Any, str]) -> list[str]:
    def cell(first: Any, *others: Any) -> str:
        if pd.isna(first):
            return ""
        if isinstance(first, bool):
            return "yes" if first else "no"
        if column.form:
            return column.form.format(first, *others)
        return names.get(first, first) if column.names[0] in _VARIABLES else str(first)

    return list(map(cell, *(rows[name].tolist() for name in column.names)))
