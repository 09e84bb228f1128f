"""Find the pulses in a continuous recording by their artefact."""

from dataclasses import dataclass

import mne
import numpy as np
import pandas as pd

from anatomy.electrodes.positions import check_names, good_eeg_names
from srcmodel.support.progress import counted

_CHUNK_VALUES = 8_000_000
_REFRACTORY_SECONDS = 0.2
_SEARCH_SECONDS = 0.2  # on either side of a marker
_EARLIEST_SECONDS = 0.05  # how long before its marker an artefact may come
_JUMP_RATIO = 10  # times the median change between samples; the EEG itself stays under 4
_RISE_SECONDS = 0.002
_CALM_SECONDS = 0.002


@dataclass(frozen=True, eq=False)
class Pulses:
    """The pulses of one condition in a continuous recording. Samples count from the start of the recording."""

    raw: mne.io.BaseRaw
    samples: np.ndarray
    all_samples: np.ndarray  # the pulses of all conditions, as others may fall near a trial
    table: pd.DataFrame  # a row for each of `samples`
    could_not_align: bool = False  # the markers were to be moved to the artefact, but there is none

    @property
    def info(self) -> mne.Info:
        return self.raw.info


def artefact_samples(raw: mne.io.BaseRaw) -> np.ndarray:
    """Return the samples at which many channels jump at once. The file is read in chunks."""
    picks, sfreq, samples = good_eeg_names(raw.info), raw.info["sfreq"], [-np.inf]
    check_names(picks, raw.info)
    step = _CHUNK_VALUES // len(picks)
    for start in counted(range(0, raw.n_times - 1, step), "Looking for pulses"):
        jumps = np.abs(np.diff(raw.get_data(picks, start, min(start + step + 1, raw.n_times)), axis=1))
        jumps = np.nan_to_num(jumps, copy=False)
        subsample = np.ma.masked_equal(jumps[:, ::11], 0)  # quantised data often repeat a value
        limits = 25 * np.ma.median(subsample, axis=1).filled(np.inf)[:, None]
        for sample in start + 1 + np.flatnonzero((jumps > limits).mean(axis=0) > 0.4):
            if sample - samples[-1] > _REFRACTORY_SECONDS * sfreq:
                samples.append(int(sample))
    return np.array(samples[1:], int)


def artefact_lags(raw: mne.io.BaseRaw, samples: np.ndarray) -> np.ndarray:
    """Return the number of samples from each marker to the onset of the nearest artefact, or NaN if it has none.

    As in Noreika et al. 2020 (NeuroImage, doi:10.1016/j.neuroimage.2020.117305), the search runs from 50 ms before
    the marker to 200 ms after it. The rule for an onset is our own. Of paired pulses, the nearer one counts as
    marked.
    """
    sfreq = raw.info["sfreq"]
    half_width, lags = round(_SEARCH_SECONDS * sfreq), np.full(len(samples), np.nan)
    for index, sample in enumerate(samples):
        if half_width <= sample <= raw.n_times - half_width:
            onsets = artefacts_around(raw, sample, half_width) - sample
            if len(onsets := onsets[onsets > -_EARLIEST_SECONDS * sfreq]):
                lags[index] = onsets[np.abs(onsets).argmin()]
    return lags


def artefacts_around(raw: mne.io.BaseRaw, sample: int, half_width: int) -> np.ndarray:
    picks = good_eeg_names(raw.info)
    start, stop = max(sample - half_width, 0), min(sample + half_width, raw.n_times)
    if not picks or stop - start < 2:
        return np.empty(0, int)
    return start + _onsets(raw.get_data(picks, start, stop), raw.info["sfreq"])


def _onsets(data: np.ndarray, sfreq: float) -> np.ndarray:
    """Return the samples at which the topography, after a calm period, changes far more than usual in one step.

    A large response or a blink also changes fast, but does not peak within two milliseconds. Nothing is returned if
    a span was cut out (set to NaN or zeros), as that hides when the pulse came.
    """
    is_finite = np.isfinite(data)
    if (~is_finite.any(axis=0) | ~data.any(axis=0)).any():
        return np.empty(0, int)
    differences = np.diff(data, axis=1)
    jumps = np.r_[0, np.std(differences if is_finite.all() else np.nan_to_num(differences), axis=0)]
    n_rise, n_calm = (max(round(seconds * sfreq), 1) for seconds in (_RISE_SECONDS, _CALM_SECONDS))
    onsets: list[int] = []
    for onset in np.flatnonzero(jumps > _JUMP_RATIO * np.median(jumps)):
        calm = jumps[max(onset - n_calm, 0) : onset].max()
        deviations = np.std(np.nan_to_num(data[:, onset : onset + 5 * n_rise] - data[:, [onset - 1]]), axis=0)
        is_sudden = jumps[onset : onset + n_rise + 1].max() > _JUMP_RATIO / 2 * calm
        is_new = not onsets or onset - onsets[-1] > n_calm
        if is_new and is_sudden and deviations[: n_rise + 1].max() > deviations.max() / 2:
            onsets.append(int(onset))
    return np.array(onsets, int)
