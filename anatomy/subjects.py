"""Find a FreeSurfer subject's folder, by its path or as MNE does by its name."""

from pathlib import Path

import mne

from anatomy.errors import InputError

_MOST_LISTED = 8


def subject_folder(subject: str | Path, subjects_dir: str | Path | None = None) -> Path:
    """In `subjects_dir` if that is given; else the path itself, or failing that the name in SUBJECTS_DIR."""
    path = Path(subject).expanduser()
    if subjects_dir is not None:
        return Path(subjects_dir).expanduser() / path
    if path.exists() or len(path.parts) != 1 or not (home := mne.get_config("SUBJECTS_DIR")):
        return path
    return Path(home).expanduser() / path


def require_subject(folder: Path) -> None:
    """Refuse what is no subject's folder, naming the subjects that are in it or beside it."""
    if (folder / "surf").is_dir():
        return
    if not folder.is_dir():
        beside = _subjects_in(folder.parent)
        raise InputError(
            f"{folder} is not a folder. Give a FreeSurfer subject's, the one that holds surf/."
            + f" The subjects beside it are {_listed(beside)}." * bool(beside)
        )
    if inside := _subjects_in(folder):
        raise InputError(
            f"{folder} is a folder of subjects ({_listed(inside)}). Give one of them, as in {folder / inside[0]}."
        )


def _subjects_in(folder: Path) -> list[str]:
    return sorted(path.parent.name for path in folder.glob("*/surf"))


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_MOST_LISTED]) + ", ..." * (len(names) > _MOST_LISTED)
