"""An opaque image in a figure."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.image import AxesImage
from matplotlib.transforms import IdentityTransform
from PIL import Image

_SMOOTH, _BLOCKY = Image.Resampling.BILINEAR, Image.Resampling.BOX


class _Photo(AxesImage):
    """Resized by Pillow in bytes. matplotlib does it in floats, which takes several times as long."""

    def make_image(self, renderer: RendererBase, magnification: float = 1.0, unsampled: bool = False) -> Any:
        left, right, bottom, top = self.get_extent()
        if unsampled or (*self.axes.get_xlim(), *self.axes.get_ylim()) != (left, right, bottom, top):
            return super().make_image(renderer, magnification, unsampled)  # a user has zoomed or turned it
        start, stop = np.round(self.axes.bbox.get_points() * magnification).astype(int)
        size = tuple((stop - start).clip(1).tolist())
        kind = _SMOOTH if self.get_interpolation() == "bilinear" else _BLOCKY
        resized = Image.fromarray(np.asarray(self.get_array())).resize(size, kind).convert("RGBA")
        bottom_row_first = np.asarray(resized)[::-1].copy()
        return bottom_row_first, *(start / magnification), IdentityTransform()


def show_photo(
    axes: Axes, rgb: np.ndarray, extent: tuple[float, ...] | None = None, *, is_smooth: bool = True
) -> None:
    """As `imshow` of RGB bytes, top row first. `extent` is left, right, bottom and top."""
    photo = _Photo(axes, interpolation="bilinear" if is_smooth else "antialiased", origin="upper")
    photo.set_data(rgb)
    axes.add_image(photo)
    photo.set_extent(extent or photo.get_extent())
    axes.set_aspect("equal")
