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
    """Two-sided and paired; without `b`, against zero. Each maps a subject to an Evoked, AverageTFR or SourceEstimate.

    The upper bound of d is the cluster's largest cell; the lower is of the mean over the rectangle around it.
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
    """One-way repeated-measures F."""
    stack = stacked(conditions, window, fewest=3)
    return Search(forming_alpha, n_permutations, seed).f_test(stack, stack.data)
