"""A coarser mesh of the cortex, with nodes a few millimetres apart, on which cortical patches are defined."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from anatomy.cortex import Cortex
from anatomy.mesh import edge_graph, merge_vertices, spaced_vertices, vertex_normals

REACH_MM = 30.0
_MOST_NODES = 22_000
_LANDMARK_SPACING_MM = 5.0


@dataclass(frozen=True, eq=False)
class Nodes:
    """The nodes of the coarser mesh. Each represents the vertices nearest to it. The medial wall has none."""

    points: np.ndarray
    sizes: np.ndarray  # the number of vertices that each represents
    normals: np.ndarray  # the sum of those vertices' unit normals, which cancel across a fold as currents do
    of_vertex: np.ndarray  # each cortex vertex's node; -1 on the wall
    landmarks: np.ndarray  # the nodes that are the patches' centres, about 5 mm apart
    distances: sparse.csr_array  # landmarks x nodes, mm along edges, up to REACH_MM; never exactly zero


def make_nodes(cortex: Cortex) -> Nodes:
    kept = spaced_vertices(cortex.white, _MOST_NODES)
    merged, owner = merge_vertices(cortex.white, cortex.graph, kept)
    is_cortex = ~cortex.is_wall[kept]
    of_vertex = np.where(is_cortex, np.cumsum(is_cortex) - 1, -1)[owner]
    points, graph = merged.points[is_cortex], edge_graph(merged)[is_cortex][:, is_cortex]

    landmarks = _cover(_distances(graph, points, np.arange(len(points)), _LANDMARK_SPACING_MM))

    normals = np.column_stack([np.bincount(owner, axis) for axis in vertex_normals(cortex.white).T])
    sizes = np.bincount(owner).astype(float)
    return Nodes(
        points,
        sizes[is_cortex],
        normals[is_cortex],
        of_vertex,
        landmarks,
        _distances(graph, points, landmarks, REACH_MM),
    )


def _distances(
    graph: sparse.csr_array, points: np.ndarray, origins: np.ndarray, limit: float
) -> sparse.csr_array:
    """Return the shortest paths along edges (Dijkstra's algorithm), origins x nodes, with no entry beyond `limit`."""
    rows = []
    for batch in np.array_split(origins, 1 + len(origins) // 256):
        # No path within the limit leaves this box.
        lowest, highest = points[batch].min(axis=0) - limit, points[batch].max(axis=0) + limit
        near = np.flatnonzero(((points >= lowest) & (points <= highest)).all(axis=1)).astype(np.int32)
        reached = dijkstra(graph[near][:, near], indices=np.searchsorted(near, batch), limit=limit)
        row, column = np.divmod(np.flatnonzero(reached <= limit), len(near))
        lengths = reached[row, column].clip(1e-3).astype(np.float32)
        rows.append(
            sparse.csr_array((lengths, (row.astype(np.int32), near[column])), (len(batch), len(points)))
        )
    return sparse.vstack(rows, format="csr")


def _cover(distances: sparse.csr_array) -> np.ndarray:
    """Choose landmarks greedily, so that every node lies within `_LANDMARK_SPACING_MM` of one."""
    chosen, is_covered = [], np.zeros(distances.shape[0], bool)
    for node in range(len(is_covered)):
        if not is_covered[node]:
            chosen.append(node)
            row = slice(*distances.indptr[node : node + 2])
            is_covered[distances.indices[row][distances.data[row] < _LANDMARK_SPACING_MM]] = True
    return np.array(chosen)
