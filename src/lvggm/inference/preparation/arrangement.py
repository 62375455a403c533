"""Put the samples in order, by subject and time, and average those that count as one."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lvggm.inference.preparation.times import Timeline, timeline
from lvggm.linalg import Array

_FEW_TIMES = 30  # Fewer means of replicates would make too short a series.


class About(NamedTuple):
    """What is known of each sample. `covariates` is q×n, and `times` as `times.checked` has it."""

    covariates: Array
    subjects: Array | None = None
    times: Array | None = None


class Arranged(NamedTuple):
    """`rows` has each sample's place in the user's table. `first` marks each subject's first."""

    table: Array
    covariates: Array
    rows: Array
    first: Array
    timeline: Timeline | None
    notes: list[str]


def arranged(table: Array, rows: Array, about: About) -> Arranged:
    """Keep these rows."""
    subjects = np.zeros(len(rows)) if about.subjects is None else about.subjects[rows]
    times = np.empty((len(rows), 0)) if about.times is None else about.times[rows]
    keys = np.c_[pd.factorize(subjects)[0], times]
    order = np.lexsort(keys.T[::-1])
    rows, keys, covariates, notes = rows[order], keys[order], about.covariates, []
    if not np.array_equal(rows, np.arange(len(table))):
        table, covariates = table[rows], covariates[:, rows]
    first, is_new = _changes(keys[:, :1]), _changes(keys) | (about.times is None)
    is_series = about.times is not None
    if 2 * first.sum() > len(rows):
        if not first.all():
            notes.append("Most subjects have one sample, so each subject's samples were averaged.")
        first, is_new, is_series = np.arange(len(rows)) == 0, first, False
    elif is_new.sum() < _FEW_TIMES and 2 * is_new.sum() <= len(rows):
        notes.append(
            f"There are {is_new.sum()} times with replicates. Each has its own means, so the "
            "network describes differences between replicates."
        )
        first, is_new, is_series = is_new, np.ones(len(rows), bool), False
    else:
        if not is_new.all():
            notes.append(f"{np.sum(~is_new)} samples repeat a time, and were averaged with it.")
        if about.subjects is not None:
            notes.append(
                f"Each of the {first.sum()} subjects has its own means, so the network describes "
                "changes within a subject."
            )
    if not is_new.all():
        table, covariates = (_means(part, is_new) for part in (table, covariates.T))
        covariates, rows, first, keys = covariates.T, rows[is_new], first[is_new], keys[is_new]
    line = timeline(keys[:, 1:], first) if is_series else None
    return Arranged(table, covariates, rows, first, line, notes)


def _changes(keys: Array) -> Array:
    return np.r_[True, np.diff(keys, axis=0).any(axis=1)]


def _means(table: Array, is_new: Array) -> Array:
    return pd.DataFrame(table).groupby(np.cumsum(is_new)).mean().to_numpy()
