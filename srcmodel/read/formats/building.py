"""What the readers share: their return type, and ways to build MNE objects from arrays and flat binary files."""

import tempfile
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import NamedTuple, TypeAlias

import mne
import numpy as np
import pandas as pd

from anatomy.electrodes.positions import good_eeg_names
from srcmodel.support.errors import InputError
from srcmodel.support.remarks import Remarks

Content: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked | list[mne.Evoked]
BREAK = "BAD boundary"  # MNE's own name for where two pieces were joined
VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "μv": 1e-6, "nv": 1e-9}  # by the unit's casefold
_LONGEST_STEP_SECONDS = 0.02  # no EEG is sampled this slowly, so a longer step is in milliseconds
_TYPES = ("eog", "ecg", "emg", "stim", "misc", "resp", "bio")
_BRAINVISION_FORMATS = {"<i2": "INT_16", "<i4": "INT_32", "<f4": "IEEE_FLOAT_32"}
# A column of the trials' metadata. It holds MNE's name for a trial, where that differs from ours.
ALL_EVENTS = "all_events"


class Reading(NamedTuple):
    """What every reader returns: the data, and what the user should know about how they were read."""

    content: Content
    remarks: Remarks = Remarks()


def cut_short(why: str) -> ValueError:
    return ValueError(f"it is cut short: {why}")


def optional_reader(package: str, extra: str, path: Path) -> ModuleType:
    try:
        return import_module(package)
    except ImportError:
        raise InputError(
            f"Reading {path} needs {package}, from srcmodel's extra `{extra}`. Run: pip install {package}"
        ) from None


def channel_info(names: Sequence[str], sfreq: float, types: Sequence[str] | None = None) -> mne.Info:
    """Make the info. `types` are in the file's own words, and an empty or unknown one counts as EEG."""
    info = mne.create_info(list(names), sfreq, "eeg" if types is None else list(map(_mne_type, types)))
    if duplicates := set(good_eeg_names(info)) - set(names):  # MNE has numbered them
        raise ValueError(f"two EEG channels have the same name, {min(duplicates).rpartition('-')[0]}")
    return info


def _mne_type(word: str) -> str:
    word = word.casefold().replace("ekg", "ecg").replace("trig", "stim")
    if word.startswith(("meg", "mag", "grad", "ref_meg", "other", "lfp", "seeg", "ecog", "phys")):
        return "misc"
    return next((kind for kind in _TYPES if kind in word), "eeg")


def time_axis(times: np.ndarray) -> tuple[float, float, Remarks]:
    """Return the first time in seconds and the sampling rate, from times in seconds or milliseconds."""
    step = (times[-1] - times[0]) / max(len(times) - 1, 1)
    if not step > 0 or not np.abs(times - times[0] - step * np.arange(len(times))).max() < 0.4 * step:
        raise ValueError("its times do not rise in even steps")
    scale = 1e-3 if step > _LONGEST_STEP_SECONDS else 1.0
    sfreq = 1 / (step * scale)
    sfreq = round(sfreq) if abs(sfreq - round(sfreq)) < 2e-4 * sfreq else sfreq  # typed times are rounded
    return times[0] * scale, sfreq, Remarks({"time_unit": "ms" if scale < 1 else "s"})


def as_epochs(
    data: np.ndarray,
    info: mne.Info,
    tmin: float,
    names: Sequence[str],
    *,
    rejected: Sequence[bool] | np.ndarray | None = None,
    metadata: pd.DataFrame | None = None,
) -> Reading:
    """Make epochs of trials x channels x samples, leaving out the trials that the file marks as rejected.

    names: each trial's condition.
    """
    kept = np.flatnonzero(np.ones(len(data)) if rejected is None else np.logical_not(rejected))
    if not len(kept):
        raise InputError(
            f"The file marks all its {len(data)} trials as rejected. Remove the marks, or use another."
        )
    facts = {}
    if len(kept) < len(data):
        facts["trials_marked_rejected"] = f"{len(data) - len(kept)} of {len(data)}, left out"
        data, names = data[kept], [names[row] for row in kept.tolist()]
    codes = {name: code for code, name in enumerate(dict.fromkeys(names), start=1)}
    events = np.column_stack([kept * data.shape[2], 0 * kept, [codes[name] for name in names]])
    table = None if metadata is None else metadata.iloc[kept].reset_index(drop=True)
    return Reading(mne.EpochsArray(data, info, events, tmin, codes, metadata=table), Remarks(facts))


def annotated(raw: mne.io.BaseRaw, rows: Sequence[tuple[float, float, str]]) -> mne.io.BaseRaw:
    """Replace the annotations. Each row holds the onset (seconds from the first sample), the duration and the name."""
    onsets, durations, names = zip(*rows, strict=True) if rows else ((), (), ())
    return raw.set_annotations(mne.Annotations(onsets, durations, names), emit_warning=False)


def flat_raw(path: Path, info: mne.Info, dtype: str, volts: np.ndarray) -> mne.io.BaseRaw:
    """Open a file of multiplexed samples without a header, and leave it on disk.

    That is BrainVision's layout, so MNE can read it through a temporary header.

    volts: for each channel, the volts per unit of the stored values.
    """
    if path.stat().st_size % (np.dtype(dtype).itemsize * info["nchan"]):
        raise cut_short(f"{path.name} ends in the middle of a sample")
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        *("[Common Infos]", "Codepage=UTF-8", "DataFormat=BINARY", "DataOrientation=MULTIPLEXED"),
        *(
            f"NumberOfChannels={info['nchan']}",
            "[Binary Infos]",
            f"BinaryFormat={_BRAINVISION_FORMATS[dtype]}",
        ),
        "[Channel Infos]",
        *(f"Ch{number}={number},,{float(step)!r},V" for number, step in enumerate(volts, start=1)),
    ]
    overrides = {
        "data_fname": path.absolute(),
        "marker_fname": False,
        "sfreq": info["sfreq"],
        "ch_names": info.ch_names,
    }
    with tempfile.TemporaryDirectory(prefix="srcmodel-", ignore_cleanup_errors=True) as folder:
        Path(folder, "flat.vhdr").write_text("\n".join(lines) + "\n", encoding="utf-8")
        raw = mne.io.read_raw_brainvision(Path(folder, "flat.vhdr"), eog=(), overrides=overrides)
    raw.info["bads"] = list(info["bads"])
    return raw.set_channel_types(
        dict(zip(info.ch_names, info.get_channel_types(), strict=True)), on_unit_change="ignore"
    )


def beside(header: Path, stored_name: str, suffix: str) -> Path:
    """Find a header's data file. Both may have been moved, copied or renamed since the header was written."""
    named = header.with_name(stored_name.replace("\\", "/").rpartition("/")[2])
    return (
        named if named.is_file() or not header.with_suffix(suffix).is_file() else header.with_suffix(suffix)
    )
