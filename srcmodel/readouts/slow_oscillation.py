"""Up- and down-states of the sleep slow oscillation.

The methods follow Bergmann et al. 2012, Journal of Neuroscience 32, 243.
"""

from collections.abc import Sequence

import mne
import numpy as np
import pandas as pd
import scipy  # its slow modules load on first use

from srcmodel.readouts.picking import picked, samples
from srcmodel.support.arguments import checks_types
from srcmodel.support.errors import InputError

_UPDATE_SECONDS = 0.5  # how often the thresholds adapt
_MEMORY_SECONDS = 3.0  # how far back they look
_BLANKED = (-0.005, 0.02)  # s around each pulse


@checks_types
def detect_slow_oscillations(
    raw: mne.io.BaseRaw,
    channel: str = "C3",
    *,
    reference: Sequence[str] = (),
    pulses: Sequence[float] = (),
    thresholds: tuple[float, float] = (35e-6, -75e-6),
    band: tuple[float, float] = (0.16, 2),
    refractory: tuple[float, float] = (3.1, 1.5),
) -> pd.DataFrame:
    """Find up- and down-states of the sleep slow oscillation by replaying an online detector.

    The detector follows Bergmann et al. 2012, and is causal: it uses only past samples. It looks for up- and
    down-states in turn, each at a threshold crossing of the filtered signal. Every other detection of each kind
    counts as stimulated, starting with the first. Every 0.5 s the thresholds are set to the extremes of the last
    3 s, if those are beyond ``thresholds``.

    Parameters
    ----------
    raw : mne.io.Raw
        The continuous recording, in V.
    channel : str, default "C3"
        The channel to watch.
    reference : sequence of str, default ()
        The channels whose mean is subtracted. The paper's were the earlobes. By default none is.
    pulses : sequence of float, default ()
        The times of real pulses, in s from the first sample. The signal is held constant from 5 ms before
        each to 20 ms after it.
    thresholds : tuple of float, default (35e-6, -75e-6)
        The least extreme thresholds of an up-state and of a down-state, in V.
    band : tuple of float, default (0.16, 2)
        The edges of the causal band-pass filter, in Hz.
    refractory : tuple of float, default (3.1, 1.5)
        The pauses after a stimulated and after an unstimulated detection, in s.

    Returns
    -------
    pandas.DataFrame
        One row for each detection. The columns are ``onset`` (s from the first sample), ``state`` ("up" or
        "down"), ``stimulated`` (by the rule above, whatever ``pulses`` holds) and the ``threshold`` (V).

    Examples
    --------
    >>> import mne, numpy as np
    >>> from srcmodel import readouts
    >>> times = np.arange(2000) / 100
    >>> wave = (100e-6 + 5e-6 * times) * np.sin(2 * np.pi * 0.8 * times)  # simulated: growing slow waves
    >>> raw = mne.io.RawArray([wave], mne.create_info(["C3"], 100, "eeg"), verbose=False)
    >>> readouts.detect_slow_oscillations(raw)[["state", "stimulated"]][:4].to_dict("list")
    {'state': ['up', 'down', 'up', 'down'], 'stimulated': [True, True, False, False]}
    """
    sfreq, data = raw.info["sfreq"], raw.get_data(picked(raw, [channel, *reference]))
    trace = data[0] - (data[1:].mean(axis=0) if reference else 0)
    for start, stop in (np.add.outer(pulses, _BLANKED) * sfreq).round().astype(int).clip(1, len(trace)):
        trace[start:stop] = trace[start - 1]
    trace = scipy.signal.sosfilt(
        scipy.signal.butter(1, band, "bandpass", fs=sfreq, output="sos"), trace - trace[0]
    )

    found: list[dict] = []
    step, ready = round(_UPDATE_SECONDS * sfreq), 0
    for start in range(step, len(trace), step):
        past = trace[max(start - round(_MEMORY_SECONDS * sfreq), 0) : start]
        is_up = len(found) % 2 == 0
        sign, level = (1, max(thresholds[0], past.max())) if is_up else (-1, min(thresholds[1], past.min()))
        is_beyond = sign * trace[start - 1 : start + step] > sign * level
        crossings = start + np.flatnonzero(is_beyond[1:] & ~is_beyond[:-1])
        if len(crossings := crossings[crossings >= ready]):
            is_stimulated = len(found) // 2 % 2 == 0
            found.append(
                {
                    "onset": crossings[0] / sfreq,
                    "state": "up" if is_up else "down",
                    "stimulated": is_stimulated,
                    "threshold": level,
                }
            )
            pause = refractory[0] if is_stimulated else refractory[1]
            ready = crossings[0] + round(pause * sfreq)
    return pd.DataFrame(found, columns=["onset", "state", "stimulated", "threshold"])


@checks_types
def subtract_unstimulated(stimulated: mne.BaseEpochs, unstimulated: mne.BaseEpochs) -> mne.Evoked:
    """Remove the ongoing slow oscillation from the response, by subtracting unstimulated trials.

    Equally many trials of each kind are averaged: the larger set keeps those nearest in time to the other's.
    Give trials of one state, up or down. The inputs are not changed.

    Parameters
    ----------
    stimulated : mne.Epochs
        The trials around detections with a pulse.
    unstimulated : mne.Epochs
        The trials around detections of the same state without a pulse, with the same channels and times.

    Returns
    -------
    mne.Evoked
        The stimulated average minus the unstimulated one.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from srcmodel import readouts
    >>> info, wave = mne.create_info(["C3"], 100, "eeg"), np.array([[30e-6, 50e-6, 30e-6]])  # simulated
    >>> stimulated = mne.EpochsArray([wave + [0, 8e-6, 0]] * 4, info, verbose=False)
    >>> unstimulated = mne.EpochsArray([wave] * 6, info, verbose=False)
    >>> with mne.use_log_level("error"):
    ...     response = readouts.subtract_unstimulated(stimulated, unstimulated)
    >>> (response.data[0] * 1e6).round().astype(int).tolist()
    [0, 8, 0]
    """
    a, b = stimulated.copy(), unstimulated.copy()
    mne.epochs.equalize_epoch_counts([a, b], method="mintime")
    if not len(a):
        raise InputError("There is no stimulated or no unstimulated event of this state to subtract.")
    return mne.combine_evoked([a.average(), b.average()], [1, -1])


@checks_types
def prepulse_tertiles(
    epochs: mne.BaseEpochs, channel: str = "C3", *, window: tuple[float, float] = (-0.02, -0.005)
) -> pd.DataFrame:
    """Sort trials into tertiles by the potential just before the pulse.

    The split follows Bergmann et al. 2012. The data are used as given, so remove any drift first, or it would
    decide the ranking. The ongoing EEG continues into the response, so the tertiles differ after the pulse even if
    the pulse has no effect.

    Parameters
    ----------
    epochs : mne.Epochs
        The trials.
    channel : str, default "C3"
        The channel to read.
    window : tuple of float, default (-0.02, -0.005)
        The start and stop of the mean, in s from the pulse. The stop is not included.

    Returns
    -------
    pandas.DataFrame
        One row for each trial. The columns are ``trial`` (its index in ``epochs``, from 0), the mean
        ``potential`` in V, and ``state``, which is "low", "middle" or "high". A trial with NaN in the
        window has no state, and the others are split without it.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from srcmodel import readouts
    >>> data = np.array([20e-6, -20e-6, 0])[:, None, None] * np.ones(100)  # simulated: three flat trials
    >>> epochs = mne.EpochsArray(data, mne.create_info(["C3"], 1000, "eeg"), tmin=-0.05, verbose=False)
    >>> readouts.prepulse_tertiles(epochs)["state"].tolist()
    ['high', 'low', 'middle']
    """
    data = epochs.get_data(picked(epochs, channel))[:, 0]
    potential = data[:, samples(epochs, window, "The pre-pulse potential")].mean(axis=1)
    is_known = np.isfinite(potential)
    ranks = np.argsort(np.argsort(np.where(is_known, potential, np.nan)))  # NaN ranks last
    n = is_known.sum()
    states = [("low", "middle", "high")[3 * rank // n] if rank < n else None for rank in ranks]
    return pd.DataFrame({"trial": range(len(potential)), "potential": potential, "state": states})
