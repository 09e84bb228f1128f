"""The ongoing EEG that a simulated response is added to: modelled, or cut from a recording."""

import math
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

import mne
import numpy as np
from scipy import signal

from anatomy.electrodes.positions import check_names, good_eeg_names, name_key
from srcmodel.read.formats.dispatch import read_recording
from srcmodel.support.errors import InputError

_CORTICAL_FRACTION = 0.8  # of the modelled noise's variance; the rest is white sensor noise
_MARGIN_SAMPLES = 10  # half the length of SciPy's resampling filter, at the slower rate
_LARGEST_SD_VOLTS = 1e-2  # a hundred times that of any EEG


def modelled_noise(
    gain: np.ndarray, shape: tuple[int, int], memory: float, rng: np.random.Generator
) -> np.ndarray:
    """Return simulated background EEG with a mean variance of 1, trials x channels x samples.

    The cortical part has the spatial covariance of independent sources, whose columns of `gain` (channels x
    sources) are scaled to unit norm. In time it is a first-order autoregressive process, AR(1), with a time
    constant of `memory` samples. White sensor noise is added. `shape` is (trials, samples).
    """
    unit = gain / np.linalg.norm(gain, axis=0)
    variances, axes = np.linalg.eigh(unit @ unit.T)
    mixing = axes * np.sqrt(variances.clip(0) / variances.mean()) @ axes.T
    size = (shape[0], len(gain), shape[1])
    autocorrelation = np.exp(-1 / memory) if memory else 0.0
    start = autocorrelation * rng.normal(size=(*size[:2], 1))
    slow, _ = signal.lfilter(
        [np.sqrt(1 - autocorrelation**2)], [1, -autocorrelation], rng.normal(size=size), zi=start
    )
    cortical = np.sqrt(_CORTICAL_FRACTION) * mixing @ slow
    return cortical + np.sqrt(1 - _CORTICAL_FRACTION) * rng.normal(size=size)


def open_background(
    background: mne.io.BaseRaw | str | Path, channels: Sequence[str] | None
) -> tuple[mne.io.BaseRaw, list[str]]:
    """Return the recording, and its names for `channels`, which are by default its good EEG channels."""
    raw = read_recording(background) if isinstance(background, str | Path) else background
    if not isinstance(raw, mne.io.BaseRaw):
        raise InputError(f"`background` must be a continuous recording, not {type(raw).__name__}.")
    by_key = {name_key(name): name for name in good_eeg_names(raw.info)}
    if not by_key:
        check_names([], raw.info)  # its error says why there is no EEG channel
    if missing := [name for name in channels or () if name_key(name) not in by_key]:
        raise InputError(f"`background` has no good EEG channel {', '.join(missing)}. Change `channels`.")
    return raw, [by_key[name_key(name)] for name in channels or by_key.values()]


def recorded_noise(
    raw: mne.io.BaseRaw, channels: list[str], shape: tuple[int, int], sfreq: float, rng: np.random.Generator
) -> np.ndarray:
    """Cut random, non-overlapping segments from a recording: trials x channels x samples at `sfreq`, in V.

    Segments annotated as bad are left out. `shape` is (trials, samples).
    """
    n_trials, n_samples = shape
    ratio = Fraction(sfreq / raw.info["sfreq"]).limit_denominator(1000)
    margin = math.ceil(_MARGIN_SAMPLES / min(ratio, Fraction(1)))
    length = math.ceil(n_samples / ratio) + 2 * margin
    eeg = raw.get_data(channels, reject_by_annotation="NaN", verbose="error")
    starts = _random_starts(np.isfinite(eeg).all(axis=0), length, n_trials, rng)
    segments = np.stack([eeg[:, start : start + length] for start in starts])
    # Resampling would turn an amplifier's offset into ripple.
    segments -= segments.mean(axis=-1, keepdims=True)
    if (spread := segments.std()) > _LARGEST_SD_VOLTS:
        raise InputError(f"`background` varies by {spread:.2g} V, so it is not in volts. Scale it first.")
    resampled = signal.resample_poly(segments, ratio.numerator, ratio.denominator, axis=-1)
    first = int(margin * ratio)
    return resampled[..., first : first + n_samples]


def _random_starts(is_usable: np.ndarray, length: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return the first samples of `count` non-overlapping segments of usable samples.

    The gaps between them are random, so that no rhythm is phase-locked to the segments.
    """
    firsts, ends = np.flatnonzero(np.diff(np.r_[False, is_usable, False])).reshape(-1, 2).T
    capacities = (ends - firsts) // length
    if capacities.sum() < count:
        raise InputError(
            f"`background` has room for {capacities.sum()} trials, not {count}. "
            "Lower `n_trials`, shorten `epoch`, or give a longer recording."
        )
    starts = []
    for first, end, n in zip(firsts, ends, rng.multivariate_hypergeometric(capacities, count), strict=True):
        gaps = np.sort(rng.integers(end - first - n * length + 1, size=n))
        starts.append(first + gaps + length * np.arange(n))
    return rng.permutation(np.concatenate(starts))
