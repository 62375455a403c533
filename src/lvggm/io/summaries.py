"""Rows and columns at a table's end that sum up the others, known by their values."""

import re
import warnings

import numpy as np
import pandas as pd

from lvggm.io.remarks import Remarks
from lvggm.io.table import Table
from lvggm.linalg import Array

_MOST_SUMMARIES, _ENOUGH_COLUMNS = 8, 24
_ENOUGH_CELLS = 2**18
_CHANCE = 1e-6
_MAY_BE_ZERO = re.compile(r"(?i)min\w*\.?|median|q1|1st qu\.?|\d\d%")


def without_summaries(table: Table, remarks: Remarks) -> Table:
    for kind in ("samples", "variables"):
        names, count = table.samples.index, _count(table.values, table.samples.index)
        is_named = kind == "samples" and names[-1].lower() in ("total", "sum", "mean", "average")
        is_named = is_named and _is_about_summary(table.values)
        if count := max(count, is_named):
            reason = f"{kind} that are a sum, mean or spread of the others"
            remarks.drop(names[-count:].tolist(), "totals", reason)
            table = Table(table.values[:-count], table.samples.iloc[:-count], table.variables)
        table = table.transposed
    return table


def _is_about_summary(values: Array) -> bool:
    """Whether the last row lies beyond all others, or at their mean, as one of more rows would."""
    with warnings.catch_warnings(action="ignore"):
        body, last = values[:-1, :_ENOUGH_COLUMNS], values[-1, :_ENOUGH_COLUMNS]
        distance = np.nanmedian(np.abs(last - np.nanmean(body, axis=0)) / np.nanstd(body, axis=0))
    return bool(distance > 4 or distance < 0.05)


def _count(values: Array, names: pd.Index) -> int:
    """Return the number of last rows that are statistics of all the rows above them."""
    values = np.array(
        values[:, : int(np.clip(_ENOUGH_CELLS // len(values), 4, _ENOUGH_COLUMNS))], order="F"
    )
    best, most = 0, 0
    with warnings.catch_warnings(action="ignore"):  # Columns may be empty.
        seen, centre = ~np.isnan(values), np.nanmedian(values[:100], axis=0)
        sums = [(k, np.nansum((values - centre) ** k, axis=0)) for k in (1, 2)]
        for count in range(1, min(_MOST_SUMMARIES, len(values) - 3) + 1):
            body, tail = values[:-count], values[-count:]
            number = seen.sum(axis=0) - seen[-count:].sum(axis=0)
            first, second = (total - np.nansum((tail - centre) ** k, axis=0) for k, total in sums)
            spread = np.sqrt((second - first**2 / number) / (number - 1))
            mean = centre + first / number
            telling = [mean * number, mean, spread, spread**2]
            telling += [spread * np.sqrt(1 - 1 / number), spread / np.sqrt(number)]
            is_telling = np.array([_agrees(row, telling, body, spread, _CHANCE) for row in tail])
            if is_telling.any():
                # A sample can equal these by chance, so they count only beside a telling one.
                others = [number, mean, *np.nanpercentile(body, [0, 25, 50, 75, 100], axis=0)]
                agree = is_telling | [
                    _agrees(row, others, body, spread, 1)
                    if np.nan_to_num(row).any()
                    else bool(_MAY_BE_ZERO.fullmatch(name))
                    for row, name in zip(tail, names[-count:], strict=True)
                ]
                if agree[0] and agree.sum() > most:
                    best, most = count, agree.sum()
    return best


def _agrees(row: Array, statistics: list[Array], body: Array, spread: Array, chance: float) -> bool:
    """Whether a row equals one statistic to its last digit, where no sample would by chance."""
    is_used = ~np.isnan(row) & (spread > 0)
    row, spread = row[is_used], spread[is_used]
    digits = next((d for d in range(9) if np.allclose(row, row.round(d), rtol=1e-12, atol=0)), 9)
    # The other rows were rounded too, after the statistic was taken.
    slack = 0.51 * 10.0**-digits + 1e-3 * spread + 1e-6 * np.abs(row)
    for statistic in statistics if len(row) > 1 else []:
        if ((error := np.abs(row - statistic[is_used])) <= slack).all():
            # Counts heap up on small numbers, so the spread alone understates the chance.
            others, width = body[:, is_used], np.maximum(2 * error, 10.0**-digits)
            is_near = np.abs(others - row) <= width / 2
            odds = np.clip(width / spread, is_near.mean(axis=0), 1)[row != 0].prod()
            is_far = (np.abs(row - np.nanmean(others, axis=0)) > 5 * spread).all()
            if (odds <= chance or is_far) and (chance == 1 or not is_near.all(axis=1).any()):
                return True
    return False
