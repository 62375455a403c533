"""What must hold of the map's arrows, nodes and names, for any small network."""

import networkx as nx
import numpy as np
import pytest

import lvggm
import recorded
from lvggm.report.figures.boxes import network_scene
from lvggm.report.maps import names
from lvggm.report.maps.arrows import arrows
from lvggm.report.maps.diagram import diagram
from lvggm.report.maps.layout import FULL_DOT, layout_of
from lvggm.report.maps.views import View, views

PAGE = np.array([1.35, 1])


@pytest.mark.parametrize("seed", range(12))
def test_no_head_lies_on_a_tail(seed):
    rng = np.random.default_rng(seed)
    size, radius = rng.integers(3, 13), rng.uniform(0.05, 0.09)
    ends = np.argwhere(rng.random((size, size)) < 2 / size + 0.5 * np.eye(size))
    pairs = ends[ends[:, 0] != ends[:, 1]]
    places = diagram(size, pairs, pairs[:0], 1.2 * radius, PAGE) @ [1, 1j]
    shafts, heads = arrows(places, ends, radius)
    np.testing.assert_allclose(
        np.abs(np.c_[shafts[:, 0], heads[:, 1]] - places[ends]), 1.05 * radius
    )
    # A circle around a head holds no other arrow's first point.
    middles = heads.mean(axis=1)
    reach = np.abs(heads - middles[:, None]).max(axis=1)
    is_on = np.abs(shafts[:, 0] - middles[:, None]) < reach[:, None]
    assert not (is_on & ~np.eye(len(ends), dtype=bool)).any()


@pytest.mark.parametrize("seed", range(6))
def test_at_any_scale_a_name_covers_nothing_and_is_nearest_to_its_dot(seed):
    rng = np.random.default_rng(seed)
    size = [5, 20, 60, 60, 120, 400][seed]
    places, widths = rng.random((size, 2)) * PAGE, rng.uniform(1, 12, size)
    sides, starts = names.placed(
        places, widths, rng.permutation(size), np.array([[-0.1, -0.1], PAGE + 0.1])
    )
    halves = np.c_[widths / 2, np.full(size, 0.59)]
    for scale in [*np.geomspace(20, 2000, 15), 1.001 * starts.max()]:
        shown = np.flatnonzero(starts <= scale)
        centres, own = (
            (scale * places + sides * halves + names.gaps_of(sides))[shown],
            halves[shown],
        )
        gaps = np.linalg.norm(
            (np.abs(centres[:, None] - scale * places) - own[:, None]).clip(0), axis=2
        )
        assert (gaps.argmin(axis=1) == shown).all() and (gaps > FULL_DOT).all()
        overlaps = (np.abs(centres[:, None] - centres) < own[:, None] + own).all(axis=2)
        assert overlaps.sum() == len(shown)
    assert len(shown) == size


@pytest.mark.parametrize(
    ("size", "stem", "is_named"),
    [(6, "mood_", True), (12, "mood_", True), (25, "item", False), (50, "v", True)],
)
def test_in_a_diagram_no_node_lies_on_an_edge(size, stem, is_named):
    model = lvggm.LatentGraphicalLasso(rank=1).fit(recorded.planted(size, 1, 900, 0)[1]).result_
    found, known = views(model, "all", {}, None), [f"{stem}{k}" for k in range(size)]
    layout = layout_of(model, model.is_fitted, found, known, "all")
    points, steps = layout.places @ [1, 1j], np.linspace(0, 1, 200)
    assert (layout.named == 0) == is_named and len(found[0].ends) > size / 2
    for ends in found[0].ends:
        path = points[ends[0]] + steps * np.diff(points[ends])
        assert np.abs(np.delete(points, ends)[:, None] - path).min() > layout.radius


def test_no_box_of_the_network_covers_another():
    ends = np.array(nx.barabasi_albert_graph(150, 2, seed=0).edges)
    view = View("", "edges", "all", None, None, ends, np.full(len(ends), 0.1))
    corners = np.array(
        [one.points for one in network_scene(view, [f"gene_{k}" for k in range(150)]).patches]
    )
    is_before = (corners[:, None, 2] <= corners[:, 0]).any(axis=2)
    assert np.sum(~(is_before | is_before.T)) == len(corners) == 150
