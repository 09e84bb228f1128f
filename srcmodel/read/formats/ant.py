"""ANT Neuro's .cnt.

MNE reads it. We add the pauses, a test for a truncated file, and files without a date, on which MNE fails.
"""

import struct
from pathlib import Path
from typing import Any

import mne
import numpy as np

from srcmodel.read.formats.building import (
    BREAK,
    VOLTS,
    Reading,
    annotated,
    channel_info,
    cut_short,
    optional_reader,
)
from srcmodel.read.tables import read_text
from srcmodel.support.errors import InputError

_LENGTHS = {b"RIFF": struct.Struct("<I"), b"RF64": struct.Struct("<Q")}  # by the file's first bytes


def is_ant_file(path: Path) -> bool:
    """Whether a .cnt is ANT's. Neuroscan's unrelated format has the same suffix."""
    with path.open("rb") as file:
        return file.read(4) in _LENGTHS


def files(path: Path) -> list[Path]:
    """List the files of events and segments."""
    return [path.with_suffix(suffix) for suffix in (".evt", ".trg", ".seg")]


def read(path: Path) -> Reading:
    """Read the recording. Its size is checked first, as ANT's C library must not be given a truncated file."""
    with path.open("rb") as file:
        length = _LENGTHS[file.read(4)]
        if path.stat().st_size < 4 + length.size + length.unpack(file.read(length.size))[0]:
            raise cut_short("it is smaller than its header says")
    counts = _later_segments(path.with_suffix(".seg"))
    stored = optional_reader("antio", "ant", path).read_cnt(path)
    is_dated = stored.get_start_time().timestamp() > 0
    raw = mne.io.read_raw_ant(path, impedance_annotation="BAD_impedance") if is_dated else _undated(stored)
    if sum(counts) >= raw.n_times:
        raise InputError(
            f"{path.with_suffix('.seg')} lists more samples than {path.name} has. Use the .seg of this recording."
        )
    starts = raw.n_times - np.cumsum(counts[::-1])
    raw.annotations.append(starts / raw.info["sfreq"], 0.0, [BREAK] * len(starts))
    return Reading(raw)


def _later_segments(path: Path) -> list[int]:
    """Return the number of samples in each segment after the first. The recording was paused before each of them.

    The .seg states the number of all segments. Then it has a row for each later one: its day, the fraction of its
    second, and its number of samples.
    """
    if not path.is_file():
        return []
    title, _, rest = read_text(path).strip().partition("\n")
    stated, rows = (
        title.partition("=")[2].strip(),
        [line.split() for line in rest.split("\n") if line.strip()],
    )
    if stated != str(len(rows) + 1) or not all(len(row) == 3 and row[2].isdigit() for row in rows):
        raise InputError(
            f"{path} does not list the recording's segments in full. Export the recording again."
        )
    return [int(row[2]) for row in rows]


def _undated(stored: Any) -> mne.io.BaseRaw:
    """Read a file without session information. MNE would ask for the date of birth, which crashes the library."""
    from antio import parser

    names, units, *_ = parser.read_info(stored)
    info = channel_info(names, sfreq := stored.get_sample_frequency())
    volts = np.array([VOLTS.get(unit.casefold(), 1.0) for unit in units])
    samples, _, events, _, disconnections = parser.read_triggers(stored)
    rows = [(sample / sfreq, 0.0, name) for sample, name in zip(samples, events, strict=True)]
    rows += [(sample / sfreq, 0.0, BREAK) for edges in disconnections.values() for sample in edges]
    return annotated(mne.io.RawArray(volts[:, None] * parser.read_data(stored), info), rows)
