"""Still pictures of a brain mesh."""

from collections.abc import Callable
from functools import cache

import numpy as np

from anatomy.mesh import Surface
from viz.brain_mesh import BrainMesh
from viz.raster import Canvas, Frame, Projection
from viz.views import View

Camera = Callable[[View, np.ndarray], np.ndarray]
_TURNED_AWAY = 0.3  # the sine of the angle


def camera(mesh: BrainMesh, pixels: int) -> Camera:
    """A function from a view and vertex colours to an RGB image whose longer side has `pixels`."""

    @cache
    def seen_from(view: View) -> tuple[Frame, Projection]:
        frame = Frame(view.axes, *view.frame(mesh), pixels)
        triangles = np.vstack([mesh.triangles_by_side[side] for side in view.sides])
        # The cortex is closed, so what faces away is hidden. The margin keeps the rims of folds.
        is_seen = (mesh.normals @ view.axes[2])[triangles].max(axis=1) > -_TURNED_AWAY
        return frame, frame.project(Surface(mesh.surface.points, triangles[is_seen]), mesh.normals)

    def shoot(view: View, colours: np.ndarray) -> np.ndarray:
        frame, projection = seen_from(view)
        canvas = Canvas(frame)
        canvas.paint(projection, colours)
        return canvas.image

    return shoot
