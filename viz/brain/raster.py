"""A software rasteriser with a depth buffer (z-buffer) and Gouraud shading.

The still images of a report are drawn here rather than by VTK, so that a report can be made on a computer without
OpenGL, such as a cluster node.
"""

from dataclasses import dataclass

import numpy as np

from anatomy._support.compiling import compiled
from anatomy.mesh import Surface

AMBIENT, DIFFUSE = 0.42, 0.62  # light from all sides, and from the eye


@dataclass(frozen=True, eq=False)
class Projection:
    """A surface in image coordinates, ready to be painted in any colours."""

    points: np.ndarray  # vertices x 3: the column, the row, and the nearness to the eye
    triangles: np.ndarray
    light: np.ndarray  # for each vertex


@dataclass(frozen=True, eq=False)
class Viewport:
    """An orthographic projection onto an image."""

    axes: np.ndarray  # rows: to the image's right, to its top, to the eye
    centre: np.ndarray  # the point in the image's middle
    size: np.ndarray  # width and height, mm
    pixels: int  # along the longer of those

    @property
    def shape(self) -> tuple[int, int]:
        width, height = np.ceil(self.pixels * (self.size / self.size.max())).astype(int).tolist()
        return height, width

    def project(self, surface: Surface, normals: np.ndarray) -> Projection:
        """Project a surface, and light each vertex by ambient + diffuse |normal · direction to the eye|."""
        right, up, near = self.axes @ (surface.points - self.centre).T * self.pixels / self.size.max()
        height, width = self.shape
        points = np.column_stack([(width - 1) / 2 + right, (height - 1) / 2 - up, near])
        light = AMBIENT + DIFFUSE * np.abs(normals @ self.axes[2])
        return Projection(points, np.ascontiguousarray(surface.triangles, np.int64), light)


class Canvas:
    """An RGB image, white at first, with its depth buffer."""

    def __init__(self, viewport: Viewport) -> None:
        self.image = np.full((*viewport.shape, 3), 255, np.uint8)
        self._nearest = np.full(viewport.shape, -np.inf)

    def paint(self, seen: Projection, colours: np.ndarray, opacity: float = 1.0) -> None:
        """Paint a surface in RGB `colours` from 0 to 255, one for all vertices or one for each.

        Opaque surfaces must be painted before transparent ones.
        """
        lit = np.minimum(seen.light[:, None] * colours, 255)
        _paint(seen.points, seen.triangles, lit, float(opacity), self.image, self._nearest)


@compiled(error_model="numpy")
def _paint(
    points: np.ndarray,
    triangles: np.ndarray,
    colours: np.ndarray,
    opacity: float,
    image: np.ndarray,
    nearest: np.ndarray,
) -> None:
    """Fill each triangle abc, interpolating depth and colour with the barycentric coordinates u, v and w.

    The pixel at p = u a + v b + w c lies inside the triangle if u, v, w ≥ 0.
    """
    for number in range(len(triangles)):
        a, b, c = triangles[number, 0], triangles[number, 1], triangles[number, 2]
        xa, xb, xc = points[a, 0], points[b, 0], points[c, 0]
        ya, yb, yc = points[a, 1], points[b, 1], points[c, 1]
        area = (xb - xa) * (yc - ya) - (xc - xa) * (yb - ya)  # twice the signed area
        if area == 0:
            continue
        per_area = 1 / area
        top, bottom = max(int(np.ceil(min(ya, yb, yc))), 0), min(int(max(ya, yb, yc)), image.shape[0] - 1)
        left, right = max(int(np.ceil(min(xa, xb, xc))), 0), min(int(max(xa, xb, xc)), image.shape[1] - 1)
        for y in range(top, bottom + 1):
            for x in range(left, right + 1):
                u = ((xb - x) * (yc - y) - (xc - x) * (yb - y)) * per_area
                v = ((xc - x) * (ya - y) - (xa - x) * (yc - y)) * per_area
                w = ((xa - x) * (yb - y) - (xb - x) * (ya - y)) * per_area
                if u < 0 or v < 0 or w < 0:
                    continue
                near = u * points[a, 2] + v * points[b, 2] + w * points[c, 2]
                if near <= nearest[y, x]:
                    continue
                if opacity == 1:
                    nearest[y, x] = near
                for band in range(3):
                    colour = u * colours[a, band] + v * colours[b, band] + w * colours[c, band]
                    image[y, x, band] = int(opacity * colour + (1 - opacity) * image[y, x, band] + 0.5)
