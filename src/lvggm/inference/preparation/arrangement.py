"""Put the samples in order, by subject and time, and average those that count as one."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lvggm.inference.dataset import Dataset
from lvggm.inference.diagnostics import Diagnostic, diagnose
from lvggm.inference.preparation.times import Timeline, timeline
from lvggm.linalg import Array

_FEW_TIMES = 30  # Fewer means of replicates would make too short a series.


class Arranged(NamedTuple):
    """`rows` has each sample's place in the user's table. `first` marks each subject's first."""

    table: Array
    covariates: Array
    rows: Array
    first: Array
    timeline: Timeline | None


def arranged(data: Dataset, covariates: Array, rows: Array, found: list[Diagnostic]) -> Arranged:
    """Keep these rows. `covariates` is q×n."""
    subjects = np.zeros(len(rows)) if data.subjects is None else data.subjects[rows]
    times = np.empty((len(rows), 0)) if data.times is None else data.times[rows]
    keys = np.c_[pd.factorize(subjects)[0], times]
    order = np.lexsort(keys.T[::-1])
    rows, keys, table = rows[order], keys[order], data.table
    if not np.array_equal(rows, np.arange(len(table))):
        table, covariates = table[rows], covariates[:, rows]
    first, is_new = _changes(keys[:, :1]), _changes(keys) | (data.times is None)
    is_series = data.times is not None
    if 2 * first.sum() > len(rows):
        if not first.all():
            found.append(diagnose("subjects_averaged"))
        first, is_new, is_series = np.arange(len(rows)) == 0, first, False
    elif is_new.sum() < _FEW_TIMES and 2 * is_new.sum() <= len(rows):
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
