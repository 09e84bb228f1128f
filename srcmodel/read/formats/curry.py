"""Compumedics Curry 7 (.dat) and later (.cdt): continuous, epoched or averaged.

MNE reads continuous data whose channels are all saved, in their order. The rest comes from curryreader, which MNE
itself uses. Neither reads the bad blocks, and curryreader gives the labels as if every channel were saved.
"""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

from srcmodel.read.formats.building import (
    Reading,
    annotated,
    as_epochs,
    channel_info,
    cut_short,
    optional_reader,
)
from srcmodel.read.positions.digitised import Digitised, set_positions
from srcmodel.read.tables import read_text
from srcmodel.support.errors import InputError
from srcmodel.support.remarks import Remarks

_MICROVOLT = 1e-6
_COMPRESSED = "2912E8D8-F5C8-4E25-A8E7-A1385967DA09"  # the header's DataGuid


class Channel(NamedTuple):
    name: str
    kind: str
    column: int  # in the data, counted from 1; 0 if the channel was not saved, as is common for the reference
    position: np.ndarray  # empty if it has none


def files(path: Path) -> list[Path]:
    """List the header first, then the files of labels and events."""
    if path.suffix.casefold() == ".dat":
        return [path.with_suffix(suffix) for suffix in (".dap", ".rs3", ".cef", ".ceo")]
    return [path.with_name(path.name + suffix) for suffix in (".dpa", ".dpo", ".cef", ".ceo")]


def read(path: Path) -> Reading:
    headers = [each for each in files(path) if each.suffix in (".dap", ".dpa", ".dpo") and each.is_file()]
    if not headers:
        raise InputError(
            f"{path} has no header beside it: Curry's .dap or .cdt.dpa, SPM's .mat or a .vhdr. Copy it too."
        )
    labels = [each for each in files(path) if each.suffix == ".rs3" and each.is_file()]
    text = "\n".join(map(read_text, [headers[0], *labels]))
    header = dict(reversed(re.findall(r"(?m)^\s*(\w+)\s*=[ \t]*(.*?)\s*$", text)))  # a name's first value
    _refuse_unreadable(path, header, headers[0])
    lists = _lists(text)
    channels = _channels(lists)
    with _root_logger_kept():
        stored = optional_reader("curryreader", "curry", path).read(str(path), plotdata=0, verbosity=1)
        sfreq, blocks = stored["info"]["samplingfreq"], _bad_blocks(header)
        if len(stored["epochinfo"]):
            tmin = float(header.get("TriggerOffsetUsec", 0)) / 1e6
            content, remarks = _epoched(stored, _info(channels, stored), lists["EPOCH_LABELS"], tmin, blocks)
        else:
            raw = _continuous(path, stored, channels)
            raw.annotations.append(blocks[:, 0] / sfreq, blocks[:, 1] / sfreq, ["BAD_block"] * len(blocks))
            content, remarks = raw, Remarks()
    # In Curry's frame x points left and y back. MNE would take it for the head frame.
    points = {each.name: each.position for each in channels if each.kind == "eeg"}
    points |= dict(zip(stored["landmarkslabels"], stored["landmarks"], strict=True))
    remarks += set_positions(content, Digitised(points, "LPS"))
    return Reading(content, remarks)


def _refuse_unreadable(path: Path, header: dict[str, str], header_path: Path) -> None:
    if header.get("DataSampOrder") == "CHAN":  # curryreader would scramble it
        raise InputError(f"{path} is stored channel by channel. Save it in Curry as raw float, by samples.")
    n_values = np.prod([float(header.get(name, 0)) for name in ("NumSamples", "NumChannels", "NumTrials")])
    is_plain = header.get("DataFormat") != "ASCII" and _COMPRESSED not in header.get("DataGuid", "")
    if is_plain and path.stat().st_size < 4 * n_values:
        raise cut_short(f"it has fewer samples than {header_path.name} says")


def _lists(text: str) -> dict[str, list[str]]:
    found = re.findall(r"(?ms)^(\w+) START_LIST[^\n]*\n(.*?)^\1 END_LIST", text)
    return {name: [row.strip() for row in body.splitlines()] for name, body in found}


def _channels(lists: dict[str, list[str]]) -> list[Channel]:
    """Return the channels in the order of the header's lists.

    The lists of one group of channels have the same suffix, as LABELS_OTHERS and CHAN_IN_FILE_OTHERS do.
    """
    channels: list[Channel] = []
    for group in (name.removeprefix("LABELS") for name in lists if name.startswith("LABELS")):
        names, first = lists["LABELS" + group], sum(each.column > 0 for each in channels) + 1
        columns = list(map(int, lists.get("CHAN_IN_FILE" + group, []))) or range(first, first + len(names))
        positions = [np.array(row.split()[:3], float) for row in lists.get("SENSORS" + group, [])]
        positions += [np.empty(0)] * (len(names) - len(positions))
        kind = "misc" if group.startswith(("_OTHERS", "_MAG")) else "eeg"
        for name, column, position in zip(names, columns, positions, strict=True):
            channels.append(Channel(name, kind, column, position))
    return channels


def _info(channels: list[Channel], stored: dict) -> mne.Info:
    saved = sorted((each for each in channels if each.column > 0), key=lambda each: each.column)
    if len(saved) != (count := stored["info"]["channels"]):
        raise ValueError(f"its data have {count} channels, but its labels and CHAN_IN_FILE give {len(saved)}")
    names, kinds = [each.name for each in saved], [each.kind for each in saved]
    return channel_info(names, stored["info"]["samplingfreq"], kinds)


def _bad_blocks(header: dict[str, str]) -> np.ndarray:
    """Return the first sample and the length of each bad block. In the header, "..." repeats the previous value."""
    count, columns = int(header.get("NumBadBlocks") or 0), []
    for name in ("BadBlockStart", "BadBlockDuration"):
        values = header.get(name, "").replace("...", "").split()
        columns.append((values + values[-1:] * count)[:count])
    return np.array(columns, float).T


def _continuous(path: Path, stored: dict, channels: list[Channel]) -> mne.io.BaseRaw:
    if [each.column for each in channels] == list(range(1, len(channels) + 1)):
        return mne.io.read_raw_curry(path).set_montage(None)
    raw = mne.io.RawArray(_MICROVOLT * stored["data"].T.astype(float), _info(channels, stored))
    return annotated(
        raw, [(sample / raw.info["sfreq"], 0.0, f"{code:.0f}") for sample, code, *_ in stored["events"]]
    )


def _epoched(stored: dict, info: mne.Info, names: list[str], tmin: float, blocks: np.ndarray) -> Reading:
    """Return the trials or averages. MNE would start each epoch at time 0, and reads no averages."""
    n_trials, n_samples = stored["info"]["trials"], stored["info"]["samples"]
    data = _MICROVOLT * stored["data"].astype(float).reshape(n_trials, n_samples, -1).swapaxes(1, 2)
    if ((counts := stored["epochinfo"][:, 0]) > 1).any():
        averages = [
            mne.EvokedArray(data[row], info, tmin, name, int(counts[row])) for row, name in enumerate(names)
        ]
        return Reading(averages)
    is_accepted = stored["epochinfo"][:n_trials, 3] != 0  # all are zero if no trial was reviewed
    firsts = n_samples * np.arange(n_trials)[:, None]
    is_in_block = ((blocks[:, 0] < firsts + n_samples) & (blocks.sum(axis=1) > firsts)).any(axis=1)
    return as_epochs(data, info, tmin, names, rejected=is_in_block | (~is_accepted & is_accepted.any()))


@contextmanager
def _root_logger_kept() -> Iterator[None]:
    """Keep curryreader from configuring the root logger, which it does unless that has a handler."""
    logging.root.addHandler(handler := logging.NullHandler())
    try:
        yield
    finally:
        logging.root.removeHandler(handler)
