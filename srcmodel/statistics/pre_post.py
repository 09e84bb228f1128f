"""Cluster permutation tests for a design with a recording before and after each drug.

They follow Song et al. 2025 (Progress in Neuro-Psychopharmacology and Biological Psychiatry 136, 111167).
"""

from collections.abc import Mapping
from itertools import combinations
from typing import TypeVar

import numpy as np

from srcmodel.statistics.clusters import ClusterTest, Search, rectangle
from srcmodel.statistics.inputs import BySubject, Stack, stacked
from srcmodel.support.arguments import checks_types
from srcmodel.support.errors import InputError

K = TypeVar("K")


@checks_types
def interaction_test(
    pre: Mapping[str, BySubject],
    post: Mapping[str, BySubject],
    *,
    window: tuple[float, float] | None = None,
    forming_alpha: float = 0.05,
    n_permutations: int = 1024,
    seed: int = 0,
) -> tuple[ClusterTest, dict[tuple[str, str], ClusterTest]]:
    """Test whether the change from before to after a drug differs between drugs.

    This is the interaction of time (pre, post) and drug. The changes, post minus pre, get a cluster F test
    over all drugs and a cluster t test for each pair of drugs. The responses are prepared as for
    ``cluster_t_test``, which includes the average reference.

    Parameters
    ----------
    pre : mapping of str to mapping
        For each of two or more drugs, a mapping from subject to the response before it: an ``mne.Evoked``,
        ``AverageTFR`` or ``SourceEstimate``.
    post : mapping of str to mapping
        The responses after the same drugs. A subject who lacks any response is left out of every test,
        and at least three must remain.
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

    Returns
    -------
    interaction : ClusterTest
        The F test of the changes.
    pairs : dict of (str, str) to ClusterTest
        For each pair of drugs, in the order of ``pre``, the t test of the first's change minus the second's.
        Its clusters have the column ``p_corrected``, which is Bonferroni's correction over the pairs.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from srcmodel import statistics
    >>> data = np.random.default_rng(0).normal(0, 1e-6, (4, 10, 3, 30))  # simulated: 10 subjects
    >>> data[3, :, 0, 10:15] += 12e-6  # an effect after the drug, at C3 from 100 to 140 ms
    >>> info = mne.create_info(["C3", "Cz", "C4"], 100, "eeg")
    >>> a, b, c, d = ({f"s{k}": mne.EvokedArray(x, info) for k, x in enumerate(each)} for each in data)
    >>> test, pairs = statistics.interaction_test({"placebo": a, "drug": b}, {"placebo": c, "drug": d})
    >>> test.clusters.loc[0, ["start", "stop"]].tolist(), bool(test.clusters["p"][0] < 0.05), list(pairs)
    ([0.1, 0.14], True, [('placebo', 'drug')])
    """
    search = Search(forming_alpha, n_permutations, seed)
    overall, stack, changes = f_test_of_changes(pre, post, window, search)
    pairs = {(a, b): search.t_test(stack, changes[a] - changes[b]) for a, b in combinations(changes, 2)}
    return overall, _with_bonferroni(pairs)


@checks_types
def follow_up_tests(
    pre: Mapping[str, BySubject],
    post: Mapping[str, BySubject],
    within: ClusterTest,
    *,
    cluster: int = 0,
    forming_alpha: float = 0.05,
    n_permutations: int = 1024,
    seed: int = 0,
) -> dict[str, ClusterTest]:
    """Test post against pre for each drug, around one cluster of the interaction.

    Each cluster t test is restricted to the rectangle around that cluster: its channels or sources, from its first
    to its last time and frequency. The F test selected that rectangle, so these tests describe its effect and
    are not further evidence for one.

    Parameters
    ----------
    pre : mapping of str to mapping
        For each drug, a mapping from subject to the response before it, as given to ``interaction_test``.
    post : mapping of str to mapping
        The responses after the same drugs.
    within : ClusterTest
        The F test that ``interaction_test`` returned for the same data.
    cluster : int, default 0
        The row of ``within.clusters`` to follow up. Row 0 has the smallest p.
    forming_alpha : float, default 0.05
        The cluster-forming threshold: the uncorrected p below which a cell joins a cluster. It is not the
        significance level of the test.
    n_permutations : int, default 1024
        The number of sign flips. If no more than this many are possible, all are used.
    seed : int, default 0
        The seed of the random flips.

    Returns
    -------
    dict of str to ClusterTest
        For each drug, the t test of post minus pre. Its ``statistic`` is zero outside the rectangle.
        Its clusters have the column ``p_corrected``, which is Bonferroni's correction over the drugs.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from srcmodel import statistics
    >>> data = np.random.default_rng(0).normal(0, 1e-6, (4, 10, 3, 30))  # simulated: 10 subjects
    >>> data[3, :, 0, 10:15] += 12e-6  # an effect after the drug only
    >>> info = mne.create_info(["C3", "Cz", "C4"], 100, "eeg")
    >>> a, b, c, d = ({f"s{k}": mne.EvokedArray(x, info) for k, x in enumerate(each)} for each in data)
    >>> pre, post = {"placebo": a, "drug": b}, {"placebo": c, "drug": d}
    >>> tests = statistics.follow_up_tests(pre, post, statistics.interaction_test(pre, post)[0])
    >>> {drug: bool((test.clusters["p_corrected"] < 0.01).any()) for drug, test in tests.items()}
    {'placebo': False, 'drug': True}
    """
    if not 0 <= cluster < len(within.masks):
        raise InputError(
            f"The F test has {len(within.masks)} cluster(s), so there is no cluster {cluster} to follow up."
        )
    stack, changes = _changes(pre, post, (within.times[0], within.times[-1] + 1e-5))
    if stack.data.shape[2:] != within.statistic.shape or stack.channels != within.channels:
        raise InputError("`within` is a test of other data. Give the F test of the same `pre` and `post`.")
    search = Search(forming_alpha, n_permutations, seed)
    return tests_within(rectangle(within.masks[cluster]), stack, changes, search)


def tests_within(
    box: np.ndarray, stack: Stack, differences: dict[K, np.ndarray], search: Search
) -> dict[K, ClusterTest]:
    """Run a cluster t test of each difference within the mask `box`, with Bonferroni's correction for their number."""
    return _with_bonferroni({key: search.t_test(stack, each * box) for key, each in differences.items()})


def f_test_of_changes(
    pre: Mapping[str, BySubject],
    post: Mapping[str, BySubject],
    window: tuple[float, float] | None,
    search: Search,
) -> tuple[ClusterTest, Stack, dict[str, np.ndarray]]:
    """Test the interaction, without the tests of pairs of drugs. Also return the stacked data and the changes."""
    stack, changes = _changes(pre, post, window)
    return search.f_test(stack, np.array(list(changes.values()))), stack, changes


def _changes(
    pre: Mapping[str, BySubject], post: Mapping[str, BySubject], window: tuple[float, float] | None
) -> tuple[Stack, dict[str, np.ndarray]]:
    """Return the stacked data, and post minus pre for each drug, with subjects on the first axis."""
    if set(pre) != set(post):
        raise InputError(f"`pre` has the drugs {list(pre)} and `post` has {list(post)}. Give the same.")
    stack = stacked([each[drug] for each in (post, pre) for drug in pre], window, fewest=3)
    return stack, dict(zip(pre, stack.data[: len(pre)] - stack.data[len(pre) :], strict=True))


def _with_bonferroni(tests: dict[K, ClusterTest]) -> dict[K, ClusterTest]:
    for test in tests.values():
        test.clusters["p_corrected"] = (test.clusters["p"] * len(tests)).clip(upper=1)
    return tests
