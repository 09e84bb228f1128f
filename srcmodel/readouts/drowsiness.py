"""Alertness before each pulse from the theta/alpha ratio, and the early response in single trials.

Both follow Noreika et al. 2020, NeuroImage, doi:10.1016/j.neuroimage.2020.117305.
"""

import mne
import numpy as np
import pandas as pd
import scipy  # its slow modules load on first use

from srcmodel.readouts.picking import Channels, picked, samples
from srcmodel.support.arguments import checks_types
from srcmodel.support.errors import InputError
from srcmodel.support.windows import closed


@checks_types
def alertness(
    epochs: mne.BaseEpochs,
    *,
    channels: Channels = None,
    window: tuple[float, float] = (-2.0, -0.012),
    theta: tuple[float, float] = (4.5, 7.5),
    alpha: tuple[float, float] = (8.5, 11.5),
    share: float = 0.45,
) -> pd.DataFrame:
    """Label trials as awake or drowsy by the ratio of theta to alpha power before the pulse.

    The measure follows Noreika et al. 2020. A band's power is the mean squared Hilbert envelope of the band-pass
    filtered signal. The ratio is taken at each channel and then averaged. The data are mirrored at the window's
    end, so that neither an edge nor the pulse affects the filters. The split is relative: it labels some trials
    as drowsy even in someone who was never drowsy.

    Parameters
    ----------
    epochs : mne.Epochs
        The trials. They must cover ``window``.
    channels : str or sequence of str, optional
        The channels to use. By default these are the good EEG channels, or all if there are none.
    window : tuple of float, default (-2.0, -0.012)
        The start and stop of the measurement, in s from the pulse. The stop is not included.
    theta : tuple of float, default (4.5, 7.5)
        The edges of the theta band, in Hz.
    alpha : tuple of float, default (8.5, 11.5)
        The edges of the alpha band, in Hz.
    share : float, default 0.45
        The share of the trials that each state gets, from 0 to 0.5. Both get equally many.

    Returns
    -------
    pandas.DataFrame
        One row for each trial. The columns are:

        - ``trial``: its index in ``epochs``, from 0.
        - ``theta_alpha``: the ratio of the two powers, over the channels that are neither flat nor hold NaN.
          With no such channel it is NaN, and the trial has no state and does not count towards ``share``.
        - ``state``: "awake" for the lowest ratios, "drowsy" for the highest, and missing in between.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from srcmodel import readouts
    >>> theta, alpha = np.sin(2 * np.pi * np.outer([6, 10], np.arange(-250, 10) / 100))
    >>> data = 1e-5 * np.array([[0.5 * theta + alpha], [2 * theta + alpha]])  # simulated: two trials
    >>> epochs = mne.EpochsArray(data, mne.create_info(["Oz"], 100, "eeg"), tmin=-2.5, verbose=False)
    >>> readouts.alertness(epochs)["state"].tolist()
    ['awake', 'drowsy']
    """
    if not 0 <= share <= 0.5:
        raise InputError(
            f"`share` is the part of the trials that each of two states gets, from 0 to 0.5, not {share}. "
            "For 45% each, give 0.45."
        )
    part = samples(epochs, window, "Alertness")
    sfreq = epochs.info["sfreq"]
    filters = [scipy.signal.butter(4, band, "bandpass", fs=sfreq, output="sos") for band in (theta, alpha)]
    stop = epochs.times[part.stop] if part.stop < len(epochs.times) else None
    ratios = []
    for trial in epochs.get_data(picked(epochs, channels), tmax=stop):
        mirrored = np.hstack([trial, trial[:, -2::-1]])
        analytic = (
            scipy.signal.hilbert(scipy.signal.sosfiltfilt(each, mirrored, padtype="even"))[:, part]
            for each in filters
        )
        theta_power, alpha_power = (np.mean(np.abs(each) ** 2, axis=1) for each in analytic)
        ratios.append(
            np.mean(theta_power[alpha_power > 0] / alpha_power[alpha_power > 0])
            if (alpha_power > 0).any()
            else np.nan
        )
    ranks = np.argsort(np.argsort(ratios))  # NaN ranks last
    n = int(np.isfinite(ratios).sum())
    count = min(round(share * n), n // 2)
    states = ["awake" if rank < count else "drowsy" if n - count <= rank < n else None for rank in ranks]
    return pd.DataFrame({"trial": range(len(ratios)), "theta_alpha": ratios, "state": states})


@checks_types
def early_response(
    epochs: mne.BaseEpochs,
    channels: Channels = ("FC2", "FC4", "C2", "C4"),
    *,
    window: tuple[float, float] = (0.026, 0.036),
    baseline: tuple[float, float] = (-0.1, -0.003),
) -> pd.DataFrame:
    """Measure the early response to the pulse in each trial.

    The measure follows Noreika et al. 2020. Each channel of each trial is z-scored against its own baseline:
    the baseline's mean is subtracted, and the result is divided by the baseline's standard deviation.
    The channels are then averaged.

    Parameters
    ----------
    epochs : mne.Epochs
        The trials.
    channels : str or sequence of str or None, default ("FC2", "FC4", "C2", "C4")
        The channels to average. The defaults lie over the right primary motor cortex (M1). None takes the
        good EEG channels.
    window : tuple of float, default (0.026, 0.036)
        The start and stop of the response, in s from the pulse. Both are included.
    baseline : tuple of float, default (-0.1, -0.003)
        The start and stop of the baseline, in s. The stop is not included.

    Returns
    -------
    pandas.DataFrame
        One row for each trial. The columns are:

        - ``trial``: its index in ``epochs``, from 0.
        - ``amplitude``: the mean over the window minus that of the baseline, in V.
        - ``z``, ``peak_z``: the mean and the largest z-score in the window.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from srcmodel import readouts
    >>> data = np.random.default_rng(0).normal(0, 1e-7, (2, 1, 200))  # simulated: two trials
    >>> data[:, 0, 120:140] += [[5e-6], [10e-6]]  # 5 and 10 µV from 20 to 40 ms
    >>> epochs = mne.EpochsArray(data, mne.create_info(["C4"], 1000, "eeg"), tmin=-0.1, verbose=False)
    >>> (readouts.early_response(epochs, "C4")["amplitude"] * 1e6).round().tolist()
    [5.0, 10.0]
    """
    data = epochs.get_data(picked(epochs, channels))
    before = data[..., samples(epochs, baseline, "The baseline of the early response")]
    samples(epochs, window, "The early response")
    response = data[..., closed(epochs.times, *window)] - before.mean(axis=2, keepdims=True)
    z = np.mean(response / before.std(axis=2, ddof=1, keepdims=True), axis=1)  # trials x samples
    columns = {"amplitude": response.mean(axis=(1, 2)), "z": z.mean(axis=1), "peak_z": z.max(axis=1)}
    return pd.DataFrame({"trial": range(len(data))} | columns)
