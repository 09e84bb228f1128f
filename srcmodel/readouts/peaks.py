"""The response's components, for sensors or ROI trials."""

from collections.abc import Mapping

import mne
import numpy as np
import pandas as pd
from scipy.signal import find_peaks

from srcmodel.readouts.picking import Channels, picked, samples

WAKE_PEAKS = {
    "P30": (0.02, 0.04),
    "N45": (0.035, 0.055),
    "P60": (0.05, 0.08),
    "N100": (0.085, 0.15),
    "P180": (0.15, 0.25),
}
SLEEP_PEAKS = {
    "P40": (0.02, 0.07),
    "N120": (0.08, 0.15),
    "P180": (0.15, 0.28),
    "N400": (0.3, 0.6),
    "P1000": (0.7, 1.3),
}
_PROMINENT = 5.0  # baseline SDs


def response_peaks(
    evoked: mne.Evoked,
    channels: Channels = "C3",
    *,
    components: Mapping[str, tuple[float, float]] = WAKE_PEAKS,
    baseline: tuple[float, float] = (-0.1, -0.005),
) -> pd.DataFrame:
    """`component`, `latency` (s) and `amplitude` in the channels' mean; NaN where no peak stands out of the noise.

    A name that starts with N is a trough.
    A peak need not cross zero, but must stand 5 baseline SDs above its surroundings.
    """
    trace = evoked.get_data(picked(evoked, channels)).mean(axis=0)
    before, rows = trace[samples(evoked, baseline, "The baseline of the peaks")], []
    for name, window in components.items():
        part, signed = samples(evoked, window, name), -trace if name.startswith("N") else trace
        found = [
            peak
            for peak in find_peaks(signed, prominence=_PROMINENT * before.std())[0]
            if part.start <= peak < part.stop
        ]
        peak = max(found, key=signed.__getitem__, default=None)
        rows.append(
            (name, np.nan, np.nan)
            if peak is None
            else (name, evoked.times[peak], trace[peak] - before.mean())
        )
    return pd.DataFrame(rows, columns=["component", "latency", "amplitude"])
