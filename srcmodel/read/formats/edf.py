"""EDF and BDF, through MNE.

The header is read here too. MNE would accept a file that is cut short, and join the records of a discontinuous one
as if no time had passed.
"""

from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np

from srcmodel.read.formats.building import BREAK, Reading, annotated, cut_short


@dataclass(frozen=True)
class _Layout:
    header_bytes: int
    n_records: int  # -1 if the recorder never wrote it
    record_seconds: float
    is_discontinuous: bool
    signal_bytes: list[int]  # in a record
    labels: list[bytes]


def read(path: Path) -> Reading:
    layout = _layout(path)
    n_whole = (path.stat().st_size - layout.header_bytes) // sum(layout.signal_bytes)
    if n_whole < layout.n_records:
        raise cut_short(f"it has {n_whole} of the {layout.n_records} records that its header names")
    try:
        raw = mne.io.read_raw(path)
    except Exception as error:
        if not isinstance(error.__cause__, UnicodeDecodeError):
            raise
        # Annotations should be in UTF-8, but typed ones often are not.
        raw = mne.io.read_raw(path, encoding="latin1")
    return Reading(_with_gaps_closed(raw, path, layout, n_whole) if layout.is_discontinuous else raw)


def _layout(path: Path) -> _Layout:
    """Read the header, at the byte offsets of the EDF specification."""

    def value(field: bytes) -> float:
        return float(field.strip(b" \0"))

    with path.open("rb") as file:
        general = file.read(256)
        n_signals = int(value(general[252:256]))
        signals = file.read(256 * n_signals)
    if len(signals) < 256 * n_signals:
        raise cut_short("it ends within its header")
    sample_bytes, counts = 3 if general[0] == 255 else 2, signals[216 * n_signals :]
    return _Layout(
        header_bytes=256 * (n_signals + 1),
        n_records=int(value(general[236:244])),
        record_seconds=value(general[244:252]),
        is_discontinuous=general[195:197] == b"+D",
        signal_bytes=[sample_bytes * int(value(counts[8 * row : 8 * row + 8])) for row in range(n_signals)],
        labels=[signals[16 * row : 16 * row + 16].strip() for row in range(n_signals)],
    )


def _with_gaps_closed(raw: mne.io.BaseRaw, path: Path, layout: _Layout, n_records: int) -> mne.io.BaseRaw:
    """Move each annotation from its clock time to its sample, and mark each gap between records as a break."""
    starts, annotations = _clock_times(path, layout, n_records)
    step, slack = layout.record_seconds, 0.5 / raw.info["sfreq"]
    rows = [((record + 1) * step, 0.0, BREAK) for record in np.flatnonzero(np.diff(starts) > step + slack)]
    for onset, duration, name in annotations:
        record = np.searchsorted(starts, onset + slack) - 1
        if record >= 0 and onset < starts[record] + step:  # else it fell while nothing was recorded
            rows.append((record * step + onset - starts[record], duration, name))
    return annotated(raw, rows)


def _clock_times(
    path: Path, layout: _Layout, n_records: int
) -> tuple[np.ndarray, list[tuple[float, float, str]]]:
    """Return the start time of each record, and the annotations.

    Each list of annotations is stored as: onset [0x15 duration] 0x14 text 0x14 ... 0x00.
    """
    edges = np.cumsum([0, *layout.signal_bytes])
    records = np.memmap(path, "u1", "r", layout.header_bytes, (n_records, edges[-1]))
    columns = [
        slice(edges[row], edges[row + 1])
        for row, name in enumerate(layout.labels)
        if b"DF Annotations" in name
    ]
    starts, annotations = [], []
    for record in records:
        lists = [each for column in columns for each in record[column].tobytes().split(b"\0") if each]
        starts.append(float(lists[0].split(b"\x14")[0]))
        for timing, *texts in (each.split(b"\x14") for each in lists):
            onset, _, duration = timing.partition(b"\x15")
            annotations += [
                (float(onset), float(duration or 0), each.decode(errors="replace")) for each in texts if each
            ]
    return np.array(starts), annotations
