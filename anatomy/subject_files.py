"""Write a head as a FreeSurfer subject, with the files that MNE's functions on the surface read."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from nibabel import freesurfer

from anatomy._support.errors import InputError
from anatomy.cortex import HEMISPHERES, Cortex
from anatomy.mesh import Surface, submesh

_STAMP = "srcmodel"  # in place of the user's name and the time, so that the same head gives the same bytes
_COLOUR_STEP = 0x9E3779  # it is odd, so its multiples modulo 2²⁴ are all different


def write_subject(folder: Path, cortex: Cortex, layers: Mapping[str, Surface]) -> None:
    """Write the folder whole or not at all. One that exists is accepted if it has the same files, and not changed."""
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(
            prefix=".srcmodel-", dir=folder.parent, ignore_cleanup_errors=True
        ) as scratch:
            draft = Path(scratch, folder.name)
            _write_files(draft, cortex, layers)
            if not folder.exists():
                draft.rename(folder)
            elif not _holds_files_of(folder, draft):
                raise InputError(
                    f"{folder} exists and differs from this head, so nothing was written. Choose another "
                    "`subjects_dir`. If the head was read from that folder, MNE can use it as it is."
                )
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written ({error.strerror}). Choose another `subjects_dir`."
        ) from error


def _write_files(folder: Path, cortex: Cortex, layers: Mapping[str, Surface]) -> None:
    for name in ("surf", "label", "bem"):
        (folder / name).mkdir(parents=True)
    for name, layer in layers.items():
        freesurfer.write_geometry(folder / f"bem/{name}.surf", layer.points, layer.triangles, _STAMP)
    for side, hemisphere in enumerate(HEMISPHERES):
        white, own = submesh(cortex.white, cortex.side == side)
        for name, points in ({"white": cortex.white.points} | cortex.shapes).items():
            freesurfer.write_geometry(
                folder / f"surf/{hemisphere}.{name}", points[own], white.triangles, _STAMP
            )
        # MNE shades the sulci by the sign of ?h.curv, and a head has only their depth.
        depth = np.zeros(len(own)) if cortex.sulc is None else cortex.sulc[own]
        freesurfer.write_morph_data(folder / f"surf/{hemisphere}.curv", depth, len(white.triangles))
        for name, atlas in cortex.atlases.items():
            path = folder / f"label/{hemisphere}.{name}.annot"
            freesurfer.write_annot(path, atlas.codes[own], _colour_table(len(atlas.names)), atlas.names)


def _colour_table(count: int) -> np.ndarray:
    """Return red, green, blue and transparency for each label. An annotation identifies a label by its colour."""
    codes = np.arange(1, count + 1) * _COLOUR_STEP
    return np.column_stack([codes % 256, codes // 256 % 256, codes // 256**2 % 256, np.zeros(count, int)])


def _holds_files_of(folder: Path, draft: Path) -> bool:
    pairs = ((path, folder / path.relative_to(draft)) for path in draft.glob("*/*"))
    return all(twin.is_file() and twin.read_bytes() == path.read_bytes() for path, twin in pairs)
