"""When each sample was taken, in steps of the study's usual gap."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_datetime64_any_dtype, is_numeric_dtype, is_timedelta64_dtype

from lvggm.linalg import Array
from lvggm.preparation.labels import aligned

_FAR = 1000  # Steps between two series. No autocorrelation lasts so long.
_PUNCTUAL = 0.05  # Of a gap. Within this, samples keep to a schedule.


class Timeline(NamedTuple):
    """`steps` rises by 1 from a sample to its successor, and by more across a gap.

    `clock` is the time in the same unit, on a scale that all subjects share.
    """

    steps: Array
    clock: Array


def checked(times: Any, X: Any) -> Array:
    """Return two numbers for each sample: its series, and its time in that."""
    table = aligned(times, X, "times")
    if not 1 <= table.shape[1] <= 2:
        raise ValueError(
            f"times has {table.shape[1]} columns. Give one, or two such as the day and the prompt."
        )
    series = pd.factorize(table.iloc[:, 0], sort=True)[0] * (table.shape[1] == 2)
    clock = _as_numbers(table.iloc[:, -1])
    if not np.ptp(clock):
        raise ValueError("All samples have the same time. Leave the time out.")
    return np.c_[series, clock]


def _as_numbers(column: pd.Series) -> Array:
    if is_numeric_dtype(column):
        return column.to_numpy(float)
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.astype("int64").to_numpy(float)
    if not (is_datetime64_any_dtype(column) or is_timedelta64_dtype(column)):
        dates = pd.to_datetime(column.astype(str), format="ISO8601", errors="coerce", utc=True)
        if dates.isna().any():
            raise ValueError(
                f"times holds {column[dates.isna()].iloc[0]!r}, which is no number, and no date "
                "such as 2024-01-31. Convert it, as with pd.to_numeric or pd.to_datetime."
            )
        column = dates
    return (column - column.min()).dt.total_seconds().to_numpy()


def in_order(first: Array) -> Timeline:
    """Take each subject's rows for even steps."""
    places = np.arange(len(first))
    return Timeline(places, places - np.maximum.accumulate(first * places))


def timeline(times: Array, first: Array) -> Timeline:
    """`times` is as from `checked`, sorted within each subject and without ties."""
    series, clock = times.T
    gaps, is_within = np.diff(clock), ~first[1:] & (np.diff(series) == 0)
    if not is_within.any():
        raise ValueError(
            "Every series has a single time. Of two times, the first names the series."
        )
    # On a schedule the usual gap is the shortest, however many samples were missed.
    short = np.quantile(gaps[is_within], 1 / 4, method="lower")
    is_scheduled = np.mean(np.abs(gaps[is_within] / short - 1) < _PUNCTUAL) > 1 / 4
    unit = short if is_scheduled else np.median(gaps[is_within])
    steps = np.where(is_within, np.rint(gaps / unit).clip(1, _FAR), _FAR)
    clock = (clock - clock.min()) / unit
    if (gaps[~first[1:]] <= 0).any():  # The clock starts anew with each series.
        clock += series * (np.ceil(clock.max()) + 1)
    return Timeline(np.r_[0, np.cumsum(steps)].astype(int), clock)
