"""Where a grid's names, numbers and descriptions lie, and the one function that cuts them out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd

from lvggm.io import labels, numbers
from lvggm.io.grid import TOP_ROWS, Grid
from lvggm.io.hints import Hints
from lvggm.io.remarks import Remarks
from lvggm.io.table import Table, cleaned, named
from lvggm.io.words import as_numbers, meanings_of
from lvggm.linalg import Array
from lvggm.phrases import some

_GLANCE = 2000  # Rows and columns that suffice to tell names from values.


@dataclass(frozen=True)
class Layout:
    """What a recogniser declares. Rows and columns are the file's, and None is left to detection.

    `about_rows` and `about_columns` describe the other axis; `unwanted` rows and columns are
    dropped for a `reason`. If `data` is given, all other columns are descriptions. `header` names
    the columns. `of_rows` and `of_columns` are what the file says of them elsewhere, by place.
    """

    name: str | None = None
    in_rows: bool | None = None
    header: Sequence[str] | None = None
    ids: int | None = None
    data: Sequence[int] | None = None
    about_rows: Sequence[int] = ()
    about_columns: Sequence[int] = ()
    skipped_rows: Sequence[int] = ()
    unwanted: Sequence[int] = ()
    unwanted_columns: Sequence[int] = ()
    reason: str = ""
    of_rows: pd.DataFrame | None = None
    of_columns: pd.DataFrame | None = None
    warning: str | None = None
    zero_is_missing: bool = False
    has_short_rows: bool = False
    row_labels: int | None = None  # The column that names the `about_rows`, if not `ids`.
    ticked: Sequence[int] = ()  # Columns of boxes to tick, in which a blank is no.
    has_titles: bool = False  # Whether the first of `about_rows` holds the questions.


def places(names: list[str], pattern: str) -> list[int]:
    matches = re.compile(pattern).fullmatch
    return [place for place, name in enumerate(names) if matches(name)]


def apply(grid: Grid, layout: Layout, hints: Hints, remarks: Remarks, is_alone: bool) -> Table:
    """The user's hints override the layout, and detection fills in what both leave open."""
    is_row, is_column = table_rows(grid, layout.has_short_rows, remarks), grid.used_columns()
    if not is_column.any():
        raise ValueError("It holds no table: every cell is empty.")
    in_rows = bool(layout.in_rows) if hints.variables is None else hints.variables == "rows"
    header = _header(grid, layout, hints, is_row, is_column)
    is_row[0] &= header is None
    is_row[list(layout.skipped_rows)] = False
    is_about_row = np.isin(np.arange(len(is_row)), layout.about_rows) & is_row
    grid = _with_ticks(grid, layout.ticked, is_row)
    meanings = meanings_of(
        grid,
        header or grid.row(0),
        is_row & ~is_about_row,
        hints,
        not (in_rows or hints.is_composition),
    )
    has_values = meanings.has_values(int(is_column.argmax()))
    ids = _ids(grid, layout, hints, header, is_row & ~is_about_row, is_column, has_values)
    if in_rows and layout.ids is None and hints.names is hints.ids is None:
        ids = _better_ids(grid, ids, header, is_row & ~is_about_row)
    is_column[[] if ids is None else ids] = False
    prefixes = ["V", ""] if in_rows else ["", "V"]
    row_names = _names(None if ids is None else grid.column(ids), is_row, prefixes[0])
    if layout.row_labels is not None:
        row_names[is_about_row] = named(grid.column(layout.row_labels)[is_about_row], "row ")
    column_names = _names(header, is_column, prefixes[1])
    remarks.columns += [header[ids]] if header and ids is not None else []
    remarks.columns += column_names[is_column].tolist()
    _say_where(grid, layout, in_rows, header, ids, remarks)

    def drop(names: Array, is_kept: Array, marked: Array, kind: str, reason: str) -> Array:
        if kind in ("ids", "among_text"):  # A fit's variable stays one.
            marked = marked & ~pd.Index(names).isin(hints.frozen or ())
        remarks.drop(names[marked := marked & is_kept].tolist(), kind, reason)
        is_kept &= ~marked
        return marked

    if is_alone:
        hints.check_dropped(row_names, column_names)
    for names, is_kept, unwanted in [
        (row_names, is_row, layout.unwanted),
        (column_names, is_column, layout.unwanted_columns),
    ]:
        drop(names, is_kept, pd.Index(names).isin(hints.drop), "requested", "by --drop")
        drop(names, is_kept, np.isin(np.arange(len(names)), unwanted), "format", layout.reason)
    is_about_row = (is_about_row | (pd.Index(row_names).isin(hints.descriptors) & in_rows)) & is_row
    is_row &= ~is_about_row
    is_about_column = is_column & ~_wanted_columns(layout, hints, column_names)
    is_about_column |= is_column & pd.Index(column_names).isin(hints.descriptors) & (not in_rows)
    is_column &= ~is_about_column
    grid = as_numbers(grid, meanings, is_row, is_column, column_names, hints, remarks)
    is_text = drop(column_names, is_column, _is_text(grid, is_row, 1), "text", "text columns")
    is_about_column |= is_text
    if not (in_rows or layout.name or hints.use or "among_text" in hints.skip_rule):
        reason = (
            "numbers among the text columns, so they describe the samples; --use '*' keeps them"
        )
        is_about_column |= drop(
            column_names, is_column, _among(is_text, is_column), "among_text", reason
        )
    if in_rows:
        is_about_row |= drop(row_names, is_row, _is_text(grid, is_column, 0), "text", "text rows")
    elif (is_units := _is_units(grid, is_row, is_column)).any():
        lines = some(grid.lines[is_units].tolist())
        remarks.warnings.append(
            f"Line {lines} holds no number, so it was taken for units or labels."
        )
        is_row, is_about_row = is_row & ~is_units, is_about_row | is_units
        row_names = _names(
            None if ids is None else grid.column(ids), is_row | is_about_row * (ids is not None), ""
        )
    if hints.ids is not False and layout.data is None and not hints.use:
        is_id = labels.id_columns(column_names, grid.values, is_row, ids is not None)
        reason = "columns that number the rows; --ids no keeps them"
        is_about_column |= drop(column_names, is_column, is_id, "ids", reason)
    if len(layout.unwanted) and not is_row.any():
        raise ValueError(f"It holds only {layout.reason}, and no sample. Choose the study's file.")
    if not (is_row.any() and is_column.any()):
        raise ValueError(
            "No column holds numbers. If it should, set --separator, --decimal, --missing or "
            "--levels."
        )
    _check_words(grid, is_row, is_column, column_names)
    if hints.variables is None and layout.in_rows is None and header is not None:
        # In a long table the variables' names repeat, and it is made wide later.
        has_names = ids is not None and 2 * len(set(row_names[is_row])) > is_row.sum()
        labels.check_orientation(header[ids or 0], column_names[is_column], has_names)

    values = _block(grid.values, is_row, is_column)
    if layout.zero_is_missing:
        values[values == 0] = np.nan
        remarks.changes.append("Intensities of zero were read as missing.")
    rows = _described(
        row_names[is_row],
        [
            (column_names[j], grid.column(j)[is_row], grid.values[is_row, j])
            for j in np.flatnonzero(is_about_column).tolist()
        ],
    )
    columns = _described(
        column_names[is_column],
        [
            (row_names[i], np.array(grid.row(i), "O")[is_column], grid.values[i, is_column])
            for i in np.flatnonzero(is_about_row).tolist()
        ],
    )
    if layout.has_titles and is_about_row.any():
        remarks.titles |= columns.iloc[:, 0].dropna().astype(str).map(cleaned).to_dict()
    rows.index.name = None if header is None or ids is None else header[ids]
    for own, more, is_kept in [
        (rows, layout.of_rows, is_row),
        (columns, layout.of_columns, is_column),
    ]:
        for name, column in () if more is None else more.reindex(np.flatnonzero(is_kept)).items():
            own[name] = column.to_numpy()
    table = Table(values, rows, columns)
    return table.transposed if in_rows else table


def table_rows(grid: Grid, has_short_rows: bool, remarks: Remarks) -> Array:
    """Mark the rows of the first table, without its footnotes, and refuse ragged ones."""
    counts, words = (np.count_nonzero(mask, axis=1) for mask in (grid.is_number, grid.is_word))
    filled, end = counts + words, len(counts)
    is_title = (counts == 0) & (words <= max(np.median(filled) / 2, 1))
    # A second table shows as a row of names, after a gap or a title, below rows of numbers.
    is_apart = np.r_[False, (np.diff(grid.lines) > 1) | is_title[:-1]]
    is_names = (counts == 0) & (words > 1) & ~is_title & (np.cumsum(counts > words) > 2)
    if np.median(counts) > np.median(words) and len(again := np.flatnonzero(is_names & is_apart)):
        end = again[0]
        remarks.warnings.append(
            f"Another table starts on line {grid.lines[end]}. Only the first was read; to fit "
            "another, save it as a file of its own."
        )
    skipped = [row.line for row in grid.skipped]
    while end > 1 and np.median(filled) > 1 and counts[end - 1] == 0 and words[end - 1] <= 1:
        if words[end - 1] == 0 and end - 1 not in grid.ragged:
            break
        if sum(map(bool, grid.row(end - 1))) > 1 and not counts.any():  # Answers such as None.
            break
        end -= 1
        skipped.append(grid.lines[end])
    if end < 2:
        raise ValueError("It holds no table: no line of values follows the first.")
    if skipped:
        lines = ", ".join(map(str, sorted(skipped)[:10])) + ", …" * (len(skipped) > 10)
        remarks.notes.append(f"Skipped titles, comments or footnotes on lines {lines}.")
    width = grid.values.shape[1]
    # Some programs end a line at its last value. A damaged file has one such line, or longer ones.
    sizes = list(grid.ragged.values())
    is_triangle = len(set(sizes)) == len(sizes)
    if (
        not has_short_rows
        and len(sizes) > 2
        and max(sizes) < width
        and not is_triangle
        and 0 not in grid.ragged
    ):
        has_short_rows = True
        remarks.warnings.append(
            f"{len(sizes)} lines end early, such as line {grid.lines[min(grid.ragged)]}. Their "
            "last cells were taken as missing."
        )
    wrong = [row for row, count in grid.ragged.items() if count > width or not has_short_rows]
    ragged = [row for row in wrong if row < end]
    if ragged:
        others = f" Also ragged: lines {some(grid.lines[ragged[1:]].tolist())}." * (len(ragged) > 1)
        raise ValueError(
            f"Line {grid.lines[ragged[0]]} has {grid.ragged[ragged[0]]} cells where most have "
            f"{width}.{others} Mend that, or set --separator if "
            "the columns were split wrongly. A triangle needs --covariance --n-samples."
        )
    return np.arange(len(counts)) < end


def _header(
    grid: Grid, layout: Layout, hints: Hints, is_row: Array, is_column: Array
) -> Sequence[str] | None:
    has_header = True if layout.header is not None or hints.names or hints.use else grid.has_header
    has_header = has_header if hints.header is None else hints.header
    if has_header is None:
        glance = np.ix_(np.flatnonzero(is_row)[:_GLANCE], np.flatnonzero(is_column)[:_GLANCE])
        corner = grid.cell(0, int(is_column.argmax()))
        has_header = labels.has_header(corner, grid.values[glance], grid.is_word[glance])
    return (layout.header or grid.row(0)) if has_header else None


def _ids(
    grid: Grid,
    layout: Layout,
    hints: Hints,
    header: Sequence[str] | None,
    is_row: Array,
    is_column: Array,
    has_values: bool,
) -> int | None:
    first = int(is_column.argmax())
    if hints.names is not None:
        if header is None or hints.names not in header:
            raise ValueError(
                f"--names asks for {hints.names!r}, but the columns are {some(header or [])}."
            )
        return list(header).index(hints.names)
    if hints.ids is not None:
        return first if hints.ids else None
    if layout.ids is not None or grid.has_ids:
        return first if layout.ids is None else layout.ids
    if has_values:
        return None
    corner, is_word = None if header is None else header[first], grid.is_word[is_row, first]
    column = grid.values[is_row, first]
    others = grid.values[np.ix_(np.flatnonzero(is_row)[:_GLANCE], np.flatnonzero(is_column)[1:50])]
    if is_word.sum() > np.sum(~np.isnan(column)):
        is_kind = corner and labels.are_kinds(corner, grid.column(first)[is_row])
        return None if is_kind and hints.variables != "rows" else first
    if corner not in hints.time and labels.has_numeric_ids(corner, column, others):
        return first
    # Ids such as 1, 2, 3a are not a variable with a stray word.
    return first if corner and is_word.any() and labels.is_id(corner, column) else None


def _better_ids(
    grid: Grid, ids: int | None, header: Sequence[str] | None, is_row: Array
) -> int | None:
    """A first column may only number the variables, while a later one names them."""
    first = grid.values[is_row, ids or 0]
    if header is not None and (np.isin(np.diff(first), [0, 1]).all()):
        for column in np.flatnonzero(grid.is_word[is_row, :12].all(axis=0)).tolist():
            if (
                labels.is_id_name(header[column])
                and pd.Index(grid.column(column)[is_row]).is_unique
            ):
                return int(column)
    return ids


def _names(given: Any, is_kept: Array, prefix: str) -> Array:
    names = np.full(len(is_kept), "", object)
    names[is_kept] = named(
        [""] * is_kept.sum() if given is None else np.asarray(given, object)[is_kept], prefix
    )
    return names


def _say_where(
    grid: Grid,
    layout: Layout,
    in_rows: bool,
    header: Sequence[str] | None,
    ids: int | None,
    remarks: Remarks,
) -> None:
    kinds = ["samples", "variables"][:: -1 if in_rows else 1]
    rows = "without names" if ids is None else f"named by column {ids + 1}"
    rows += f" ({header[ids]!r})" if ids is not None and header and header[ids] else ""
    line = f"on line {grid.lines[0]}" if grid.lines[0] else "by the file"
    columns = "without names" if header is None else f"named {line}"
    remarks.warnings += filter(None, [layout.warning])
    known = f"This is {layout.name}. " if layout.name else ""
    remarks.notes.append(f"{known}Rows are {kinds[0]}, {rows}. Columns are {kinds[1]}, {columns}.")


def matching(names: Sequence[str], patterns: Sequence[str]) -> Array:
    """Mark the names that --use asks for."""
    found = np.array(
        [[name == one or fnmatchcase(name, one) for name in names] for one in patterns]
    )
    if len(unmatched := np.flatnonzero(~found.any(axis=1))):
        shown = some([name for name in names if name], 20)
        raise ValueError(f"--use {patterns[unmatched[0]]!r} matches no column. They are {shown}.")
    return np.asarray(found.any(axis=0))


def _wanted_columns(layout: Layout, hints: Hints, names: Array) -> Array:
    if hints.use:
        return matching(names.tolist(), hints.use)
    if layout.data is not None:
        return np.isin(np.arange(len(names)), layout.data)
    return ~np.isin(np.arange(len(names)), layout.about_columns)


def _is_text(grid: Grid, is_kept: Array, axis: int) -> Array:
    """Mark the rows (axis 0) or columns that hold more words than numbers."""
    is_counted = np.expand_dims(is_kept, axis)
    suspects = np.flatnonzero(grid.is_word.any(axis=1 - axis, where=is_counted))
    words, counts = (
        np.count_nonzero(mask.take(suspects, axis) & is_counted, axis=1 - axis)
        for mask in (grid.is_word, grid.is_number)
    )
    return np.isin(np.arange(grid.values.shape[axis]), suspects[words > counts])


def _with_ticks(grid: Grid, columns: Sequence[int], is_row: Array) -> Grid:
    if not columns:
        return grid
    values, is_word = grid.values.copy(), grid.is_word.copy()
    cells = np.ix_(is_row, np.array(columns))
    values[cells], is_word[cells] = (grid.is_word | grid.is_number)[cells], False
    return replace(grid, values=values, is_word=is_word)


def _among(is_text: Array, is_column: Array) -> Array:
    """Mark a few numeric columns between text columns, where a long panel lies outside those."""
    is_inside = is_column & (np.cumsum(is_text) > 0) & (np.cumsum(is_text[::-1])[::-1] > 0)
    return is_inside & (is_inside.sum() <= 8 and is_column.sum() - is_inside.sum() >= 20)


def _is_units(grid: Grid, is_row: Array, is_column: Array) -> Array:
    """Mark the rows right below the header that hold words and no number."""
    marked = np.zeros(len(is_row), bool)
    for row in np.flatnonzero(is_row[:TOP_ROWS]):
        if (
            grid.is_number[row, is_column].any()
            or 2 * grid.is_word[row, is_column].sum() < is_column.sum()
        ):
            break
        marked[row] = True
    return marked


def _check_words(grid: Grid, is_row: Array, is_column: Array, names: Array) -> None:
    columns = np.flatnonzero(grid.is_word.any(axis=0, where=is_row[:, None]) & is_column)
    if not len(columns):
        return
    places = []
    for column in columns[:20]:
        rows = np.flatnonzero(grid.is_word[:, column] & is_row)
        row, count = rows[0], len(rows)
        more = f" (the first of {count} such cells)" * (count > 1)
        places.append(
            f"Line {grid.lines[row]}, column {column + 1} ({names[column]!r}) holds "
            f"{grid.cell(row, column)[:40]!r}, which is not a finite number{more}."
        )
    places += [f"So do columns {some(names[columns[20:]].tolist(), 50)}."] * (len(columns) > 20)
    mend = (
        "Mend it, pass --missing with that word if it marks a missing value, or --drop the column."
    )
    raise ValueError("\n".join([*places, mend]))


def _block(values: Array, is_row: Array, is_column: Array) -> Array:
    """A rectangle, as most tables are, needs no copy."""
    rows, columns = np.flatnonzero(is_row), np.flatnonzero(is_column)
    if all(np.ptp(places) == len(places) - 1 for places in (rows, columns)):
        return values[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    return values[np.ix_(rows, columns)]


def _described(index: Array, parts: list[tuple[str, Array, Array]]) -> pd.DataFrame:
    columns = {name: description(texts, values) for name, texts, values in parts}
    return pd.DataFrame(columns, pd.Index(index, object))


def description(texts: Array, values: Array) -> Array:
    """Return cells as numbers if all that are not missing are, and else as text.

    Labels such as 1.1 and 1.10 stay text, since as numbers they would be one.
    """
    # "None" is a common level of a treatment, so among words only the plainest blanks are missing.
    is_blank = np.array([text.lower() in numbers.MISSING for text in texts], bool)
    is_distinct = len(set(texts[~is_blank])) == len(set(values[~is_blank]))
    if is_distinct and (is_blank | ~np.isnan(values)).all():
        return values
    return np.where(is_blank & ~np.isin(texts, ["None", "none", "ND", "-"]), np.nan, texts)
