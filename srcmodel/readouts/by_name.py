"""The readouts and state rules by the names that settings take, run on an analysis's own data."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import scipy  # its slow modules load on first use

from srcmodel import readouts
from srcmodel.read.pulses import Pulses
from srcmodel.readouts import from_emg
from srcmodel.readouts.material import Material
from srcmodel.readouts.picking import picked, samples
from srcmodel.readouts.sleep_response import mastoids
from srcmodel.readouts.tables import DECIMALS
from srcmodel.response.evoked import FEWEST_TRIALS
from srcmodel.support.errors import InputError

_AROUND_PULSE = (-0.1, 0.025)  # any later, and the response itself could cross the threshold
_EARS = (("a1", "a2"), ("m1", "m2"), ("tp9", "tp10"))  # the online detector used the earlobes
_INDUCED_EPOCH = (-0.72, 0.87)  # the baseline and the window, and the 4 Hz wavelet's reach beyond them
_INDUCED_TIMES = np.arange(50, 651, 20) / 1e3  # the shortest wavelet has an SD of 28 ms
_INDUCED_HZ = 200.0
_AGAINST_REST_WINDOW, _FREE_SECONDS, _AGAINST_REST_HZ = (0.13, 2.13), 2.2, 250.0  # Manganotti's


def alertness(material: Material) -> pd.DataFrame:
    return material.numbered(readouts.alertness(material.epochs))


def prepulse(material: Material) -> pd.DataFrame:
    epochs = material.epochs.copy().pick(picked(material.epochs, material.settings.readout_channels[0]))
    epochs.apply_baseline((None, -0.005), verbose="error")  # or the electrode's drift would rank the trials
    return material.numbered(readouts.prepulse_tertiles(epochs, epochs.ch_names[0]))


def slow_oscillation(material: Material) -> pd.DataFrame:
    """For each trial, the detection of the replayed detector that coincides with its pulse."""
    if not isinstance(source := material.original, Pulses):
        raise InputError(
            "Slow oscillations are detected in continuous data. Give the raw recording, or a column of states."
        )
    raw, channel = source.raw, material.settings.readout_channels[0]
    ears = mastoids(raw.info, _EARS)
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
    return material.numbered(phases.assign(state=phases["bin"]))


def power(material: Material) -> pd.DataFrame:
    sensors = readouts.oscillatory_power(
        material.epochs, material.sham, channels=material.settings.readout_channels
    )
    regions = readouts.oscillatory_power(material.regions, material.sham_regions)
    return _site_and_regions(material, sensors, regions)


def coherence(material: Material) -> pd.DataFrame:
    sensors = {
        "coherence": readouts.inter_trial_coherence(
            material.epochs, channels=material.settings.readout_channels
        )
    }
    regions = {"coherence": readouts.inter_trial_coherence(material.regions)}
    return _site_and_regions(material, sensors, regions)


def peaks(material: Material) -> pd.DataFrame:
    return readouts.response_peaks(material.response, material.settings.readout_channels)


def local_field(material: Material) -> pd.DataFrame:
    return readouts.local_field_amplitude(material.response, material.settings.readout_channels)


def variability(material: Material) -> pd.DataFrame:
    return readouts.trial_variability(material.epochs)


def early_response(material: Material) -> pd.DataFrame:
    return material.numbered(readouts.early_response(material.epochs, material.settings.readout_channels))


def sleep_components(material: Material) -> pd.DataFrame:
    (channel,) = picked(material.epochs, material.settings.readout_channels[0])
    table = readouts.sleep_components(material.response, channel=channel)
    return table.assign(is_main=table["channel"] == channel)


def induced_power(material: Material) -> pd.DataFrame:
    """At every channel, for cluster tests: a row for each channel and frequency, a column for each time in s."""
    samples(material.epochs, _INDUCED_EPOCH, "The induced power from 50 to 650 ms")
    active, sham = (
        None if each is None else _at_rate(each, _INDUCED_HZ) for each in (material.epochs, material.sham)
    )
    power = readouts.oscillatory_power(active, sham)["induced"]
    values = scipy.interpolate.interp1d(power.times, power.data)(_INDUCED_TIMES).reshape(
        -1, len(_INDUCED_TIMES)
    )
    index = pd.MultiIndex.from_product([power.ch_names, power.freqs], names=["channel", "frequency"])
    return pd.DataFrame(values.round(4), index, [f"{time:.2f}" for time in _INDUCED_TIMES]).reset_index()


def power_against_rest(material: Material) -> pd.DataFrame:
    """Of the trials that no further pulse falls into."""
    if material.rest is None:
        raise InputError(
            "The readout `power_against_rest` needs a resting recording. Give it as `rest_recording`."
        )
    epochs, source = material.epochs, material.original
    if isinstance(source, Pulses):
        own = source.samples[source.table["trial"].isin(epochs.metadata["trial"])]
        following = np.r_[source.all_samples, np.inf][np.searchsorted(source.all_samples, own, "right")]
        epochs = epochs[(following - own) / source.info["sfreq"] > _FREE_SECONDS]
    if len(epochs) < FEWEST_TRIALS:
        raise InputError(
            f"`power_against_rest` needs {FEWEST_TRIALS} trials with no pulse in the next {_FREE_SECONDS} s, "
            f"not {len(epochs)}."
        )
    channels = picked(epochs, material.settings.readout_channels)
    active, rest = (
        _at_rate(each.copy().pick(channels), _AGAINST_REST_HZ) for each in (epochs, material.rest)
    )
    return readouts.power_against_rest(active, rest, window=_AGAINST_REST_WINDOW)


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
    "mep": from_emg.mep,
    "recruitment": from_emg.recruitment,
    "early_response": early_response,
    "sleep_components": sleep_components,
    "induced_power": induced_power,
    "power_against_rest": power_against_rest,
}


def _at_rate(data: Any, hertz: float) -> Any:
    return (
        data.copy().resample(hertz, method="polyphase", verbose="error")
        if data.info["sfreq"] != hertz
        else data
    )


def _site_and_regions(material: Material, sensors: dict[str, Any], regions: dict[str, Any]) -> pd.DataFrame:
    """Of z-scores or coherence, whose further decimals would only swell the stored result."""
    site = readouts.tfr_table(sensors, mean_as=" ".join(material.settings.readout_channels))
    return pd.concat([site, readouts.tfr_table(regions)], ignore_index=True).round({"value": DECIMALS})
