"""Apply a BIDS data set's sidecar files to a recording: its channels, events and electrodes, also if inherited.

mne_bids.read_raw_bids would drop the file's breaks, its measured landmarks and its epochs.
"""

import json
from pathlib import Path
from typing import Any

import mne
import numpy as np

from srcmodel.read.formats.building import Content, cut_short
from srcmodel.read.markers.breaks import is_housekeeping
from srcmodel.read.positions.digitised import Digitised, set_positions
from srcmodel.read.positions.electrode_tables import table_positions
from srcmodel.read.tables import read_rows, read_text
from srcmodel.settings.parsers import declared_axes
from srcmodel.support.errors import InputError, reading
from srcmodel.support.remarks import Remarks

_SIDECARS = ("channels.tsv", "events.tsv", "electrodes.tsv", "coordsystem.json", "eeg.json")
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
_TYPES = {"EEG": "eeg", "EMG": "emg", "ECG": "ecg", "TRIG": "stim", "RESP": "resp"} | dict.fromkeys(
    ("EOG", "HEOG", "VEOG"), "eog"
)


def root_of(path: Path) -> Path | None:
    """Return the root of the data set, if the recording is named and located as BIDS prescribes."""
    if not (path.stem.startswith("sub-") and path.stem.endswith("_eeg")):
        return None
    return next(
        (each for each in path.absolute().parents[2:4] if (each / "dataset_description.json").is_file()), None
    )


def files(path: Path) -> list[Path]:
    if path.name.endswith("electrodes.tsv"):
        return _coordinate_files(path)
    return [each for end in _SIDECARS for each in _applicable(path, end)] if root_of(path) else []


def apply_sidecars(content: Content, path: Path) -> Remarks:
    """Set the channel types, events and electrodes of data that were just read, in place."""
    remarks = Remarks({"format": "BIDS"})
    channels, events, electrodes = (_applicable(path, end) for end in _SIDECARS[:3])
    facts = _merged(_applicable(path, "eeg.json"))
    for each in content if isinstance(content, list) else [content]:
        if channels:
            _set_channels(each, channels[-1])
        if events and isinstance(each, mne.io.BaseRaw):
            remarks += _set_events(each, events[-1], facts.get("RecordingDuration"))
        if electrodes:
            remarks += Remarks({"electrodes_from": electrodes[-1].name})
            with reading(electrodes[-1], "BIDS electrodes"):
                remarks += set_positions(each, positions(electrodes[-1]))
        if isinstance(mains := facts.get("PowerLineFrequency"), int | float):
            each.info["line_freq"] = mains
    return remarks


def positions(path: Path) -> Digitised:
    """Read a table of electrodes, with the frame and the landmarks of its coordsystem.json if it has one."""
    table, facts = table_positions(path), _merged(_coordinate_files(path))
    frame, unit = facts.get("EEGCoordinateSystem"), facts.get("EEGCoordinateUnits")
    landmarks: dict[str, np.ndarray] = {}
    for kind in ("Fiducials", "AnatomicalLandmark"):
        landmark_frame, landmark_unit = (facts.get(f"{kind}Coordinate{part}") for part in ("System", "Units"))
        if isinstance(stored := facts.get(f"{kind}Coordinates"), dict) and landmark_frame in (None, frame):
            has_units = landmark_unit in _METRES and unit in _METRES
            scale = _METRES[str(landmark_unit)] / _METRES[str(unit)] if has_units else 1
            landmarks |= {name: scale * np.array(point, float) for name, point in stored.items()}
    return Digitised(table.points | landmarks, declared_axes(frame) or table.axes, table.head_shape)


def _entities(path: Path) -> set[str]:
    return {part for part in path.name.split("_")[:-1] if "-" in part}


def _applicable(path: Path, end: str) -> list[Path]:
    """List the sidecars that apply to a file by the inheritance principle, with the most specific one last.

    A sidecar applies if the file has all its entities. Electrodes in a named space apply too, but those that are as
    measured take precedence.
    """
    home, entities = path.absolute().parent, _entities(path)
    is_top = [(folder / "dataset_description.json").is_file() for folder in (home, *home.parents[:3])]
    folders = [home, *home.parents][: is_top.index(True) + 1 if any(is_top) else 1]
    found = []
    for folder in reversed(folders):
        named = [each for each in folder.glob(f"*{end}") if each.name.rpartition("_")[2] == end]
        fitting = [
            each
            for each in named
            if all(part in entities or part.startswith("space-") for part in _entities(each))
        ]
        found += sorted(
            fitting, key=lambda each: (len(_entities(each) & entities), _is_as_measured(each), each.name)
        )
    return found


def _is_as_measured(path: Path) -> bool:
    return "space-" not in path.name or "space-CapTrak" in path.name


def _coordinate_files(electrodes: Path) -> list[Path]:
    if not electrodes.name.endswith("electrodes.tsv"):
        return []
    companion = electrodes.with_name(electrodes.name.removesuffix("electrodes.tsv") + "coordsystem.json")
    inherited = [
        each
        for each in _applicable(electrodes, "coordsystem.json")
        if _entities(each) <= _entities(electrodes)
    ]
    return [companion] if companion.is_file() else inherited


def _merged(paths: list[Path]) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    for path in paths:
        with reading(path, "a BIDS sidecar"):
            facts |= json.loads(read_text(path))
    return facts


def _set_channels(recording: Any, path: Path) -> None:
    with reading(path, "BIDS channels"):
        titles, *rows = read_rows(path).values()
        listed = [dict(zip(map(str.casefold, titles), row, strict=False)) for row in rows]
        by_name = {each["name"]: each for each in listed if each["name"] in recording.ch_names}
    if len(by_name) < min(len(listed), len(recording.ch_names)):
        unknown = ", ".join(each["name"] for each in listed if each["name"] not in by_name)
        raise InputError(f"{path} names channels that the recording lacks: {unknown}. Make the two agree.")
    types = {name: _TYPES.get(each.get("type", "EEG").upper(), "misc") for name, each in by_name.items()}
    recording.set_channel_types(types, on_unit_change="ignore")
    if any("status" in each for each in listed):
        recording.info["bads"] = [
            name for name, each in by_name.items() if each.get("status", "").casefold() == "bad"
        ]


def _set_events(raw: mne.io.BaseRaw, path: Path, stated_seconds: object) -> Remarks:
    """Replace the file's markers by the table's events, keeping its breaks and bad spans.

    The table may hold events that lie outside the recording.
    """
    from mne_bids import events_file_to_annotation_kwargs

    with reading(path, "BIDS events"):
        if len(read_rows(path)) == 1:
            return Remarks()
        found = events_file_to_annotation_kwargs(path)
    seconds = raw.n_times / raw.info["sfreq"]
    warnings = []
    if n_late := int(np.sum(found["onset"] > seconds)):
        if isinstance(stated_seconds, int | float) and seconds < stated_seconds - 1:
            raise cut_short(f"it lasts {seconds:.0f} of the {stated_seconds:.0f} s that its sidecar names")
        warnings.append(
            f"{n_late} event(s) of {path.name} lie after the end of the recording, and were left out."
        )
    kept = raw.annotations[
        [index for index, name in enumerate(raw.annotations.description) if is_housekeeping(name)]
    ]
    events = mne.Annotations(
        found["onset"], found["duration"], found["description"], extras=found.get("extras")
    )
    raw.set_annotations(events, emit_warning=False)
    raw.set_annotations(raw.annotations + kept, emit_warning=False)
    return Remarks(warnings=tuple(warnings))
