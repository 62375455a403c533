"""Tell counts, quantities and categories apart, by their values and their names."""

import re

import numpy as np
import pandas as pd

from lvggm.linalg import Array

FEW_LEVELS = 10  # Numbers with more distinct values are a quantity, unless they name a batch.
BATCH = re.compile(
    r"(?i).*(batch|plate|run|lane|site|cent(er|re)|cohort|scanner|cage|chip)([ _.-]?(id|no))?"
)
# A number, and its unit.
QUANTITY = r"^([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?) ?((?:[^\W\d_]|[%°]).*)?$"


def indicators(table: Array) -> list[Array]:
    """Return the runs of three or more columns in which each sample has a single 1 among zeros."""
    places = np.flatnonzero((np.fmin.reduce(table) == 0) & (np.fmax.reduce(table) == 1))
    runs, start = [], 0
    while start < len(places):
        total, stop = np.zeros(len(table)), start
        while stop < len(places) and places[stop] - places[start] == stop - start:
            column = table[:, places[stop]]
            if not np.all(((column == 0) | ((column == 1) & (total == 0))) | np.isnan(column)):
                break
            total, stop = total + column, stop + 1
        is_whole = (
            stop - start > 2
            and not (total == 0).any()
            and np.sum(total == 1) > max(3 * (stop - start), 15)
        )
        runs += [places[start:stop]] * bool(is_whole)
        start = stop if is_whole else start + 1
    return runs


def are_counts(table: pd.DataFrame) -> bool:
    values = table.fillna(0).to_numpy()
    return bool((values >= 0).all() and (np.floor(values) == values).all())
