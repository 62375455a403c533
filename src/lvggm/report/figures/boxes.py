"""Draw the strongest edges between labelled boxes, so that none covers another.

Lengths are in units of the font's size.
"""

import networkx as nx
import numpy as np

from lvggm.linalg import Array
from lvggm.report.figures.labels import short_labels
from lvggm.report.figures.scene import (
    COLUMN,
    DARK_GREY,
    FONT,
    PAGE,
    Line,
    Patch,
    Scene,
    Text,
    rectangle,
    width_of,
)
from lvggm.report.maps.diagram import by_stress
from lvggm.report.maps.views import View

_MOST_VARIABLES, _MOST_EDGES = 200, 400
_WIDTH, _HEIGHT, _MARGIN = PAGE / FONT, 1.5, 1


def network_scene(view: View, names: list[str]) -> Scene:
    """Lay out the strongest edges, one connected component after another in rows."""
    graph = nx.Graph()
    for row, (source, target) in enumerate(view.ends[:_MOST_EDGES].tolist()):
        if len(graph) >= _MOST_VARIABLES and not (source in graph and target in graph):
            break
        graph.add_edge(source, target, row=row)
    labels = dict(zip(graph, short_labels([names[node] for node in graph]), strict=True))
    scene, places, left = Scene(COLUMN), {}, 0.0
    scene.add_text(view.heading, is_bold=True)
    is_part = len(graph.edges) < len(view.ends)
    scene.add_text(
        [view.tally + f", of which these are the {len(graph.edges)} strongest" * is_part]
    )
    top = scene.height / FONT
    for members in sorted(nx.connected_components(graph), key=len, reverse=True):
        nodes = [node for node in graph if node in members]
        sizes = np.array([[width_of(labels[node]) + 0.6, _HEIGHT] for node in nodes])
        centres = _place(nx.to_numpy_array(graph, nodes, weight=None), sizes + 0.7)
        centres -= (centres - sizes / 2).min(axis=0) - _MARGIN
        extent = (centres + sizes / 2).max(axis=0) + _MARGIN
        if left and left + extent[0] > _WIDTH:
            left, top = 0, scene.height / FONT
        for node, (x, y), size in zip(
            nodes, FONT * (centres + np.r_[left, top]), sizes, strict=True
        ):
            places[node] = x, y
            scene.patches.append(Patch(rectangle(x, y, *FONT * size), "#f6f8fa", 1, DARK_GREY))
            scene.texts.append(Text(x, y, labels[node]))
        left += extent[0]
        scene.width = max(scene.width, FONT * left)
        scene.height = max(scene.height, FONT * (top + extent[1]))
    for source, target, row in graph.edges(data="row"):
        colour, width, is_dashed = view.style(view.sizes[row])
        ends = np.array([places[source], places[target]])
        scene.lines.append(Line(ends, colour, FONT * width, 0.8, is_dashed))
    scene.add_text(view.caption)
    scene.add_legend(view.keys())
    return scene


def _place(adjacency: Array, sizes: Array) -> Array:
    """Start from Kamada and Kawai's layout, and push overlapping boxes apart."""
    if len(sizes) == 2:
        return np.array([[0.0, 0.0], [0.0, 2.0 * _HEIGHT]])
    centres = by_stress(len(sizes), np.argwhere(adjacency), np.ones(2))
    ends = np.nonzero(adjacency)
    centres /= np.median(np.linalg.norm(centres[ends[0]] - centres[ends[1]], axis=1))
    stretch = 1 + len(sizes) ** 0.5 / 8
    most = (0.95 * _WIDTH - 2 * sizes[:, 0].max()) / np.ptp(centres[:, 0])
    centres *= [min(stretch * (sizes[:, 0].mean() + 1), most), 3.5 * stretch]
    centres[:, 1] += np.arange(len(sizes)) * 1e-4  # Twins would otherwise never part.
    needed = (sizes[:, None] + sizes) / 2
    for _ in range(500):
        offsets = centres[:, None] - centres
        overlap = needed - np.abs(offsets)
        clash = (overlap > 0).all(axis=2) & ~np.eye(len(sizes), dtype=bool)
        if not clash.any():
            break
        is_easier = overlap == overlap.min(axis=2, keepdims=True)
        centres += np.sum(np.sign(offsets) * (overlap / 2 + 0.05) * is_easier * clash[..., None], 1)
    return centres
