"""Peaks of a short series. Importing scipy.signal for this would take a fifth of the time of a whole run."""

import numpy as np


def peaks_and_prominences(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The samples that are higher than both neighbours (the middle of a flat top), and how far each stands out.

    On each side of a peak, take the lowest value before a higher one or the end. The prominence is the
    height above the higher of these two, as in scipy.signal.
    """
    (steps,) = np.nonzero(np.diff(values))
    rises = values[steps + 1] > values[steps]
    is_top = rises[:-1] & ~rises[1:]
    peaks = (steps[:-1][is_top] + 1 + steps[1:][is_top]) // 2
    bases = [max(_lowest(values[peak::-1]), _lowest(values[peak:])) for peak in peaks]
    return peaks, values[peaks] - bases


def _lowest(side: np.ndarray) -> float:
    """Before the first value that is higher than the one at the start."""
    return side[np.maximum.accumulate(side) <= side[0]].min()
