"""Cleaning along time, one pulse's stretch of data at a time, so that a long recording never has to fit in memory."""

from dataclasses import dataclass
from fractions import Fraction

import mne
import numpy as np
import pandas as pd
from scipy import signal

from anatomy.electrodes import check_names, good_eeg_names
from srcmodel.read.conditions import Original
from srcmodel.read.pulses import Pulses
from srcmodel.read.recording import trial_table
from srcmodel.support.errors import InputError
from srcmodel.support.notes import Notes
from srcmodel.support.progress import counted

TARGET_SFREQ = 1000
MOST_VALUES = 500_000_000  # 4 GB of trials
_RESPONSE = (-0.02, 0.6)  # left out of the fits of trend and mains
_MAINS_HZ = (50, 60, 100, 120)


@dataclass(frozen=True)
class Recipe:
    gap: tuple[float, float]  # interpolated around each pulse, s
    is_cubic: bool
    trend_order: int
    band: tuple[float, float] | None = None


def as_trials(
    original: Original, epoch: tuple[float, float], recipe: Recipe, notes: Notes
) -> mne.EpochsArray:
    if isinstance(original, mne.Evoked):
        raise InputError(
            "Cleaning needs trials, but one of the recordings is an average. Give epochs, or unset `cleaning`."
        )
    check_names(good_eeg_names(original.info))
    if isinstance(original, Pulses):
        return cut_trials(original, epoch, recipe, notes)
    return clean_trials(original, recipe)


def cut_trials(pulses: Pulses, epoch: tuple[float, float], recipe: Recipe, notes: Notes) -> mne.EpochsArray:
    """Trials at no more than 1 kHz. The pulses are bridged before anything is filtered or resampled."""
    raw, sfreq = pulses.raw, pulses.raw.info["sfreq"]
    ratio, picks = _resampling(sfreq), good_eeg_names(raw.info)
    new_sfreq, margin = sfreq * ratio, 2.0 if recipe.band else 0.9
    first, last = (round(edge * new_sfreq) for edge in epoch)
    usable = _is_usable(pulses, epoch)
    if usable.sum() < 2:
        raise InputError(
            f"Only {usable.sum()} of {len(usable)} pulses have clean data from {epoch[0]:g} to "
            f"{epoch[1]:g} s around them. "
            "Check `condition`, or shorten `epoch`."
        )
    if not usable.all():
        notes.warn(
            f"{np.sum(~usable)} of {len(usable)} pulses were left out: "
            "too near an end of the data, or in a span marked bad."
        )
    if np.median(np.diff(pulses.all_samples)) < (0.3 - max(epoch[0], -0.5)) * sfreq:
        notes.warn("The pulses follow so closely that each baseline holds the response to the one before.")
    if usable.sum() * len(picks) * (last - first) > MOST_VALUES:
        raise InputError(
            f"{usable.sum()} trials of this size pass the limit of {MOST_VALUES:,} values. Shorten `epoch`."
        )

    trials, down = np.empty((usable.sum(), len(picks), last - first + 1)), ratio.denominator
    for trial, sample in zip(trials, counted(pulses.samples[usable], "Cutting trials"), strict=True):
        before = min(round((margin - epoch[0]) * sfreq), sample) // down * down  # keeps the pulse on a sample
        stretch = raw.get_data(
            picks, sample - before, min(sample + round((epoch[1] + margin) * sfreq), raw.n_times)
        )
        cleaned, zero = (
            clean_stretch(stretch, sfreq, pulses.all_samples - sample + before, recipe),
            int(before * ratio),
        )
        trial[:] = cleaned[:, zero + first : zero + last + 1]
    return _as_epochs(
        trials,
        raw.info,
        names=picks,
        sfreq=new_sfreq,
        first=first,
        table=pulses.table[usable].assign(onset=pulses.samples[usable] / sfreq),
    )


def clean_trials(epochs: mne.BaseEpochs, recipe: Recipe) -> mne.EpochsArray:
    """The same for trials that were cut already."""
    sfreq, picks = epochs.info["sfreq"], good_eeg_names(epochs.info)
    ratio, zero = _resampling(sfreq), int(np.abs(epochs.times).argmin())
    skipped, rows = zero % ratio.denominator, [epochs.ch_names.index(name) for name in picks]
    trials = [
        clean_stretch(trial[rows, skipped:], sfreq, np.array([zero - skipped]), recipe)
        for trial in counted(epochs.get_data(copy=False), "Cleaning trials")
    ]
    return _as_epochs(
        np.array(trials),
        epochs.info,
        names=picks,
        sfreq=sfreq * ratio,
        first=-int((zero - skipped) * ratio),
        table=trial_table(epochs),
    )


def clean_stretch(data: np.ndarray, sfreq: float, pulses: np.ndarray, recipe: Recipe) -> np.ndarray:
    """Channels x samples; `pulses` are sample numbers and may lie outside."""
    data = np.nan_to_num(data, nan=0.0)  # the channel or trial is then found bad
    pulses = pulses[(pulses > -sfreq) & (pulses < data.shape[1] + sfreq)]
    for pulse in pulses:
        bridge(
            data,
            pulse + round(recipe.gap[0] * sfreq),
            pulse + round(recipe.gap[1] * sfreq),
            round(0.004 * sfreq) * recipe.is_cubic,
        )
    data -= data[:, :1].copy()
    if (ratio := _resampling(sfreq)) != 1:
        data = signal.resample_poly(data, ratio.numerator, ratio.denominator, axis=1, padtype="line")
    times, pulse_times = np.arange(data.shape[1]) / (sfreq * ratio), pulses / sfreq
    is_quiet = ~(
        (times[:, None] >= pulse_times + _RESPONSE[0]) & (times[:, None] < pulse_times + _RESPONSE[1])
    ).any(axis=1)
    data -= _trend_and_mains(data, times, is_quiet, recipe.trend_order)
    return band_pass(data, sfreq * ratio, recipe.band) if recipe.band else data


def bridge(data: np.ndarray, start: int, stop: int, flank: int) -> None:
    """Replace samples start..stop of the last axis by a line, or by a cubic with the slopes of `flank`
    samples either side.
    """
    left, right = start - 1, stop + 1
    if left - flank < 0 or right + flank >= data.shape[-1]:
        data[..., max(start, 0) : max(right, 0)] = data[
            ..., [min(max(left if left >= 0 else right, 0), data.shape[-1] - 1)]
        ]
        return
    x, a, b = np.arange(1, right - left) / (right - left), data[..., left, None], data[..., right, None]
    filling = a + (b - a) * x
    if flank:
        ramp = np.arange(flank + 1) - flank / 2
        slopes = [
            data[..., first : first + flank + 1] @ ramp[:, None] / (ramp @ ramp) * (right - left)
            for first in (left - flank, right)
        ]
        filling += x * (1 - x) * ((1 - x) * (slopes[0] - (b - a)) - x * (slopes[1] - (b - a)))
    data[..., start:right] = filling


def band_pass(data: np.ndarray, sfreq: float, band: tuple[float, float]) -> np.ndarray:
    """Zero-phase Butterworth."""
    sections = signal.butter(
        3, (band[0], min(band[1], 0.45 * sfreq)), "bandpass", fs=float(sfreq), output="sos"
    )
    return signal.sosfiltfilt(sections, data, padtype="even", padlen=min(round(sfreq), data.shape[-1] - 1))


def _trend_and_mains(data: np.ndarray, times: np.ndarray, is_quiet: np.ndarray, order: int) -> np.ndarray:
    """A polynomial fitted outside the responses and reweighted against outliers, plus the mains."""
    if is_quiet.sum() < 0.2 * len(times):
        return np.zeros(1)
    order = (
        order if is_quiet[-len(times) // 20 :].any() or is_quiet[len(times) * 2 // 3 :].mean() > 0.2 else 0
    )  # never extrapolate
    powers = np.polynomial.legendre.legvander(2 * times / times[-1] - 1, order)
    phases = 2 * np.pi * np.outer(times, [hz for hz in _MAINS_HZ if hz < 0.45 / times[1]])
    design = np.hstack([powers, np.sin(phases), np.cos(phases)])
    known, values = design[is_quiet], data[:, is_quiet]
    to_fit = np.linalg.pinv(known).T
    fit = values @ to_fit
    for _ in range(2):  # outliers are replaced by the fit, which gives them no weight
        fitted = fit @ known.T
        misfit = np.abs(values - fitted)
        fit = (
            np.where(misfit > 4.5 * np.median(misfit[:, ::7], axis=1, keepdims=True), fitted, values) @ to_fit
        )
    return fit @ design.T


def _resampling(sfreq: float) -> Fraction:
    return min(Fraction(TARGET_SFREQ / sfreq).limit_denominator(256), Fraction(1))


def _is_usable(pulses: Pulses, epoch: tuple[float, float]) -> np.ndarray:
    raw, times = pulses.raw, pulses.samples / pulses.raw.info["sfreq"]
    slack = (_resampling(raw.info["sfreq"]).denominator + 1) / raw.info["sfreq"]
    usable = (times + epoch[0] >= slack) & (times + epoch[1] <= raw.times[-1] - slack)
    for span in raw.annotations:
        if span["description"].casefold().startswith(("bad", "boundary")):
            start = span["onset"] - raw.first_time
            usable &= (times + epoch[1] < start) | (times + epoch[0] > start + span["duration"])
    return usable


def _as_epochs(
    trials: np.ndarray, info: mne.Info, *, names: list[str], sfreq: float, first: int, table: pd.DataFrame
) -> mne.EpochsArray:
    new = mne.create_info(names, round(float(sfreq), 9), "eeg")
    new["description"] = info["description"]
    new.set_montage(
        mne.pick_info(info, mne.pick_channels(info["ch_names"], names)).get_montage(),
        on_missing="ignore",
        verbose="error",
    )
    epochs = mne.EpochsArray(trials, new, tmin=first / sfreq, metadata=table, verbose="error")
    return epochs.add_proj(info["projs"], verbose="error") if info["projs"] else epochs
