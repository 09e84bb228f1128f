"""MNE's own format, also gzipped or split into parts.

MNE reads it. The tags are walked here first, as MNE only warns of a file that is cut short.
"""

import gzip
import shutil
import struct
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import mne
from mne.io.constants import FIFF

from srcmodel.read.formats.building import Reading, cut_short
from srcmodel.support.errors import InputError

_TAG = struct.Struct(">iiii")  # kind, type, size, and the offset of the next tag
_KINDS = {
    FIFF.FIFFB_RAW_DATA: "raw",
    FIFF.FIFFB_CONTINUOUS_DATA: "raw",
    FIFF.FIFFB_MNE_EPOCHS: "epochs",
    FIFF.FIFFB_EVOKED: "evoked",
}


class _Outline(NamedTuple):
    kind: str | None  # of the first block of data
    next_part: str | None


def read(path: Path) -> Reading:
    with _unzipped(path) as plain:
        kind = _parts(plain)[plain].kind or mne.what(plain)  # `what` is slow: it tries every reader
        if kind == "raw":
            return Reading(mne.io.read_raw_fif(plain, preload=plain != path))
        if kind == "epochs":
            return Reading(mne.read_epochs(plain, proj=False))
        if kind in ("evoked", "unknown"):  # for an unknown file, the reader's error names the fault
            return Reading(mne.read_evokeds(plain, proj=False))
    raise InputError(f"{path} holds {kind} data. Give a file of continuous data, epochs or averages.")


def files(path: Path) -> list[Path]:
    """List the later parts of a split file."""
    return [] if path.suffix.casefold() == ".gz" else list(_parts(path))[1:]


def _parts(path: Path) -> dict[Path, _Outline]:
    parts = {path: _walk(path)}
    while name := parts[path].next_part:
        path = path.with_name(name.replace("\\", "/").rpartition("/")[2])
        if path in parts or not path.is_file():
            break  # MNE reports the missing part
        parts[path] = _walk(path)
    return parts


def _walk(path: Path) -> _Outline:
    """Read all tags, and refuse a truncated file. In a complete one, every block that is opened is also closed."""
    name, is_next, depth, offset, size = None, False, 0, 0, path.stat().st_size
    content = None
    with path.open("rb") as file:
        while offset + _TAG.size <= size:
            file.seek(offset)
            kind, _, length, following = _TAG.unpack(file.read(_TAG.size))
            if not offset and kind != FIFF.FIFF_FILE_ID:
                raise ValueError("it is not a FIF file")
            if not 0 <= length <= size - offset - _TAG.size:
                break
            depth += (kind == FIFF.FIFF_BLOCK_START) - (kind == FIFF.FIFF_BLOCK_END)
            if kind == FIFF.FIFF_BLOCK_START:
                content = content or _KINDS.get(int.from_bytes(file.read(4)))
            elif kind == FIFF.FIFF_REF_ROLE:
                is_next = int.from_bytes(file.read(4)) == FIFF.FIFFV_ROLE_NEXT_FILE
            elif kind == FIFF.FIFF_REF_FILE_NAME and is_next:
                name = file.read(length).decode("latin1")
            if following < 0 or 0 < following <= offset:
                return _Outline(content, name)
            offset = following or offset + _TAG.size + length
    if depth > 0:
        raise cut_short(f"{path.name} ends before its last block does")
    return _Outline(content, name)


@contextmanager
def _unzipped(path: Path) -> Iterator[Path]:
    """Unpack a gzipped file to a temporary one. MNE seeks backwards, and each such seek would restart the stream."""
    if path.suffix.casefold() != ".gz":
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="srcmodel-", ignore_cleanup_errors=True) as folder:
        with gzip.open(path) as packed, Path(folder, path.stem).open("wb") as plain:
            shutil.copyfileobj(packed, plain)
        yield Path(folder, path.stem)
