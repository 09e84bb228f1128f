"""Put files into a user's folder all at once or not at all, and never over what is not ours."""

import json
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from srcmodel.support.errors import InputError

SUMMARY = "summary.json"


def check_destination(folder: Path, overwrite: bool) -> None:
    """Refuse a folder that cannot take a result. Cheap, so it can run before the work."""
    if (folder / SUMMARY).exists() and not overwrite:
        raise InputError(
            f"{folder} already holds a result. Choose another folder, or replace it with `overwrite`."
        )
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, so {folder} cannot be the output folder. Choose another.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"{existing} is not writable. Choose another output folder.")


def publish(folder: Path, write: Callable[[Path], dict[str, Any]], overwrite: bool) -> None:
    """Let `write` fill a draft folder and return the summary; then move the draft into place."""
    check_destination(folder, overwrite)
    home = folder if folder.is_dir() else folder.absolute().parent
    home.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=home, prefix=".srcmodel-") as scratch:
        draft, replaced = Path(scratch, "new"), Path(scratch, "old")
        draft.mkdir()
        summary = write(draft)
        names = sorted(path.name for path in draft.iterdir())
        text = json.dumps(summary | {"files": names}, indent=2, ensure_ascii=False, allow_nan=False)
        (draft / SUMMARY).write_text(text + "\n", encoding="utf-8")
        check_destination(folder, overwrite)  # another run may have finished meanwhile
        if not folder.exists():
            draft.rename(folder)
            return
        ours = _files_of_result(folder)
        if foreign := [
            name for name in (*names, SUMMARY) if os.path.lexists(folder / name) and name not in ours
        ]:
            raise InputError(
                f"{folder} has {', '.join(foreign)}, not from a result. Move it, or choose another folder."
            )
        replaced.mkdir()
        # The summary leaves first and arrives last: a folder that has one is whole.
        moves = [(folder / name, replaced / name) for name in ours]
        _move_all(moves + [(draft / name, folder / name) for name in (*names, SUMMARY)])


@contextmanager
def drafted(path: Path, overwrite: bool) -> Iterator[Path]:
    """A place to write a file or a folder, which takes the name `path` once it is whole."""
    if path.is_dir() and any(path.iterdir()):
        raise InputError(f"{path} is a folder with files in it. Choose a new name.")
    if path.is_file() and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or replace it with `overwrite`.")
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".srcmodel-") as scratch:
        yield Path(scratch, path.name)
        Path(scratch, path.name).replace(path)


def _files_of_result(folder: Path) -> list[str]:
    try:
        listed = json.loads((folder / SUMMARY).read_bytes())["files"]
    except (OSError, ValueError, KeyError, TypeError):
        return []
    return [SUMMARY, *(path.name for path in folder.iterdir() if path.name in listed)]


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, destination in moves:
            source.rename(destination)
            done.append((source, destination))
    except BaseException:
        for source, destination in reversed(done):
            destination.rename(source)
        raise
