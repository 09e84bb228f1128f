"""From whatever the user has to arrays of good EEG channels."""

from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import mne

from anatomy.electrodes import name_key
from anatomy.head import Head
from srcmodel.clean.chains import Chain, find_bad_channels
from srcmodel.clean.segments import as_trials
from srcmodel.model.forward import Trans, given_forward
from srcmodel.read.completion import completed
from srcmodel.read.conditions import Data, Original
from srcmodel.read.covariance import read_covariance
from srcmodel.read.electrode_files import electrodes_from_file
from srcmodel.read.opening import open_conditions
from srcmodel.read.pulses import Pulses
from srcmodel.read.recording import Recording, extract
from srcmodel.read.screening import checked_windows, screen_values
from srcmodel.result.provenance import describe_input
from srcmodel.settings.schema import Settings
from srcmodel.support.errors import InputError
from srcmodel.support.notes import Notes
from srcmodel.support.windows import Windows

Montage: TypeAlias = mne.channels.DigMontage | str | Path


@dataclass(frozen=True, eq=False, kw_only=True)
class Inputs:
    """As the user gave them."""

    recording: Data
    sham: Data | None = None
    head: Head | str | Path | None = None
    forward: mne.Forward | str | Path | None = None
    noise_cov: mne.Covariance | str | Path | None = None
    trans: Trans | None = None
    electrodes: Montage | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Opened:
    """As MNE objects. Continuous data are still on disk."""

    originals: dict[str, Original]  # by role: "recording", and "sham" if there is one
    forward: mne.Forward | None
    covariance: mne.Covariance | None
    montage: mne.channels.DigMontage | None
    checksums: dict[str, dict[str, str]]

    @property
    def is_continuous(self) -> bool:
        return any(isinstance(each, Pulses) for each in self.originals.values())


def open_inputs(inputs: Inputs, settings: Settings, notes: Notes) -> Opened:
    originals = open_conditions(inputs.recording, inputs.sham, settings, notes)
    montage = inputs.electrodes
    if isinstance(montage, str | Path):
        montage = electrodes_from_file(Path(montage).expanduser(), notes)
    given = {role: value for role, value in vars(inputs).items() if role != "head" and value is not None}
    return Opened(
        originals=originals,
        covariance=read_covariance(inputs.noise_cov),
        forward=None if inputs.forward is None else given_forward(inputs.forward),
        montage=montage,
        checksums={
            role: describe_input(value, originals.get(role))
            for role, value in (given | settings.files).items()
        },
    )


def as_recordings(
    opened: Opened, chain: Chain | None, settings: Settings, notes: Notes
) -> tuple[list[Recording], Windows]:
    """The good channels in volts, with their electrodes and reference; with a chain, cut and cleaned along time."""
    original, fixed = opened.originals["recording"].info, opened.forward or opened.covariance
    recordings = _extracted(opened, chain, settings, notes)
    used = {name_key(name) for name in recordings[0].info["ch_names"]}
    eeg = [original["ch_names"][index] for index in mne.pick_types(original, eeg=True, exclude=())]
    left_out = [name for name in eeg if name_key(name) not in used]

    recordings = completed(
        recordings,
        stored=original["ch_names"],
        reference=settings.reference,
        montage=opened.montage,
        allowed=fixed.ch_names if fixed else None,
        notes=notes,
    )
    windows = checked_windows(recordings[0].times, recordings[0].info["sfreq"], settings, notes)
    if chain:
        bad = find_bad_channels(recordings, chain.recipe.gap)
        recordings = [each.without(bad) for each in recordings]
        left_out += bad
        notes.infer(bad_channels_found=bad)
    notes.infer(n_channels=len(recordings[0].info["ch_names"]), channels_left_out=left_out)
    for recording in recordings:  # refuse before the costly head model; the warnings wait for the cleaning
        screen_values(recording, windows)
    return recordings, windows


def _extracted(opened: Opened, chain: Chain | None, settings: Settings, notes: Notes) -> list[Recording]:
    loaded = opened.originals
    if chain:
        if opened.covariance is not None:
            raise InputError(
                "`noise_cov` describes the data before cleaning. Leave it out: the trials give their own."
            )
        notes.infer(cleaning=chain.name, interpolated=list(chain.recipe.gap))
        loaded = {role: as_trials(each, settings.epoch, chain.recipe, notes) for role, each in loaded.items()}
    recordings = extract(loaded, unit=settings.unit, exclude=settings.exclude, noise_cov=opened.covariance)
    notes.infer(**{f"{each.role}_unit": each.unit for each in recordings})
    return recordings
