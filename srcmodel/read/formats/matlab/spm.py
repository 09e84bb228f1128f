"""SPM's M/EEG format, of SPM8 and later: a structure D in a MAT file, and its samples in a .dat.

MNE has no reader for it.
"""

from pathlib import Path
from typing import Any

import mne
import numpy as np

from srcmodel.read.formats.building import (
    VOLTS,
    Content,
    Reading,
    annotated,
    as_epochs,
    beside,
    channel_info,
    cut_short,
    flat_raw,
)
from srcmodel.read.formats.matlab import fieldtrip
from srcmodel.read.formats.matlab.structures import items, number, records, text
from srcmodel.read.positions.digitised import Digitised, set_positions
from srcmodel.support.errors import InputError
from srcmodel.support.remarks import Remarks

_NIFTI_TYPES = {2: "u1", 4: "i2", 8: "i4", 16: "f4", 64: "f8", 256: "i1", 512: "u2", 768: "u4"}


def is_header(value: Any) -> bool:
    return isinstance(value, dict) and {"Fsample", "Nsamples", "channels", "trials"} <= set(value)


def data_file(header: dict[str, Any], path: Path) -> Path:
    """Find the data file. As in SPM, a .dat with the header's own name comes before the one that the header names."""
    namesake = path.with_suffix(".dat")
    return namesake if namesake.is_file() else beside(path, text(_file_array(header)["fname"]), ".dat")


def from_header(header: dict[str, Any], path: Path) -> Reading:
    if isinstance(header.get("transform"), dict) and text(header["transform"].get("ID")) not in ("", "time"):
        raise InputError(f"{path} holds time-frequency data. Give the SPM file that they were made from.")
    channels, trials = records(header["channels"], "label"), records(header["trials"], "label")
    sfreq, tmin = number(header["Fsample"]), number(header.get("timeOnset"), 0)
    values = _values(header, path, (len(channels), int(number(header["Nsamples"])), len(trials)))
    mixing, channels = _online_montage(header, channels)
    info = channel_info(
        [text(each["label"]) for each in channels], sfreq, [text(each.get("type")) for each in channels]
    )
    info["bads"] = [text(each["label"]) for each in channels if number(each.get("bad"), 0)]
    volts = np.array([VOLTS.get(text(each.get("units")).casefold(), 1.0) for each in channels])
    kind, names = text(header.get("type")), [text(each["label"]) for each in trials]

    def in_volts() -> np.ndarray:
        data = np.asarray(values, float).transpose(2, 0, 1)
        return volts[:, None] * (data if mixing is None else mixing @ data)

    recording: Content
    remarks = Remarks()
    if kind in ("evoked", "grandmean"):
        counts = [max(int(number(each.get("repl"), 1)), 1) for each in trials]
        averages = zip(in_volts(), names, counts, strict=True)
        recording = [mne.EvokedArray(data, info, tmin, name, count) for data, name, count in averages]
    elif len(trials) > 1:
        rejected = [bool(number(each.get("bad"), 0)) for each in trials]
        recording, remarks = as_epochs(in_volts(), info, tmin, names, rejected=rejected)
    else:
        is_flat = (
            isinstance(values, np.memmap) and values.dtype == "<f4" and not values.offset and mixing is None
        )
        raw = (
            flat_raw(data_file(header, path), info, "<f4", volts)
            if is_flat
            else mne.io.RawArray(in_volts()[0], info)
        )
        recording = annotated(raw, _events(trials[0], sfreq))
    remarks += set_positions(recording, positions(header))
    return Reading(recording, remarks)


def positions(header: dict[str, Any]) -> Digitised:
    sensors, shape = header.get("sensors"), header.get("fiducials")
    if not isinstance(sensors, dict) or not isinstance(sensors.get("eeg"), dict):
        return Digitised({})
    return fieldtrip.positions(
        sensors["eeg"] | ({"fid": shape.get("fid")} if isinstance(shape, dict) else {})
    )


def _file_array(header: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(stored := header["data"], dict):
        raise ValueError("its header is linked to no data")
    return stored.get("y", stored)  # SPM8 has it one level down


def _values(header: dict[str, Any], path: Path, shape: tuple[int, int, int]) -> np.ndarray:
    """Return channels x samples x trials, memory-mapped unless they are stored with a scale or an offset."""
    stored, file = _file_array(header), data_file(header, path)
    dtype = np.dtype("<>"[int(number(stored.get("be"), 0))] + _NIFTI_TYPES[int(number(stored["dtype"]))])
    offset = int(number(stored.get("offset"), 0))
    if file.stat().st_size < offset + dtype.itemsize * np.prod(shape):
        raise cut_short(f"{file.name} has fewer samples than the header says")
    values: np.ndarray = np.memmap(file, dtype, "r", offset, shape, order="F")
    for name, neutral, apply in (("scl_slope", 1, np.multiply), ("scl_inter", 0, np.add)):
        # There is one factor for all, one for each channel, or one for each channel of each trial.
        factors = np.asarray(stored.get(name, []), float)
        if (factors != neutral).any():
            values = apply(np.asarray(values), factors.reshape(min(factors.size, shape[0]), 1, -1))
    return values


def _online_montage(
    header: dict[str, Any], channels: list[dict[str, Any]]
) -> tuple[np.ndarray | None, list[dict[str, Any]]]:
    """Return the matrix that SPM applies on reading, if there is one, and the channels that result.

    Such a montage re-references the data, for example, or removes components.
    """
    montage = header.get("montage")
    if not isinstance(montage, dict) or not (active := int(number(montage.get("Mind"), 0))):
        return None, channels
    chosen = records(montage["M"], "name")[active - 1]
    columns = [
        [text(name) for name in items(chosen["labelorg"])].index(text(each["label"])) for each in channels
    ]
    return np.asarray(chosen["tra"], float)[:, columns], records(chosen["channels"], "label")


def _events(trial: dict[str, Any], sfreq: float) -> list[tuple[float, float, str]]:
    """Return the events, named `type/value`. An artefact on all channels is a bad span; one on a channel is ignored.

    The first sample is at the trial's onset. Where that is 0 or unset, SPM counts it as 1 / sfreq.
    """
    rows, start = [], number(trial.get("onset"), 0) or 1 / sfreq
    for event in records(trial.get("events"), "time"):
        kind, value = text(event.get("type")), text(event.get("value"))
        if not kind.startswith("artefact") or value == "all":
            name = f"BAD_{kind}" if kind.startswith("artefact") else f"{kind}/{value}".strip("/")
            onset = max(number(event["time"]) - start, 0.0)
            rows.append((onset, np.nan_to_num(number(event.get("duration"))), name))
    return rows
