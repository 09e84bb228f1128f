"""Run the readouts and the rules for states on an analysis's data, by the names that the settings use."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd
import scipy  # its slow modules load on first use

from srcmodel import readouts
from srcmodel.read.conditions import Original
from srcmodel.read.markers.pulses import Pulses
from srcmodel.read.recording import trial_numbers, trial_table
from srcmodel.read.tables import as_number
from srcmodel.readouts.picking import picked, samples
from srcmodel.readouts.sleep_response import mastoids
from srcmodel.readouts.wavelets import DECIMALS
from srcmodel.response.evoked import FEWEST_TRIALS
from srcmodel.settings.settings import Settings
from srcmodel.support.errors import InputError

_AROUND_PULSE = (-0.1, 0.025)  # any later, and the response itself could cross the threshold
_EARS = (("a1", "a2"), ("m1", "m2"), ("tp9", "tp10"))  # the online detector used the earlobes
_INDUCED_EPOCH = (-0.72, 0.87)  # the baseline and the window, plus the 4 Hz wavelet's half-width
_INDUCED_TIMES = np.arange(50, 651, 20) / 1e3  # the shortest wavelet has an SD of 28 ms
_INDUCED_HZ = 200.0
# As in Manganotti et al. 2013.
_AGAINST_REST_WINDOW = (0.13, 2.13)
_FREE_SECONDS = 2.2  # no other pulse may follow within this time
_AGAINST_REST_HZ = 250.0


@dataclass(frozen=True, eq=False, kw_only=True)
class ReadoutInput:
    epochs: mne.BaseEpochs  # cleaned EEG, with a row of metadata for each trial
    original: Original  # what they came from, with every channel
    volts: float  # what one unit of `original` is
    settings: Settings
    sham: mne.BaseEpochs | None = None
    regions: mne.BaseEpochs | None = None  # single trials of the ROIs
    sham_regions: mne.BaseEpochs | None = None
    rest: mne.io.BaseRaw | None = None  # the resting recording, with the channels and filters of `epochs`
    is_state: bool = False  # whether these are only some of the recording's trials

    @property
    def response(self) -> mne.Evoked:
        """The active average minus the sham's."""
        active = self.epochs.average()
        if self.sham is not None:
            active.data -= self.sham.average().data
        return active

    def numbered(self, table: pd.DataFrame) -> pd.DataFrame:
        """By the trials' numbers before any was rejected, so that tables can be joined."""
        return table.assign(trial=trial_numbers(self.epochs.metadata))


def mep(given: ReadoutInput) -> pd.DataFrame:
    return _potentials(given)[0]


def recruitment(given: ReadoutInput) -> pd.DataFrame:
    potentials, trials = _potentials(given)
    columns = {str(name).casefold(): name for name in trials}
    if "intensity" not in columns:
        raise InputError(
            "The readout `recruitment` needs each trial's `intensity`, in the metadata or events table."
        )
    intensities = trials[columns["intensity"]].astype(str).map(as_number).astype(float)
    return readouts.recruitment_curve(intensities, potentials["amplitude"])


def _potentials(given: ReadoutInput) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the table of motor evoked potentials (MEPs), and their trials' metadata.

    The EMG is taken as recorded, because the cleaning would interpolate over the start of the MEP.
    """
    source, channel = given.original, _emg_channel(given)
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
    emg.apply_function(lambda data: data * given.volts, picks="all")
    table = readouts.motor_potentials(emg, channel).assign(trial=trial_numbers(trials))
    is_kept = table["trial"].isin(trial_numbers(given.epochs.metadata)) | (not given.is_state)
    return table[is_kept].reset_index(drop=True), trials[is_kept].reset_index(drop=True)


def _emg_channel(given: ReadoutInput) -> str:
    info = given.original.info
    typed = [info["ch_names"][row] for row in mne.pick_types(info, emg=True)]
    if given.settings.emg_channel is None and len(typed) != 1:
        raise InputError(
            "The readout `mep` needs `emg_channel`, as the recording has no single channel typed as EMG."
        )
    return given.settings.emg_channel or typed[0]


def alertness(given: ReadoutInput) -> pd.DataFrame:
    return given.numbered(readouts.alertness(given.epochs))


def prepulse(given: ReadoutInput) -> pd.DataFrame:
    epochs = given.epochs.copy().pick(picked(given.epochs, given.settings.readout_channels[0]))
    epochs.apply_baseline((None, -0.005), verbose="error")  # otherwise drift would rank the trials
    return given.numbered(readouts.prepulse_tertiles(epochs, epochs.ch_names[0]))


def slow_oscillation(given: ReadoutInput) -> pd.DataFrame:
    """Replay the online detector, and give each trial the detection that coincides with its pulse."""
    if not isinstance(source := given.original, Pulses):
        raise InputError(
            "Slow oscillations are detected in continuous data. Give the raw recording, or a column of states."
        )
    raw, channel = source.raw, given.settings.readout_channels[0]
    ears = mastoids(raw.info, _EARS)
    thresholds = (35e-6 / given.volts, -75e-6 / given.volts)
    pulses = (source.all_samples / raw.info["sfreq"]).tolist()
    found = readouts.detect_slow_oscillations(
        raw, channel, reference=ears, pulses=pulses, thresholds=thresholds
    )
    found = found.assign(
        onset=found["onset"].astype(float) - _AROUND_PULSE[1], threshold=found["threshold"] * given.volts
    )
    trials = given.epochs.metadata[["trial", "onset"]].reset_index(drop=True)
    return pd.merge_asof(trials, found, "onset", tolerance=_AROUND_PULSE[1] - _AROUND_PULSE[0])


def circadian(given: ReadoutInput) -> pd.DataFrame:
    table = given.epochs.metadata
    if table is None or not {"hours", "melatonin_onset"} <= set(table):
        raise InputError(
            "Circadian phase needs the metadata columns `hours` and `melatonin_onset`. Add them."
        )
    phases = readouts.circadian_phase(table["hours"], table["melatonin_onset"])
    return given.numbered(phases.assign(state=phases["bin"]))


def power(given: ReadoutInput) -> pd.DataFrame:
    sensors = readouts.oscillatory_power(given.epochs, given.sham, channels=given.settings.readout_channels)
    regions = readouts.oscillatory_power(given.regions, given.sham_regions)
    return _site_and_regions(given, sensors, regions)


def coherence(given: ReadoutInput) -> pd.DataFrame:
    sensors = {
        "coherence": readouts.inter_trial_coherence(given.epochs, channels=given.settings.readout_channels)
    }
    regions = {"coherence": readouts.inter_trial_coherence(given.regions)}
    return _site_and_regions(given, sensors, regions)


def peaks(given: ReadoutInput) -> pd.DataFrame:
    return readouts.response_peaks(given.response, given.settings.readout_channels)


def local_field(given: ReadoutInput) -> pd.DataFrame:
    return readouts.local_field_amplitude(given.response, given.settings.readout_channels)


def variability(given: ReadoutInput) -> pd.DataFrame:
    return readouts.trial_variability(given.epochs)


def early_response(given: ReadoutInput) -> pd.DataFrame:
    return given.numbered(readouts.early_response(given.epochs, given.settings.readout_channels))


def sleep_components(given: ReadoutInput) -> pd.DataFrame:
    (channel,) = picked(given.epochs, given.settings.readout_channels[0])
    table = readouts.sleep_components(given.response, channel=channel)
    return table.assign(is_main=table["channel"] == channel)


def induced_power(given: ReadoutInput) -> pd.DataFrame:
    """Return the induced power at every channel, for cluster tests.

    The table has a row for each channel and frequency, and a column for each time in s.
    """
    samples(given.epochs, _INDUCED_EPOCH, "The induced power from 50 to 650 ms")
    active, sham = (
        None if each is None else _at_rate(each, _INDUCED_HZ) for each in (given.epochs, given.sham)
    )
    power = readouts.oscillatory_power(active, sham)["induced"]
    resampled = scipy.interpolate.interp1d(power.times, power.data)(_INDUCED_TIMES)
    values = resampled.reshape(-1, len(_INDUCED_TIMES))
    index = pd.MultiIndex.from_product([power.ch_names, power.freqs], names=["channel", "frequency"])
    return pd.DataFrame(values.round(4), index, [f"{time:.2f}" for time in _INDUCED_TIMES]).reset_index()


def power_against_rest(given: ReadoutInput) -> pd.DataFrame:
    """Return the power against rest, from the trials that contain no later pulse."""
    if given.rest is None:
        raise InputError(
            "The readout `power_against_rest` needs a resting recording. Give it as `rest_recording`."
        )
    epochs, source = given.epochs, given.original
    if isinstance(source, Pulses):
        pulses = source.samples[source.table["trial"].isin(epochs.metadata["trial"])]
        following = np.r_[source.all_samples, np.inf][np.searchsorted(source.all_samples, pulses, "right")]
        epochs = epochs[(following - pulses) / source.info["sfreq"] > _FREE_SECONDS]
    if len(epochs) < FEWEST_TRIALS:
        raise InputError(
            f"`power_against_rest` needs {FEWEST_TRIALS} trials with no pulse in the next {_FREE_SECONDS} s, "
            f"not {len(epochs)}."
        )
    channels = picked(epochs, given.settings.readout_channels)
    active, rest = (_at_rate(each.copy().pick(channels), _AGAINST_REST_HZ) for each in (epochs, given.rest))
    return readouts.power_against_rest(active, rest, window=_AGAINST_REST_WINDOW)


READOUTS: dict[str, Callable[[ReadoutInput], pd.DataFrame]] = {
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
    "recruitment": recruitment,
    "early_response": early_response,
    "sleep_components": sleep_components,
    "induced_power": induced_power,
    "power_against_rest": power_against_rest,
}


def _at_rate(data: Any, hertz: float) -> Any:
    if data.info["sfreq"] == hertz:
        return data
    return data.copy().resample(hertz, method="polyphase", verbose="error")


def _site_and_regions(given: ReadoutInput, sensors: dict[str, Any], regions: dict[str, Any]) -> pd.DataFrame:
    """Join the readout channels' mean and the ROIs into one table.

    The values are z-scores or coherences, and are rounded to keep the stored result small.
    """
    site = readouts.tfr_table(sensors, mean_as=" ".join(given.settings.readout_channels))
    return pd.concat([site, readouts.tfr_table(regions)], ignore_index=True).round({"value": DECIMALS})
