"""The readouts and state rules by the names that settings take, run on an analysis's own data."""

from collections.abc import Callable
from dataclasses import dataclass

import mne
import numpy as np
import pandas as pd

from anatomy.electrodes import good_eeg_names, name_key
from srcmodel import readouts
from srcmodel.read.conditions import Original
from srcmodel.read.pulses import Pulses
from srcmodel.read.recording import trial_table
from srcmodel.readouts.picking import picked
from srcmodel.settings.schema import Settings
from srcmodel.support.errors import InputError

_AROUND_PULSE = (-0.1, 0.025)  # any later, and the response itself could cross the threshold
_EARS = (("a1", "a2"), ("m1", "m2"), ("tp9", "tp10"))


@dataclass(frozen=True, eq=False, kw_only=True)
class Material:
    epochs: mne.BaseEpochs  # cleaned EEG, with its metadata
    original: Original  # what they came from, with every channel
    volts: float  # what one unit of `original` is
    settings: Settings
    sham: mne.BaseEpochs | None = None
    regions: mne.BaseEpochs | None = None  # single trials of the ROIs
    sham_regions: mne.BaseEpochs | None = None


def alertness(material: Material) -> pd.DataFrame:
    return _numbered(readouts.alertness(material.epochs), material)


def prepulse(material: Material) -> pd.DataFrame:
    epochs = material.epochs.copy().pick(picked(material.epochs, material.settings.readout_channels[0]))
    epochs.apply_baseline((None, -0.005), verbose="error")  # or the electrode's drift would rank the trials
    return _numbered(readouts.prepulse_tertiles(epochs, epochs.ch_names[0]), material)


def slow_oscillation(material: Material) -> pd.DataFrame:
    """For each trial, the detection of the replayed detector that coincides with its pulse."""
    if not isinstance(source := material.original, Pulses):
        raise InputError(
            "Slow oscillations are detected in continuous data. Give the raw recording, or a column of states."
        )
    raw, channel = source.raw, material.settings.readout_channels[0]
    ears = next((pair for pair in _EARS if set(pair) <= set(map(name_key, good_eeg_names(raw.info)))), ())
    thresholds = (35e-6 / material.volts, -75e-6 / material.volts)
    pulses = (source.all_samples / raw.info["sfreq"]).tolist()
    found = readouts.detect_slow_oscillations(
        raw, channel, reference=ears, pulses=pulses, thresholds=thresholds
    )
    found = found.assign(
        onset=found["onset"].astype(float) - _AROUND_PULSE[1], threshold=found["threshold"] * material.volts
    )
    trials = material.epochs.metadata[["trial", "onset"]].reset_index(drop=True)
    return pd.merge_asof(trials, found, "onset", tolerance=_AROUND_PULSE[1] - _AROUND_PULSE[0])


def circadian(material: Material) -> pd.DataFrame:
    table = material.epochs.metadata
    if table is None or not {"hours", "melatonin_onset"} <= set(table):
        raise InputError(
            "Circadian phase needs the metadata columns `hours` and `melatonin_onset`. Add them."
        )
    phases = readouts.circadian_phase(table["hours"], table["melatonin_onset"])
    return phases.assign(state=phases["bin"])


def power(material: Material) -> pd.DataFrame:
    sensors = readouts.oscillatory_power(
        material.epochs, material.sham, channels=material.settings.readout_channels
    )
    regions = readouts.oscillatory_power(material.regions, material.sham_regions)
    return pd.concat(
        [readouts.tfr_table(sensors, mean_as=_site(material)), readouts.tfr_table(regions)], ignore_index=True
    )


def coherence(material: Material) -> pd.DataFrame:
    sensors = {
        "coherence": readouts.inter_trial_coherence(
            material.epochs, channels=material.settings.readout_channels
        )
    }
    regions = {"coherence": readouts.inter_trial_coherence(material.regions)}
    return pd.concat(
        [readouts.tfr_table(sensors, mean_as=_site(material)), readouts.tfr_table(regions)], ignore_index=True
    )


def peaks(material: Material) -> pd.DataFrame:
    return readouts.response_peaks(_response(material), material.settings.readout_channels)


def local_field(material: Material) -> pd.DataFrame:
    return readouts.local_field_amplitude(_response(material), material.settings.readout_channels)


def variability(material: Material) -> pd.DataFrame:
    return readouts.trial_variability(material.epochs)


def mep(material: Material) -> pd.DataFrame:
    """From the EMG as it was recorded, since cleaning would interpolate over the start of the MEP."""
    source, channel = material.original, material.settings.emg_channel
    if channel is None:
        raise InputError("The readout `mep` needs `emg_channel`.")
    if isinstance(source, Pulses):
        events = np.column_stack(
            [source.samples + source.raw.first_samp, 0 * source.samples, 1 + 0 * source.samples]
        )
        source = mne.Epochs(
            source.raw,
            events,
            tmin=-0.11,
            tmax=0.06,
            baseline=None,
            picks=picked(source.raw, channel),
            preload=True,
            verbose="error",
        )
    emg = (
        source.copy()
        .pick(picked(source, channel))
        .apply_function(lambda data: data * material.volts, picks="all")
    )
    table = readouts.motor_potentials(emg, channel)
    if isinstance(material.original, Pulses):
        return table.assign(trial=source.selection)
    return table.assign(trial=trial_table(source)["trial"].to_numpy())


READOUTS: dict[str, Callable[[Material], pd.DataFrame]] = {
    "alertness": alertness,
    "slow_oscillation": slow_oscillation,
    "prepulse": prepulse,
    "circadian": circadian,
    "power": power,
    "coherence": coherence,
    "peaks": peaks,
    "local_field": local_field,
    "variability": variability,
    "mep": mep,
}


def _numbered(table: pd.DataFrame, material: Material) -> pd.DataFrame:
    """By the trials' numbers before any was rejected, so that tables can be joined."""
    return table.assign(trial=material.epochs.metadata["trial"].to_numpy())


def _response(material: Material) -> mne.Evoked:
    active = material.epochs.average()
    if material.sham is not None:
        active.data -= material.sham.average().data
    return active


def _site(material: Material) -> str:
    return " ".join(material.settings.readout_channels)
