"""Alertness before each pulse from the theta/alpha ratio (Noreika et al. 2020, with the bands of its section 2.9)."""

import mne
import numpy as np
import pandas as pd
from scipy import signal

from srcmodel.readouts.picking import Channels, picked, samples


def alertness(
    epochs: mne.BaseEpochs,
    *,
    channels: Channels = None,
    window: tuple[float, float] = (-2.0, -0.012),
    theta: tuple[float, float] = (4.5, 7.5),
    alpha: tuple[float, float] = (8.5, 11.5),
    share: float = 0.45,
) -> pd.DataFrame:
    """For each trial `theta_alpha` and `state`: awake for the lowest `share`, drowsy for the highest, else None.

    The data are mirrored at the window's end, so the filters see no edge and nothing of the pulse.
    The split is relative: it names drowsy trials even in someone who never was.
    """
    part, sfreq, ratios = samples(epochs, window, "Alertness"), epochs.info["sfreq"], []
    filters = [signal.butter(4, band, "bandpass", fs=sfreq, output="sos") for band in (theta, alpha)]
    for trial in epochs.get_data(picked(epochs, channels), tmax=epochs.times[part.stop]):
        mirrored = np.hstack([trial, trial[:, -2::-1]])
        analytic = (
            signal.hilbert(signal.sosfiltfilt(each, mirrored, padtype="even"))[:, part] for each in filters
        )
        slow, fast = (np.mean(np.abs(each) ** 2, axis=1) for each in analytic)
        ratios.append(np.mean(slow[fast > 0] / fast[fast > 0]))
    ranks, count = np.argsort(np.argsort(ratios)), round(share * len(ratios))
    states = [
        "awake" if rank < count else "drowsy" if rank >= len(ratios) - count else None for rank in ranks
    ]
    return pd.DataFrame({"trial": range(len(ratios)), "theta_alpha": ratios, "state": states})
