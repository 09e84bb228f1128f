"""Outlines and balls as triangles, so that every renderer draws them like the cortex."""

import numpy as np

from anatomy.mesh import Surface, level_segments, subdivide, triangle_normals


def outline(surface: Surface, membership: np.ndarray, size: float) -> tuple[Surface, np.ndarray]:
    """A ribbon over the line where membership is one half, and a cortex vertex for each of its points."""
    segments, crossed = level_segments(surface, membership - 0.5)
    a, b = segments.swapaxes(0, 1)
    up, along = (
        v / np.linalg.norm(v, axis=1, keepdims=True).clip(1e-9) * size
        for v in (triangle_normals(Surface(surface.points, crossed)), b - a)
    )
    across, a, b = 0.6 * np.cross(up, along) / size, a - 0.3 * along + 0.5 * up, b + 0.3 * along + 0.5 * up
    quads = np.stack([a - across, b - across, b + across, a + across], axis=1)
    triangles = (4 * np.arange(len(quads))[:, None, None] + [[0, 1, 2], [0, 2, 3]]).reshape(-1, 3)
    return Surface(quads.reshape(-1, 3), triangles), np.repeat(crossed[:, 0], 4)


def balls(centres: np.ndarray, radius: float, n_subdivisions: int = 3) -> Surface:
    """One about each centre (count x 3), from an octahedron."""
    faces = [[0, 1, 2], [1, 3, 2], [3, 4, 2], [4, 0, 2], [1, 0, 5], [3, 1, 5], [4, 3, 5], [0, 4, 5]]
    rough = subdivide(Surface(np.vstack([np.eye(3), -np.eye(3)]), np.array(faces)), n_subdivisions)
    offsets = radius * rough.points / np.linalg.norm(rough.points, axis=1, keepdims=True)
    firsts = len(offsets) * np.arange(len(centres))
    points, triangles = centres[:, None] + offsets, firsts[:, None, None] + rough.triangles
    return Surface(points.reshape(-1, 3), triangles.reshape(-1, 3))
