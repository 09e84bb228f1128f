"""Annotations that describe the recording and not the experiment: its breaks and its bad spans."""

import re

import mne
import numpy as np

_AS_EXPORTED = r"(?:comment/)?"  # BrainVision's type for any name that MNE exports
_BREAK = re.compile(
    _AS_EXPORTED
    + r"(boundary|(bad|edge) boundary|bad_acq_skip|bad_disconnection|new segment|dc correction|amplifier (dis|re)con)",
    re.IGNORECASE,
)
_BAD = re.compile(_AS_EXPORTED + "bad", re.IGNORECASE)
_OTHER = re.compile(_AS_EXPORTED + r"(edge|syncstatus|impedance|time 0/)", re.IGNORECASE)


def is_housekeeping(name: str) -> bool:
    return any(pattern.match(name) for pattern in (_BREAK, _BAD, _OTHER))


def breaks(raw: mne.io.BaseRaw) -> np.ndarray:
    """Return a row for each break: the first sample after the data stop, and the sample at which they resume."""
    return _spans(raw, [bool(_BREAK.match(name)) for name in raw.annotations.description])


def bad_spans(raw: mne.io.BaseRaw, *, with_breaks: bool = True) -> np.ndarray:
    """Return a row for each span that no trial may touch: its first sample, and one past its last."""
    names = raw.annotations.description
    return _spans(raw, [with_breaks if _BREAK.match(name) else bool(_BAD.match(name)) for name in names])


def _spans(raw: mne.io.BaseRaw, chosen: list[bool]) -> np.ndarray:
    """Return the samples of the chosen annotations. Only a span marked bad has a length.

    The duration of EEGLAB's boundary is that of the data that were removed there.
    """
    annotations = raw.annotations
    is_bad = [bool(_BAD.match(name)) for name in annotations.description]
    lengths = np.nan_to_num(annotations.duration) * is_bad
    starts = annotations.onset - raw.first_time
    seconds = np.column_stack([starts, starts + lengths])[np.array(chosen, bool)]
    return np.ceil(seconds * raw.info["sfreq"] - 0.01).astype(int)  # EEGLAB's breaks lie between samples
