"""Test-retest reliability by Lin's concordance (Lin 1989), as in Song et al. 2023."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srcmodel.statistics.inputs import BySubject, stacked

RESPONSE_WINDOW = (0.02, 0.3)


def concordance(a: ArrayLike, b: ArrayLike, axis: int = -1) -> np.ndarray:
    """2 cov(a, b) / (var a + var b + (mean a - mean b)²) along an axis (Lin 1989)."""
    a, b = np.asarray(a, float), np.asarray(b, float)
    covariance = np.mean((a - a.mean(axis, keepdims=True)) * (b - b.mean(axis, keepdims=True)), axis)
    return 2 * covariance / (a.var(axis) + b.var(axis) + (a.mean(axis) - b.mean(axis)) ** 2)


def spatial_concordance(
    first: BySubject, second: BySubject, window: tuple[float, float] = RESPONSE_WINDOW
) -> pd.DataFrame:
    """Of the two sessions' maps: subjects x times. `attrs["n_dropped"]` counts subjects without both."""
    stack = stacked([first, second], window, fewest=1)
    table = pd.DataFrame(concordance(stack.data[0], stack.data[1], axis=1), stack.subjects, stack.times)
    table.attrs["n_dropped"] = stack.n_dropped
    return table


def temporal_concordance(
    first: BySubject, second: BySubject, window: tuple[float, float] = RESPONSE_WINDOW
) -> pd.DataFrame:
    """Of the two sessions' waveforms: subjects x channels or sources."""
    stack = stacked([first, second], window, fewest=1)
    table = pd.DataFrame(concordance(stack.data[0], stack.data[1]), stack.subjects, stack.channels)
    table.attrs["n_dropped"] = stack.n_dropped
    return table
