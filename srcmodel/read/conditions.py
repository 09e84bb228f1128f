"""Choose the condition of a recording."""

from pathlib import Path
from typing import TypeAlias

import mne
import numpy as np

from srcmodel.read.pulses import (
    BY_ARTEFACT,
    Pulses,
    artefact_table,
    marker_table,
    realigned,
    with_other_pulses,
)
from srcmodel.support.errors import InputError, unknown_name
from srcmodel.support.notes import Notes

Loaded: TypeAlias = mne.Evoked | mne.BaseEpochs
Original: TypeAlias = Loaded | Pulses  # one condition as it came, with all its channels
Data: TypeAlias = Loaded | mne.io.BaseRaw | list[mne.Evoked] | str | Path
_SETTINGS = {"recording": "condition", "sham": "sham_condition"}


def choose_condition(
    data: object, conditions: tuple[str, ...], *, role: str, realign: bool, notes: Notes
) -> Original:
    """One response, one set of trials, or one set of pulses."""
    setting = _SETTINGS[role]
    if isinstance(data, mne.Evoked):
        data = [data]
    if isinstance(data, mne.BaseEpochs):
        chosen = _choose(list(data.event_id), conditions, setting)
        # Loading drops bad trials in place, so the user's lazy epochs are loaded as a copy.
        whole = data.preload and len(chosen) == len(data.event_id)
        return data if whole else _trials_of(data, chosen)
    if isinstance(data, list) and data and all(isinstance(each, mne.Evoked) for each in data):
        return _average_of([each for each in data if each.kind == "average"], conditions, setting)
    if isinstance(data, mne.io.BaseRaw):
        return _pulses_of(data, conditions, role, realign, notes)
    raise InputError(f"Expected mne.Epochs, mne.Evoked, mne.io.Raw or a path, not {type(data).__name__}.")


def _pulses_of(
    raw: mne.io.BaseRaw, conditions: tuple[str, ...], role: str, realign: bool, notes: Notes
) -> Pulses:
    table = every = marker_table(raw)
    if list(map(_key, conditions)) in ([BY_ARTEFACT], ["artifact"]) or (table.empty and not conditions):
        table, realign = artefact_table(raw), False
    else:
        available = sorted(set(table["event"]))
        table = table[
            table["event"].isin(
                [available[index] for index in _choose(available, conditions, _SETTINGS[role])]
            )
        ]
    table = table.drop_duplicates("sample")
    notes.infer(**{f"{role}_pulses": f"{len(table)} by {', '.join(sorted(set(table['event'])))}"})
    markers = table["sample"].to_numpy(int)
    moved = realigned(raw, markers) if realign else None
    if realign:
        notes.infer(**{f"{role}_markers": _described_move(markers, moved, raw.info["sfreq"])})
    samples = markers if moved is None else moved
    others = np.setdiff1d(every["sample"].to_numpy(int), table["sample"])
    numbered = table.drop(columns="sample").assign(trial=range(len(table)))
    return Pulses(
        raw=raw,
        samples=samples,
        all_samples=with_other_pulses(raw, samples, others),
        table=numbered,
        could_not_align=realign and moved is None,
    )


def _described_move(markers: np.ndarray, moved: np.ndarray | None, sfreq: float) -> str:
    if moved is None:
        return "kept: no pulse artefact to align them to"
    ms = (moved - markers) / sfreq * 1e3
    return f"moved to the artefact by {ms.mean():.1f} ms (SD {ms.std():.1f})"


def _choose(available: list[str], wanted: tuple[str, ...], setting: str) -> list[int]:
    if wanted == ("*",):
        return list(range(len(available)))
    if not wanted:
        if len(available) > 1:
            listed = ", ".join(map(repr, available))
            raise InputError(f"The recording has several conditions: {listed}. Choose with `{setting}`.")
        return [0]
    keys = [_key(name) for name in available]
    # A name with a comma in it arrives from the command line in pieces.
    whole = [
        i for i, key in enumerate(keys) if [p.strip() for p in key.split(",")] == list(map(_key, wanted))
    ]
    if len(whole) == 1:
        return whole
    chosen = set()
    for name in wanted:
        matches = [index for index, key in enumerate(keys) if key == _key(name)]
        matches = matches or [index for index, key in enumerate(keys) if _key(name) in key.split("/")]
        if len(matches) > 1:
            raise InputError(
                f"Several conditions match {name!r}. Name one in full, or pass it as an MNE object."
            )
        if not matches:
            raise unknown_name(setting, name, available)
        chosen.add(matches[0])
    return sorted(chosen)


def _key(name: str) -> str:
    """BrainVision pads its markers, as in `S  1`."""
    return "".join(name.casefold().split())


def _trials_of(epochs: mne.BaseEpochs, chosen: list[int]) -> mne.BaseEpochs:
    codes = [list(epochs.event_id.values())[index] for index in chosen]
    with mne.use_log_level("error"):
        return epochs[[row for row, code in enumerate(epochs.events[:, 2]) if code in codes]].load_data()


def _average_of(averages: list[mne.Evoked], conditions: tuple[str, ...], setting: str) -> mne.Evoked:
    if not averages:
        raise InputError("The recording holds standard errors but no average. Give the average.")
    chosen = [averages[i] for i in _choose([each.comment or "" for each in averages], conditions, setting)]
    return chosen[0] if len(chosen) == 1 else mne.combine_evoked(chosen, "nave")
