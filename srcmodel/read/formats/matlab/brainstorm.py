"""A folder of Brainstorm's database: a MAT file for each trial or average, one of channels, and the bad trials.

MNE has no reader for it.
"""

import re
from collections import Counter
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
    channel_info,
    time_axis,
)
from srcmodel.read.formats.matlab.structures import items, load, number, records, text
from srcmodel.read.positions.digitised import Digitised, set_positions
from srcmodel.support.errors import InputError, reading
from srcmodel.support.progress import counted
from srcmodel.support.remarks import Remarks

_TRIAL = re.compile(r"_trial\d+")
_STUDY = "brainstormstudy.mat"
_BRACKETS = re.compile(r"\(.*?\)")
_BAD = re.compile(r"(?<![a-z])bad(?![a-z])", re.IGNORECASE)  # anywhere in an event's label, as in blink_bad


def data_files(path: Path) -> tuple[list[Path], list[str]]:
    """Return the files to read, and each one's group of trials. The groups are empty if the files are not trials.

    A single trial stands for all trials of its group. A folder stands for all its trials, or for its other files if
    it has no trials.
    """
    found = sorted(
        (path if path.is_dir() else path.parent).glob("data_*.mat"), key=lambda each: (len(each.name), each)
    )
    groups = _groups(found)
    if path.is_dir():
        return list(groups) or found, list(groups.values())
    members = [each for each, group in groups.items() if group == groups.get(path)]
    return members or [path], [groups[each] for each in members]


def _groups(paths: list[Path]) -> dict[Path, str]:
    """Return the group of each file that is a trial.

    As in Brainstorm, the trials of a group have the same Comment, apart from what is in brackets. Only some imports
    put `_trial` in the file's name. Otherwise a trial is a file that has a baseline, is not an average, and is not
    alone in its group.
    """
    groups = {}
    for path in paths:
        with reading(path, "a file of Brainstorm"):
            stored = load(path, ["Comment", "nAvg", "Leff", "Time"])
        if _TRIAL.search(path.stem) or (_n_averaged(stored) == 1 and np.min(stored.get("Time", 0)) < 0):
            comment = _BRACKETS.sub("", text(stored.get("Comment")))
            groups[path] = " ".join(comment.split()) or _file_group(path)
    sizes = Counter(groups.values())
    return {path: group for path, group in groups.items() if sizes[group] > 1 or _TRIAL.search(path.stem)}


def files(path: Path) -> list[Path]:
    folder = path if path.is_dir() else path.parent
    return [*data_files(path)[0], folder / _STUDY, _channel_file(folder)]


def read(path: Path) -> Reading:
    paths, groups = data_files(path)
    stored = [load(each) for each in counted(paths, "Reading Brainstorm's files")]
    if any(not isinstance(each["F"], np.ndarray) for each in stored):
        raise InputError(
            f"{path} is Brainstorm's link to a raw file. Give that file, or the imported trials."
        )
    sensors = load(_channel_file(paths[0].parent))
    if groups:
        content, remarks = _trials(paths, groups, stored, sensors)
    else:
        readings = [_single(each, sensors) for each in stored]
        content = readings[0].content if len(readings) == 1 else [each.content for each in readings]
        remarks = sum((each.remarks for each in readings), Remarks())
    remarks += set_positions(content, positions(sensors))
    return Reading(content, remarks)


def positions(sensors: dict[str, Any]) -> Digitised:
    """Return the electrodes in Brainstorm's subject frame, which is CTF's."""
    channels = [each for each in records(sensors["Channel"], "Name") if text(each["Type"]).upper() == "EEG"]
    points = {text(each["Name"]): np.ravel(each["Loc"]) for each in channels if np.size(each["Loc"]) == 3}
    if isinstance(frame := sensors.get("SCS"), dict):
        points |= {
            name: np.ravel(frame[name]) for name in ("NAS", "LPA", "RPA") if np.size(frame.get(name, [])) == 3
        }
    return Digitised(points, "ALS")


def _file_group(trial: Path) -> str:
    return _TRIAL.sub("", trial.stem).removeprefix("data_")


def _n_averaged(stored: dict[str, Any]) -> int:
    """Return the number of averaged trials. Leff is the effective number, which allows for weighted averages."""
    return max(round(number(stored.get("Leff"), number(stored.get("nAvg"), 1))), 1)


def _channel_file(folder: Path) -> Path:
    """Return the condition's channel file, or else the one that the subject's conditions share."""
    for home in (folder, folder.absolute().parent / "@default_study"):
        if found := sorted(home.glob("channel*.mat")):
            return found[0]
    raise InputError(
        f"{folder} has no channel*.mat, which names Brainstorm's channels. Copy it beside the data."
    )


def _info(stored: list[dict[str, Any]], sensors: dict[str, Any], sfreq: float) -> mne.Info:
    """Make the info. A channel that is flagged as bad in any of these files is bad."""
    channels = records(sensors["Channel"], "Name")
    types = [kind if (kind := text(each["Type"])).upper() != "EEG REF" else "misc" for each in channels]
    info = channel_info([text(each["Name"]) for each in channels], sfreq, types)
    is_bad = np.any([np.ravel(each["ChannelFlag"]) < 0 for each in stored], axis=0)
    info["bads"] = np.array(info.ch_names)[is_bad].tolist()
    return info


def _trials(
    paths: list[Path], groups: list[str], stored: list[dict[str, Any]], sensors: dict[str, Any]
) -> Reading:
    if len({(each["F"].shape, round(float(each["Time"][0]), 6)) for each in stored}) > 1:
        raise InputError(
            f"The trials in {paths[0].parent} differ in length. Give one trial of the group you want."
        )
    study = paths[0].with_name(_STUDY)
    bad = {text(name) for name in items(load(study).get("BadTrials", []))} if study.is_file() else set()
    kept = [each for path, each in zip(paths, stored, strict=True) if path.name not in bad]
    tmin, sfreq, time_remarks = time_axis(np.ravel(stored[0]["Time"]))
    data, info = np.array([each["F"] for each in stored], float), _info(kept or stored, sensors, sfreq)
    by_file = pd.DataFrame({ALL_EVENTS: list(map(_file_group, paths))})  # `condition` may name these too
    rejected = [path.name in bad for path in paths]
    epochs, remarks = as_epochs(data, info, tmin, groups, rejected=rejected, metadata=by_file)
    return Reading(epochs, time_remarks + remarks)


def _single(stored: dict[str, Any], sensors: dict[str, Any]) -> Reading:
    """Read one file: an average, or a block of continuous data."""
    tmin, sfreq, remarks = time_axis(np.ravel(stored["Time"]))
    info, data = _info([stored], sensors, sfreq), np.asarray(stored["F"], float)
    if tmin < 0:
        average = mne.EvokedArray(data, info, tmin, text(stored.get("Comment")), _n_averaged(stored))
        return Reading(average, remarks)
    rows = []
    for event in records(stored.get("Events"), "label"):
        is_span = np.ndim(event["times"]) == 2 or (
            np.size(event["times"]) == 2 and np.size(event.get("epochs", [])) == 1
        )
        times = np.reshape(event["times"], (2 if is_span else 1, -1))
        label = text(event["label"])
        name = f"BAD_{label}" if _BAD.search(label) and not _BAD.match(label) else label
        rows += [(start - tmin, stop - start, name) for start, stop in zip(times[0], times[-1], strict=True)]
    return Reading(annotated(mne.io.RawArray(data, info), rows), remarks)
