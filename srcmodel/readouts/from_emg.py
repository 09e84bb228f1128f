"""The readouts of the muscle's response, run on an analysis's own data."""

import mne
import numpy as np
import pandas as pd

from srcmodel import readouts
from srcmodel.read.pulses import Pulses
from srcmodel.read.recording import trial_table
from srcmodel.read.tables import as_number
from srcmodel.readouts.material import Material
from srcmodel.readouts.picking import picked
from srcmodel.support.errors import InputError


def mep(material: Material) -> pd.DataFrame:
    return _potentials(material)[0]


def recruitment(material: Material) -> pd.DataFrame:
    potentials, trials = _potentials(material)
    columns = {str(name).casefold(): name for name in trials}
    if "intensity" not in columns:
        raise InputError(
            "The readout `recruitment` needs each trial's `intensity`, in the metadata or events table."
        )
    intensities = trials[columns["intensity"]].astype(str).map(as_number).astype(float)
    return readouts.recruitment_curve(intensities, potentials["amplitude"])


def _potentials(material: Material) -> tuple[pd.DataFrame, pd.DataFrame]:
    """And their trials' metadata. The EMG is as recorded: cleaning would bridge the start of the MEP."""
    source, channel = material.original, _emg_channel(material)
    if isinstance(source, Pulses):
        events = np.column_stack(
            [source.samples + source.raw.first_samp, 0 * source.samples, 1 + 0 * source.samples]
        )
        picks = picked(source.raw, channel)
        emg = mne.Epochs(
            source.raw,
            events,
            tmin=-0.11,
            tmax=0.06,
            baseline=None,
            picks=picks,
            preload=True,
            verbose="error",
        )
        trials = source.table.iloc[emg.selection].reset_index(drop=True)
    else:
        emg, trials = source.copy().pick(picked(source, channel)), trial_table(source)
    emg.apply_function(lambda data: data * material.volts, picks="all")
    table = readouts.motor_potentials(emg, channel).assign(trial=trials["trial"].to_numpy())
    is_own = trials["trial"].isin(material.epochs.metadata["trial"]) | (not material.is_state)
    return table[is_own].reset_index(drop=True), trials[is_own].reset_index(drop=True)


def _emg_channel(material: Material) -> str:
    info = material.original.info
    typed = [info["ch_names"][row] for row in mne.pick_types(info, emg=True)]
    if material.settings.emg_channel is None and len(typed) != 1:
        raise InputError(
            "The readout `mep` needs `emg_channel`, as the recording has no single channel typed as EMG."
        )
    return material.settings.emg_channel or typed[0]
