"""A table of results, for LaTeX and as Markdown."""

import re
from typing import Any, NamedTuple

import numpy as np

from common import latex


class Table(NamedTuple):
    """A row that is one string is a heading. The first `n_text` columns are aligned left."""

    title: str
    caption: str
    header: list[str]
    rows: list[list[str] | str]
    n_text: int = 1


def cells(row: Any, *columns: str, decimals: int = 2) -> list[str]:
    return [
        f"{row[one]:.{decimals}f}" if np.isfinite(row.get(one, np.nan)) else "–" for one in columns
    ]


def in_latex(table: Table, label: str) -> str:
    def text(cell: str) -> str:
        return (
            re.sub(r"^-(?=\d)", "$-$", latex.escape(cell))
            .replace("×", r"$\times$")
            .replace("–", "--")
        )

    rows = [text(row) if isinstance(row, str) else list(map(text, row)) for row in table.rows]
    align = "l" * table.n_text + "r" * (len(table.header) - table.n_text)
    return latex.table(
        list(map(text, table.header)), rows, align, text(table.caption), f"tab:{label}"
    )


def in_markdown(table: Table) -> str:
    blank = [""] * (len(table.header) - 1)
    rows = [[f"**{row}**", *blank] if isinstance(row, str) else row for row in table.rows]
    lines = [
        "| " + " | ".join(one.replace("|", r"\|") for one in row) + " |"
        for row in [table.header, *rows]
    ]
    lines.insert(1, "|---" * len(table.header) + "|")
    return "\n".join([f"## {table.title}", "", table.caption, "", *lines, ""])
