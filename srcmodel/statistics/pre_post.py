"""Cluster tests of a design with a recording before and after each drug."""

from collections.abc import Mapping
from itertools import combinations
from typing import TypeVar

import numpy as np

from srcmodel.statistics.cluster_result import ClusterTest
from srcmodel.statistics.cluster_search import Search, rectangle
from srcmodel.statistics.inputs import BySubject, Stack, stacked
from srcmodel.support.errors import InputError

K = TypeVar("K")


def interaction_test(
    pre: Mapping[str, BySubject],
    post: Mapping[str, BySubject],
    *,
    window: tuple[float, float] | None = None,
    forming_alpha: float = 0.05,
    n_permutations: int = 1024,
    seed: int = 0,
) -> tuple[ClusterTest, dict[tuple[str, str], ClusterTest]]:
    """The pre/post by drug interaction: an F test of the changes, and a t test for each pair of drugs.

    `pre` and `post` map a drug to its subjects. The follow-ups' `p_corrected` is Bonferroni's over the pairs.
    """
    search, (stack, changes) = Search(forming_alpha, n_permutations, seed), changes_of(pre, post, window)
    pairs = {(a, b): search.t_test(stack, changes[a] - changes[b]) for a, b in combinations(changes, 2)}
    return search.f_test(stack, np.array(list(changes.values()))), _with_bonferroni(pairs)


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
    """Post against pre for each drug, in the rectangle around one cluster of the F test of the same data.

    `p_corrected` is Bonferroni's over the drugs. The F test chose the place, so these tests describe its
    effect and are no further evidence for one.
    """
    if not 0 <= cluster < len(within.masks):
        raise InputError(
            f"The F test has {len(within.masks)} cluster(s), so there is no cluster {cluster} to follow up."
        )
    stack, changes = changes_of(pre, post, (within.times[0], within.times[-1] + 1e-5))
    if stack.data.shape[2:] != within.statistic.shape or stack.channels != within.channels:
        raise InputError("`within` is a test of other data. Give the F test of the same `pre` and `post`.")
    search, box = Search(forming_alpha, n_permutations, seed), rectangle(within.masks[cluster])
    return _with_bonferroni({drug: search.t_test(stack, each * box) for drug, each in changes.items()})


def changes_of(
    pre: Mapping[str, BySubject], post: Mapping[str, BySubject], window: tuple[float, float] | None
) -> tuple[Stack, dict[str, np.ndarray]]:
    """Post less pre for each drug, subjects first."""
    if set(pre) != set(post):
        raise InputError(f"`pre` has the drugs {list(pre)} and `post` has {list(post)}. Give the same.")
    stack = stacked([each[drug] for each in (post, pre) for drug in pre], window, fewest=3)
    return stack, dict(zip(pre, stack.data[: len(pre)] - stack.data[len(pre) :], strict=True))


def _with_bonferroni(tests: dict[K, ClusterTest]) -> dict[K, ClusterTest]:
    for test in tests.values():
        test.clusters["p_corrected"] = (test.clusters["p"] * len(tests)).clip(upper=1)
    return tests
