"""The data of the report's explorer: every view's edges, on one map of the variables."""

from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy.sparse.csgraph import shortest_path

from lvggm.command.output import network
from lvggm.command.output.layout import short_labels
from lvggm.command.output.results import Results
from lvggm.linalg import Array

_MOST_EDGES = 30_000  # In one view. The page stays under ten megabytes.
_LARGEST_PIECE = 400  # A piece of the map costs its size squared.
_STEPS = 40


def explorer_data(results: Results) -> dict[str, Any]:
    """An edge is [source, target, value, q-value, text], and ends are places among the names."""
    described, names = results.variables, results.variables.index
    fits = {"All samples": results} | {
        f"{results.request.group} = {label}": one for label, one in results.groups.items()
    }
    views = []
    for title, one in fits.items():
        edges = one.tested_edges.head(_MOST_EDGES)
        texts = [
            f"{row.partial_correlation:+.2f}"
            + f" ({row.low:+.2f} to {row.high:+.2f})" * bool(row.q_value >= 0)
            for row in edges.itertuples()
        ]
        views.append(
            _view(title, names, edges, edges.partial_correlation, texts, one.variables.module)
        )
    if results.comparison is not None:
        edges = results.comparison.differences.head(_MOST_EDGES)
        values = edges.iloc[:, 4:]
        texts = [
            ", ".join(f"{label}: {value:+.2f}" for label, value in row.items())
            for _, row in values.iterrows()
        ]
        spread = values.max(axis=1) - values.min(axis=1)
        views.append(
            _view("Differences", names, edges, spread, texts, described.module)
            | {"isDifference": True}
        )
    graph = nx.Graph([edge[:2] for view in views for edge in view["edges"]])
    classes = {}
    for name in network.categories(described)[:8]:
        levels = described[name].value_counts().index
        classes[name] = {
            "levels": list(map(str, levels)),
            "codes": levels.get_indexer(described[name]).tolist(),
        }
    return {
        "names": names.tolist(),
        "labels": short_labels(names.tolist()),
        "places": {node: place.round(2).tolist() for node, place in _map(graph).items()},
        "views": views,
        "classes": classes,
        "fdr": results.summary["fdr"],
    }


def _view(
    title: str,
    names: pd.Index,
    edges: pd.DataFrame,
    values: pd.Series,
    texts: list[str],
    modules: pd.Series,
) -> dict[str, Any]:
    ends = [names.get_indexer(edges[end]).tolist() for end in ["source", "target"]]
    levels = [float(f"{value:.2g}") for value in edges.q_value.fillna(0)]
    rows = zip(*ends, values.round(3).tolist(), levels, texts, strict=True)
    return {"title": title, "edges": list(rows), "modules": modules.tolist()}


def _map(graph: nx.Graph) -> dict[int, Array]:
    """Lay out each component, or each module of a large one, and put the pieces in rows."""
    pieces = []
    for nodes in sorted(nx.connected_components(graph), key=len, reverse=True):
        parts = [nodes]
        if len(nodes) > _LARGEST_PIECE:
            parts = sorted(
                nx.community.louvain_communities(graph.subgraph(nodes), seed=0), key=len
            )[::-1]
        for part in map(sorted, parts):
            for members in np.array_split(part, -(-len(part) // _LARGEST_PIECE)):
                pieces.append((members.tolist(), _spread_out(graph, members.tolist())))
    extents = np.array([np.ptp(places, axis=0) + 1.2 for _, places in pieces]).reshape(-1, 2)
    width = max(np.sqrt(1.9 * extents.prod(axis=1).sum()), extents[:, 0].max(initial=0))
    result: dict[int, Array] = {}
    left = top = bottom = 0.0
    for (members, places), extent in zip(pieces, extents, strict=True):
        if left + extent[0] > width:
            left, top = 0, bottom
        result.update(zip(members, places - places.min(axis=0) + [left, top], strict=True))
        left, bottom = left + extent[0], max(bottom, top + extent[1])
    return result


def _spread_out(graph: nx.Graph, members: list[int]) -> Array:
    """Make distances on the page resemble those in the graph: classical scaling, then stress."""
    if (size := len(members)) < 3:
        return np.c_[np.zeros(size), np.arange(size)]
    links = np.array([[other in graph[node] for other in members] for node in members])
    distances = np.minimum(shortest_path(links, unweighted=True), np.sqrt(size) * 2)
    squares = distances**2 - np.mean(distances**2, axis=0)
    values, vectors = np.linalg.eigh((squares.mean(axis=1, keepdims=True) - squares) / 2)
    places = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]))
    places += np.random.default_rng(0).normal(0, 0.05, places.shape)  # Twins would never part.
    weights = np.where(distances > 0, 1 / np.maximum(distances, 1) ** 2, 0)
    solve, points = (
        np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / size),
        places @ [1, 1j],
    )
    for _ in range(_STEPS):
        pulls = weights * distances / (np.abs(points[:, None] - points) + 1e-9)
        points = solve @ (pulls.sum(axis=1) * points - pulls @ points)
    return np.c_[points.real, points.imag]
