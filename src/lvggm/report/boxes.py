"""Draw the strongest edges between labelled boxes, so that none covers another."""

from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from lvggm.linalg import Array
from lvggm.report.maps.diagram import by_stress
from lvggm.report.maps.labels import short_labels

_MOST_VARIABLES, _MOST_EDGES = 200, 400
_PAGE, _LABEL_HEIGHT, _MARGIN = 1040, 17, 12  # pixels


class Drawing(NamedTuple):
    width: float
    height: float
    nodes: dict[str, dict[str, Any]]
    edges: list[tuple[str, str, float]]


def draw_network(edges: pd.DataFrame) -> Drawing:
    """Lay out the strongest edges, one connected component after another in rows."""
    graph = nx.Graph()
    for source, target, value in edges.head(_MOST_EDGES).itertuples(index=False):
        if len(graph) >= _MOST_VARIABLES and not (source in graph and target in graph):
            break
        graph.add_edge(source, target, value=value)
    label_of = dict(zip(graph, short_labels(list(graph)), strict=True))
    nodes, width, left, top, bottom = {}, float(_PAGE), 0.0, 0.0, 0.0
    for members in sorted(nx.connected_components(graph), key=len, reverse=True):
        names = [name for name in graph if name in members]
        labels = [label_of[name] for name in names]
        # Characters beyond the alphabetic scripts are about twice as wide.
        lengths = [sum(1 + (ord(letter) > 0x2E00) for letter in label) for label in labels]
        sizes = np.array([[6.7 * length + 8, _LABEL_HEIGHT] for length in lengths])
        centres = _place(nx.to_numpy_array(graph, names, weight=None), sizes + 7)
        centres -= (centres - sizes / 2).min(axis=0) - _MARGIN
        extent = (centres + sizes / 2).max(axis=0) + _MARGIN
        if left and left + extent[0] > width:
            left, top = 0, bottom
        for name, label, (x, y), size in zip(names, labels, centres, sizes, strict=True):
            nodes[name] = {"label": label, "x": left + x, "y": top + y, "width": size[0]}
        left, bottom = left + extent[0], max(bottom, top + extent[1])
        width = max(width, left)
    return Drawing(width, bottom, nodes, list(graph.edges(data="value")))


def _place(adjacency: Array, sizes: Array) -> Array:
    """Start from Kamada and Kawai's layout, and push overlapping boxes apart."""
    if len(sizes) == 2:
        return np.array([[0.0, 0.0], [0.0, 2.0 * _LABEL_HEIGHT]])
    centres = by_stress(len(sizes), np.argwhere(adjacency), np.ones(2))
    ends = np.nonzero(adjacency)
    centres /= np.median(np.linalg.norm(centres[ends[0]] - centres[ends[1]], axis=1))
    stretch = 1 + len(sizes) ** 0.5 / 8
    centres *= [min(stretch * (sizes[:, 0].mean() + 12), 0.9 * _PAGE / np.ptp(centres[:, 0])), 1]
    centres[:, 1] *= 38 * stretch
    centres[:, 1] += np.arange(len(sizes)) * 1e-3  # Twins would otherwise never part.
    needed = (sizes[:, None] + sizes) / 2
    for _ in range(500):
        offsets = centres[:, None] - centres
        overlap = needed - np.abs(offsets)
        clash = (overlap > 0).all(axis=2) & ~np.eye(len(sizes), dtype=bool)
        if not clash.any():
            break
        is_easier = overlap == overlap.min(axis=2, keepdims=True)
        centres += np.sum(np.sign(offsets) * (overlap / 2 + 0.5) * is_easier * clash[..., None], 1)
    return centres
