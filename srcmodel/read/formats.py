"""Open a recording in any supported format as an MNE object. Continuous data stay on disk."""

import gzip
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import mne

from srcmodel.read.arrays import read_average_table, read_matlab
from srcmodel.support.errors import InputError, reading
from srcmodel.support.notes import Notes

_CONTINUOUS = (".vhdr", ".edf", ".bdf", ".nxe")
_TABLES = (".csv", ".tsv", ".txt", ".xlsx")
SUFFIXES = (".fif", ".gz", ".set", ".mat", *_CONTINUOUS, *_TABLES)
_SIGNS_OF_DAMAGE = (
    "does not match the file size",
    "Invalid tag",
    "incorrect number of samples",
    "outside data range",
)


Content: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked | list[mne.Evoked]


def read_recording(path: str | Path, *, variable: str | None = None) -> Content:
    """Raw, Epochs, Evoked or a list of Evoked, as the file has it. Units are not yet corrected.

    variable: which one, of a MAT file that has several.
    """
    return read_file(Path(path).expanduser(), variable, Notes())


def read_file(path: Path, variable: str | None, notes: Notes) -> Content:
    suffix = path.suffix.casefold()
    if suffix in (".eeg", ".vmrk", ".fdt"):
        return read_file(path.with_suffix(".set" if suffix == ".fdt" else ".vhdr"), variable, notes)
    with (
        reading(path, "an EEG recording"),
        warnings.catch_warnings(record=True) as caught,
        mne.use_log_level("warning"),
    ):
        warnings.simplefilter("always")
        if suffix not in SUFFIXES:
            raise InputError(f"{path} is in no supported format. These are: {', '.join(SUFFIXES)}.")
        if not path.stat().st_size:
            raise ValueError("it is empty")
        recording = _read_by_suffix(path, suffix, variable, notes)
        if isinstance(recording, mne.io.BaseRaw):
            recording.get_data(start=recording.n_times - 1)  # a file that was cut short fails here
        for warning in caught:
            if any(sign in str(warning.message) for sign in _SIGNS_OF_DAMAGE):
                raise ValueError(f"it seems cut short: {warning.message}")
    return recording


def _read_by_suffix(path: Path, suffix: str, variable: str | None, notes: Notes) -> Content:
    in_bids = any((parent / "dataset_description.json").is_file() for parent in path.absolute().parents[2:4])
    if in_bids and path.stem.startswith("sub-") and path.stem.endswith("_eeg"):
        import mne_bids

        notes.infer(format="BIDS")
        return mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path.absolute()))
    if suffix in _CONTINUOUS:
        return mne.io.read_raw(path)
    if suffix in _TABLES:
        return read_average_table(path, notes)
    if suffix == ".mat":
        return read_matlab(path, variable, notes)
    if suffix == ".set":
        try:
            return mne.io.read_raw_eeglab(path)
        except TypeError as error:
            if "number of trials" not in str(error):
                raise
            return mne.read_epochs_eeglab(path)
    with _unzipped(path) as plain:
        kind = mne.what(plain)
        if kind == "raw":
            return mne.io.read_raw_fif(plain, preload=plain != path)
        if kind == "epochs":
            return mne.read_epochs(plain, proj=False)
        if kind in ("evoked", "unknown"):  # for an unknown file the reader names the fault
            return mne.read_evokeds(plain, proj=False)
    raise InputError(f"{path} holds {kind} data. Give a file of continuous data, epochs or averages.")


@contextmanager
def _unzipped(path: Path) -> Iterator[Path]:
    """MNE seeks back and forth, and in a gzip stream each step back starts from the top."""
    if path.suffix.casefold() != ".gz":
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="srcmodel-") as folder:
        with gzip.open(path) as packed, Path(folder, path.stem).open("wb") as plain:
            shutil.copyfileobj(packed, plain)
        yield Path(folder, path.stem)
