"""Find the components of the TMS-evoked potential (TEP), at sensors or in ROIs."""

from collections.abc import Mapping

import mne
import numpy as np
import pandas as pd
import scipy  # its slow modules load on first use

from srcmodel.readouts.picking import Channels, picked, samples
from srcmodel.support.arguments import checks_types

WAKE_PEAKS = {
    "P30": (0.02, 0.04),
    "N45": (0.035, 0.055),
    "P60": (0.05, 0.08),
    "N100": (0.085, 0.15),
    "P180": (0.15, 0.25),
}
"""The components of the response in wakefulness, with their search windows.

It maps P30, N45, P60, N100 and P180 to the start and stop of the search, in s from the pulse. P is a
positive peak, N is a trough, and the number is the usual latency in ms. The windows are this package's
choice, and are the default of ``response_peaks``.

Examples
--------
>>> from srcmodel import readouts
>>> readouts.WAKE_PEAKS["N100"]
(0.085, 0.15)
"""

SLEEP_PEAKS = {
    "P40": (0.02, 0.07),
    "N120": (0.08, 0.15),
    "P180": (0.15, 0.28),
    "N400": (0.3, 0.6),
    "P1000": (0.7, 1.3),
}
"""The components of the response in sleep, with their search windows.

It maps P40, N120, P180, N400 and P1000, the components of Bergmann et al. 2012, to the start and stop
of the search, in s from the pulse. The windows are this package's choice. ``sleep_components`` uses
them, and ``response_peaks`` takes them as ``components``.

Examples
--------
>>> from srcmodel import readouts
>>> readouts.SLEEP_PEAKS["N400"]
(0.3, 0.6)
"""

_LEAST_PROMINENCE = 5.0  # in SDs of the baseline


@checks_types
def response_peaks(
    evoked: mne.Evoked,
    channels: Channels = "C3",
    *,
    components: Mapping[str, tuple[float, float]] = WAKE_PEAKS,
    baseline: tuple[float, float] = (-0.1, -0.005),
) -> pd.DataFrame:
    """Find the latency and amplitude of the response's components.

    Each component is the highest peak, or deepest trough, of the channels' mean within its window. A peak
    need not cross zero, but its prominence (its height above its surroundings) must be at least 5 standard
    deviations of the baseline. That criterion is our own.

    Parameters
    ----------
    evoked : mne.Evoked
        The average response. It must cover the baseline and every component's window.
    channels : str or sequence of str or None, default "C3"
        The channels to average. None takes the good EEG channels, whose mean is zero in the average
        reference.
    components : mapping of str to tuple of float, default WAKE_PEAKS
        The start and stop of each component's search, in s. The stop is not included. A name that starts
        with N is a trough. For sleep, give ``SLEEP_PEAKS``.
    baseline : tuple of float, default (-0.1, -0.005)
        The start and stop of the baseline, in s. The stop is not included.

    Returns
    -------
    pandas.DataFrame
        One row for each ``component``, with its ``latency`` in s and its ``amplitude`` from the baseline's
        mean, in the data's unit (V for EEG). Both are NaN where no peak stands out of the noise.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from srcmodel import readouts
    >>> times = np.arange(-100, 300) / 1000
    >>> wave = -8e-6 * np.exp(-(((times - 0.11) / 0.02) ** 2))  # simulated: -8 µV at 110 ms
    >>> evoked = mne.EvokedArray([wave], mne.create_info(["C3"], 1000, "eeg"), tmin=-0.1)
    >>> readouts.response_peaks(evoked).dropna().round(7).to_dict("records")
    [{'component': 'N100', 'latency': 0.11, 'amplitude': -8e-06}]
    """
    trace = evoked.get_data(picked(evoked, channels)).mean(axis=0)
    before = trace[samples(evoked, baseline, "The baseline of the peaks")]
    rows = []
    for name, window in components.items():
        part = samples(evoked, window, name)
        signed = -trace if name.startswith("N") else trace
        peaks, _ = scipy.signal.find_peaks(signed, prominence=_LEAST_PROMINENCE * before.std())
        inside = peaks[(peaks >= part.start) & (peaks < part.stop)]
        if len(inside):
            peak = inside[signed[inside].argmax()]
            rows.append((name, evoked.times[peak], trace[peak] - before.mean()))
        else:
            rows.append((name, np.nan, np.nan))
    return pd.DataFrame(rows, columns=["component", "latency", "amplitude"])
