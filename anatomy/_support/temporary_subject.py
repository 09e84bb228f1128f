"""A temporary subjects folder, for the MNE functions that read anatomy only from disk."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nibabel.freesurfer import write_geometry

from anatomy.mesh import Surface

SUBJECT = "head"


@contextmanager
def staged_subject(surfaces: dict[str, Surface]) -> Iterator[Path]:
    """Yield a subjects folder in which the subject `SUBJECT` has these surfaces, each at its relative path."""
    # On Windows, a file that a virus scanner is reading cannot be deleted.
    with tempfile.TemporaryDirectory(prefix="srcmodel-", ignore_cleanup_errors=True) as folder:
        for name, surface in surfaces.items():
            path = Path(folder, SUBJECT, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            write_geometry(path, surface.points, surface.triangles, create_stamp="srcmodel")
        yield Path(folder)
