"""A table of covariates, numeric or categorical, as rows of numbers."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype, is_datetime64_any_dtype, is_numeric_dtype

from lvggm.diagnostics import Diagnostic, diagnose
from lvggm.linalg import Array
from lvggm.preparation import labels

_MANY_LEVELS = 500

Coding = dict[str, list[str] | None]
"""Each covariate's levels, of which the first is the reference, or None if it is numeric."""


def checked(covariates: Any, X: Any, found: list[Diagnostic]) -> pd.DataFrame:
    """Return the covariates as a table, which has no columns if there are none."""
    given = np.empty((labels.length(X), 0)) if covariates is None else covariates
    table = labels.aligned(given, X, "covariates")
    for name, column in table.items():
        if not _is_quantity(column):
            found += labels.lookalikes(column)
        if labels.check_numbers(column):
            found.append(diagnose("numbers_as_text", name=name, count=column.nunique()))
    _check_distinct(table)
    return table


def coding_of(table: pd.DataFrame) -> Coding:
    coding = {
        str(name): None if _is_quantity(column) else sorted(set(column.astype(str)))
        for name, column in table.items()
    }
    for name, levels in coding.items():
        if levels and len(levels) > min(len(table) - 2, max(0.9 * len(table), _MANY_LEVELS)):
            raise ValueError(
                f"The covariate {name!r} has {len(levels)} categories for {len(table)} samples, "
                "which leaves no degrees of freedom. A column that names each sample is no "
                "covariate: leave it out."
            )
    return coding


def encoded(table: pd.DataFrame, coding: Coding) -> Array:
    """Return a row for each numeric covariate, and for each level but the reference."""
    if absent := [name for name in coding if name not in table]:
        raise ValueError(
            f"The model was adjusted for {absent}; pass them in covariates. GridSearchCV does that "
            "only with metadata routing: sklearn.set_config(enable_metadata_routing=True)."
        )
    rows: list[Array] = []
    for name, levels in coding.items():
        column = table[name]
        if levels is None:
            if not _is_quantity(column):
                raise ValueError(f"The covariate {name!r} must be numeric, as it was in the fit.")
            if is_datetime64_any_dtype(column):
                column = (column - pd.Timestamp(0, tz=column.dt.tz)).dt.total_seconds()
            rows.append(column.to_numpy(float))
        elif unknown := sorted(set(text := column.astype(str)) - set(levels)):
            raise ValueError(f"The covariate {name!r} has unknown levels: {unknown[:5]}.")
        else:
            rows += [(text == level).to_numpy(float) for level in levels[1:]]
    return np.reshape(rows, (len(rows), len(table)))


def _check_distinct(table: pd.DataFrame) -> None:
    """Raise if a covariate is constant, or if the others determine it."""
    blocks = {}
    for name, levels in coding_of(table).items():
        rows = encoded(table, {name: levels})
        if not np.ptp(rows, axis=1).any():
            raise ValueError(f"The covariate {name!r} is constant. Leave it out.")
        blocks[name] = (rows - rows.mean(axis=1, keepdims=True)) / rows.std(axis=1, keepdims=True)
    for name in list(blocks)[::-1] if len(blocks) > 1 else []:
        others = {other: rows for other, rows in blocks.items() if other != name}
        if determines(np.vstack(list(others.values())), blocks[name]):
            alone = [other for other, rows in others.items() if determines(rows, blocks[name])]
            raise ValueError(
                f"The covariate {name!r} is collinear with {alone or list(others)}, so its effect "
                "cannot be told from theirs. Leave it out."
            )


def determines(known: Array, rows: Array) -> bool:
    """Whether `rows` are linear functions of the rows of `known`."""
    known, rows = (part - part.mean(axis=1, keepdims=True) for part in (known, rows))
    known = known / np.maximum(np.linalg.norm(known, axis=1, keepdims=True), 1e-300)
    rest = rows.T - known.T @ np.linalg.lstsq(known.T, rows.T, rcond=1e-9)[0]
    return bool(np.linalg.norm(rest) <= 1e-6 * np.linalg.norm(rows))


def _is_quantity(column: pd.Series) -> bool:
    is_number = is_numeric_dtype(column) and not is_bool_dtype(column)
    return is_number or is_datetime64_any_dtype(column)
