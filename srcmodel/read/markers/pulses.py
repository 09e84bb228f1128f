"""When the pulses came in a continuous recording, by their artefact."""

from dataclasses import dataclass

import mne
import numpy as np
import pandas as pd

from anatomy.electrodes.positions import check_names, good_eeg_names
from srcmodel.support.progress import counted

_CHUNK_VALUES = 8_000_000
_REFRACTORY_SECONDS = 0.2
_REACH_SECONDS = 0.2  # either side of a marker
_EARLIEST_SECONDS = 0.05  # that an artefact can come before its marker
_LEAP = 10  # times the usual move; the EEG itself stays under 4
_RISE_SECONDS = 0.002
_CALM_SECONDS = 0.002


@dataclass(frozen=True, eq=False)
class Pulses:
    """One condition of a continuous recording. Samples count from its first."""

    raw: mne.io.BaseRaw
    samples: np.ndarray
    all_samples: np.ndarray  # of every condition, for what else falls near a trial
    table: pd.DataFrame  # a row for each of `samples`
    could_not_align: bool = False  # the markers were to be moved to the artefact, but there is none

    @property
    def info(self) -> mne.Info:
        return self.raw.info


def artefact_samples(raw: mne.io.BaseRaw) -> np.ndarray:
    """Pulses as sudden jumps of most channels at once. The file is read a piece at a time."""
    picks, sfreq, samples = good_eeg_names(raw.info), raw.info["sfreq"], [-np.inf]
    check_names(picks, raw.info)
    step = _CHUNK_VALUES // len(picks)
    for start in counted(range(0, raw.n_times - 1, step), "Looking for pulses"):
        jumps = np.abs(np.diff(raw.get_data(picks, start, min(start + step + 1, raw.n_times)), axis=1))
        jumps = np.nan_to_num(jumps, copy=False)
        some = np.ma.masked_equal(jumps[:, ::11], 0)  # quantised data stand still for most samples
        limits = 25 * np.ma.median(some, axis=1).filled(np.inf)[:, None]
        for sample in start + 1 + np.flatnonzero((jumps > limits).mean(axis=0) > 0.4):
            if sample - samples[-1] > _REFRACTORY_SECONDS * sfreq:
                samples.append(int(sample))
    return np.array(samples[1:], int)


def artefact_lags(raw: mne.io.BaseRaw, samples: np.ndarray) -> np.ndarray:
    """Samples from each marker to the nearest artefact's onset; NaN where there is none (Noreika et al. 2020).

    Of paired pulses the nearer is the marked one.
    """
    sfreq = raw.info["sfreq"]
    reach, lags = round(_REACH_SECONDS * sfreq), np.full(len(samples), np.nan)
    for index, sample in enumerate(samples):
        if reach <= sample <= raw.n_times - reach:
            onsets = artefacts_around(raw, sample, reach) - sample
            if len(onsets := onsets[onsets > -_EARLIEST_SECONDS * sfreq]):
                lags[index] = onsets[np.abs(onsets).argmin()]
    return lags


def artefacts_around(raw: mne.io.BaseRaw, sample: int, reach: int) -> np.ndarray:
    picks, start, stop = good_eeg_names(raw.info), max(sample - reach, 0), min(sample + reach, raw.n_times)
    if not picks or stop - start < 2:
        return np.empty(0, int)
    return start + _onsets(raw.get_data(picks, start, stop), raw.info["sfreq"])


def _onsets(data: np.ndarray, sfreq: float) -> np.ndarray:
    """The samples at which the field leaps, after a calm, by far more than it usually moves from one to the next.

    A large response or a blink also moves fast, but does not crest within two milliseconds. A span that was
    cut out, to NaN or zeros, does not show when the pulse came.
    """
    is_finite = np.isfinite(data)
    if (~is_finite.any(axis=0) | ~data.any(axis=0)).any():
        return np.empty(0, int)
    moves = np.diff(data, axis=1)
    leaps = np.r_[0, np.std(moves if is_finite.all() else np.nan_to_num(moves), axis=0)]
    n_rise, n_calm = (max(round(seconds * sfreq), 1) for seconds in (_RISE_SECONDS, _CALM_SECONDS))
    onsets: list[int] = []
    for onset in np.flatnonzero(leaps > _LEAP * np.median(leaps)):
        calm = leaps[max(onset - n_calm, 0) : onset].max()
        departures = np.std(np.nan_to_num(data[:, onset : onset + 5 * n_rise] - data[:, [onset - 1]]), axis=0)
        is_sudden = leaps[onset : onset + n_rise + 1].max() > _LEAP / 2 * calm
        is_new = not onsets or onset - onsets[-1] > n_calm
        if is_new and is_sudden and departures[: n_rise + 1].max() > departures.max() / 2:
            onsets.append(int(onset))
    return np.array(onsets, int)
