from dataclasses import replace

import igl
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import dijkstra

from anatomy._support.errors import InputError
from anatomy.mesh import Surface, boundary_edges, submesh
from anatomy.regions.targets import locate_target
from anatomy.sources.geodesic import (
    callosal_links,
    cortical_distances,
    distances_with_offsets,
    exact_distances,
    vertices_within,
)
from tests.helpers import M1, sphere

SQUARE, HALVES = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]], [[0, 1, 2], [1, 3, 2]]


@pytest.fixture(scope="module")
def from_m1(head):
    """The vertex of M1, and every vertex's distance from it."""
    origin = locate_target(head, M1, "M1").vertex
    return origin, cortical_distances(head, origin)


def from_corner(more_points, triangles, origin=0):
    surface = Surface(np.array(SQUARE + more_points, float), np.array(triangles))
    return exact_distances(surface, np.array([origin]))


@settings(max_examples=5)
@given(st.integers(0, 2561))
def test_sphere_distances_are_great_circles(origin):
    ball = sphere(4, 80)
    arcs = 80 * np.arccos((ball.points @ ball.points[origin] / 80**2).clip(-1, 1))
    np.testing.assert_allclose(exact_distances(ball, np.array([origin])), arcs, rtol=0.005, atol=1e-4)


def test_offsets_equal_the_best_of_separate_runs():
    ball = sphere(3, 80)
    cap, _ = submesh(ball, ball.points[:, 2] > -30)
    origins = boundary_edges(cap.triangles)[0][:30]
    starts = np.random.default_rng(0).uniform(1, 90, len(origins))
    separate = [
        start + exact_distances(cap, np.array([each])) for each, start in zip(origins, starts, strict=True)
    ]
    np.testing.assert_allclose(
        distances_with_offsets(cap, origins, starts), np.min(separate, axis=0), atol=0.01
    )


@pytest.mark.slow
def test_cortical_distances_lie_between_straight_lines_and_edge_paths(head, from_m1):
    cortex, (origin, distances) = head.cortex, from_m1
    assert np.isfinite(distances).all()
    assert np.flatnonzero(distances == 0).tolist() == [origin]
    assert (
        distances >= np.linalg.norm(cortex.white.points - cortex.white.points[origin], axis=1) - 1e-6
    ).all()

    graph = cortex.graph.tolil()
    for a, b in zip(*callosal_links(head), strict=True):
        graph[a, b] = graph[b, a] = np.linalg.norm(cortex.white.points[a] - cortex.white.points[b])
    mantle = submesh(cortex.white, ~cortex.is_wall)[1]
    along_edges = dijkstra(graph.tocsr()[mantle][:, mantle], indices=np.searchsorted(mantle, origin))
    assert 1.05 < np.median(along_edges / distances[mantle].clip(1e-9)) < 1.15

    np.testing.assert_array_equal(vertices_within(cortex, origin, 25), (distances <= 25) & ~cortex.is_wall)


@pytest.mark.slow
def test_paths_go_round_the_wall_and_are_the_same_both_ways(head):
    above, below, opposite = (
        locate_target(head, mni, "").vertex for mni in [(-4, -10, 33), (-24, -12, -30), (40, -60, 40)]
    )
    to_below, to_opposite = cortical_distances(head, above, np.array([below, opposite]))
    across_wall = exact_distances(submesh(head.cortex.white, head.cortex.side == 0)[0], np.array([above]))
    assert to_below > 1.1 * across_wall[below]
    assert abs(to_opposite - cortical_distances(head, opposite, np.array([above]))[0]) < 0.05


@pytest.mark.slow
def test_some_targets_get_the_distances_that_all_do(head, from_m1):
    origin, distances = from_m1
    targets = np.random.default_rng(0).choice(len(head.cortex.side), 1000)
    assert head.cortex.is_wall[targets].any()
    np.testing.assert_array_equal(cortical_distances(head, origin, targets), distances[targets])


@pytest.mark.parametrize(
    ("points", "triangles", "expected"),
    [
        pytest.param([[5, 0, 0], [6, 0, 0], [5, 1, 0]], [[4, 5, 6]], [np.inf] * 3, id="apart"),
        pytest.param([[2, 1, 0], [2, 2, 0]], [[3, 4, 5]], [np.inf] * 2, id="joined at a corner"),
        pytest.param([[9, 9, 9]], [], [np.inf], id="in no triangle"),
        pytest.param([], [[1, 1, 3]], [], id="a corner twice"),
        pytest.param([], [[2, 1, 0]], [], id="a triangle twice"),
    ],
)
def test_odd_parts_leave_the_rest_exact(points, triangles, expected):
    np.testing.assert_allclose(from_corner(points, HALVES + triangles), [0, 1, 1, 2**0.5, *expected])


def test_an_origin_in_no_triangle_reaches_only_itself():
    assert from_corner([[9, 9, 9]], HALVES, origin=4).tolist() == [np.inf] * 4 + [0]


def test_the_border_of_what_is_reached_is_measured_unasked():
    surface = Surface(np.array([*SQUARE, [2, 1, 0], [2, 2, 0]], float), np.array([*HALVES, [3, 4, 5]]))
    distances = exact_distances(surface, np.array([0]), np.zeros(6, bool))
    np.testing.assert_allclose(distances, [0, np.nan, np.nan, 2**0.5, np.inf, np.inf])


@pytest.mark.parametrize(
    ("point", "triangles"),
    [([0.5, 0.5, 0], [[1, 3, 4], [4, 3, 2]]), ([1, 0, 0], [[4, 3, 2]])],
    ids=["corners in a line", "corners in one place"],
)
def test_paths_cross_triangles_without_area(point, triangles):
    distances = from_corner([point], [[0, 1, 2], [1, 4, 2], *triangles])
    np.testing.assert_allclose(distances, np.linalg.norm([*SQUARE, point], axis=1), atol=0.005)


def test_a_callosal_link_may_end_on_an_edge_of_no_length(head):
    cortex, origin = head.cortex, locate_target(head, M1, "M1").vertex
    following = dict(zip(*boundary_edges(submesh(cortex.white, ~cortex.is_wall)[0].triangles), strict=True))
    mantle, landing = submesh(cortex.white, ~cortex.is_wall)[1], callosal_links(head)[1][0]
    found = []
    for gap in (0, 0.05):
        points = cortex.white.points.copy()
        points[mantle[following[np.searchsorted(mantle, landing)]]] = points[landing] + [0, gap, 0]
        pinched = replace(head, cortex=replace(cortex, white=Surface(points, cortex.white.triangles)))
        found.append(cortical_distances(pinched, origin, mantle[::20]))
    np.testing.assert_allclose(*found, atol=0.1, equal_nan=False)


def test_three_triangles_at_an_edge_are_refused():
    with pytest.raises(InputError, match=r"3 triangles share an edge at \(1.0, 0.0, 0.0\)"):
        from_corner([[0.5, 0.5, 1]], [*HALVES, [1, 2, 4]])


@pytest.mark.parametrize("lost", [0, np.inf])
def test_a_vertex_that_libigl_loses_gets_no_number(monkeypatch, lost):
    monkeypatch.setattr(igl, "exact_geodesic", lambda *_, **__: np.array([0, 1, 1, lost]))
    with pytest.raises(InputError, match=r"no path could be traced at \(1.0, 1.0, 0.0\)"):
        from_corner([], HALVES)
