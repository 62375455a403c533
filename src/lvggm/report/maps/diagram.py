"""Place a few variables, and the hidden ones, so that no node lies on an edge of others."""

import numpy as np
from scipy.sparse.csgraph import shortest_path

from lvggm.linalg import Array

_SWEEPS, _TRIES = 16, 48
_SPOKE = 0.25  # The weight of a line to a hidden variable, beside an edge's.


def diagram(size: int, edges: Array, spokes: Array, radius: float, page: Array) -> Array:
    """Start from the distances along the lines, and then move one node after another."""
    links = np.vstack([edges, spokes])
    weights = np.r_[np.ones(len(edges)), np.full(len(spokes), _SPOKE)]
    places, rng = by_stress(size, links, page), np.random.default_rng(0)
    for sweep in range(_SWEEPS):
        for node in range(size):
            steps = rng.normal(size=(_TRIES, 2)) * radius * rng.choice([0.5, 1.5, 4], (_TRIES, 1))
            tries = np.vstack([places[node], (places[node] + steps).clip(0, page)])
            costs = _costs(node, tries, places, links, weights, radius)
            if costs[0] > 0:  # Moving costs a little, and less as the sweeps go on.
                moves = np.linalg.norm(tries - places[node], axis=1) / radius
                places[node] = tries[np.argmin(costs + moves / (10 + 10 * sweep))]
    return places


def by_stress(size: int, links: Array, page: Array) -> Array:
    """Lower Kamada and Kawai's stress by majorisation (Gansner, Koren and North 2004)."""
    lengths = np.zeros((size, size))
    lengths[tuple(links.T)] = 1
    wanted = shortest_path(lengths, directed=False) ** 0.75
    wanted[np.isinf(wanted)] = wanted[np.isfinite(wanted)].max() * 0.8 + 1
    weights = (1 - np.eye(size)) / np.maximum(wanted, 1) ** 2
    points = np.random.default_rng(0).normal(size=(1 + 3 * (size <= 60), 1, size, 2)) @ [1, 1j]
    for _ in range(120):  # Several starts side by side.
        apart = points.mT - points
        pulls = points + wanted * apart / np.maximum(np.abs(apart), 1e-9)
        points = (points + (np.vecdot(weights, pulls) / (weights.sum(axis=1) + 1e-9))[:, None]) / 2
    best = points[np.sum(weights * (np.abs(apart) - wanted) ** 2, axis=(1, 2)).argmin(), 0]
    centred = np.c_[best.real, best.imag] - [best.real.mean(), best.imag.mean()]
    turned = centred @ np.linalg.eigh(centred.T @ centred)[1][:, ::-1]
    extent = np.maximum(np.ptp(turned, axis=0), np.ptp(turned) / 2 + 1e-9)
    return ((turned - (turned.min(axis=0) + turned.max(axis=0)) / 2) / extent + 1 / 2) * page


def _costs(
    node: int, tries: Array, places: Array, links: Array, weights: Array, radius: float
) -> Array:
    """Count, softly, the nodes that each place would touch and the lines that would cross nodes."""
    own, points = (links == node).any(axis=1), places @ [1, 1j]
    here, others = (tries @ [1, 1j])[:, None], np.delete(np.arange(len(places)), node)
    costs = 8 * _within(np.abs(here - points[others]), 2.5 * radius).sum(axis=1)
    costs += _within(_distance(here, *points[links[~own].T]), 1.35 * radius) @ weights[~own]
    ends = links[own].sum(axis=1) - node
    crossed = _within(_distance(points[others], here[..., None], points[ends, None]), 1.35 * radius)
    return costs + np.sum(crossed * (others != ends[:, None]), axis=2) @ weights[own]


def _within(distances: Array, reach: float) -> Array:
    """Touching costs several times as much as coming near."""
    return (distances < reach) * (1.5 - distances / reach) + 2 * (distances < 0.8 * reach)


def _distance(point: Array, start: Array, end: Array) -> Array:
    """Return that from a segment. Points are complex numbers."""
    along = ((point - start) / (end - start + 1e-12)).real.clip(0, 1)
    return np.abs(start + along * (end - start) - point)
