"""EEGLAB's data sets: continuous, epoched or averaged, in a .set or as a variable of a MAT file.

MNE's reader cannot be built on. It takes the samples of a renamed set from the .fdt of the old name, even if that
is now another recording, and offers no way to name the file. It fails on the old .dat layout and on trials that
lie end to end. It also loses an average's time 0, the nose direction, the marks for rejection and the event that a
trial is locked to, and takes a boundary's duration for time that is still in the data.
"""

from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from srcmodel.read.formats.building import (
    ALL_EVENTS,
    Reading,
    annotated,
    as_epochs,
    beside,
    channel_info,
    cut_short,
    flat_raw,
)
from srcmodel.read.formats.matlab.structures import items, load, number, records, text
from srcmodel.read.positions.digitised import Digitised, fiducial_role, from_polar, set_positions
from srcmodel.support.errors import InputError
from srcmodel.support.remarks import Remarks

_MICROVOLT = 1e-6
_AXES_BY_NOSE = {"+X": "ALS", "+Y": "RAS", "-X": "PRS", "-Y": "LPS"}
_MARKS = ("rejmanual", "rejthresh", "rejconst", "rejjp", "rejkurt", "rejfreq", "rejglobal")
_LONGEST_AVERAGE_SECONDS = 30


def read(path: Path) -> Reading:
    content = load(path)
    if not is_dataset(dataset := content.get("EEG", content)):
        raise ValueError("it is not one EEGLAB data set")
    return from_dataset(dataset, path)


def files(path: Path) -> list[Path]:
    """List the data file. A small set names it; a large one holds the data itself, and is too slow to open for this."""
    if path.stat().st_size > 20_000_000:
        return [path.with_suffix(".fdt")]
    content = load(path)
    return [_data_file(path, name)] if isinstance(name := content.get("EEG", content)["data"], str) else []


def is_dataset(structure: dict[str, Any]) -> bool:
    return {"data", "srate", "chanlocs"} <= set(structure)


def from_dataset(dataset: dict[str, Any], path: Path) -> Reading:
    sfreq, channels = number(dataset["srate"]), records(dataset["chanlocs"], "labels")
    stored, shape = _samples(dataset, path)
    names = [text(each["labels"]) for each in channels] or [f"EEG {row:03d}" for row in range(shape[0])]
    info = channel_info(names, sfreq, [text(each.get("type")) for each in channels] or None)
    tmin = number(dataset["xmin"]) if "xmin" in dataset else np.ravel(dataset.get("times", 0))[0] / 1e3

    remarks = Remarks()
    if shape[2] == 1 and (tmin >= 0 or shape[1] > _LONGEST_AVERAGE_SECONDS * sfreq):
        recording = _continuous(stored, info, records(dataset.get("event"), "latency"))
    else:
        values = np.fromfile(stored, "<f4") if isinstance(stored, Path) else stored
        data = _MICROVOLT * values.reshape(shape, order="F").transpose(2, 0, 1).astype(float)
        if shape[2] > 1:
            recording, remarks = _trials(data, info, tmin, dataset)
        else:
            recording = mne.EvokedArray(data[0], info, tmin)
    remarks += set_positions(recording, positions(dataset))
    return Reading(recording, remarks)


def positions(dataset: dict[str, Any]) -> Digitised:
    """Return the positions of the channels, and of the fiducials, which are among the channels without data."""
    facts = dataset["chaninfo"] if isinstance(dataset.get("chaninfo"), dict) else {}
    channels = records(dataset["chanlocs"], "labels")
    named = {text(each["labels"]): each for each in records(facts.get("nodatchans"), "labels") + channels}
    named = {fiducial_role(text(each.get("description"))) or name: each for name, each in named.items()}
    points = {name: np.array([number(each.get(axis)) for axis in "XYZ"]) for name, each in named.items()}
    if not any(np.isfinite(point).all() for point in points.values()):
        points = {
            name: from_polar(number(each.get("theta")), number(each.get("radius")))
            for name, each in named.items()
        }
    return Digitised(points, _AXES_BY_NOSE.get(text(facts.get("nosedir")).upper(), "ALS"))


def _data_file(path: Path, stored_name: str) -> Path:
    """Find the data file. As in EEGLAB, one with the set's own name comes before the one that the set names.

    The named file may by now belong to another set.
    """
    namesake = path.with_suffix(Path(stored_name).suffix)
    return namesake if namesake.is_file() else beside(path, stored_name, namesake.suffix)


def _samples(dataset: dict[str, Any], path: Path) -> tuple[Path | np.ndarray, tuple[int, ...]]:
    """Return the path of an .fdt or the values themselves, and their shape: channels, samples, trials."""
    if not isinstance(dataset["data"], str):
        values = np.array(dataset["data"], float, ndmin=2)
        n_trials = values.shape[2] if values.ndim == 3 else int(number(dataset.get("trials"), 1))
        return values, (len(values), values[0].size // n_trials, n_trials)
    file = _data_file(path, dataset["data"])
    shape = tuple(int(number(dataset[name])) for name in ("nbchan", "pnts", "trials"))
    if file.stat().st_size < 4 * np.prod(shape):
        raise cut_short(f"{file.name} has fewer samples than the set says")
    if file.stat().st_size > 4 * np.prod(shape):
        raise ValueError(f"{file.name} has more samples than the set says, so the two do not belong together")
    is_by_channel = file.suffix.casefold() == ".dat"  # the old layout
    return np.fromfile(file, "<f4").reshape(shape[0], -1).astype(float) if is_by_channel else file, shape


def _event_name(value: Any) -> str:
    """Return an event's type as text. The numeric type -99 is a boundary."""
    return "boundary" if text(value) in ("-99", "-99.0") else text(value)


def _continuous(stored: Path | np.ndarray, info: mne.Info, events: list[dict[str, Any]]) -> mne.io.BaseRaw:
    if isinstance(stored, Path):
        raw = flat_raw(stored, info, "<f4", np.full(info["nchan"], _MICROVOLT))
    else:
        raw = mne.io.RawArray(_MICROVOLT * stored, info)
    rows = []
    for event in events:
        name, onset = _event_name(event.get("type")), number(event["latency"]) - 1
        # A boundary's duration is that of the data that were removed there.
        length = 0 if name == "boundary" else np.nan_to_num(number(event.get("duration")))
        if np.isfinite(onset):
            rows.append((onset / info["sfreq"], length / info["sfreq"], name))
    return annotated(raw, rows)


def _trials(data: np.ndarray, info: mne.Info, tmin: float, dataset: dict[str, Any]) -> Reading:
    """Make epochs, each named after the event that it is time-locked to. One that holds a boundary is rejected."""
    events = _events_by_trial(dataset, data.shape, tmin, info["sfreq"])
    names = []
    for of_trial in events:
        nearest = min((abs(time) for _, time in of_trial), default=0)
        locked = [name for name, time in of_trial if abs(time) < nearest + 0.5 / info["sfreq"]]
        names.append("/".join(dict.fromkeys(locked)) or "unknown")
    rejected = np.array([any(name == "boundary" for name, _ in of_trial) for of_trial in events])
    marks = dataset["reject"] if isinstance(dataset.get("reject"), dict) else {}
    for name in (*_MARKS, *(f"ica{each}" for each in _MARKS)):
        if np.size(marks.get(name, [])) == len(data):
            rejected |= np.ravel(marks[name]) != 0
    joined = ["/".join(name for name, _ in of_trial) or "unknown" for of_trial in events]
    table = pd.DataFrame({ALL_EVENTS: joined}) if joined != names else None
    return as_epochs(data, info, tmin, names, rejected=rejected, metadata=table)


def _events_by_trial(
    dataset: dict[str, Any], shape: tuple[int, ...], tmin: float, sfreq: float
) -> list[list[tuple[str, float]]]:
    """Each trial's events, with their times in seconds."""
    trials = records(dataset.get("epoch"), "eventtype")
    if len(trials) == shape[0] and "eventlatency" in trials[0]:
        pairs = (zip(items(each["eventtype"]), items(each["eventlatency"]), strict=True) for each in trials)
        return [[(_event_name(name), number(ms) / 1e3) for name, ms in of_trial] for of_trial in pairs]
    events: list[list[tuple[str, float]]] = [[] for _ in range(shape[0])]
    for event in records(dataset.get("event"), "latency"):
        trial, sample = divmod(number(event["latency"]) - 0.5, shape[2])
        if not 0 <= trial < shape[0]:
            raise InputError("The EEGLAB set has an event outside its trials. Repair it with eeg_checkset.")
        events[int(trial)].append((_event_name(event.get("type")), tmin + (sample - 0.5) / sfreq))
    return events
