"""The public functions that take one recording through the stages."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from anatomy.head import Head
from srcmodel.model.heads import named_subject
from srcmodel.model.placement import Trans
from srcmodel.pipeline.inputs import Inputs
from srcmodel.pipeline.stages import read_model_and_clean, run_stages
from srcmodel.read.conditions import Data
from srcmodel.read.electrode_files import Montage
from srcmodel.report.result import Result
from srcmodel.settings.presets import chosen_settings
from srcmodel.settings.schema import Settings
from srcmodel.support.errors import InputError
from srcmodel.support.notes import Notes


def analyze(
    data: Data,
    target: str | Path | Sequence[float] | None = None,
    head: Head | str | Path | None = None,
    forward: mne.Forward | str | Path | None = None,
    method: str | None = None,
    sham: Data | None = None,
    mask: str | Sequence[str] | None = None,
    preset: Settings | str | None = None,
    noise_cov: mne.Covariance | str | Path | None = None,
    trans: Trans | None = None,
    *,
    electrodes: Montage | None = None,
    rest_recording: mne.io.BaseRaw | str | Path | None = None,
    subject: str | Path | None = None,
    subjects_dir: str | Path | None = None,
    **settings: Any,
) -> Result:
    """Find the sources of a TMS-evoked response and measure how far and how richly it spreads.

    data, sham: Raw, Epochs, Evoked or a file. They are not changed.
    target: SMA (the default), AG, mPFC, M1, DLPFC, premotor, SPL or occipital, with -rh for the right;
        a 10-05 electrode; MNI152 millimetres; or a Localite or Brainsight file.
    head: from `freesurfer_head`, or the subject's folder; by default the template.
    forward: your own forward on that head's cortex, instead of ours.
    preset: a paper (see docs/papers.md), or the `Settings` to start from.
    noise_cov: of single trials, as in MNE; by default estimated from the data.
    trans: head to MRI; by default fitted by fiducials and scalp.
    electrodes: a montage, a file of positions or the name of a cap in MNE;
        by default the recording's, or the template cap's.
    rest_recording: continuous EEG without pulses, for the readout power_against_rest.
    subject, subjects_dir: instead of `head`, as in MNE. Without `subjects_dir`, `subject` is a path or a
        name in SUBJECTS_DIR. fsaverage is the template, unless there is such a folder.
    method, mask, **settings: any field of `Settings`.
    """
    chosen = chosen_settings(preset, {"target": target, "method": method, "mask": mask, **settings})
    notes = Notes()
    if target is None and not isinstance(preset, Settings):
        notes.warn(f"No `target` was given, so distances are measured from {chosen.target}.")
    inputs = Inputs(
        recording=data,
        sham=sham,
        head=_one_head(head, subject, subjects_dir),
        forward=forward,
        noise_cov=noise_cov,
        trans=trans,
        electrodes=electrodes,
        rest_recording=rest_recording,
    )
    return run_stages(inputs, chosen, notes)


def clean_recording(
    data: Data,
    *,
    sham: Data | None = None,
    head: Head | str | Path | None = None,
    trans: Trans | None = None,
    electrodes: Montage | None = None,
    subject: str | Path | None = None,
    subjects_dir: str | Path | None = None,
    **settings: Any,
) -> mne.EpochsArray:
    """The trials as `analyze` cleans them, with the events "active" and, if there is one, "sham".

    Give `analyze` the original rather than these: only then does the lead field get the exact same filters.
    """
    chosen = chosen_settings(settings.pop("preset", None), settings)
    chosen = replace(chosen, cleaning=chosen.cleaning or chosen.raw_cleaning)
    head = _one_head(head, subject, subjects_dir)
    inputs = Inputs(recording=data, sham=sham, head=head, trans=trans, electrodes=electrodes)
    _, recordings = read_model_and_clean(inputs, chosen, Notes())
    first, names = recordings[0], ("active", "sham")[: len(recordings)]
    codes = np.repeat(np.arange(len(names)) + 1, [len(each.data) for each in recordings])
    tables = [each.metadata for each in recordings if each.metadata is not None]
    return mne.EpochsArray(
        np.concatenate([each.data for each in recordings]),
        first.info,
        np.column_stack([np.arange(len(codes)) * len(first.times), 0 * codes, codes]),
        first.times[0],
        {name: code for code, name in enumerate(names, start=1)},
        metadata=pd.concat(tables, ignore_index=True) if len(tables) == len(names) else None,
        verbose="error",
    )


def _one_head(
    head: Head | str | Path | None, subject: str | Path | None, subjects_dir: str | Path | None
) -> Head | str | Path | None:
    if head is not None and subject is not None:
        raise InputError("`head` and `subject` both name the head. Give one of them.")
    return named_subject(subject, subjects_dir) or head
