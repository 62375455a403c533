"""Rows and columns at a table's end that sum up the others, known by their values."""

import warnings

import numpy as np

from lvggm.command.reading.table import Table
from lvggm.command.remarks import Remarks
from lvggm.linalg import Array

_MOST_SUMMARIES, _ENOUGH_COLUMNS = 8, 24
_ENOUGH_CELLS = 2**18
_CHANCE = 1e-6


def without_summaries(table: Table, remarks: Remarks) -> Table:
    for kind in ("samples", "variables"):
        names, count = table.samples.index, _count(table.values)
        is_named = kind == "samples" and names[-1].lower() in ("total", "sum", "mean", "average")
        if count := max(count, is_named):
            remarks.drop(
                names[-count:].tolist(),
                "totals",
                f"{kind} that are a sum, mean or spread of the others",
            )
            table = Table(table.values[:-count], table.samples.iloc[:-count], table.variables)
        table = table.transposed
    return table


def _count(values: Array) -> int:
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
            is_telling = np.array([_agrees(row, telling, mean, spread, _CHANCE) for row in tail])
            if is_telling.any():
                # A sample can equal these by chance, so they count only beside a telling one.
                others = [number, *np.nanpercentile(body, [0, 25, 50, 75, 100], axis=0)]
                agree = is_telling | [_agrees(row, others, mean, spread, 1) for row in tail]
                if agree[0] and agree.sum() > most:
                    best, most = count, agree.sum()
    return best


def _agrees(row: Array, statistics: list[Array], mean: Array, spread: Array, chance: float) -> bool:
    """Whether a row equals one statistic to its last digit, where no sample would by chance."""
    is_used = ~np.isnan(row) & (spread > 0)
    row, spread = row[is_used], spread[is_used]
    digits = next((d for d in range(9) if np.allclose(row, row.round(d), rtol=1e-12, atol=0)), 9)
    for statistic in statistics if len(row) > 1 else []:
        # The other rows were rounded too, after the statistic was taken.
        error = np.abs(row - statistic[is_used])
        if (error <= 0.51 * 10.0**-digits + 1e-3 * spread + 1e-6 * np.abs(row)).all():
            odds = np.prod(np.minimum(np.maximum(2 * error, 10.0**-digits) / spread, 1))
            if odds <= chance or (np.abs(row - mean[is_used]) > 5 * spread).all():
                return True
    return False
