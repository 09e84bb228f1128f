"""Analyse one row of a study. That can be repeated, or killed at any moment, without harm."""

from collections.abc import Callable
from dataclasses import replace
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from anatomy.freesurfer import head_files
from data_fetchers.files import patiently
from srcmodel.indices.measures import INDEX_DEFINITION
from srcmodel.pipeline.inputs import Inputs
from srcmodel.pipeline.running import run_stages
from srcmodel.pipeline.session import Part, Session
from srcmodel.read.electrode_files import cap_name
from srcmodel.read.formats.dispatch import files_of
from srcmodel.result.folder import SUMMARY, read_summary, settle
from srcmodel.result.result import load_result
from srcmodel.result.storage import FORMAT_VERSION
from srcmodel.study.sheet.entries import FILES
from srcmodel.study.sheet.rows import Row
from srcmodel.support.cache import content_key
from srcmodel.support.errors import InputError
from srcmodel.support.notes import Notes
from srcmodel.support.progress import quiet


class Task(NamedTuple):
    row: Row
    folder: Path
    figures: bool
    fingerprint: str  # see `fingerprint_of`
    checksums: dict[Path, str]  # of the row's files


def fingerprint_of(row: Row, checksum: Callable[[Path], str]) -> tuple[str, dict[Path, str]]:
    """Return a hash of everything that the row's numbers depend on, and the checksums of its files.

    The hash is stored with the result. A row is analysed again whenever it changes.
    """
    paths = row.files | {role: Path(path) for role, path in row.settings.files.items()}
    if (bem := Path(row.head_options.get("bem") or "").expanduser()).is_file():
        paths["bem"] = bem
    files = {
        role: (head_files if role == "head" else files_of)(path)
        for role, path in paths.items()
        if not cap_name(path)
    }
    checksums = {path: checksum(path) for parts in files.values() for path in parts}
    contents = {role: [checksums[path] for path in parts] for role, parts in files.items()}
    caps = list(filter(None, map(cap_name, paths.values())))
    session = [fingerprint_of(each, checksum)[0] for each in row.session]
    settings = row.settings.as_record()
    fingerprint = content_key(
        version("srcmodel"), INDEX_DEFINITION, contents, caps, settings, row.head_options, session
    )
    return fingerprint, checksums


def recording_checksums(task: Task) -> list[str]:
    """Return the checksum of each block's largest file, which holds the samples.

    Header files are of no use for finding copies of a recording, because they contain file names.
    """
    blocks = task.row.blocks("recording") or []
    largest = (max(files_of(each), key=lambda path: path.stat().st_size, default=each) for each in blocks)
    return [task.checksums.get(path, str(path)) for path in largest]


def stored_summary(folder: Path, fingerprint: str) -> dict[str, Any] | None:
    """Return the summary of the result in `folder` if it is complete, current and has this fingerprint."""
    try:
        summary = read_summary(folder)
        is_current = (
            summary["inputs"]["study"]["sha256"] == fingerprint
            and summary["index_definition"] == INDEX_DEFINITION  # a worker may run another release
            and summary["format_version"] == FORMAT_VERSION  # earlier formats hold no checks
            and all((folder / name).exists() for name in summary["files"])
        )
    except (OSError, ValueError, KeyError):
        return None
    return summary if is_current else None


def is_done(task: Task) -> bool:
    summary = stored_summary(task.folder, task.fingerprint)
    return summary is not None and (not task.figures or "report.html" in summary["files"])


def run_row(task: Task) -> str | None:
    """Analyse the row and save its result. Return the error message if that fails, and otherwise None."""
    row, folder, figures, fingerprint, checksums = task
    try:
        with quiet():
            settle(folder)
            if is_done(task):  # a worker finished it, and was lost before it could say so
                return None
            if stored_summary(folder, fingerprint):
                result = load_result(folder)
            else:
                files: dict[str, Any] = {name: row.files.get(name) for name in FILES}
                files |= {
                    "recording": row.blocks("recording"),
                    "sham": row.blocks("sham"),
                    "head": row.head(),
                }
                inputs = Inputs(checksums=checksums, **files)
                result = run_stages(inputs, row.settings, Notes(is_silent=True), _session(row))
                result = replace(result, inputs=result.inputs | {"study": {"sha256": fingerprint}})
            # An earlier release of srcmodel may have been killed while it replaced this folder.
            if folder.is_dir() and not (folder / SUMMARY).exists():
                names = (folder.with_name(f"{folder.name}.interrupted-{n}") for n in count(1))
                patiently(Path.rename, folder, next(path for path in names if not path.exists()))
            result.save(folder, overwrite=True, figures=figures)
    except Exception as error:
        return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return None


def _session(row: Row) -> Session | None:
    """Return the recordings that are cleaned together with this row, or None if it is cleaned alone."""
    parts = [
        Part(each.files["recording"].name, each.blocks("recording") or [], each.blocks("sham"), each.settings)
        for each in row.session
    ]
    return Session(tuple(parts), [each.name for each in row.session].index(row.name)) if parts else None
