"""Neuroscan's .cnt.

MNE reads it, once we have supplied what the header leaves open. The header does not say whether a sample has 16 or
32 bits. Its number of samples may be out of date, and other data may lie between the samples and the table of
events.
"""

import math
import struct
from pathlib import Path

import mne
import numpy as np

from srcmodel.read.formats.building import Reading, annotated, cut_short
from srcmodel.support.errors import InputError
from srcmodel.support.remarks import Remarks

_HEADER_BYTES, _CHANNEL_BYTES = 900, 75
_CHANNELS_FIELD, _SAMPLES_FIELD, _EVENT_TABLE_FIELD = 370, 864, 886
# From this size on, the offset of the event table overflows its field, and MNE uses the number of samples instead.
_LARGE_BYTES = 2e9
_BY_SAMPLE = 3  # the kind of event table that counts samples; the others count bytes from the file's start
_SURVEYED = 20_000  # samples from the start; the amplifier may have been off for the first of them
_JUDGED = 500  # of those, the first that change; junk may follow a short recording
_BLOCK = 100  # samples; a pulse artefact fills less than half of them
_UNLIKE_EEG = 30  # times the usual change between samples; a tense jaw gives about 5
_MOST_STEP_VOLTS = 5e-3  # for the usual change between samples; in EEG it is a few microvolts


def read(path: Path) -> Reading:
    size = path.stat().st_size
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    (n_channels,) = struct.unpack_from("<H", header, _CHANNELS_FIELD)
    (n_stated,) = struct.unpack_from("<i", header, _SAMPLES_FIELD)
    (table_start,) = struct.unpack_from("<i", header, _EVENT_TABLE_FIELD)
    if size < _LARGE_BYTES and size < table_start + 9:
        raise cut_short("it ends before its table of events")
    data_start = _HEADER_BYTES + _CHANNEL_BYTES * n_channels
    n_data_bytes = (table_start if size < _LARGE_BYTES else size) - data_start
    n_surveyed = min(n_data_bytes // (4 * n_channels), _SURVEYED)
    width = _sample_bytes(np.fromfile(path, "<i4", n_surveyed * n_channels, offset=data_start), n_channels)
    facts: dict[str, object] = {"sample_format": f"int{8 * width}"}
    # The header "auto" would take any name of five letters as bad.
    raw = mne.io.read_raw_cnt(
        path, data_format=f"int{8 * width}", header="new", recompute_n_samples=size < _LARGE_BYTES
    )
    frame = width * n_channels
    table_start = table_start if size < _LARGE_BYTES else data_start + frame * n_stated
    if np.fromfile(path, "u1", 1, offset=table_start).tolist() == [_BY_SAMPLE]:
        _delay_events(raw, math.ceil(data_start / frame))
    if (n_samples := _count_of_samples(raw, n_stated, path)) < raw.n_times:
        facts["bytes_after_the_samples"] = int(frame * (raw.n_times - n_samples))
        raw.crop(tmax=raw.times[n_samples - 1])
    raw.set_montage(None)  # the file has only a flat layout for the screen, which MNE projects onto a sphere
    return Reading(raw, Remarks(facts))


def _sample_bytes(words: np.ndarray, n_channels: int) -> int:
    """Return 2 or 4 bytes per sample, judged from the data read as 32-bit words.

    If a word holds two 16-bit samples, it jumps by 65,536 whenever the upper one changes by one.
    """
    steps = np.abs(np.diff(words.reshape(-1, n_channels).astype(float), axis=0))
    steps = steps[steps.any(axis=1)][:_JUDGED]
    return 2 if np.sum(steps > 2**15) > 0.25 * np.count_nonzero(steps) else 4


def _delay_events(raw: mne.io.BaseRaw, n_samples: int) -> None:
    """Undo a shift of the events: MNE subtracts the header's length even if they are given in samples, not bytes."""
    delay = n_samples / raw.info["sfreq"]
    annotated(
        raw, [(each["onset"] + delay, each["duration"], each["description"]) for each in raw.annotations]
    )


def _count_of_samples(raw: mne.io.BaseRaw, n_stated: int, path: Path) -> int:
    """Return the true number of samples.

    It is the header's number, unless the EEG or its events continue past that. Then it is all that fits into the
    file, without any junk at the end.
    """
    steps = _steps(raw, 0, _SURVEYED)
    if not steps.any():  # refused later, as flat
        return int(raw.n_times)
    if (usual := np.median(steps[steps > 0][:_JUDGED])) > _MOST_STEP_VOLTS:
        raise InputError(
            f"{path} typically moves by {usual * 1e3:,.0f} mV from one sample to the next, which is no EEG. "
            "The file or its header is damaged. Export the recording again."
        )

    # A flat end counts as data if the header's number of samples includes it.
    least = usual / _UNLIKE_EEG if n_stated != raw.n_times else -1

    def is_eeg(start: int) -> bool:
        return bool(least < np.median(_steps(raw, start, start + _BLOCK)) < usual * _UNLIKE_EEG)

    if _BLOCK < n_stated < raw.n_times:
        has_later_events = np.any(raw.annotations.onset > n_stated / raw.info["sfreq"])
        *before, across = _steps(raw, n_stated - _BLOCK, n_stated + 1)
        if not (has_later_events or (across <= 2 * max(before) and is_eeg(n_stated - 1))):
            return n_stated
    start = next((each for each in range(raw.n_times - _BLOCK, 0, -_BLOCK) if is_eeg(each)), 0)
    if start + _BLOCK == n_stated == raw.n_times:
        return n_stated
    (jumps,) = np.nonzero(_steps(raw, start, start + 2 * _BLOCK) > usual * _UNLIKE_EEG)
    return int(start + jumps[0] + 1 if len(jumps) else min(start + _BLOCK, raw.n_times))


def _steps(raw: mne.io.BaseRaw, start: int, stop: int) -> np.ndarray:
    """Return the absolute change from each sample to the next, averaged over channels, in V."""
    return np.abs(np.diff(raw.get_data(start=start, stop=min(stop, raw.n_times)))).mean(axis=0)
