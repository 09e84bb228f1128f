"""The Morlet transform that the readouts of power and phase share."""

from collections.abc import Sequence

import mne
import numpy as np
from mne.time_frequency import tfr_array_morlet

_STEP_SECONDS = 0.01


def song_cycles(frequencies: Sequence[float]) -> np.ndarray:
    """2.6 at 4 Hz, rising evenly to 7.1 at 40 Hz."""
    return 2.6 + (np.array(frequencies) - 4) * 4.5 / 36


def output_times(epochs: mne.BaseEpochs) -> tuple[np.ndarray, int]:
    step = max(round(_STEP_SECONDS * epochs.info["sfreq"]), 1)
    return epochs.times[::step], step


def morlet(
    epochs: mne.BaseEpochs, channel: str, frequencies: Sequence[float], cycles: np.ndarray | float, step: int
) -> np.ndarray:
    """Trials x frequencies x times. MNE refuses a wavelet longer than the data, so those get zeros around them."""
    data, sfreq = epochs.get_data([channel]), epochs.info["sfreq"]
    longest = np.max(10 * np.divide(cycles, frequencies) / (2 * np.pi)) * sfreq
    margin = step * int(np.ceil(max(longest + 2 - data.shape[2], 0) / 2 / step))
    padded = np.pad(data - data.mean(axis=2, keepdims=True), ((0, 0), (0, 0), (margin, margin)))
    waves = tfr_array_morlet(
        padded, sfreq, np.array(frequencies, float), cycles, decim=step, output="complex", verbose="error"
    )
    return waves[:, 0, :, margin // step :][..., : len(epochs.times[::step])]
