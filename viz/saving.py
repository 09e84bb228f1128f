"""Saves figures as files."""

import io
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure
from PIL import Image

from viz.style import PRINT_DPI

_SCREEN_PIXELS = 1100
_COMPRESSION = 3  # of 9; the usual 6 takes much longer for a file that is hardly smaller
# Text stays text that a journal can edit, and the same figure gives the same bytes.
_EDITABLE = {"svg.fonttype": "none", "pdf.fonttype": 42, "svg.hashsalt": "srcmodel"}
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def rendered(figure: Figure) -> Image.Image:
    """Render a figure at print resolution."""
    figure.set_dpi(PRINT_DPI)
    figure.canvas.draw()
    return Image.frombytes(
        "RGB", figure.canvas.get_width_height(), figure.canvas.buffer_rgba(), "raw", "RGBX"
    )


def save_png(image: Image.Image, path: Path) -> bytes:
    """Save the image, and return a smaller copy as PNG bytes for embedding in a page."""
    image.save(path, dpi=(PRINT_DPI, PRINT_DPI), compress_level=_COMPRESSION)
    small = image.reduce(max(round(image.width / _SCREEN_PIXELS), 1))
    small.save(buffer := io.BytesIO(), "png", compress_level=_COMPRESSION)
    return buffer.getvalue()


def save_vector(figure: Figure, path: Path) -> None:
    """Save a figure as SVG or PDF. Lines and text are vectors, while brains and maps are embedded images."""
    with rc_context(_EDITABLE):
        figure.savefig(path, dpi=PRINT_DPI, metadata=_UNDATED[path.suffix[1:]])
