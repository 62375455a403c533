"""Rules for rows that are not separate samples: repeated subjects, lagged effects and windows.

`values` has samples in rows, with NaN where missing.
"""

import numpy as np
import pandas as pd
from scipy.fft import irfft, rfft
from scipy.special import fdtrc, ndtri

from lvggm.linalg import Array
from lvggm.linalg.krylov import leading_axes
from lvggm.network.design import Design
from lvggm.network.selection.ridge import normal_scores
from lvggm.network.serial import band_power
from lvggm.preparation.dependence import MOST_LAGGED, SHORTEST_SERIES, pairs_needed

_FALSE_ALARMS = 1e-3
_LONG_RUN = 4  # Rows, on average, for which a value from a coarser calendar stands still.


def are_subjects(values: Array, labels: Array) -> bool:
    """Whether the labels repeat, and a fifth of the variables differs between them (by F tests)."""
    codes, names = pd.factorize(labels, use_na_sentinel=False)
    between, within = len(names) - 1, len(codes) - len(names)
    if between < 2 or within < 5:
        return False
    scores = pd.DataFrame(_scores(values).T)
    share = np.minimum(
        np.sum(scores.groupby(codes).transform("mean").to_numpy() ** 2, 0), 1 - 1e-12
    )
    p_values = fdtrc(between, within, share / (1 - share) * within / between)
    return bool(np.sum(p_values < _FALSE_ALARMS) >= max(2, len(p_values) / 5))


def has_lagged_effects(values: Array, subjects: Array) -> bool:
    """Whether, beyond chance, two or more variables predict others in a subject's next row.

    Each is regressed on the whole previous row. Sorted batches and slow hidden variables would
    pass for such effects. So an effect must also stay beside the row's own leading components.
    """
    order, size = np.argsort(subjects, kind="stable"), values.shape[1]
    is_later = np.r_[False, np.diff(subjects[order]) == 0]
    rows, n_subjects = np.flatnonzero(is_later), subjects.max() + 1
    if size > MOST_LAGGED or len(rows) < max(
        pairs_needed(size, n_subjects), SHORTEST_SERIES * n_subjects
    ):
        return False
    scores = _scores(values[order])
    scores = Design(~is_later, np.ones(len(order)), scores[:0]).residuals(scores, None)
    components = leading_axes(scores, min(size // 8, 10)).T @ scores[:, rows]
    designs = [
        Design(~is_later[rows - 1], np.ones(len(rows)), one) for one in (components[:0], components)
    ]
    is_clear = _clear_slopes(scores, rows, designs[0]) & _clear_slopes(scores, rows, designs[1])
    # A few rare values follow each other by chance far more often than the normal law says.
    varies = np.sum(np.diff(values, axis=0) != 0, axis=0) > len(values) / 4
    is_clear &= np.outer(varies, varies)
    return bool(is_clear.sum() - is_clear.trace() >= 2)


def _clear_slopes(scores: Array, rows: Array, design: Design) -> Array:
    current, previous = (design.residuals(scores[:, at], None) for at in (rows, rows - 1))
    weights, size = np.linalg.pinv(previous.T, 1e-6), len(scores)
    errors = current - (slopes := current @ weights.T) @ previous
    bartlett = band_power(errors, design.first) @ band_power(weights, design.first).T
    variances = errors**2 @ weights.T**2 * np.maximum(bartlett, 1) * len(rows) / (design.dof - size)
    return np.asarray(slopes**2 > ndtri(_FALSE_ALARMS / size**2) ** 2 * variances)


def window(values: Array, subjects: Array) -> int | None:
    """Return k if each row is a sum over k steps, of which the next row shares all but one.

    The rows' differences then have an autocorrelation of −½ at the lag k, and none before it.
    """
    if len(values) < 40 * len(set(subjects)):
        return None
    changes = _scores(np.diff(values, axis=0))
    power = np.mean(np.abs(rfft(changes, 2 * len(values))) ** 2, axis=0)
    correlations = irfft(power)[1 : len(values) // 3]
    place = int(correlations.argmin())
    depth, others = -correlations[place], np.abs(np.delete(correlations[: place + 3], place))
    # Smooth signals, such as fMRI, look like windows of two steps, which the tests allow for.
    return place + 1 if place > 1 and depth > 0.25 and others.max() < depth / 3 else None


def coarse_calendar(values: Array) -> tuple[Array, int]:
    """Return some continuous columns that change only together, and the number of such rows."""
    changes = np.abs(np.diff(values, axis=0)) > 0
    distinct = 1 + np.sum(np.diff(np.sort(values, axis=0), axis=0) > 0, axis=0)
    counts = changes.sum(axis=0)
    is_whole = ~np.isnan(values).any(axis=0)
    slow = np.flatnonzero(
        is_whole & (_LONG_RUN * counts < len(values)) & (distinct > np.maximum(0.7 * counts, 8))
    )
    together = changes[:, slow].sum(axis=1) > 0.8 * len(slow)
    # Rare counts also stand still, but they do so at one value, and change on rows of their own.
    if not 3 <= len(slow) < values.shape[1] or together.sum() < 0.8 * np.median(counts[slow]):
        return slow[:0], 0
    # Columns that start late change together too, but in one unbroken run.
    if np.sum(together[1:] & together[:-1]) > together.sum() / 2:
        return slow[:0], 0
    return slow, int(together.sum())


def _scores(values: Array) -> Array:
    """Return normal scores with variables in rows, and the missing values at the median."""
    return normal_scores(pd.DataFrame(values).rank(pct=True).fillna(1 / 2).to_numpy().T)
