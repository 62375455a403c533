"""Put the samples in order, by subject and time, and average those that count as one."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from lvggm.diagnostics import Diagnostic, diagnose
from lvggm.linalg import Array
from lvggm.preparation.dataset import Dataset
from lvggm.preparation.times import Timeline, timeline

_FEW_TIMES = 30  # Fewer means of replicates would make too short a series.


class Arranged(NamedTuple):
    """`rows` has each sample's place in the user's table. `first` marks each subject's first."""

    table: Array
    covariates: Array
    rows: Array
    first: Array
    timeline: Timeline | None


class Unit(IntEnum):
    """What the samples of a network differ by. Of several groups' units, the last is taken."""

    SUBJECTS, REPLICATES, OCCASIONS = range(3)


def unit_of(data: Dataset, rows: Array) -> Unit:
    keys = _keys(data, rows)
    n_times = len(rows) if data.times is None else len(np.unique(keys, axis=0))
    if 2 * (keys[:, 0].max() + 1) > len(rows):
        return Unit.SUBJECTS
    return Unit.REPLICATES if n_times < _FEW_TIMES and 2 * n_times <= len(rows) else Unit.OCCASIONS


def _keys(data: Dataset, rows: Array) -> Array:
    times = np.empty((len(rows), 0)) if data.times is None else data.times[rows]
    return np.c_[pd.factorize(data.subject_codes[rows])[0], times]


def arranged(
    data: Dataset, covariates: Array, rows: Array, unit: Unit | None, found: list[Diagnostic]
) -> Arranged:
    """Keep these rows. `covariates` is q×n."""
    keys, unit = _keys(data, rows), unit_of(data, rows) if unit is None else unit
    order = np.lexsort(keys.T[::-1])
    if unit == Unit.OCCASIONS:  # A subject's only sample is its mean, and shows no change.
        order = order[np.bincount(keys[:, 0].astype(int))[keys[order, 0].astype(int)] > 1]
    rows, keys, table = rows[order], keys[order], data.table
    if not np.array_equal(rows, np.arange(len(table))):
        table, covariates = table[rows], covariates[:, rows]
    first, is_new = _changes(keys[:, :1]), _changes(keys) | (data.times is None)
    is_series = data.times is not None
    if unit == Unit.SUBJECTS:
        if not first.all():
            found.append(diagnose("subjects_averaged"))
        first, is_new, is_series = np.arange(len(rows)) == 0, first, False
    elif unit == Unit.REPLICATES:
        found.append(diagnose("replicates", count=is_new.sum()))
        first, is_new, is_series = is_new, np.ones(len(rows), bool), False
    else:
        if not is_new.all():
            found.append(diagnose("times_averaged", count=np.sum(~is_new)))
        if data.subjects is not None:
            found.append(diagnose("within_subjects", count=first.sum()))
    if not is_new.all():
        table, covariates = (_means(part, is_new) for part in (table, covariates.T))
        covariates, rows, first, keys = covariates.T, rows[is_new], first[is_new], keys[is_new]
    line = timeline(keys[:, 1:], first) if is_series else None
    return Arranged(table, covariates, rows, first, line)


def _changes(keys: Array) -> Array:
    return np.r_[True, np.diff(keys, axis=0).any(axis=1)]


def _means(table: Array, is_new: Array) -> Array:
    return pd.DataFrame(table).groupby(np.cumsum(is_new)).mean().to_numpy()
