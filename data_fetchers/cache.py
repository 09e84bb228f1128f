"""A content-addressed file cache that concurrent runs can share."""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from filelock import FileLock
from platformdirs import user_cache_path

from data_fetchers.files import patiently, scratch_folder, try_writing

T = TypeVar("T")
_REMEMBERED = 8
_memory: dict[str, Any] = {}
_log = logging.getLogger("srcmodel")


def cache_folder() -> Path:
    """Return `SRCMODEL_CACHE` if it is set, or else the user's cache folder."""
    return Path(os.environ.get("SRCMODEL_CACHE") or user_cache_path("srcmodel")).expanduser()


def content_key(*parts: object) -> str:
    """Return the SHA-256 of the parts: the shape, type and bytes of arrays, and the repr of anything else."""
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            digest.update(f"{part.shape}{part.dtype}".encode())
            digest.update(np.ascontiguousarray(part).data)
        else:
            digest.update(repr(part).encode() + b"\0")
    return digest.hexdigest()


def file_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def was_cached(key: str, kind: str = "") -> bool:
    """Return whether an entry exists under this key: any entry, or the `cached_array` of this kind.

    Only `cached` finds out whether the entry is still intact.
    """
    return any(cache_folder().glob(_checksum_path(_entry(key, f"-{kind}*")).name))


def cached(key: str, suffix: str, write: Callable[[Path], object], read: Callable[[Path], T]) -> T:
    """Return `read(path)` of a cache entry. If the entry is absent or damaged, `write(path)` creates it first.

    A new entry is read back from its file like an old one, so that the first run equals later ones bit for bit.
    """
    folder, path = cache_folder(), _entry(key, suffix)
    lock = FileLock(f"{path}.lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try_writing(folder)  # on Windows, a lock in a read-only folder would be waited for forever
        lock.acquire()
    except OSError as error:
        if _is_intact(path):
            return read(path)
        _log.warning("Cannot use the cache %s (%s). Set SRCMODEL_CACHE to a writable folder.", folder, error)
        with tempfile.TemporaryDirectory(prefix="srcmodel-", ignore_cleanup_errors=True) as scratch:
            write(Path(scratch, path.name))
            return read(Path(scratch, path.name))
    try:
        if not _is_intact(path):
            with scratch_folder(folder, "partial-") as partial:
                draft = partial / path.name
                write(draft)
                _checksum_path(path).write_text(file_checksum(draft))
                patiently(Path.replace, draft, path)
        return read(path)
    finally:
        lock.release()


def cached_array(key: str, kind: str, compute: Callable[[], np.ndarray]) -> np.ndarray:
    return cached(key, f"-{kind}.npy", lambda path: np.save(path, compute()), np.load)


def remembered(key: str, build: Callable[[], T]) -> T:
    """Return `build()`, from memory if the key is among the few that were used most recently."""
    key += str(cache_folder())  # so that a new cache folder gets its own files
    value = _memory.pop(key, None)
    _memory[key] = value = build() if value is None else value
    for stale in list(_memory)[:-_REMEMBERED]:
        _memory.pop(stale, None)
    return value


def _entry(key: str, suffix: str) -> Path:
    return cache_folder() / f"{key[:32]}{suffix}"


def _checksum_path(path: Path) -> Path:
    return path.with_name(f"{path.name}.sha256")


def _is_intact(path: Path) -> bool:
    try:
        return _checksum_path(path).read_bytes() == file_checksum(path).encode()
    except OSError:
        return False
