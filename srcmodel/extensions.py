"""What the state rules and readouts named in `registry` are given. The core knows them by name alone."""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

import mne
import numpy as np
import pandas as pd

from anatomy.errors import InputError, unknown_name
from srcmodel.clean.response import FEWEST_TRIALS
from srcmodel.notes import Notes
from srcmodel.read.recording import Recording
from srcmodel.registry import READOUTS, STATE_RULES
from srcmodel.settings.schema import Settings

_MOST_STATES = 12


@dataclass(frozen=True, eq=False)
class Material:
    epochs: mne.BaseEpochs  # cleaned EEG, with its metadata
    source: Any  # the Epochs or Pulses that they came from, with every channel
    settings: Settings
    volts: float  # what one unit of `source` is
    sham: mne.BaseEpochs | None = None
    regions: mne.BaseEpochs | None = None  # single trials of the ROIs
    sham_regions: mne.BaseEpochs | None = None


def apply_rule(name: str, recording: Recording, source: Any, settings: Settings) -> pd.DataFrame:
    """A state rule's table. It sees the trials as they are before referencing and averaging."""
    if len(recording.data) == 1:
        raise InputError(
            f"{name} needs trials, but the {recording.role} is an average. Give epochs or continuous data."
        )
    epochs = mne.EpochsArray(
        recording.data,
        recording.info,
        tmin=recording.times[0],
        metadata=recording.metadata,
        proj=False,
        verbose="error",
    )
    return resolve_name(READOUTS[name])(Material(epochs, source, settings, recording.volts))


def read_out(
    names: list[str],
    recordings: list[Recording],
    basis: np.ndarray,
    filters: pd.DataFrame,
    source: Any,
    settings: Settings,
) -> dict[str, pd.DataFrame]:
    """From the untrimmed trials. `filters` (ROIs x rank) were fitted to the average, and serve every trial."""
    first = recordings[0]
    if min(len(each.data) for each in recordings) == 1 and (needy := set(names) - {"peaks", "local_field"}):
        raise InputError(
            f"The readout {needy.pop()!r} needs trials, but the data are an average. Give epochs."
        )

    def epochs(mixing: np.ndarray, channels: list[str], kind: str) -> list[Any]:
        info = mne.create_info(channels, first.info["sfreq"], kind)
        made = [
            mne.EpochsArray(mixing @ basis.T @ each.data, info, tmin=first.times[0], verbose="error")
            for each in recordings
        ]
        return [*made, None][:2]

    active, sham = epochs(basis, first.info["ch_names"], "eeg")
    material = Material(
        active, source, settings, first.volts, sham, *epochs(filters.to_numpy(), list(filters.index), "misc")
    )
    return {name: resolve_name(READOUTS[name])(material) for name in names}


def split_by_state(
    recordings: list[Recording], sources: dict[str, Any], settings: Settings, notes: Notes
) -> dict[str, list[Recording]]:
    """Each state's recordings, with as many trials in every state: unequal noise would pass for unequal spread."""
    labels = [_labels(each, sources[each.role], settings) for each in recordings]
    states = sorted(labels[0].dropna().unique(), key=lambda value: (isinstance(value, str), value))
    counts = [{_name(state): int((each == state).sum()) for state in states} for each in labels]
    if not 2 <= len(states) <= _MOST_STATES:
        raise InputError(
            f"`split_by` {settings.split_by!r} gives {len(states)} state(s); a comparison needs 2 to {_MOST_STATES}."
        )
    for recording, count in zip(recordings, counts, strict=True):
        if min(count.values()) < FEWEST_TRIALS:
            raise InputError(
                f"Too few trials in a state of the {recording.role}: {count}. Each needs {FEWEST_TRIALS}; "
                "merge states, or leave the small one's cells empty."
            )
    notes.infer(trials_by_state=counts[0], trials_matched_at=min(counts[0].values()))
    if str(settings.split_by).casefold() in ("prepulse", "slow_oscillation") and len(recordings) == 1:
        notes.warn(
            "These states are defined by the EEG at the pulse, which carries on into the window and is counted "
            "as response. Give unstimulated events as the sham, so that it is subtracted."
        )
    rng = np.random.default_rng(settings.seed)

    def matched(recording: Recording, own: pd.Series, state: object, count: dict[str, int]) -> Recording:
        rows = rng.choice(np.flatnonzero((own == state).fillna(False)), min(count.values()), replace=False)
        return recording.subset(np.sort(rows))

    return {
        _name(state): [
            matched(each, own, state, count)
            for each, own, count in zip(recordings, labels, counts, strict=True)
        ]
        for state in states
    }


def _labels(recording: Recording, source: Any, settings: Settings) -> pd.Series:
    if len(recording.data) == 1:
        raise InputError(
            f"`split_by` needs trials, but the {recording.role} is an average. Give epochs or continuous data."
        )
    columns = (
        {} if recording.metadata is None else {str(name).casefold(): name for name in recording.metadata}
    )
    key = str(settings.split_by).casefold()
    if recording.metadata is not None and key in columns:
        return recording.metadata[columns[key]].replace({"": None, "n/a": None}).reset_index(drop=True)
    if key not in STATE_RULES:
        raise unknown_name("split_by", settings.split_by, [*map(str, columns.values()), *STATE_RULES])
    return apply_rule(key, recording, source, settings)["state"]


def _name(state: object) -> str:
    return f"{state:g}" if isinstance(state, float) else str(state)
