"""Cluster permutation tests within subjects: on sensors, over time and frequency, or on fsaverage's sources."""

from collections.abc import Sequence

from srcmodel.statistics.cluster_result import ClusterTest
from srcmodel.statistics.cluster_search import Search
from srcmodel.statistics.inputs import BySubject, stacked


def cluster_t_test(
    a: BySubject,
    b: BySubject | None = None,
    *,
    window: tuple[float, float] | None = None,
    forming_alpha: float = 0.05,
    n_permutations: int = 1024,
    seed: int = 0,
) -> ClusterTest:
    """Compare two paired conditions, or one with zero, by a two-sided cluster permutation test.

    Neighbouring cells (a channel or source at one time and frequency) whose t passes a threshold in the
    same direction form a cluster. The sum of its t values is compared with the largest such sum when the
    signs of whole subjects are flipped. With under six subjects no cluster can reach p = 0.05.

    Parameters
    ----------
    a : mapping of str to mne.Evoked, mne.time_frequency.AverageTFR or mne.SourceEstimate
        Each subject's response. At least three subjects are needed.
    b : mapping, optional
        Each subject's response in the other condition; ``a - b`` is tested. A subject who lacks either is
        left out. By default ``a`` is tested against zero.
    window : tuple of float, optional
        The start and stop of the test, in s. The stop is not included. By default it is the span that all
        responses share.
    forming_alpha : float, default 0.05
        The uncorrected p below which a cell joins a cluster. It is not the level of the test.
    n_permutations : int, default 1024
        The number of sign flips. If no more than these are possible, all are used.
    seed : int, default 0
        The seed of the random flips.

    Returns
    -------
    ClusterTest
        The t values and the clusters, with two bounds of Cohen's d. The upper bound is that of the
        cluster's best cell; the lower is that of the mean over the rectangle around the cluster.

    Notes
    -----
    Each ``Evoked`` is first referenced to the average of the tested channels. A single channel, or a
    response that is the same at all, would become zero and raises ``InputError``; test one channel with
    ``t_max_test`` on a table of subjects x times. A channel that over half of the responses have is
    interpolated in the rest, and rarer ones are left out. Channels need positions or 10-05 names. Sources
    must be on the template, as ``srcmodel.to_fsaverage`` returns them.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from srcmodel import statistics
    >>> data = np.random.default_rng(0).normal(0, 1e-6, (2, 10, 3, 30))  # simulated: 10 subjects, twice
    >>> data[0, :, 0, 10:15] += 8e-6  # an effect at C3 from 100 to 140 ms
    >>> info = mne.create_info(["C3", "Cz", "C4"], 100, "eeg")
    >>> a, b = ({f"s{k}": mne.EvokedArray(x, info) for k, x in enumerate(each)} for each in data)
    >>> best = statistics.cluster_t_test(a, b, forming_alpha=0.001).clusters.iloc[0]
    >>> float(best["start"]), float(best["stop"]), bool(best["p"] < 0.05)
    (0.1, 0.14, True)
    """
    stack = stacked([a] if b is None else [a, b], window, fewest=3)
    return Search(forming_alpha, n_permutations, seed).t_test(
        stack, stack.data[0] - stack.data[1:].sum(axis=0)
    )


def cluster_f_test(
    conditions: Sequence[BySubject],
    *,
    window: tuple[float, float] | None = None,
    forming_alpha: float = 0.05,
    n_permutations: int = 1024,
    seed: int = 0,
) -> ClusterTest:
    """Compare several conditions of the same subjects by a cluster permutation test of F.

    The statistic is the F of a one-way repeated-measures analysis of variance. Each subject's deviations
    from their own mean are flipped in sign as a whole, so the conditions may differ in variance.
    The responses are prepared as for ``cluster_t_test``, which includes the average reference.

    Parameters
    ----------
    conditions : sequence of mapping
        Two or more conditions. Each maps a subject to an ``mne.Evoked``, ``AverageTFR`` or
        ``SourceEstimate``. A subject who lacks a condition is left out, and at least three must remain.
    window : tuple of float, optional
        The start and stop of the test, in s. The stop is not included. By default it is the span that all
        responses share.
    forming_alpha : float, default 0.05
        The uncorrected p below which a cell joins a cluster. It is not the level of the test.
    n_permutations : int, default 1024
        The number of sign flips. If no more than these are possible, all are used.
    seed : int, default 0
        The seed of the random flips.

    Returns
    -------
    ClusterTest
        The F values and the clusters. The bounds of Cohen's d are NaN.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from srcmodel import statistics
    >>> data = np.random.default_rng(0).normal(0, 1e-6, (3, 10, 3, 30))  # simulated: 3 conditions
    >>> data[2, :, 0, 10:15] += 8e-6  # an effect in the third, at C3 from 100 to 140 ms
    >>> info = mne.create_info(["C3", "Cz", "C4"], 100, "eeg")
    >>> conditions = [{f"s{k}": mne.EvokedArray(x, info) for k, x in enumerate(each)} for each in data]
    >>> best = statistics.cluster_f_test(conditions, forming_alpha=0.001).clusters.iloc[0]
    >>> float(best["start"]), float(best["stop"]), bool(best["p"] < 0.05)
    (0.1, 0.14, True)
    """
    stack = stacked(conditions, window, fewest=3)
    return Search(forming_alpha, n_permutations, seed).f_test(stack, stack.data)
