"""Test-retest reliability by Lin's concordance correlation coefficient.

Its spatial and temporal forms follow Song et al. 2023 (Brain Topography 37, 19).
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srcmodel.statistics.inputs import BySubject, stacked
from srcmodel.support.arguments import checks_types

RESPONSE_WINDOW = (0.02, 0.3)


@checks_types
def concordance(a: ArrayLike, b: ArrayLike, axis: int = -1) -> np.ndarray:
    """Compute Lin's concordance correlation coefficient (CCC) of two arrays.

    It is 1 only where the values are equal. Unlike Pearson's correlation, it falls with an offset or a
    change of scale. With variances and the covariance divided by n, it is (Lin 1989, Biometrics 45, 255)::

        2 cov(a, b) / (var a + var b + (mean a - mean b)²)

    Parameters
    ----------
    a : array_like
        The first measurement.
    b : array_like
        The second, in the same shape and unit.
    axis : int, default -1
        The axis along which the values are compared.

    Returns
    -------
    numpy.ndarray or float
        The concordance, from -1 to 1, in the shape of the input without ``axis``. It is NaN where a value is
        NaN, or where both arrays hold one and the same constant.

    Examples
    --------
    >>> from srcmodel import statistics
    >>> float(statistics.concordance([1, 2, 3], [1, 2, 3]))  # simulated values
    1.0
    >>> round(float(statistics.concordance([1, 2, 3], [2, 3, 4])), 3)  # an offset of 1 leaves 4/7
    0.571
    """
    a, b = np.asarray(a, float), np.asarray(b, float)
    covariance = np.mean((a - a.mean(axis, keepdims=True)) * (b - b.mean(axis, keepdims=True)), axis)
    return 2 * covariance / (a.var(axis) + b.var(axis) + (a.mean(axis) - b.mean(axis)) ** 2)


@checks_types
def spatial_concordance(
    first: BySubject, second: BySubject, window: tuple[float, float] = RESPONSE_WINDOW
) -> pd.DataFrame:
    """Compare two sessions' maps by Lin's concordance, for each subject and time.

    The concordance is taken across channels or sources. The responses are prepared as for
    ``cluster_t_test``, which includes the average reference.

    Parameters
    ----------
    first : mapping of str to mne.Evoked or mne.SourceEstimate
        Each subject's response in the first session.
    second : mapping of str to mne.Evoked or mne.SourceEstimate
        Each subject's response in the second session.
    window : tuple of float, default (0.02, 0.3)
        The start and stop of the comparison, in s. The stop is not included.

    Returns
    -------
    pandas.DataFrame
        Subjects x times (in s), as ``concordance_test`` takes it. ``attrs["n_dropped"]`` counts the subjects
        without both sessions.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from srcmodel import statistics
    >>> data = np.random.default_rng(0).normal(0, 1e-6, (3, 30))  # simulated
    >>> info = mne.create_info(["C3", "Cz", "C4"], 100, "eeg")
    >>> first, second = {"s1": mne.EvokedArray(data, info)}, {"s1": mne.EvokedArray(2 * data, info)}
    >>> table = statistics.spatial_concordance(first, second, window=(0.1, 0.13))
    >>> table.loc["s1"].round(2).to_dict()  # the same maps at twice the size give 4/5
    {0.1: 0.8, 0.11: 0.8, 0.12: 0.8}
    """
    stack = stacked([first, second], window, fewest=1)
    table = pd.DataFrame(concordance(stack.data[0], stack.data[1], axis=1), stack.subjects, stack.times)
    table.attrs["n_dropped"] = stack.n_dropped
    return table


@checks_types
def temporal_concordance(
    first: BySubject, second: BySubject, window: tuple[float, float] = RESPONSE_WINDOW
) -> pd.DataFrame:
    """Compare two sessions' waveforms by Lin's concordance, for each subject and channel or source.

    The concordance is taken across the window's samples. The responses are prepared as for
    ``cluster_t_test``, which includes the average reference.

    Parameters
    ----------
    first : mapping of str to mne.Evoked or mne.SourceEstimate
        Each subject's response in the first session.
    second : mapping of str to mne.Evoked or mne.SourceEstimate
        Each subject's response in the second session.
    window : tuple of float, default (0.02, 0.3)
        The start and stop of the comparison, in s. The stop is not included.

    Returns
    -------
    pandas.DataFrame
        Subjects x channels (by name) or sources (numbered from 0), as ``concordance_test`` takes it.
        ``attrs["n_dropped"]`` counts the subjects without both sessions.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from srcmodel import statistics
    >>> data = np.random.default_rng(0).normal(0, 1e-6, (3, 30))  # simulated
    >>> evoked = mne.EvokedArray(data, mne.create_info(["C3", "Cz", "C4"], 100, "eeg"))
    >>> table = statistics.temporal_concordance({"s1": evoked, "s2": evoked}, {"s1": evoked})
    >>> table.loc["s1"].round(2).to_dict(), table.attrs["n_dropped"]  # s2 has no second session
    ({'C3': 1.0, 'C4': 1.0, 'Cz': 1.0}, 1)
    """
    stack = stacked([first, second], window, fewest=1)
    table = pd.DataFrame(concordance(stack.data[0], stack.data[1]), stack.subjects, stack.channels)
    table.attrs["n_dropped"] = stack.n_dropped
    return table
