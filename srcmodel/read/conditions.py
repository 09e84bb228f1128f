"""Choose the condition of a recording."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import mne
import numpy as np
import pandas as pd

from srcmodel.read.formats.building import ALL_EVENTS
from srcmodel.read.markers.alignment import one_for_each_trial, pulse_samples
from srcmodel.read.markers.pulses import Pulses, artefact_samples
from srcmodel.read.markers.table import (
    FEW_MARKERS,
    LAG,
    ON_TRIGGER_CHANNEL,
    candidate_names,
    distances,
    is_comment,
    marker_table,
    pulse_onsets,
    shows_artefact,
)
from srcmodel.support.errors import InputError, unknown_name
from srcmodel.support.remarks import Remarks

Loaded: TypeAlias = mne.Evoked | mne.BaseEpochs
Original: TypeAlias = Loaded | Pulses  # one condition as it was given, with all its channels
Block: TypeAlias = Loaded | mne.io.BaseRaw | str | Path
Data: TypeAlias = Block | Sequence[Block]
BY_ARTEFACT = "artefact"
_SETTINGS = {"recording": "condition", "sham": "sham_condition"}
_NO_PULSE = (
    "The recording is continuous, but no pulse was found in it, by marker or by artefact. "
    "Add markers, or give epochs cut around the pulses."
)
_OTHER_PULSE_SECONDS = 0.005  # a nearer pulse is interpolated together with the trial's own


@dataclass(frozen=True)
class _Choice:
    wanted: tuple[str, ...]
    taken: tuple[str, ...]  # the sham's conditions, if it is in the same file
    role: str

    def among(self, available: list[str]) -> tuple[list[str], Remarks]:
        """Return the conditions that the wanted names select. Those that the sham selects too are left to the sham."""
        taken = matching_names(available, self.taken)
        free = [name for name in available if name not in taken]
        are_all_free = free and all(name == "*" or matching_names(free, [name]) for name in self.wanted)
        chosen = chosen_names(free if are_all_free else available, self.wanted, _SETTINGS[self.role])
        if len(chosen) <= len(self.wanted) or self.wanted in ((), ("*",)):
            return chosen, Remarks()
        warning = (
            f"`{_SETTINGS[self.role]}` selects, and pools, {', '.join(map(repr, chosen))}. "
            "To select only one of them, give its whole name followed by /."
        )
        return chosen, Remarks(warnings=(warning,))


def choose_condition(
    data: object,
    conditions: tuple[str, ...],
    *,
    role: str,
    realign: bool,
    taken: tuple[str, ...] = (),
) -> tuple[Original, Remarks]:
    """Select the average, the trials or the pulses of these conditions.

    taken: the sham's conditions, if it is in the same data.
    """
    choice = _Choice(conditions, taken, role)
    if isinstance(data, mne.Evoked):
        data = [data]
    if isinstance(data, mne.BaseEpochs):
        return _trials_of(data, choice)
    if isinstance(data, list) and data and all(isinstance(each, mne.Evoked) for each in data):
        return _average_of([each for each in data if each.kind == "average"], choice)
    if isinstance(data, mne.io.BaseRaw):
        return _pulses_of(data, choice, realign)
    raise InputError(f"Expected mne.Epochs, mne.Evoked, mne.io.Raw or a path, not {type(data).__name__}.")


def _pulses_of(raw: mne.io.BaseRaw, choice: _Choice, realign: bool) -> tuple[Pulses, Remarks]:
    markers, sfreq = marker_table(raw), raw.info["sfreq"]
    artefacts = np.unique(pulse_onsets(markers[markers[LAG].notna()]))
    table, remarks = _chosen_markers(raw, markers, choice)
    is_marked = LAG in table
    moved = None
    if is_marked:
        table, duplicate_remarks = one_for_each_trial(table, sfreq)
        moved, alignment_remarks = pulse_samples(raw, table, artefacts, role=choice.role, realign=realign)
        remarks += duplicate_remarks + alignment_remarks
    events = ", ".join(sorted(set(table["event"])))
    remarks += Remarks({f"{choice.role}_pulses": f"{len(table)} by {events}"})
    samples = table["sample"].to_numpy(int) if moved is None else moved
    onsets = pulse_onsets(table) if is_marked else samples
    others = artefacts[distances(artefacts, onsets) > _OTHER_PULSE_SECONDS * sfreq]
    metadata = table.drop(columns=["sample", LAG, ON_TRIGGER_CHANNEL], errors="ignore")
    pulses = Pulses(
        raw=raw,
        samples=samples,
        all_samples=np.union1d(samples, others),
        table=metadata.assign(trial=range(len(table))),
        could_not_align=realign and is_marked and moved is None,
    )
    return pulses, remarks


def _chosen_markers(
    raw: mne.io.BaseRaw, markers: pd.DataFrame, choice: _Choice
) -> tuple[pd.DataFrame, Remarks]:
    """Return the chosen rows of `markers`, or a table of the pulse artefacts.

    The artefacts are used if the user asks for them, or if the recording has no markers other than comments.
    """
    if [name.casefold() for name in choice.wanted] in ([BY_ARTEFACT], ["artifact"]) or (
        markers.empty and not choice.wanted
    ):
        return _artefact_table(artefact_samples(raw)), Remarks()
    names = sorted(set(markers["event"]))
    if not choice.wanted:
        names = candidate_names(markers, raw.info["sfreq"], is_sham=choice.role == "sham")
        marked = markers[markers["event"].isin(names)]
        are_comments = all(map(is_comment, names)) or marked["event"].value_counts().max() < FEW_MARKERS
        if are_comments and not shows_artefact(marked) and len(found := artefact_samples(raw)) > len(marked):
            return _artefact_table(found), Remarks()
    elif choice.wanted == ("*",):
        counts = markers["event"].value_counts()
        names = [name for name in names if not is_comment(name) or counts[name] >= FEW_MARKERS] or names
    if not names:
        raise InputError(_NO_PULSE)
    chosen, remarks = choice.among(names)
    return markers[markers["event"].isin(chosen)], remarks


def _artefact_table(samples: np.ndarray) -> pd.DataFrame:
    if not len(samples):
        raise InputError(_NO_PULSE)
    return pd.DataFrame({"sample": samples, "event": BY_ARTEFACT})


def _trials_of(epochs: mne.BaseEpochs, choice: _Choice) -> tuple[mne.BaseEpochs, Remarks]:
    names = {code: name for name, code in epochs.event_id.items()}
    trial_names = [names[code] for code in epochs.events[:, 2]]
    available = list(epochs.event_id)
    is_unknown = any(
        name != "*" and not matching_names(available, [name]) for name in choice.wanted + choice.taken
    )
    if is_unknown and epochs.metadata is not None and ALL_EVENTS in epochs.metadata:
        trial_names = list(epochs.metadata[ALL_EVENTS])
        available = list(dict.fromkeys(trial_names))
    chosen, remarks = choice.among(available)
    is_chosen = np.isin(trial_names, chosen)
    if epochs.preload and is_chosen.all():
        return epochs, remarks
    with mne.use_log_level("error"):  # loading drops bad trials in place, so lazy epochs are loaded as a copy
        return epochs[np.flatnonzero(is_chosen)].load_data(), remarks


def _average_of(averages: list[mne.Evoked], choice: _Choice) -> tuple[mne.Evoked, Remarks]:
    if not averages:
        raise InputError("The recording holds standard errors but no average. Give the average.")
    names, remarks = choice.among([each.comment or "" for each in averages])
    chosen = [each for each in averages if (each.comment or "") in names]
    average = chosen[0] if len(chosen) == 1 else mne.combine_evoked(chosen, "nave")
    return average, remarks


def chosen_names(available: Sequence[str], wanted: Sequence[str], setting: str) -> list[str]:
    """Return the conditions that the wanted names select, or refuse an unknown or ambiguous choice.

    As in MNE, a name selects every condition that has all its tags: TMS selects TMS/left and TMS/right. A name that
    ends in a slash selects only the condition of exactly that name.
    """
    if tuple(wanted) == ("*",):
        return list(available)
    if not wanted:
        if len(available) > 1:
            listed = ", ".join(map(repr, available))
            raise InputError(f"The recording has several conditions: {listed}. Choose with `{setting}`.")
        return list(available)
    # A name with a comma in it arrives from the command line in pieces.
    if len(wanted) > 1 and (whole := [each for each in available if _tags(each) == _tags(",".join(wanted))]):
        return whole
    for name in wanted:
        if not matching_names(available, [name]):
            raise unknown_name(setting, name, available)
    return matching_names(available, wanted)


def matching_names(available: Sequence[str], wanted: Sequence[str]) -> list[str]:
    def matches(name: str, condition: str) -> bool:
        return _tags(name) == _tags(condition) if name.endswith("/") else _tags(name) <= _tags(condition)

    return [condition for condition in available if any(matches(name, condition) for name in wanted)]


def _tags(name: str) -> set[str]:
    """Split a name into tags, ignoring case, BrainVision's padding (`S  1`) and MATLAB's decimals (`1.0`)."""
    return {re.sub(r"^(\d+)\.0$", r"\1", tag) for tag in "".join(name.casefold().split()).split("/") if tag}
