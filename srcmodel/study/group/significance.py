"""The significance level of a study's tests, their permutations and correction, and how many subjects they need."""

from collections.abc import Sequence
from itertools import count

import numpy as np

ALPHA = 0.05
CLUSTER_PERMUTATIONS = 1024
T_MAX_PERMUTATIONS = 10_000  # within subjects
GROUP_T_MAX_PERMUTATIONS = 4096  # between groups


def holm(p: Sequence[float]) -> list[float]:
    """Adjust p values by Holm's step-down method (Holm 1979, Scandinavian Journal of Statistics 6, 65).

    Of m values in ascending order, the i-th becomes the largest (m - j + 1) pⱼ for j ≤ i, and at most 1. A NaN does not
    count as a test, and stays NaN.
    """
    from statsmodels.stats.multitest import multipletests  # late: statsmodels is slow to load

    values = np.array(p, float)
    if (is_test := np.isfinite(values)).sum() > 1:
        values[is_test] = multipletests(values[is_test], method="holm")[1]
    return values.tolist()


def least_p_of_flips(n_subjects: int, *, sides: int = 2) -> float:
    """Return the smallest p that a sign-flip or signed-rank test can give, however large the effect: sides / 2ⁿ."""
    return sides * 0.5**n_subjects


def fewest_for_flips(*, sides: int = 2, n_tests: int = 1) -> int:
    """Return the fewest subjects with whom such a test can be significant, after Bonferroni's correction."""
    return next(n for n in count(1) if n_tests * least_p_of_flips(n, sides=sides) < ALPHA)
