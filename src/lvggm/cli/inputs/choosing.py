"""Which samples are fitted, and in which order."""

import csv
import re

import numpy as np
import pandas as pd
import scipy.sparse as sp
from pandas.api.types import is_numeric_dtype

from lvggm.io import dates, metadata
from lvggm.io.grid import text_of
from lvggm.io.remarks import Remarks
from lvggm.io.request import Request
from lvggm.io.table import Table
from lvggm.linalg import Array
from lvggm.phrases import some
from lvggm.preparation.labels import lookalikes
from lvggm.rules import stop_at

ROW = "row"  # For --time, the order of the rows.
_CLOCK = re.compile(
    r"(?i)(day|beep|prompt|signal|ping|wave|visit|week|month|year|hour|time(.?point)?|trial|session"
    r"|occasion|volume|frame)[ _.-]?(no|nr|num(ber)?|id|index)?"
)


def rows_of(
    table: Table, about: pd.DataFrame, unmatched: list[int], request: Request, remarks: Remarks
) -> Array:
    """Return the places of the samples to fit, which with --time are in that order."""
    is_kept = np.ones(len(about), bool)
    if request.descriptors:
        remarks.drop(about.index[unmatched].tolist(), "unmatched", "samples without metadata")
        is_kept[unmatched] = False
    if request.descriptors and not (sp.issparse(table.values) or request.join):
        is_empty = (
            np.isnan(table.values).all(axis=1) & is_kept
        )  # A missed prompt has no time either.
        remarks.drop(about.index[is_empty].tolist(), "empty_samples", "samples without values")
        is_kept &= ~is_empty
    for name in about.columns.intersection(request.descriptors):
        stop_at(lookalikes(about[name]), request.skip_rule)
    for condition in request.where:
        is_met = _meets(about, condition)
        remarks.dropped.setdefault("where", []).extend(about.index[is_kept & ~is_met])
        is_kept &= is_met
        remarks.notes.append(f"Kept the {is_kept.sum()} samples with {condition}.")
    rows = np.flatnonzero(is_kept)
    if (when := times(about.iloc[rows], request)) is None:
        return rows
    subjects = metadata.labels(about.iloc[rows], request.subject, "--subject")
    when = when.reset_index(drop=True)
    when.insert(0, -1, 0 if subjects is None else pd.factorize(subjects)[0])
    return rows[when.sort_values(list(when), kind="stable").index]


def _meets(about: pd.DataFrame, condition: str) -> Array:
    name, _, listed = condition.partition("=")
    column = metadata.chosen(about, [name], "--where", is_whole=False)[name]
    texts, result = np.array(list(map(text_of, column)), object), np.zeros(len(about), bool)
    for value in [listed] if listed in texts else next(csv.reader([listed], skipinitialspace=True)):
        is_equal = texts == value
        if is_numeric_dtype(column):
            is_equal |= column.to_numpy(float, na_value=np.nan) == pd.to_numeric(value, "coerce")
        if not is_equal.any():
            known = some(sorted(set(texts) - {""}), 20)
            raise ValueError(f"--where asks for {name}={value}, but {name} has only {known}.")
        result |= is_equal
    return result


def times(about: pd.DataFrame, request: Request) -> pd.DataFrame | None:
    """Return a column for each --time. Of two, the first may hold any labels."""
    columns = {}
    for place, name in enumerate(request.time):
        texts = np.asarray(metadata.labels(about, name, "--time"))
        try:
            columns[place] = dates.as_times(texts, name)
        except ValueError:
            if place == len(request.time) - 1:
                raise
            columns[place] = texts
    return pd.DataFrame(columns, about.index) if columns else None


def without_clocks(
    table: pd.DataFrame, about: pd.DataFrame, request: Request, remarks: Remarks
) -> pd.DataFrame:
    """Leave out the columns that are named like a time and count on from row to row."""
    named = table.loc[:, [_CLOCK.fullmatch(name) is not None for name in table.columns]]
    named = named.loc[:, (named % 1 == 0).all() & (named.nunique() > 1)]
    if named.empty or request.ids is False or request.use:
        return table
    steps = named.diff()[1:]
    up, down = (steps > 0).sum(), (steps < 0).sum()  # Chance gives as many of each.
    counts = (up - down > 3 * np.sqrt(up + down)) | (
        steps.eq(0).mean().gt(0.6) & (named.nunique() > 3)
    )
    clocks = [*filter(_CLOCK.fullmatch, map(str, about.columns)), *named.columns[counts]]
    offer = "; for the lagged network, pass " + " ".join(f"--time {name}" for name in clocks[:2])
    reason = "columns that count the time" + offer * (not request.time)
    remarks.drop(named.columns[counts].tolist(), "ids", reason)
    if doubtful := named.columns[~counts].tolist():
        remarks.warnings.append(
            f"{some(doubtful)} may tell when a sample was taken, but was fitted as a variable. If "
            "so, name it with --time or --drop."
        )
    return table.drop(columns=named.columns[counts])
