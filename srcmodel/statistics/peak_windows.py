"""Time windows of interest around the peaks of a response's global field amplitude."""

from itertools import pairwise

import mne
import pandas as pd
from scipy.signal import find_peaks

from srcmodel.statistics.reliability import RESPONSE_WINDOW
from srcmodel.support.arguments import checks_types
from srcmodel.support.errors import InputError
from srcmodel.support.windows import half_open


@checks_types
def field_windows(
    evoked: mne.Evoked, window: tuple[float, float] = RESPONSE_WINDOW, prominence: float = 0.05
) -> pd.DataFrame:
    """Cut a response into one window around each peak of its global field amplitude.

    The field amplitude, also called global field power, is the standard deviation across the good EEG channels at
    each time (Lehmann and Skrandies 1980, Electroencephalography and Clinical Neurophysiology 48, 609). Each window
    runs from trough to trough, except that the first starts and the last stops with ``window``.

    Parameters
    ----------
    evoked : mne.Evoked
        The response, such as a group's average, with two or more good EEG channels.
    window : tuple of float, default (0.02, 0.3)
        The start and stop of the search, in s. The stop is not included.
    prominence : float, default 0.05
        How far a peak must stand above its surroundings, as a share of the largest amplitude in ``window``.

    Returns
    -------
    pandas.DataFrame
        One row for each peak, in the order of time, with the columns ``start``, ``peak`` and ``stop``, in s.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from srcmodel import statistics
    >>> times = np.arange(300) / 1000
    >>> wave = sum(np.exp(-(((times - at) / 0.02) ** 2)) for at in (0.06, 0.18))  # simulated: two peaks
    >>> evoked = mne.EvokedArray(1e-6 * np.array([wave, -wave]), mne.create_info(2, 1000, "eeg"))
    >>> statistics.field_windows(evoked).round(3).to_numpy().tolist()
    [[0.02, 0.06, 0.12], [0.12, 0.18, 0.3]]
    """
    if not 0 <= prominence <= 1:
        raise InputError(f"`prominence` is a share from 0 to 1, not {prominence}. For 5%, give 0.05.")
    if len(mne.pick_types(evoked.info, eeg=True, exclude="bads")) < 2:
        raise InputError(
            "The field amplitude is the spread across two or more good EEG channels. Give all channels."
        )
    samples = half_open(evoked.times, *window)
    good = evoked.copy().pick("eeg", exclude="bads")
    times, amplitude = evoked.times[samples], good.data[:, samples].std(axis=0)
    peaks, _ = find_peaks(amplitude, prominence=prominence * amplitude.max())
    edges = [window[0], *(times[a + amplitude[a:b].argmin()] for a, b in pairwise(peaks)), window[1]]
    return pd.DataFrame(
        {"start": edges[: len(peaks)], "peak": times[peaks], "stop": edges[1 : len(peaks) + 1]}
    )
