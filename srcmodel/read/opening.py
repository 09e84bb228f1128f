"""Open the recording and its sham, and choose the condition of each."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from srcmodel.read.conditions import Block, Data, Original, choose_condition
from srcmodel.read.formats.building import Reading
from srcmodel.read.formats.dispatch import read_file
from srcmodel.read.joining import joined
from srcmodel.read.markers.alignment import on_test_pulses
from srcmodel.read.markers.pulses import Pulses
from srcmodel.read.markers.table import distances
from srcmodel.settings.settings import Settings
from srcmodel.support.errors import InputError
from srcmodel.support.notes import Notes
from srcmodel.support.remarks import Remarks

_SAME_PULSE_SECONDS = 0.01


def open_conditions(
    recording: Data, sham: Data | None, settings: Settings, notes: Notes
) -> dict[str, Original]:
    """Return the chosen conditions by their role: "recording", and "sham" if there is one."""
    if settings.sham_shift and sham is None and not settings.sham_condition:
        raise InputError(
            "`sham_shift` moves the sham, but there is none. Give the recording of the conditioning pulse alone as "
            "`sham` or `sham_condition`."
        )
    wanted = settings.condition or (("*",) if settings.split_by == "event" else ())
    content, remarks = _read(recording, settings.variable)
    notes.add(remarks)
    taken = settings.sham_condition if sham is None else ()
    active, remarks = choose_condition(
        content, wanted, role="recording", realign=settings.realign, taken=taken
    )
    notes.add(remarks)
    if settings.sham_shift and isinstance(active, Pulses):
        active, remarks = on_test_pulses(active, settings.sham_shift, realign=settings.realign)
        notes.add(remarks)
    if sham is None and not settings.sham_condition:
        return {"recording": active}

    if sham is not None:
        content, remarks = _read(sham, settings.variable)
        notes.add(remarks)
    control, remarks = choose_condition(
        content, settings.sham_condition, role="sham", realign=settings.realign
    )
    notes.add(remarks)
    if sum(isinstance(each, Pulses) and each.could_not_align for each in (active, control)) == 1:
        notes.warn(
            "Only one of the recording and the sham shows an artefact to align its markers to. If both have the "
            "same trigger delay, their responses are now shifted against each other: turn `realign` off."
        )
    if isinstance(active, Pulses) and isinstance(control, Pulses) and active.raw is control.raw:
        active, remarks = _without_shams(active, control)
        notes.add(remarks)
        active, control = _sharing_pulses(active, control)
    return {"recording": active, "sham": control}


def open_rest(rest: mne.io.BaseRaw | str | Path | None, notes: Notes) -> mne.io.BaseRaw | None:
    """Open the resting recording, if there is one."""
    if isinstance(rest, str | Path):
        rest, remarks = read_file(Path(rest).expanduser())
        notes.add(remarks)
    if rest is not None and not isinstance(rest, mne.io.BaseRaw):
        raise InputError("`rest_recording` must be continuous data, not epochs or an average.")
    return rest


def _read(data: Data, variable: str | None) -> Reading:
    """Read a file, or join a list of blocks. MNE objects are passed on as they are.

    A list of averages holds the conditions of one recording, and is not joined.
    """
    if isinstance(data, list | tuple) and not (data and all(isinstance(each, mne.Evoked) for each in data)):
        return _read_blocks(data, variable)
    data = getattr(data, "fpath", data)  # an mne_bids.BIDSPath
    if not isinstance(data, str | Path):
        return Reading(list(data) if isinstance(data, tuple) else data)
    content, remarks = read_file(Path(data).expanduser(), variable)
    if isinstance(content, list) and any(isinstance(each, mne.io.BaseRaw) for each in content):
        content, block_remarks = _read_blocks(content, variable)
        remarks += block_remarks
    return Reading(content, remarks)


def _read_blocks(blocks: Sequence[Block], variable: str | None) -> Reading:
    readings = [_read(each, variable) for each in blocks]
    if len(readings) == 1:
        return readings[0]
    names = [each if isinstance(each, str | Path) else f"block {n}" for n, each in enumerate(blocks, start=1)]
    block_remarks = sum((each.remarks for each in readings), Remarks())
    content, remarks = joined([each.content for each in readings], names)
    return Reading(content, block_remarks + remarks)


def _without_shams(active: Pulses, sham: Pulses) -> tuple[Pulses, Remarks]:
    """Remove the sham's pulses from the active ones. Often one code marks all pulses, and a second the sham's."""
    is_active = distances(active.samples, sham.samples) > _SAME_PULSE_SECONDS * active.info["sfreq"]
    if is_active.all() or not is_active.any():  # a sham equal to the recording is refused later
        return active, Remarks()
    warning = f"{np.sum(~is_active)} pulse(s) of `condition` are marked as sham too, and count only as sham."
    remaining = replace(active, samples=active.samples[is_active], table=active.table[is_active])
    return remaining, Remarks(warnings=(warning,))


def _sharing_pulses(active: Pulses, sham: Pulses) -> tuple[Pulses, Pulses]:
    """Give two conditions of one recording the same list of pulses to interpolate.

    It holds the pulses of both, and those of any third condition, which both have found.
    """
    of_both = np.union1d(active.samples, sham.samples)
    of_others = np.intersect1d(active.all_samples, sham.all_samples)
    all_samples = np.union1d(of_both, of_others)
    return replace(active, all_samples=all_samples), replace(sham, all_samples=all_samples)
