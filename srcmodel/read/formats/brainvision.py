"""BrainVision: continuous data, and the segments or the average that Analyzer exports.

MNE reads the samples and markers. It would join the segments, and accept a file that is cut short.
"""

import re
from pathlib import Path

import mne
import numpy as np

from srcmodel.read.formats.building import Reading, as_epochs, beside, cut_short
from srcmodel.read.markers.breaks import bad_spans, is_housekeeping
from srcmodel.read.tables import read_text
from srcmodel.support.errors import InputError
from srcmodel.support.remarks import Remarks

_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_ORDINARY = {  # the values that MNE assumes
    "datatype": "TIMEDOMAIN",
    "usebigendianorder": "NO",
    "dataoffset": "0",
    "segmentheadersize": "0",
    "trailersize": "0",
}
_LATE_MARKER_SECONDS = 0.1  # a marker can arrive just after the last block was written


def files(path: Path) -> list[Path]:
    """List the data file, and the marker file if there is one."""
    header = _entries(path)
    suffixes = {"datafile": ".eeg", "markerfile": f".{path.suffix[1].casefold()}mrk"}
    return [
        beside(path, header[key].replace("$b", path.stem), end)
        for key, end in suffixes.items()
        if header.get(key)
    ]


def read(path: Path) -> Reading:
    header, (data, *markers) = _entries(path), files(path)
    if odd := [
        f"{key}={header[key]}" for key, usual in _ORDINARY.items() if header.get(key, usual).upper() != usual
    ]:
        raise InputError(f"{path} has {odd[0]}, which cannot be read. Export plain time-domain data.")
    warnings = []
    for each in (data, *markers):
        if each.stem != path.stem and path.with_suffix(each.suffix).is_file():
            warnings.append(
                f"{path.name} points to {each.name}, which was read, though {path.stem}{each.suffix} is there too. "
                "If the files were copied under a new name, correct the header."
            )
    if markers and not markers[0].is_file():
        warnings.append(
            f"{path.name} points to {markers[0].name}, which is missing, so the recording has no markers."
        )
        markers = []
    overrides = {"data_fname": data.absolute(), "marker_fname": markers[0].absolute() if markers else False}
    raw = mne.io.read_raw_brainvision(path, overrides=overrides)
    _refuse_cut_short(raw, header, data, markers, has_extra_channel=path.suffix.casefold() == ".ahdr")
    content, remarks = _segments(raw, header) if "Time 0/" in raw.annotations.description else Reading(raw)
    return Reading(content, Remarks(warnings=tuple(warnings)) + remarks)


def _entries(path: Path) -> dict[str, str]:
    lines = re.findall(r"(?m)^(\w+)\s*=(.*)$", read_text(path).partition("[Comment]")[0])
    return {key.casefold(): value.strip() for key, value in lines}


def _refuse_cut_short(
    raw: mne.io.BaseRaw, header: dict[str, str], data: Path, markers: list[Path], *, has_extra_channel: bool
) -> None:
    if header.get("dataformat") == "BINARY":
        sample_bytes = _BYTES[header["binaryformat"]] * (int(header["numberofchannels"]) + has_extra_channel)
        if data.stat().st_size % sample_bytes:
            raise cut_short(f"{data.name} ends in the middle of a sample")
    if stated := int(header.get("datapoints") or 0):
        if raw.n_times < stated:
            raise cut_short(f"{data.name} has {raw.n_times} of the {stated} samples that the header names")
    elif markers:
        last = max(
            map(int, re.findall(r"(?m)^Mk\d+=[^,\n]*,[^,\n]*,(\d+)", read_text(markers[0]))), default=0
        )
        if last > raw.n_times + _LATE_MARKER_SECONDS * raw.info["sfreq"]:
            raise cut_short(f"{data.name} has {raw.n_times} samples, and the markers go on to {last}")


def _segments(raw: mne.io.BaseRaw, header: dict[str, str]) -> Reading:
    """Cut segmented data into trials or averages.

    Each segment has a marker "Time 0", and is named after the stimulus at that time. A segment with a "Bad
    Interval" is rejected.
    """
    samples = raw.time_as_index(raw.annotations.onset - raw.first_time, use_rounding=True)
    names = np.array(list(raw.annotations.description))
    zeros = samples[names == "Time 0/"]
    length = int(header.get("segmentdatapoints") or raw.n_times // len(zeros))
    starts = length * np.arange(len(zeros))
    if length * len(zeros) != raw.n_times or (zeros - starts != zeros[0]).any() or not zeros[0]:
        return Reading(raw)  # not epochs around an event, but pieces of continuous data
    data = raw.get_data().reshape(len(raw.ch_names), len(zeros), length).swapaxes(0, 1)
    tmin, is_event = -zeros[0] / raw.info["sfreq"], np.array([not is_housekeeping(name) for name in names])
    conditions = ["/".join(dict.fromkeys(names[is_event & (samples == zero)])) or "Time 0" for zero in zeros]
    if len(zeros) == 1 or header.get("averaged", "").upper() == "YES":
        count = int(header.get("averagedsegments") or 1)
        averages = zip(data, conditions, strict=True)
        return Reading([mne.EvokedArray(each, raw.info, tmin, name, count) for each, name in averages])
    spans = bad_spans(raw, with_breaks=False)
    rejected = [((spans[:, 0] < start + length) & (spans[:, 1] > start)).any() for start in starts]
    return as_epochs(data, raw.info, tmin, conditions, rejected=np.array(rejected))
