"""What a cluster permutation test returns."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class ClusterTest:
    """The result of a cluster permutation test.

    A cell is one channel or source at one time, and at one frequency if the data have frequencies.
    A cluster's p speaks for the whole cluster, not for its times or places.

    Attributes
    ----------
    statistic : numpy.ndarray
        The t or F of each cell: channels or sources (x frequencies) x samples.
    times : numpy.ndarray
        The time of each sample, in s.
    masks : list of numpy.ndarray
        One boolean array for each row of ``clusters``, shaped like ``statistic`` and true in its cells.
    clusters : pandas.DataFrame
        One row for each cluster, significant or not, by rising p. The 100 best are kept.

        - ``p``: the cluster's p, corrected for the search over all cells.
        - ``start``, ``stop``: the times of its first and last sample, in s.
        - ``mass``: the sum of its t or F values. ``n_cells``: the number of its cells.
        - ``d_lower``, ``d_upper``: two bounds of the absolute Cohen's d, which are NaN for an F test.
          The upper is that of the cluster's best cell. The lower is that of the mean over the rectangle
          around the cluster, and can exceed the upper where noise averages out. Selection inflates both.
        - ``low``, ``high``: its lowest and highest frequency, in Hz. Only for data with frequencies.
        - ``p_corrected``: p after Bonferroni's correction. Only in the t tests of ``interaction_test``
          and ``follow_up_tests``.
    n_subjects : int
        The number of subjects tested.
    n_dropped : int
        The number of subjects left out for lack of a condition.
    channels : list of str or None
        The names along the first axis of ``statistic``. They are sorted, so their order may differ from
        the input's. It is None for sources.
    frequencies : numpy.ndarray or None
        The frequencies, in Hz, or None if the data have none.
    interpolated : dict of str to int
        For each channel that was interpolated, the number of responses that lacked it.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from srcmodel import statistics
    >>> data = np.random.default_rng(0).normal(0, 1e-6, (10, 3, 30))  # simulated: 10 subjects
    >>> data[:, :, 10:15] += [[5e-6], [0], [-5e-6]]  # an effect at C3 and C4 from 100 to 140 ms
    >>> info = mne.create_info(["C3", "Cz", "C4"], 100, "eeg")
    >>> responses = {f"s{k}": mne.EvokedArray(x, info) for k, x in enumerate(data)}
    >>> test = statistics.cluster_t_test(responses, forming_alpha=0.001)
    >>> test.n_subjects, test.channels, test.statistic.shape
    (10, ['C3', 'C4', 'Cz'], (3, 30))
    >>> test.times[test.masks[0].any(axis=0)].tolist()  # the best cluster's times
    [0.1, 0.11, 0.12, 0.13, 0.14]
    """

    statistic: np.ndarray
    times: np.ndarray
    masks: list[np.ndarray]
    clusters: pd.DataFrame
    n_subjects: int
    n_dropped: int
    channels: list[str] | None
    frequencies: np.ndarray | None = None
    interpolated: dict[str, int] = field(default_factory=dict)
