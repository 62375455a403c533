"""A variable's quantile function, smoothed so that a stored model gives away no sample's value."""

import numpy as np
from scipy.special import ndtri

from lvggm.linalg import Array

_CROWD = 10  # So many samples stand behind each number that is kept.
_STEPS = 20  # The most that a rating scale has.


def smoothed(ordered: Array) -> Array:
    """Smooth each row, which holds one variable's sorted values and then its missing ones.

    The steps of a rating scale stay, and so does any value that ten samples share. The others are
    replaced by a curve through the means of ten or more successive values.
    """
    result = np.array(ordered, float)
    for row in result:
        values = row[~np.isnan(row)]
        levels, counts = np.unique(values, return_counts=True)
        if not _is_scale(levels):
            is_shared = np.repeat(counts >= _CROWD, counts)
            row[: len(values)] = np.where(is_shared, values, _curve(values, is_shared))
    return result


def _is_scale(levels: Array) -> bool:
    """Whether the distinct values lie on a few even steps."""
    steps = (levels - levels[:1]) / np.diff(levels).min(initial=np.inf)
    return bool(steps.max(initial=0) <= _STEPS + 1e-6 and np.allclose(steps, steps.round()))


def _curve(values: Array, is_shared: Array) -> Array:
    """Interpolate against normal scores, which is exact for a normal or a lognormal variable."""
    is_positive = values[0] > 0
    heights = np.log(values) if is_positive else values
    scores = ndtri((np.arange(len(values)) + 0.5) / len(values))
    points = np.array([scores, heights])
    knots = [points[:, is_shared]]
    bounds = np.flatnonzero(np.diff(np.r_[True, is_shared, True])).reshape(-1, 2)
    for start, stop in bounds:
        # A stretch that is too short for a mean is bridged, unless there is nothing else.
        if count := max((stop - start) // _CROWD, int(not is_shared.any())):
            cuts = np.linspace(0, stop - start, count + 1).astype(int)
            sums = np.add.reduceat(points[:, start:stop], cuts[:-1], axis=1)
            knots.append(sums / np.diff(cuts))
    at, known = np.sort(np.hstack(knots), axis=1)
    beyond = scores - np.clip(scores, at[0], at[-1])
    curve = np.interp(scores, at, known) + heights.std() * beyond
    return np.exp(curve) if is_positive else np.maximum(curve, 0 if values[0] == 0 else -np.inf)
