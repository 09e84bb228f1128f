"""Nexstim's eXimia, through MNE. It has no header, so only its size can show that it is cut short."""

from pathlib import Path

import mne

from srcmodel.read.formats.building import Reading, cut_short

_SAMPLE_BYTES = 64 * 2


def read(path: Path) -> Reading:
    if path.stat().st_size % _SAMPLE_BYTES:
        raise cut_short("it ends in the middle of a sample")
    return Reading(mne.io.read_raw_eximia(path))
