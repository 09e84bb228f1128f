"""Figures as files."""

import struct
import zlib
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from PIL import Image

from viz.style import PRINT_DPI

_SCREEN_PIXELS = 1100
_METRES_AN_INCH = 0.0254
# Text stays text that a journal can edit, and the same figure gives the same bytes.
_EDITABLE = {"svg.fonttype": "none", "pdf.fonttype": 42, "svg.hashsalt": "srcmodel"}
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def rendered(figure: Figure) -> Image.Image:
    """At print resolution."""
    figure.set_dpi(PRINT_DPI)
    figure.canvas.draw()
    return Image.frombytes(
        "RGB", figure.canvas.get_width_height(), figure.canvas.buffer_rgba(), "raw", "RGBX"
    )


def save_png(image: Image.Image, path: Path) -> bytes:
    """Returns a smaller PNG, for a page."""
    path.write_bytes(_png(image, PRINT_DPI))
    factor = max(round(image.width / _SCREEN_PIXELS), 1)
    return _png(image.reduce(factor), PRINT_DPI / factor)


def save_vector(figure: Figure, path: Path) -> None:
    """Lines and text as vectors; brains and maps are images within."""
    with rc_context(_EDITABLE):
        figure.savefig(path, dpi=PRINT_DPI, metadata=_UNDATED[path.suffix[1:]])


def _png(image: Image.Image, dpi: float) -> bytes:
    """Of an RGB image. Pillow tries five filters on every row, which takes twice as long as this one."""
    rows = np.asarray(image).reshape(image.height, -1)
    lines = np.full((len(rows), 1 + rows.shape[1]), 2, np.uint8)  # filter 2: each byte less the one above
    lines[0, 1:] = rows[0]
    np.subtract(rows[1:], rows[:-1], out=lines[1:, 1:])
    packer = zlib.compressobj(strategy=zlib.Z_RLE)  # most of a figure is then runs of zeros
    dots = round(dpi / _METRES_AN_INCH)
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", *image.size, 8, 2, 0, 0, 0),  # 8 bits, RGB, not interlaced
        b"pHYs": struct.pack(">IIB", dots, dots, 1),
        b"IDAT": packer.compress(lines.data) + packer.flush(),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        for kind, data in chunks.items()
    )
