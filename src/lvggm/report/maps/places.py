"""Place the variables by t-SNE, so that those with an edge or with like loadings lie together."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

from lvggm.fitting.likeness import profiles
from lvggm.fitting.result import Result
from lvggm.linalg import Array
from lvggm.linalg.gram import squared_norms
from lvggm.report.maps.diagram import diagram

MOST_VARIABLES = 5000  # More dots could not be told apart on a page.
ASPECT = 1.35  # The map's width. Its height is 1.
_CLEAR_LOADING = 0.3
_NEIGHBOURS = 20
_SAME_MODULE = 0.3  # It counts as much as this rise in the likeness of the loadings.
_EDGE = 3  # An edge pulls as hard as so many variables that load alike.
_STEPS, _EXAGGERATED = 300, 100
_REPELLING = 240  # So many random variables stand in for all in each step. More would be slower.


class Map(NamedTuple):
    """The variables that are `shown`, their `places`, and each one's `worth` as a landmark.

    No two lie much nearer than `spacing`.
    """

    shown: Array
    places: Array
    worth: Array
    spacing: float


def diagram_of(loadings: Array, pairs: Array, radius: float) -> tuple[Array, Array]:
    """Return the places of the variables and then of the hidden ones, and the spokes between them.

    A variable is joined to the hidden variable that it loads on most, if clearly.
    """
    (size, rank), sizes = loadings.shape, np.abs(loadings)
    leading = np.c_[np.full(size, _CLEAR_LOADING), sizes].argmax(axis=1)
    spokes = np.c_[np.arange(size), size - 1 + leading][leading > 0]
    pairs = np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]]), axis=0)
    return diagram(size + rank, pairs, spokes, radius, np.array([ASPECT, 1])), spokes


def worth_of(model: Result) -> Array:
    return abs(model.partial_correlation).sum(axis=1) - 1 + squared_norms(model.loadings)


def map_of(model: Result, variables: Array) -> Map:
    modules, worth = model.modules, worth_of(model)
    edges = abs(model.partial_correlation - sp.eye_array(len(modules)))
    shown = np.sort(variables[np.argsort(-worth[variables], kind="stable")[:MOST_VARIABLES]])
    edges = sp.csr_array(edges[shown][:, shown])
    edges.eliminate_zeros()
    edges.data = _EDGE * (0.5 + 2 * edges.data)
    alike = _alike(model.loadings[shown], model.n_samples, modules[shown])
    places = _embedded(sp.coo_array(edges + (alike + alike.T) / 2))
    spacing = min(0.64 / np.sqrt(len(shown)), 0.2)
    return Map(shown, _spaced(places, spacing), worth[shown], spacing)


def _alike(loadings: Array, n_samples: int, modules: Array) -> sp.csr_array:
    """Link each variable to those that load most like it, whatever the sign."""
    size, rank = loadings.shape
    # On one hidden variable all load alike.
    rows = profiles(loadings, n_samples) * np.sqrt(1 - 1 / rank) if rank else loadings
    if rank:  # Half of the likeness weighs the hidden variables by their strength.
        plain = (
            loadings * np.sqrt(squared_norms(rows) / (squared_norms(loadings) + 1e-300))[:, None]
        )
        rows = np.c_[rows, plain] / np.sqrt(2)
    count, parts = min(_NEIGHBOURS, size // 4), []
    for some in np.array_split(np.arange(size), -(-size // 500)):
        likeness = np.abs(rows[some] @ rows.T)
        likeness += _SAME_MODULE * ((modules[some, None] == modules) & (modules > 0))
        likeness[np.arange(len(some)), some] = 0
        nearest = np.argpartition(-likeness, count, axis=1)[:, :count]
        weights = np.take_along_axis(likeness, nearest, axis=1) ** 3
        ends = np.repeat(np.arange(len(some)), count), nearest.ravel()
        parts.append(sp.csr_array((weights.ravel(), ends), likeness.shape))
    return sp.csr_array(sp.vstack(parts))


def _embedded(links: sp.coo_array) -> Array:
    """Lower t-SNE's divergence by descent with momentum. Points are complex numbers."""
    size, (i, j), rng = links.shape[0], links.coords, np.random.default_rng(0)
    totals = np.maximum(links.sum(axis=1), 1)
    weights = links.data / np.sqrt(totals[i] * totals[j])
    gather = sp.csr_array((weights, (i, np.arange(len(i)))), (size, len(i)))
    points, speed = rng.normal(0, 0.01, (size, 2)) @ [1, 1j], 0j
    for step in range(_STEPS):
        apart = points[i] - points[j]
        pull = gather @ (apart / (1 + apart.real**2 + apart.imag**2))
        others = points[rng.permutation(size)[:_REPELLING]]
        # A slight pull to the middle keeps those without any link on the page.
        force = _repulsion(points, others) - 0.3 * points / size
        force = force / 5 - pull if step < _EXAGGERATED else force - pull
        speed = 0.8 * speed + force
        points = points + speed
    centred = np.c_[points.real, points.imag] - [points.real.mean(), points.imag.mean()]
    return centred @ np.linalg.eigh(centred.T @ centred)[1][:, ::-1]


def _repulsion(points: Array, others: Array) -> Array:
    own, their = (
        np.c_[one.real, one.imag, 0 * one.real + 1].astype(np.float32) for one in (points, others)
    )
    kernel = own[:, :2] @ (-2 * their[:, :2].T)
    kernel += squared_norms(own)[:, None]
    kernel += squared_norms(their[:, :2])
    total = np.reciprocal(kernel, out=kernel).sum(dtype=float) / len(points)
    x, y, weight = (np.square(kernel, out=kernel) @ their).T
    return (weight * points - x - 1j * y) / total


def _spaced(places: Array, spacing: float) -> Array:
    """Fill the page, and push apart the dots that would cover each other."""
    page = np.array([ASPECT, 1])
    low, extent = places.min(axis=0), np.ptp(places, axis=0)
    places = (
        np.where(extent > 1e-6 * extent.max(), (places - low) / (extent + 1e-300), 1 / 2) * page
    )
    places += np.random.default_rng(0).normal(
        0, spacing / 100, places.shape
    )  # Twins would not part.
    for _ in range(60):
        i, j = KDTree(places).query_pairs(0.95 * spacing, output_type="ndarray").T
        apart = places[i] - places[j]
        push = apart * (
            spacing / np.maximum(np.linalg.norm(apart, axis=1, keepdims=True), 1e-9) - 1
        )
        for axis, own in enumerate(push.T):
            moves = np.bincount(i, own, len(places)) - np.bincount(j, own, len(places))
            places[:, axis] += np.clip(moves / 2, -spacing, spacing)
        places = places.clip(0, page)
    return places
