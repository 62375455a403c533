"""Recognise cells that were imputed before the table came here.

Each function takes samples in rows, with NaN where missing, and marks such cells. It marks none
unless several columns agree, since one alone may have other reasons.
"""

import numpy as np

from lvggm.linalg import Array

_FEWEST = 3  # Columns.
_CONTINUOUS = 20  # Distinct values.
_MOST_DECIMALS = 8
# The least share of a column. Among means of two replicates, half have a digit less.
_MEASURED = 0.58


def at_the_centre(values: Array) -> Array:
    """Mark a heap at exactly the mean, or the median, of its column's other values."""
    heaps: dict[int, float] = {}
    are_means, are_medians = [], []
    fewest = max(5, len(values) / 20)  # Scaling each batch by its median leaves a smaller heap.
    for place, column in enumerate(values.T):
        levels, counts = np.unique(column[~np.isnan(column)], return_counts=True)
        if len(levels) < _CONTINUOUS or counts.max() < max(fewest, 2 * np.sort(counts)[-2]):
            continue
        if not 0 < (top := counts.argmax()) < len(levels) - 1:
            continue
        heaps[place], others = levels[top], column[(column < levels[top]) | (column > levels[top])]
        rounding = 0.5 * 10.0 ** -_decimals(levels).max() * (levels[top] != 0)
        are_means.append(abs(others.mean() - levels[top]) <= 0.003 * others.std() + rounding)
        are_medians.append(abs(np.sign(others - levels[top]).sum()) <= np.sort(counts)[-2])
    agree, marked = max(are_means, are_medians, key=sum), np.zeros(values.shape, bool)
    if sum(agree) >= max(_FEWEST, 0.7 * len(heaps)):
        for place in np.array(list(heaps))[agree]:
            marked[:, place] = values[:, place] == heaps[place]
    return marked


def with_more_digits(values: Array) -> Array:
    """Mark computed values among measured ones, which an instrument gave fewer digits.

    A file may be written with so many decimals, or so many significant digits, so both must differ.
    """
    marked, ratios, are_whole = np.zeros(values.shape, bool), [], []
    for place, column in enumerate(values.T):
        rows = np.flatnonzero(np.abs(column) > 0)
        if len(rows) < _CONTINUOUS:
            continue
        decimals = _decimals(own := column[rows])
        digits = decimals + np.floor(np.log10(np.abs(own)))
        usual, usual_digits = np.quantile([decimals, digits], _MEASURED, axis=1, method="higher")
        is_long = decimals > usual
        is_mixed = np.sum(is_long & (digits > usual_digits)) >= max(3, 0.02 * len(own))
        if (
            is_mixed
            and len(set(own[is_long])) > 0.6 * is_long.sum()
            and len(set(own[~is_long])) >= _CONTINUOUS
        ):
            marked[rows[is_long], place] = True
            ratios.append(own[is_long].var() / own[~is_long].var())
            are_whole.append(usual == 0)
    if len(ratios) < max(_FEWEST, values.shape[1] / 4):
        return np.zeros_like(marked)
    # Imputed values vary less than measured ones, though splines overshoot. Estimated read counts,
    # which are whole unless reads were shared out, vary more. And a second laboratory has more
    # digits in whole rows.
    is_shrunk = np.median(ratios) < (0.8 if np.mean(are_whole) > 1 / 2 else 3)
    counts = marked.sum(axis=1)
    return marked & (is_shrunk and counts[counts > 0.9 * len(ratios)].sum() < counts.sum() / 2)


def interpolated(values: Array) -> Array:
    """Mark the values that are their two neighbours' mean, in series that are otherwise rough."""
    marked = np.zeros(values.shape, bool)
    if len(values) < _CONTINUOUS:
        return marked
    bends = np.abs(np.diff(values, 2, axis=0))
    usual = np.quantile(np.nan_to_num(bends), 0.8, axis=0)
    marked[1:-1] = (bends <= usual / 100) & (np.abs(np.diff(values, axis=0))[1:] > usual / 100)
    # By chance about one in a hundred is so straight, and rounding makes as many just beside it.
    near = np.sum((bends > usual / 100) & (bends <= usual / 5), axis=0)
    distinct = np.sum(np.diff(np.sort(values, axis=0), axis=0) > 0, axis=0)
    marked &= (
        (marked.sum(axis=0) > np.maximum(near / 2 + 5, 0.05 * len(values)))
        & (distinct > len(values) / 2)
        & (near >= _FEWEST)  # Else the values are so coarse that rounding alone makes lines.
    )
    return marked & (marked.any(axis=0).sum() >= _FEWEST)


def _decimals(values: Array) -> Array:
    """Return the number of decimals that each value needs."""
    scaled = np.abs(values) * 10.0 ** np.arange(_MOST_DECIMALS)[:, None]
    return np.sum(np.abs(scaled - np.rint(scaled)) > 1e-13 * scaled + 1e-9, axis=0)
