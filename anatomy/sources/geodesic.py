"""Exact geodesic distances on the cortex, around the medial wall and across the corpus callosum.

Within a hemisphere, libigl finds the shortest path across the triangles with the MMP algorithm (Mitchell, Mount
and Papadimitriou 1987, SIAM Journal on Computing 16, 647). Joining the hemispheres by straight links at the
corpus callosum is our own addition.
"""

import igl  # only its core, which is under the MPL; igl.copyleft is under the GPL
import numpy as np
from nibabel.affines import apply_affine
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from anatomy._support.errors import InputError
from anatomy.cortex import Cortex
from anatomy.head import Head
from anatomy.mesh import Surface, boundary_edges, numbered_edges, submesh

# The callosal part of the medial wall's border, in MNI305: above the anterior commissure and near the midline.
_RIM_LOWEST_Z_MM = 0.0
_RIM_WIDEST_X_MM = 15.0
_SPIKE_ANGLE = np.radians(0.5)
# libigl was seen to fail on triangles a tenth as thin.
_THINNEST_MM = 1e-4
_JITTER_MM = 1e-3
_MOST_JITTERS = 100


def exact_distances(surface: Surface, origins: np.ndarray, wanted: np.ndarray | None = None) -> np.ndarray:
    """Return each vertex's geodesic distance to the nearest of `origins`, or infinity if no path exists.

    libigl traces the path back from every vertex that it is asked for, which takes most of its time. To save
    that time, give a mask `wanted`. The other vertices then get NaN, except those that border on an unreachable
    part.
    """
    is_reached = _reached_triangles(surface.triangles, origins)
    distances = np.full(len(surface.points), np.inf)
    if is_reached.any():
        vertices, triangles = np.unique(surface.triangles[is_reached], return_inverse=True)
        part = _without_slivers(Surface(surface.points[vertices], triangles.reshape(-1, 3)))
        _require_two_triangles_an_edge(part)
        is_asked = np.isin(vertices, surface.triangles[~is_reached]) | (wanted is None or wanted[vertices])
        starts, ends = np.flatnonzero(np.isin(vertices, origins)), np.flatnonzero(is_asked)
        found = _libigl_distances(part, starts, ends)
        # Where libigl fails to trace a path, it returns 0 or infinity, depending on its version.
        straight = KDTree(part.points[starts]).query(part.points[ends])[0]
        if (is_lost := ~np.isfinite(found) | (found < straight - _THINNEST_MM)).any():
            raise _damaged_surface_error("no path could be traced", part.points[ends[is_lost][0]])
        distances[vertices] = np.nan
        distances[vertices[ends]] = found
    distances[origins] = 0
    return distances


def _libigl_distances(surface: Surface, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Call libigl with neighbouring vertices close together in memory, which saves a fifth of the time."""
    order = KDTree(surface.points).indices
    number = np.argsort(order)
    triangles = number[surface.triangles]
    triangles = triangles[np.argsort(triangles.min(axis=1), kind="stable")]
    end_order = np.argsort(number[ends])
    found = np.empty(len(ends))
    found[end_order] = igl.exact_geodesic(
        surface.points[order], triangles, VS=number[starts], VT=number[ends[end_order]]
    )
    return found


def _reached_triangles(triangles: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """Return a mask of the triangles that are connected to the origins through shared edges, not just corners.

    Duplicate and degenerate triangles are left out. The duplicates would crash libigl.
    """
    _, first = np.unique(np.sort(triangles, axis=1), axis=0, return_index=True)
    is_proper = np.isin(np.arange(len(triangles)), first) & _has_three_corners(triangles)
    (rows,), edges = np.nonzero(is_proper), numbered_edges(triangles)[1]
    incidence = sparse.csr_array(
        (np.ones(3 * len(rows)), (np.repeat(rows, 3), edges[rows].ravel())), (len(triangles), edges.size)
    )
    _, parts = connected_components(incidence @ incidence.T, directed=False)
    return np.isin(parts, parts[is_proper & np.isin(triangles, origins).any(axis=1)])


def _has_three_corners(triangles: np.ndarray) -> np.ndarray:
    return (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)


def _without_slivers(surface: Surface) -> Surface:
    """Return the surface with the corners of triangles that have almost no area moved by about a micrometre.

    At such a triangle libigl fails to find the path, or keeps tracing it until the memory is full.
    """
    moved = Surface(surface.points.astype(float), surface.triangles.astype(np.int64))
    triangles, random = moved.triangles[_has_three_corners(moved.triangles)], np.random.default_rng(0)
    for _ in range(_MOST_JITTERS):
        corners = moved.points[triangles]
        sides = corners - np.roll(corners, 1, axis=1)
        twice_area = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
        has_area = twice_area > _THINNEST_MM * np.linalg.norm(sides, axis=2).max(axis=1)
        if has_area.all():
            return moved
        flat = np.unique(triangles[~has_area])
        moved.points[flat] = surface.points[flat] + random.normal(0, _JITTER_MM, (len(flat), 3))
    raise _damaged_surface_error("triangles have no area", surface.points[flat[0]])


def _require_two_triangles_an_edge(surface: Surface) -> None:
    """Raise an error if more than two triangles share an edge. libigl would write past the end of an array."""
    ends, edges = numbered_edges(surface.triangles)
    if (counts := np.bincount(edges.ravel())).max() > 2:
        raise _damaged_surface_error(
            f"{counts.max()} triangles share an edge", surface.points[ends[counts.argmax(), 0]]
        )


def _damaged_surface_error(fault: str, point: np.ndarray) -> InputError:
    return InputError(
        f"Distances cannot be measured on the white surface: {fault} at "
        f"({', '.join(f'{x:.1f}' for x in point)}) mm in surface RAS. Make surf/?h.white again with recon-all."
    )


def distances_with_offsets(
    surface: Surface, origins: np.ndarray, offsets: np.ndarray, wanted: np.ndarray | None = None
) -> np.ndarray:
    """Return, for each vertex, the minimum over i of offsets[i] + its distance from origins[i].

    The origins must lie on the surface's boundary. libigl accepts no initial distances, so a thin triangle is
    attached to a boundary edge of each origin. It points along that edge, its length is the origin's offset,
    and the paths start at its tip.
    """
    surface = _without_slivers(surface)  # an edge of no length has no direction
    following = dict(zip(*boundary_edges(surface.triangles), strict=True))
    neighbours = np.array([following[origin] for origin in origins])
    along = surface.points[origins] - surface.points[neighbours]
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    across = np.cross(along, np.eye(3)[np.abs(along).argmin(axis=1)])
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    spikes = offsets[:, None] * (np.cos(_SPIKE_ANGLE) * along + np.sin(_SPIKE_ANGLE) * across)
    tips = len(surface.points) + np.arange(len(origins))
    extended = Surface(
        np.vstack([surface.points, surface.points[origins] + spikes]),
        np.vstack([surface.triangles, np.column_stack([neighbours, origins, tips])]),
    )
    wanted = None if wanted is None else np.pad(wanted, (0, len(tips)))
    return exact_distances(extended, tips, wanted)[: len(surface.points)]


def vertices_within(cortex: Cortex, centre: int, radius: float) -> np.ndarray:
    """Return a mask of the vertices within a geodesic `radius` (mm) of the vertex `centre`, in its hemisphere."""
    # No path that short leaves the ball of that radius, so only triangles that reach into the ball are needed.
    straight = np.linalg.norm(cortex.white.points - cortex.white.points[centre], axis=1)
    longest_edges = cortex.graph.max(axis=1).toarray().ravel()
    ball = (straight <= radius + longest_edges) & (cortex.side == cortex.side[centre]) & ~cortex.is_wall
    # A path along edges is never shorter than the geodesic, so the vertices that it reaches need no exact distance.
    is_within = np.zeros_like(ball)
    if ball[centre]:
        along_edges = dijkstra(cortex.graph[ball][:, ball], indices=np.count_nonzero(ball[:centre]))
        is_within[ball] = along_edges <= radius
    return is_within | (
        _distances_from_vertex(cortex, ball, centre, (straight <= radius) & ~is_within) <= radius
    )


def cortical_distances(head: Head, origin: int, targets: np.ndarray | None = None) -> np.ndarray:
    """Return the distances in mm from the vertex `origin` to the vertices `targets`, by default all."""
    targets = np.arange(len(head.cortex.side)) if targets is None else targets
    return distances_over_links(head.cortex, callosal_links(head), origin, targets)


def distances_over_links(
    cortex: Cortex, links: tuple[np.ndarray, ...], origin: int, targets: np.ndarray
) -> np.ndarray:
    """Compute `cortical_distances`, given the left and the right ends of the `callosal_links`."""
    # The callosal links and the paths into the medial wall begin at its border, so those distances are needed too.
    wanted = np.zeros(len(cortex.side), bool)
    wanted[cortex.white.triangles[cortex.is_wall[cortex.white.triangles].any(axis=1)]] = True
    wanted[targets] = True
    is_ipsilateral = cortex.side == cortex.side[origin]
    distances = _distances_from_vertex(cortex, is_ipsilateral & ~cortex.is_wall, origin, wanted)
    _fill_along_edges(cortex, distances)

    departures, landings = links if cortex.side[origin] == 0 else links[::-1]
    spans = np.linalg.norm(cortex.white.points[departures] - cortex.white.points[landings], axis=1)
    arrival = np.full(len(distances), np.inf)
    np.minimum.at(arrival, landings, distances[departures] + spans)
    contralateral, vertices = submesh(cortex.white, ~is_ipsilateral & ~cortex.is_wall)
    origins = np.flatnonzero(np.isfinite(arrival[vertices]))
    offsets = arrival[vertices[origins]].clip(0.01)
    distances[vertices] = distances_with_offsets(contralateral, origins, offsets, wanted[vertices])
    _fill_along_edges(cortex, distances)
    return distances[targets]


def callosal_links(head: Head) -> tuple[np.ndarray, np.ndarray]:
    """Return the left and the right end vertices of the straight links between the hemispheres.

    Each vertex on the callosal border of the medial wall is linked to the nearest such vertex on the other
    side.
    """
    cortex = head.cortex
    without_wall, vertices = submesh(cortex.white, ~cortex.is_wall)
    rim = vertices[np.unique(boundary_edges(without_wall.triangles)[0])]
    x, _, z = apply_affine(head.to_mni305, cortex.white.points[rim]).T
    rim = rim[(z >= _RIM_LOWEST_Z_MM) & (np.abs(x) <= _RIM_WIDEST_X_MM)]
    left, right = rim[cortex.side[rim] == 0], rim[cortex.side[rim] == 1]
    if not (len(left) and len(right)):
        raise InputError(
            f"No corpus callosum was found on the medial wall of {head.name}. Check its talairach.xfm "
            "and aparc annotation, or set `distance` to euclidean."
        )
    points = cortex.white.points
    from_left = right[KDTree(points[right]).query(points[left])[1]]
    from_right = left[KDTree(points[left]).query(points[right])[1]]
    return np.concatenate([left, from_right]), np.concatenate([from_left, right])


def _distances_from_vertex(
    cortex: Cortex, allowed: np.ndarray, origin: int, wanted: np.ndarray
) -> np.ndarray:
    distances = np.full(len(allowed), np.inf)
    distances[origin] = 0
    surface, vertices = submesh(cortex.white, allowed)
    if origin in vertices:
        distances[vertices] = exact_distances(surface, np.flatnonzero(vertices == origin), wanted[vertices])
    return distances


def _fill_along_edges(cortex: Cortex, distances: np.ndarray) -> None:
    """Replace infinite distances, in place, by continuing along the mesh's edges from the nearest reached vertex.

    This covers the medial wall, and the vertices on its border that belong to no cortical triangle.
    """
    known = ~np.isinf(distances)  # NaN marks a vertex that is reachable but was not asked for
    extra, _, nearest = dijkstra(
        cortex.graph, indices=np.flatnonzero(known), min_only=True, return_predecessors=True
    )
    new = ~known & np.isfinite(extra)
    distances[new] = distances[nearest[new]] + extra[new]
