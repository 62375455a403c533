"""Find for each dot a side for its name, and the scale from which the name fits there.

A name keeps its size and its offset while the dots move apart, so the scales at which it overlaps
a dot or another name are an interval. It is written beyond the last such interval. So one
placement serves every size of figure and every zoom (Been, Daiches and Yap 2006).

Sizes are in units of the font's size, and a scale is so many of those to the map's unit.
"""

import numpy as np
from scipy.spatial import KDTree

from lvggm.linalg import Array

GAP = 0.55  # From a dot's centre to its name.
_CLEAR = 0.72  # From any other dot's centre, so that the name is nearest to its own.
HALF_HEIGHT = 0.6
_SIDES = np.array([[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1]])
_LANDMARKS, _NEAREST = 250, 48  # Only so many names look past their nearest dots, for speed.


def placed(places: Array, widths: Array, order: Array, frame: Array) -> tuple[Array, Array]:
    """Return each name's side (k × 2) and its least scale. Those early in `order` choose first.

    `frame` (2 × 2) has two opposite corners, which no name may pass.
    """
    size = len(places)
    halves = np.c_[widths / 2, np.full(size, HALF_HEIGHT)]
    sides, offsets, scales = np.zeros((size, 2), int), np.zeros((size, 2)), np.full(size, np.inf)
    distances, nearest = KDTree(places).query(places, np.arange(2, min(_NEAREST, size) + 1))
    reaches = np.hypot(*(2 * halves + GAP).T)
    gaps = gaps_of(_SIDES)
    for turn, node in enumerate(order):
        options = _SIDES * halves[node] + gaps
        inside = np.maximum(
            (halves[node] - options) / (places[node] - frame[0]),
            (halves[node] + options) / (frame[1] - places[node]),
        ).max(axis=1)
        if turn < _LANDMARKS:
            others, floor = np.delete(np.arange(size), node), 0
        else:  # At this scale, no farther dot or name can touch it.
            others, floor = nearest[node], (reaches[node] + reaches.max()) / distances[node, -1]
        apart = places[others] - places[node]
        dots = _last_overlap(apart, options[:, None], halves[node] + _CLEAR, 0)
        sizes, shifts = halves[node] + halves[others] + [0.3, 0], options[:, None] - offsets[others]
        names = _last_overlap(apart, shifts, sizes, scales[others])
        needed = np.max([inside, dots, names], axis=0)
        best = needed.argmin()
        sides[node], offsets[node] = _SIDES[best], options[best]
        scales[node] = max(needed[best], floor)
    return sides, scales


def gaps_of(sides: Array) -> Array:
    """Return the step from each dot to the nearest point of its name."""
    return np.asarray(GAP * sides / np.linalg.norm(sides, axis=1, keepdims=True))


def _last_overlap(apart: Array, shifts: Array, sizes: Array, since: Array | float) -> Array:
    """Return for each side the largest scale s at which |s·apart − shift| < size on both axes, for
    any obstacle that is shown by then."""
    apart = np.where(apart == 0, 1e-12, apart)
    middle, half = shifts / apart, sizes / np.abs(apart)
    low, high = middle - half, middle + half
    low, high = np.maximum(low[..., 0], low[..., 1]), np.minimum(high[..., 0], high[..., 1])
    return np.asarray(np.max(high * (high > np.maximum(low, since)), axis=1, initial=0))
