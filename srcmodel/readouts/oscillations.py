"""Morlet power and phase locking, for sensors or ROI trials."""

from collections.abc import Sequence

import mne
import numpy as np
from mne.time_frequency import AverageTFRArray

from srcmodel.readouts.picking import Channels, picked, samples
from srcmodel.readouts.wavelets import morlet, output_times, song_cycles
from srcmodel.support.errors import InputError
from srcmodel.support.notes import log
from srcmodel.support.windows import in_ms

SONG_FREQUENCIES = tuple(range(4, 41))
_WAVELET_SDS = 2  # beyond them lies under 1% of its energy
_USUAL_END_SECONDS = 0.65  # of the window in Song's thesis


def oscillatory_power(
    epochs: mne.BaseEpochs,
    sham: mne.BaseEpochs | None = None,
    *,
    channels: Channels = None,
    frequencies: Sequence[float] = SONG_FREQUENCIES,
    baseline: tuple[float, float] = (-0.5, -0.2),
) -> dict[str, AverageTFRArray]:
    """`total`, `evoked` and `induced` power as z-scores, less the sham's (Song's thesis).

    Each trial's power is z-scored over its whole length and then baseline-corrected. Induced power is
    that of the trials less their average, and evoked power is the rest, so all three share one scale.
    """
    samples(epochs, baseline, "The baseline of the power")
    _warn_of_edges(epochs, min(frequencies), baseline[0])
    names, (times, step) = picked(epochs, channels), output_times(epochs)
    is_baseline, power = (
        (times >= baseline[0]) & (times <= baseline[1]),
        np.zeros((2, len(names), len(frequencies), len(times))),
    )
    for sign, condition in ((1, epochs), (-1, sham)):
        if condition is not None and not np.array_equal(condition.times, epochs.times):
            raise InputError("The sham's epochs must have the same times as the active ones.")
        for row, name in enumerate(names if condition is not None else ()):
            waves = morlet(condition, name, frequencies, song_cycles(frequencies), step)
            total = np.abs(waves) ** 2
            both = np.array([total, np.abs(waves - waves.mean(axis=0)) ** 2]) / total.std(
                axis=2, keepdims=True
            ).clip(1e-300)
            power[:, row] += sign * (both - both[..., is_baseline].mean(axis=3, keepdims=True)).mean(axis=1)
    parts = {"total": power[0], "evoked": power[0] - power[1], "induced": power[1]}
    return {kind: _as_tfr(epochs, names, values, times, frequencies) for kind, values in parts.items()}


def inter_trial_coherence(
    epochs: mne.BaseEpochs, *, channels: Channels = None, frequencies: Sequence[float] = SONG_FREQUENCIES
) -> AverageTFRArray:
    """From 0 to 1; about 0.89 / √trials where nothing is locked to the pulse."""
    names, (times, step) = picked(epochs, channels), output_times(epochs)
    phases = (np.angle(morlet(epochs, name, frequencies, song_cycles(frequencies), step)) for name in names)
    return _as_tfr(
        epochs,
        names,
        np.array([np.abs(np.exp(1j * each).mean(axis=0)) for each in phases]),
        times,
        frequencies,
    )


def _warn_of_edges(epochs: mne.BaseEpochs, lowest: float, baseline_start: float) -> None:
    reach = _WAVELET_SDS * song_cycles([lowest])[0] / (2 * np.pi * lowest)
    if baseline_start - reach < epochs.tmin or epochs.tmax - reach < _USUAL_END_SECONDS:
        log.warning(
            f"At {lowest:g} Hz the wavelet reaches {reach * 1e3:.0f} ms, so the power is biased that near the edges of "
            f"these epochs ({in_ms(epochs.tmin, epochs.tmax)}), and throughout if the baseline is. Cut from -1 to 1 s."
        )


def _as_tfr(
    epochs: mne.BaseEpochs,
    names: list[str],
    data: np.ndarray,
    times: np.ndarray,
    frequencies: Sequence[float],
) -> AverageTFRArray:
    info = mne.pick_info(epochs.info, [epochs.ch_names.index(name) for name in names])
    return AverageTFRArray(info, data, times, np.array(frequencies, float), nave=len(epochs), method="morlet")
