"""Arrows between round nodes. Points are complex numbers.

Each end of an arrow gets its own place on its node's rim, so no head lies on another's tail.
"""

import numpy as np

from lvggm.linalg import Array

_APART = 0.8  # Radians between two ends on one rim, where there is room.
_STEPS = np.linspace(0, 1, 17)[:, None]
_BEZIER = np.array([1, 3, 3, 1]) * (1 - _STEPS) ** np.arange(4)[::-1] * _STEPS ** np.arange(4)


def arrows(places: Array, ends: Array, radius: float) -> tuple[Array, Array]:
    """Return the shaft (k × 17) and the head's corners (k × 3) for each row of `ends`."""
    centres, is_loop = places[ends], ends[:, 0] == ends[:, 1]
    angles = np.angle(centres[:, ::-1] - centres)
    # Two opposite arrows each keep to their right.
    angles += [1e-3, -1e-3]
    gaps = np.empty(ends.shape)
    for node in np.unique(ends):
        is_own = ends == node
        if (is_turn := is_own & is_loop[:, None]).any():
            middle, gap = _widest_gap(angles[is_own & ~is_turn])
            angles[is_turn] = middle + np.array([-1, 1]) * min(_APART / 2, gap / 4)
        gaps[is_own] = gap = min(_APART, 2 * np.pi / is_own.sum())
        angles[is_own] = _spread(angles[is_own], gap)

    outwards = np.exp(1j * angles)
    rims = centres + 1.05 * radius * outwards
    length = np.minimum(0.55 * radius * gaps[:, 1] / _APART, 0.045)
    span = np.abs(rims[:, 1] - rims[:, 0])
    length = np.where(is_loop, 0.7 * length, np.minimum(length, span / 2))
    base = rims[:, 1] + length * outwards[:, 1]
    reach = np.where(is_loop, 0.85 * radius, np.minimum(span / 3, 0.5 * radius))
    pulls = (
        rims[:, 0] + reach * outwards[:, 0],
        base + np.maximum(reach - length / 2, length / 3) * outwards[:, 1],
    )
    shafts = np.transpose(_BEZIER @ np.array([rims[:, 0], *pulls, base]))
    wing = 0.45j * length * outwards[:, 1]
    return shafts, np.c_[base + wing, rims[:, 1], base - wing]


def _widest_gap(angles: Array) -> tuple[float, float]:
    """Return the middle of the widest arc that holds none of the `angles`, and its size."""
    if not len(angles):
        return -np.pi / 2, 2 * np.pi
    ordered = np.sort(angles % (2 * np.pi))
    gaps = np.diff(ordered, append=ordered[0] + 2 * np.pi)
    return ordered[gaps.argmax()] + gaps.max() / 2, gaps.max()


def _spread(angles: Array, gap: float) -> Array:
    """Move the `angles` little, keeping their order, so that any two are a `gap` apart."""
    cut = _widest_gap(angles)[0]
    order = np.argsort(turned := (angles - cut) % (2 * np.pi))
    # Less the gaps before them, the angles need only be in order, and within what is left.
    steps = gap * (np.arange(len(angles)) + 1 / 2)
    rest = turned[order] - steps
    rest = (np.maximum.accumulate(rest) + np.minimum.accumulate(rest[::-1])[::-1]) / 2
    result = np.empty(len(angles))
    result[order] = cut + steps + rest.clip(0, max(2 * np.pi - len(angles) * gap, 0))
    return result
