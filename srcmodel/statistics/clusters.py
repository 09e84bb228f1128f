"""Cluster-based permutation tests of conditions or groups: on sensors, over time and frequency, or on fsaverage.

The method is that of Maris and Oostenveld 2007 (Journal of Neuroscience Methods 164, 177). MNE finds the clusters and
runs the permutations; this file supplies the statistics. For groups of different people, see also `groups.py`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import mne
import numpy as np
import pandas as pd
from scipy import sparse, stats

from anatomy.mesh import edge_graph
from anatomy.sources.grid import SourceGrid
from data_fetchers.template import template_cortex
from srcmodel.statistics.groups import GroupContrast, are_paired, contrast_of_groups
from srcmodel.statistics.inputs import BySubject, Stack, stacked, stacked_groups
from srcmodel.support.arguments import checks_types
from srcmodel.support.errors import InputError
from srcmodel.support.progress import working

_COLUMNS = ["p", "start", "stop", "mass", "n_cells", "d_lower", "d_upper"]
_MOST_CLUSTERS = 100
_TINY = 1e-300  # sparse estimates are often zero in all subjects


@dataclass(frozen=True, eq=False)
class ClusterTest:
    """The result of a cluster permutation test.

    A cell is one channel or source at one time, and at one frequency if the data have frequencies.
    A cluster's p applies to the cluster as a whole. It does not establish the effect's latency or location
    (Sassenhagen and Draschkow 2019, Psychophysiology 56, e13335).

    Attributes
    ----------
    statistic : numpy.ndarray
        The t or F of each cell: channels or sources (x frequencies) x samples.
    times : numpy.ndarray
        The time of each sample, in s.
    masks : list of numpy.ndarray
        One boolean array for each row of ``clusters``, shaped like ``statistic`` and true in its cells.
    clusters : pandas.DataFrame
        One row for each cluster, significant or not, by ascending p. The first 100 are kept.

        - ``p``: the cluster's p, corrected for the search over all cells.
        - ``start``, ``stop``: the times of its first and last sample, in s.
        - ``mass``: the sum of its t or F values. ``n_cells``: the number of its cells.
        - ``d_lower``, ``d_upper``: two bounds of the absolute Cohen's d, which are NaN for an F test.
          The upper is that of the cluster's strongest cell. The lower is that of the mean over the rectangle
          around the cluster, and can exceed the upper where noise averages out (Meyer et al. 2021, Developmental
          Cognitive Neuroscience 52, 101036). Both are inflated, because the cluster was selected for its effect.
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


@checks_types
def cluster_t_test(
    a: BySubject,
    b: BySubject | None = None,
    *,
    window: tuple[float, float] | None = None,
    forming_alpha: float = 0.05,
    n_permutations: int = 1024,
    seed: int = 0,
    paired: bool | None = None,
    covariates: pd.DataFrame | None = None,
) -> ClusterTest:
    """Compare two conditions or groups, or one with zero, by a two-sided cluster permutation test.

    Neighbouring cells (a channel or source at one time and frequency) whose t passes a threshold in the
    same direction form a cluster. Its mass, the sum of its t values, is compared with the largest mass when the
    signs of whole subjects are flipped (Maris and Oostenveld 2007, Journal of Neuroscience Methods 164, 177).
    With fewer than six subjects no cluster can reach p = 0.05.

    Groups of different people are compared by Welch's t. Their p is the larger of that from permuting the
    subjects and that from flipping their signs.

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
        The cluster-forming threshold: the uncorrected p below which a cell joins a cluster. It is not the
        significance level of the test.
    n_permutations : int, default 1024
        The number of sign flips. If no more than this many are possible, all are used.
    seed : int, default 0
        The seed of the random flips.
    paired : bool, optional
        Whether the same people are in all conditions. By default they are groups of different people if no
        subject is in two of them. Groups may differ in size and in variance, and each needs three subjects.
    covariates : pandas.DataFrame, optional
        For groups: a row for each subject, by their name, and a column for each covariate, such as age.

    Returns
    -------
    ClusterTest
        The t values and the clusters, with two bounds of Cohen's d. The upper bound is that of the
        cluster's strongest cell; the lower is that of the mean over the rectangle around the cluster.

    Notes
    -----
    Each ``Evoked`` is first referenced to the average of the tested channels. A single channel, or a
    response that is the same at all channels, would become zero and raises ``InputError``; test one channel with
    ``t_max_test`` on a table of subjects x times. A channel that more than half of the responses have is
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
    conditions = [a] if b is None else [a, b]
    search = Search(forming_alpha, n_permutations, seed)
    if not are_paired([list(each) for each in conditions], paired, covariates):
        return _between_groups(search, conditions, window, covariates, is_signed=True)
    stack = stacked(conditions, window, fewest=3)
    return search.t_test(stack, stack.data[0] - stack.data[1:].sum(axis=0))


@checks_types
def cluster_f_test(
    conditions: Sequence[BySubject],
    *,
    window: tuple[float, float] | None = None,
    forming_alpha: float = 0.05,
    n_permutations: int = 1024,
    seed: int = 0,
    paired: bool | None = None,
    covariates: pd.DataFrame | None = None,
) -> ClusterTest:
    """Compare several conditions or groups by a cluster permutation test of F.

    The method is that of ``cluster_t_test`` (Maris and Oostenveld 2007, Journal of Neuroscience Methods 164, 177).
    The statistic is the F of a one-way repeated-measures analysis of variance. Each subject's deviations
    from their own mean are flipped in sign as a whole, so the conditions may differ in variance.
    For groups it is a one-way F in which each group has its own variance.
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
        The cluster-forming threshold: the uncorrected p below which a cell joins a cluster. It is not the
        significance level of the test.
    n_permutations : int, default 1024
        The number of sign flips. If no more than this many are possible, all are used.
    seed : int, default 0
        The seed of the random flips.
    paired : bool, optional
        Whether the same people are in all conditions. By default they are groups of different people if no
        subject is in two of them. Groups may differ in size and in variance, and each needs three subjects.
    covariates : pandas.DataFrame, optional
        For groups: a row for each subject, by their name, and a column for each covariate, such as age.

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
    search = Search(forming_alpha, n_permutations, seed)
    if not are_paired([list(each) for each in conditions], paired, covariates):
        return _between_groups(search, conditions, window, covariates, is_signed=False)
    stack = stacked(conditions, window, fewest=3)
    return search.f_test(stack, stack.data)


def _between_groups(
    search: "Search",
    groups: Sequence[BySubject],
    window: tuple[float, float] | None,
    covariates: pd.DataFrame | None,
    *,
    is_signed: bool,
) -> ClusterTest:
    stack = stacked_groups(groups, window)
    contrast = contrast_of_groups(stack.subjects, len(groups), covariates)
    return search.group_test(stack, stack.data[0], contrast, is_signed=is_signed)


@dataclass(frozen=True)
class Search:
    """The settings of a cluster permutation test, with a method for each kind of test."""

    forming_alpha: float
    n_permutations: int
    seed: int

    def __post_init__(self) -> None:
        if not 0 < self.forming_alpha <= 1:
            raise InputError(
                f"`forming_alpha` is a p above 0 and up to 1, not {self.forming_alpha}. For 5%, give 0.05."
            )

    def t_test(self, stack: Stack, differences: np.ndarray) -> ClusterTest:
        """Test the differences against zero, two-sided: t = mean / (SD / √n).

        differences: subjects x the shape of one response.
        """
        n, flat = len(differences), _time_first(differences)
        squares = np.sum(flat**2, axis=0).ravel()

        def t(flipped: np.ndarray) -> np.ndarray:
            mean = flipped.mean(axis=0)
            return mean / np.sqrt((squares / n - mean**2).clip(1e-14 * squares + _TINY) / (n - 1))

        threshold = stats.t.ppf(1 - self.forming_alpha / 2, n - 1)
        return _summary(stack, self._run(stack, flat, t, threshold), differences)

    def f_test(self, stack: Stack, data: np.ndarray) -> ClusterTest:
        """Test the conditions by the F of a one-way repeated-measures ANOVA.

        With SS the sums of squares after each of the n subjects' means is subtracted:

            F = (n - 1) SS_conditions / (SS_total - SS_conditions)

        The null distribution comes from flipping the sign of each subject's deviations as a whole. Shuffling the
        conditions instead would assume that all are equally variable, which need not hold under a drug.

        data: conditions x subjects x the shape of one response.
        """
        k, n = data.shape[:2]
        if k < 2:
            raise InputError("An F test needs at least two conditions.")
        by_condition = np.array([_time_first(each) for each in data - data.mean(axis=0)])
        centred = by_condition.reshape(k, n, -1)
        total = np.sum(centred**2, axis=(0, 1))

        def f(flipped_ones: np.ndarray) -> np.ndarray:
            effect = np.sum((flipped_ones[:, 0] @ centred) ** 2, axis=0) / n
            return (n - 1) * effect / (total - effect).clip(1e-14 * total + _TINY)

        threshold = stats.f.ppf(1 - self.forming_alpha, k - 1, (k - 1) * (n - 1))
        # MNE flips one array of the statistic's shape. It gets ones, from which `f` reads the signs.
        return _summary(stack, self._run(stack, np.ones(by_condition.shape[1:]), f, threshold), None)

    def group_test(
        self, stack: Stack, values: np.ndarray, contrast: GroupContrast, *, is_signed: bool
    ) -> ClusterTest:
        """Test a contrast between groups, and give each cluster the larger p of sign flips and of permutations.

        values: subjects x the shape of one response.
        is_signed: whether to use the t of a single contrast rather than F.
        """
        by_time = _time_first(values)
        null = contrast.under_null(by_time.reshape(len(values), -1)).reshape(by_time.shape)
        power = 1 if is_signed or contrast.degrees_of_freedom[0] > 1 else 2

        def statistic(*parts: np.ndarray) -> np.ndarray:
            return contrast.statistic(np.concatenate(parts)).astype(float) ** power

        threshold = stats.f.ppf(1 - self.forming_alpha, *contrast.degrees_of_freedom) ** (
            0.5 if is_signed else 1
        )
        observed, clusters, by_signs, _ = self._run(stack, null, statistic, threshold)
        # MNE permutes the subjects between two arrays, and `statistic` joins these again.
        halves = np.array_split(null, 2)
        by_order = self._run(stack, halves, statistic, threshold)[2]
        found = observed, clusters, np.maximum(by_signs, by_order)
        return _summary(stack, found, values if is_signed else None, contrast.cohens_d)

    def _run(
        self, stack: Stack, data: np.ndarray | list[np.ndarray], statistic: object, threshold: float
    ) -> tuple:
        """Call MNE's cluster test. One array has its subjects' signs flipped; a list has its subjects permuted.

        An F test is run as two-sided too, because flipping all signs leaves F unchanged.
        """
        is_one = isinstance(data, np.ndarray)
        test = (
            mne.stats.spatio_temporal_cluster_1samp_test if is_one else mne.stats.spatio_temporal_cluster_test
        )
        # MNE logs a message about `seed` before it reads `verbose`.
        with working("Permuting the subjects"), mne.use_log_level("error"):
            return test(
                data,
                threshold,
                self.n_permutations,
                tail=0,
                stat_fun=statistic,
                adjacency=_adjacency(stack),
                seed=self.seed,
                buffer_size=None,
                verbose="error",
            )


def rectangle(mask: np.ndarray) -> np.ndarray:
    """Return the box around a cluster: its channels or sources, from its first to its last frequency and time."""
    positions, *others = np.nonzero(mask)
    box = np.zeros_like(mask)
    box[np.ix_(np.unique(positions), *(np.arange(each.min(), each.max() + 1) for each in others))] = True
    return box


def _time_first(values: np.ndarray) -> np.ndarray:
    """Reshape to MNE's subjects x samples x positions.

    A position is a source, a channel, or a channel at one frequency.
    """
    return values.reshape(len(values), -1, values.shape[-1]).swapaxes(1, 2)


def _adjacency(stack: Stack) -> sparse.coo_array:
    """Return which positions are neighbours, on the scalp or on the cortex, and in frequency."""
    if stack.info is not None:
        if stack.info.get_montage() is None:
            raise InputError(
                "The responses have no electrode positions, so neighbours are unknown. Set a montage."
            )
        if stack.info["nchan"] <= 3:  # too few to triangulate
            adjacency = sparse.coo_array(np.ones((stack.info["nchan"],) * 2))
        else:
            with mne.use_log_level("error"):
                adjacency, _ = mne.channels.find_ch_adjacency(stack.info, "eeg")
    elif (
        stack.example.subject == "fsaverage"
        and max(each.max() for each in stack.example.vertices) < template_cortex().n_left
    ):
        adjacency = (
            edge_graph(SourceGrid.from_hemispheres(template_cortex(), *stack.example.vertices).mesh) > 0
        )
    else:
        raise InputError("Sources must be on the template. Use `to_fsaverage` first.")
    if stack.frequencies is not None:
        adjacency = mne.stats.combine_adjacency(adjacency, len(stack.frequencies))
    return sparse.coo_array(adjacency)


def _cohens_d(differences: np.ndarray) -> np.ndarray:
    return differences.mean(axis=0) / np.maximum(differences.std(axis=0, ddof=1), _TINY)


def _summary(
    stack: Stack, found: tuple, differences: np.ndarray | None, cohens_d: Callable = _cohens_d
) -> ClusterTest:
    """Turn MNE's output into a `ClusterTest`. Without `differences`, the bounds of Cohen's d are NaN."""
    flat, clusters, p_values = found[:3]
    shape, rows, masks = stack.data.shape[2:], [], []
    columns = _COLUMNS if stack.frequencies is None else [*_COLUMNS, "low", "high"]
    order = sorted(
        range(len(clusters)), key=lambda index: (p_values[index], -abs(flat[clusters[index]].sum()))
    )
    for index in order[:_MOST_CLUSTERS]:
        mask = np.zeros(flat.shape, bool)
        mask[clusters[index]] = True
        mask = mask.T.reshape(shape)
        masks.append(mask)
        bounds = [np.nan, np.nan]
        if differences is not None:
            around = differences[:, rectangle(mask)].mean(axis=1)
            bounds = [np.abs(cohens_d(around)), np.abs(cohens_d(differences[:, mask])).max()]
        cells = np.nonzero(mask)
        span = stack.times[[cells[-1].min(), cells[-1].max()]]
        band = (
            [] if stack.frequencies is None else stack.frequencies[[cells[1].min(), cells[1].max()]].tolist()
        )
        rows.append([p_values[index], *span, flat[clusters[index]].sum(), mask.sum(), *bounds, *band])
    return ClusterTest(
        statistic=flat.T.reshape(shape),
        times=stack.times,
        masks=masks,
        clusters=pd.DataFrame(rows, columns=columns, dtype=float),
        n_subjects=len(stack.subjects),
        n_dropped=stack.n_dropped,
        channels=stack.channels,
        frequencies=stack.frequencies,
        interpolated=stack.interpolated,
    )
