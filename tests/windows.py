"""Makes the file system fail as Windows is documented to. It is no run on Windows."""

import errno
import os
from pathlib import Path

from data_fetchers import files


def refusal(code, path):
    error = PermissionError(errno.EACCES, "Access is denied", str(path))
    error.winerror = code
    return error


def like_windows(monkeypatch, is_held=lambda path: False):
    """What `is_held` can be neither renamed, replaced nor deleted, and no folder can be replaced."""

    def guard(name):
        real = getattr(os, name)

        def guarded(*paths, **options):
            source, target = Path(paths[0]), Path(paths[-1])
            if is_held(source) or (target != source and is_held(target)):
                raise refusal(32, source)
            if target != source and (target.is_dir() or (name == "rename" and target.exists())):
                raise refusal(5, target)
            return real(*paths, **options)

        monkeypatch.setattr(os, name, guarded)

    for name in ("rename", "replace", "unlink", "rmdir"):
        guard(name)
    monkeypatch.setattr(files, "_PAUSES_SECONDS", [0] * len(files._PAUSES_SECONDS))


def scanner():
    """Holds everything for the first two attempts at it."""
    attempts = []
    return lambda path: attempts.append(path) or attempts.count(path) <= 2


def watch_mkdir(monkeypatch, is_refused=lambda path: False):
    """The list that gets each new folder's mode. Of the modes, Windows heeds 0o700 alone."""
    modes, real = [], os.mkdir

    def mkdir(path, mode=0o777, **options):
        if is_refused(Path(path)):
            raise refusal(5, path)
        modes.append(mode)
        real(path, mode, **options)

    monkeypatch.setattr(os, "mkdir", mkdir)
    return modes
