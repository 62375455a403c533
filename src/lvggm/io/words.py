"""The words in a grid that stand for values: bounds, and answers on a scale."""

import csv
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

import numpy as np
import pandas as pd

from lvggm.io import answers, bounds
from lvggm.io.grid import Grid
from lvggm.io.hints import Hints
from lvggm.io.remarks import Remarks
from lvggm.linalg import Array
from lvggm.phrases import some

_FEW_BOUNDS = 1000  # More distinct words are names.

_FROZEN = "the fit's"  # The name of a scale.


@dataclass
class Meanings:
    """For some of a grid's columns, what the cells in `rows` stand for.

    A column has `bounds`, NaN in its other cells, or is on a scale, or has `unordered` words.
    """

    rows: Array
    bounds: dict[int, Array] = field(default_factory=dict)
    scales: dict[int, tuple[str, answers.Order]] = field(default_factory=dict)
    unordered: dict[int, tuple[str, ...]] = field(default_factory=dict)
    typos: dict[int, tuple[str, str]] = field(default_factory=dict)

    def has_values(self, column: int) -> bool:
        return column in self.bounds or column in self.scales


def meanings_of(
    grid: Grid, header: Sequence[str], is_row: Array, hints: Hints, has_answers: bool
) -> Meanings:
    found = Meanings(np.flatnonzero(is_row))
    given = list(csv.reader(hints.levels, skipinitialspace=True))
    vocabulary = {} if hints.vocabulary is None else hints.vocabulary
    has_words = grid.is_word.any(axis=0, where=is_row[:, None])
    for column in np.flatnonzero(np.isin(header, list(frozen := _frozen_scales(hints)))).tolist():
        found.scales[column] = _FROZEN, frozen[header[column]]
    for column in np.flatnonzero(has_words | np.isin(header, list(vocabulary))).tolist():
        if column in found.scales:
            continue
        is_word, values = grid.is_word[is_row, column], grid.values[is_row, column]
        cells = np.array([grid.cell(row, column) for row in found.rows[is_word].tolist()], object)
        which, words = pd.factorize(cells)
        if len(words) > _FEW_BOUNDS:
            continue
        measured = values[~np.isnan(values)]
        limits = np.array([bounds.value_of(word, measured, hints.decimal) for word in words])[which]
        if np.isnan(limits).sum() <= len(measured) and not np.isnan(limits).all():
            found.bounds[column] = np.full(len(values), np.nan)
            found.bounds[column][is_word] = limits
        elif has_answers and (len(words) <= 2 * answers.MOST_LEVELS or column in grid.orders):
            own = [grid.orders[column]] if column in grid.orders else []
            counts = Counter(_plain(grid, found.rows, column, hints))
            seen = {*counts, *vocabulary.get(header[column], ())}
            if hints.vocabulary is not None:
                vocabulary[header[column]] = seen
            if scale := answers.order_of(seen, given + own):
                found.scales[column] = scale
            elif typo := _typo(counts, given + own):
                found.typos[column] = typo
            elif 1 < len(words) <= min(answers.MOST_LEVELS, len(cells) / 3):
                found.unordered[column] = tuple(sorted(words))
    return found


def _frozen_scales(hints: Hints) -> dict[str, answers.Order]:
    """Return the codes that a fit gave to each variable's answers."""
    sides = bounds.SIDES.values()
    scales = {
        name: {word: code for word, code in cells.items() if code is not None and word not in sides}
        for name, cells in (hints.frozen or {}).items()
    }
    return {name: scale for name, scale in scales.items() if scale}


def _typo(counts: Counter[str], given: list[list[str]]) -> tuple[str, str] | None:
    """Return a rare word without which the rest are a scale, and the answer that it resembles."""
    for word in (word for word, count in counts.items() if count <= 2 < counts.total() / 10):
        others = sorted(set(counts) - {word})
        if (near := get_close_matches(word, others, 1, 0.75)) and answers.order_of(others, given):
            return word, near[0]
    return None


def _plain(grid: Grid, rows: Array, column: int, hints: Hints) -> Array:
    which, words = pd.factorize(grid.column(column)[rows])
    missing = set(map(answers.plain, hints.missing))
    plain = ["" if one in missing else one for one in map(answers.plain, words)]
    return np.array(plain, object)[which]


def as_numbers(
    grid: Grid,
    found: Meanings,
    is_row: Array,
    is_column: Array,
    names: Array,
    hints: Hints,
    remarks: Remarks,
) -> Grid:
    """Return the grid with numbers for the words, in these rows and columns."""
    for column, (word, meant) in found.typos.items():
        if is_column[column]:
            line = grid.lines[found.rows[_plain(grid, found.rows, column, hints) == word][0]]
            raise ValueError(
                f"Line {line}, column {names[column]!r} holds {word!r}, which looks like a typo of "
                f"{meant!r}. Mend it, or pass --missing {word!r}."
            )
    _ask_for_order(
        {names[j]: words for j, words in found.unordered.items() if is_column[j]}, remarks
    )
    limited, scaled = ([j for j in kind if is_column[j]] for kind in (found.bounds, found.scales))
    if not limited and not scaled:
        return grid
    values, is_word, count = grid.values.copy(), grid.is_word.copy(), 0
    has_bounds = any((found.bounds[j] > bounds.UNDETECTED).any() for j in limited)
    for column in limited:
        is_bound = ~np.isnan(found.bounds[column]) & is_row[found.rows]
        rows, count = found.rows[is_bound], count + is_bound.sum()
        values[rows, column], is_word[rows, column] = found.bounds[column][is_bound], False
        example = grid.cell(found.rows[np.nanargmin(found.bounds[column])], column)
    if hints.frozen is None:
        values[values == bounds.UNDETECTED] = -bounds.BEYOND if has_bounds else np.nan
    remarks.changes += ["Answers in words were coded in their order."] * bool(scaled)
    if has_bounds:
        remarks.changes.append("Values under a stated limit were put at half of it.")
        remarks.notes.append(f"{count} cells such as {example!r} were read as bounds at a limit.")
    for column in [j for j in scaled if found.scales[j][0] == _FROZEN]:
        words, known = pd.Series(_plain(grid, found.rows, column, hints)), found.scales[column][1]
        values[found.rows, column], is_word[found.rows, column] = words.map(known), False
        scaled.remove(column)
        if new := [
            one for one in words.unique() if not (one in known or answers.is_no_answer(one))
        ]:
            remarks.warnings.append(
                f"The fit saw no such answer in {names[column]!r}, so it is missing: {some(new)}."
            )
    for scale in dict.fromkeys(found.scales[j][0] for j in scaled):
        columns = [j for j in scaled if found.scales[j][0] == scale]
        order = {word: place for j in columns for word, place in found.scales[j][1].items()}
        places = sorted(set(order.values()))
        codes = {
            word: places.index(order[word]) + 1 for word in sorted(order, key=order.__getitem__)
        }
        others: set[str] = set()
        for column in columns:
            words = pd.Series(_plain(grid, found.rows, column, hints))
            values[found.rows, column], is_word[found.rows, column] = words.map(codes), False
            remarks.cells[names[column]] = dict(codes)
            others |= set(words) - set(codes) - {""}
        ending = f" These count as missing: {some(sorted(others))}." if others else ""
        remarks.notes.append(
            f"The answers in {some(names[columns].tolist(), 5)} were put in this order: "
            f"{some(list(codes), 2 * answers.MOST_LEVELS)}. --levels gives another.{ending}"
        )
    return replace(grid, values=values, is_word=is_word)


def _ask_for_order(unordered: dict[str, tuple[str, ...]], remarks: Remarks) -> None:
    """Two words more often describe the samples, and several columns on one scale do not."""
    kinds = list(unordered.values())
    likely = dict.fromkeys(one for one in kinds if len(one) > 2 or kinds.count(one) > 1)
    for words in list(likely)[:3]:
        columns = [name for name, own in unordered.items() if own == words]
        (remarks.warnings if len(columns) > 1 else remarks.notes).append(
            f"The words in {some(columns, 5)} have no plain order: {some(words, len(words))}. If "
            'they are ordered answers, list them from the lowest, as in --levels "low,middle,high".'
        )
