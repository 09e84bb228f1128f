"""Time windows that follow the peaks of a response."""

from itertools import pairwise

import mne
import pandas as pd
from scipy.signal import find_peaks

from srcmodel.statistics.reliability import RESPONSE_WINDOW
from srcmodel.support.windows import half_open


def field_windows(
    evoked: mne.Evoked, window: tuple[float, float] = RESPONSE_WINDOW, prominence: float = 0.05
) -> pd.DataFrame:
    """A window about each peak of the field amplitude, from trough to trough.

    `prominence` is a share of the largest.
    """
    samples = half_open(evoked.times, *window)
    good = evoked.copy().pick("eeg", exclude="bads")
    times, amplitude = evoked.times[samples], good.data[:, samples].std(axis=0)
    peaks, _ = find_peaks(amplitude, prominence=prominence * amplitude.max())
    edges = [window[0], *(times[a + amplitude[a:b].argmin()] for a, b in pairwise(peaks)), window[1]]
    return pd.DataFrame(
        {"start": edges[: len(peaks)], "peak": times[peaks], "stop": edges[1 : len(peaks) + 1]}
    )
