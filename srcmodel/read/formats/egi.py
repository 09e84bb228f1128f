"""EGI's .mff folders: continuous, segmented or averaged; and its XML of electrode positions.

MNE reads the samples and events. The segments come from mffpy, which MNE itself uses.
"""

from pathlib import Path

import mne
import numpy as np

from srcmodel.read.formats.building import Reading, as_epochs, optional_reader
from srcmodel.read.positions.digitised import Digitised
from srcmodel.read.tables import read_xml

_ELECTRODE, _REFERENCE = "0", "1"  # a sensor's type; 2 is a landmark
_EEG_SIGNAL = 1  # the second holds other physiological channels


def files(path: Path) -> list[Path]:
    return sorted(each for each in path.iterdir() if each.suffix in (".xml", ".bin"))


def read(path: Path) -> Reading:
    mffpy = optional_reader("mffpy", "egi", path)
    raw = mne.io.read_raw_egi(path, events_as_annotations=True)
    raw.get_data(start=raw.n_times - 1)  # a signal that was cut short fails here
    if not (path / "categories.xml").is_file():
        return Reading(raw)
    categories = mffpy.Reader(path).categories.categories
    segments = sorted(
        ((name, each) for name, members in categories.items() for each in members),
        key=lambda s: s[1]["beginTime"],
    )
    return _segmented(raw, segments) if segments else Reading(raw)


def positions(path: Path) -> Digitised:
    """Read coordinates.xml. The electrodes are named E1, E2, ... and VREF, as in a recording.

    MNE's reader names them EEG 001 and so on, and fails unless the landmarks are just the three fiducials.
    """
    points = {}
    for sensor in read_xml(path).iterfind(".//{*}sensor"):
        name, number, kind = (
            sensor.findtext(f"{{*}}{tag}", "").strip() for tag in ("name", "number", "type")
        )
        if kind == _REFERENCE:
            name = "VREF"
        elif kind == _ELECTRODE and not name:
            name = f"E{number}"
        if name:
            points[name] = np.array([float(sensor.findtext(f"{{*}}{axis}", "nan")) for axis in "xyz"])
    return Digitised(points, "RAS")


def _segmented(raw: mne.io.BaseRaw, segments: list[tuple[str, dict]]) -> Reading:
    """Cut the data into trials or averages. The segments' times are in microseconds.

    MNE would join the segments, or start each average at time 0.
    """
    sfreq = raw.info["sfreq"]
    edges = [[each[name] for name in ("beginTime", "evtBegin", "endTime")] for _, each in segments]
    starts, zeros, stops = np.round(np.array(edges) * sfreq / 1e6).astype(int).T
    before, after = (zeros - starts).min(), (stops - zeros).min()
    data = np.array([raw.get_data(start=zero - before, stop=zero + after) for zero in zeros])
    names, rejected = [name for name, _ in segments], [each.get("status") == "bad" for _, each in segments]
    raw.info["bads"] = _bad_channels(
        [each for _, each in segments if each.get("status") != "bad"], raw.ch_names
    )
    counts = [((each.get("keys") or {}).get("#seg") or {}).get("data", 0) for _, each in segments]
    if all(counts):
        averages = [
            mne.EvokedArray(data[row], raw.info, -before / sfreq, names[row], int(n))
            for row, n in enumerate(counts)
        ]
        return Reading(averages)
    return as_epochs(data, raw.info, -before / sfreq, names, rejected=rejected)


def _bad_channels(kept: list[dict], channels: list[str]) -> list[str]:
    """List the channels that are bad in a kept segment.

    MNE also counts the rejected segments, in which most channels may be bad.
    """
    numbers = {
        number
        for segment in kept
        for status in segment.get("channelStatus") or []
        if status["exclusion"] == "badChannels" and status["signalBin"] == _EEG_SIGNAL
        for number in status["channels"]
    }
    return [name for number, name in enumerate(channels, start=1) if number in numbers]
