"""Test the difference in ReSc, reach and ReC between two conditions, by exchanging their trials.

It is a permutation test. After each exchange, both sets of trials are inverted and thresholded again, as the indices
depend on the whole fit. Only the thresholds of the significance tests are kept, because they hardly depend on which
trials are averaged and would take most of the time.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from srcmodel.inverse.problem import Problem
from srcmodel.response.contrast import exchanged
from srcmodel.significance.differences import FEWEST_PERMUTATIONS, LEVEL
from srcmodel.significance.matrices import Thresholds
from srcmodel.significance.maxima import critical_value
from srcmodel.support.progress import counted
from srcmodel.support.threads import in_threads

COMPARED_INDICES = ("scattering", "reach", "complexity")
_AT_ONCE = 10  # exchanges between two looks at whether to stop
_FEWEST = 39  # fewer would give too rough an interval
_ENOUGH_AS_LARGE = 10  # of 99 exchanges, which makes p at least 0.1 whatever the rest would give


def exchanged_differences(
    problems: tuple[Problem, Problem],
    thresholds: tuple[Thresholds, Thresholds],
    observed: np.ndarray,
    *,
    indices_of: Callable[[Problem, Thresholds], np.ndarray],
    count: int,
    seed: int,
) -> np.ndarray:
    """Return the second's indices minus the first's, as exchanges x indices. An undefined reach gives NaN.

    The test stops early once it is clear that no index is significant, as in the sequential test of Besag and
    Clifford (1991, Biometrika 78, 301).
    """
    responses = [each.response for each in problems]
    smoothed = [each.smoothed.response for each in problems]

    def difference(number: int) -> np.ndarray:
        # The same exchange is made of the smoothed trials, which is quicker than smoothing them again.
        plain, on_grid = (
            exchanged(one, other, np.random.default_rng([seed, number]))
            for one, other in (responses, smoothed)
        )
        first, second = map(indices_of, map(Problem.of_other_trials, problems, plain, on_grid), thresholds)
        return second - first

    differences: list[np.ndarray] = []
    enough = _ENOUGH_AS_LARGE * (count + 1) / 100
    # One less in the first round, so that the count of exchanges plus the real data is a round number.
    rounds = np.split(np.arange(count), np.arange(_AT_ONCE - 1, count, _AT_ONCE))
    for numbers in counted(rounds, "Exchanging trials"):
        differences += in_threads(difference, numbers)
        is_settled = (np.sum(np.abs(differences) >= np.abs(observed), axis=0) >= enough) | np.isnan(observed)
        if len(differences) >= _FEWEST and is_settled.all():
            break
    return np.array(differences)


def index_table(first: np.ndarray, second: np.ndarray, exchanges: np.ndarray) -> pd.DataFrame:
    """Make the table of the `COMPARED_INDICES`, from their values and their `exchanged_differences`.

        p = (1 + the number of exchanges whose |difference| is at least the real one) / (1 + the number of exchanges)

    The interval is the real difference, plus or minus the |difference| that 5% of the exchanges exceed. It excludes
    0 exactly when p is at most 0.05.
    """
    differences = second - first
    p_values, margins = np.full((2, len(differences)), np.nan)
    for column, difference in enumerate(differences):
        null = np.abs(exchanges[np.isfinite(exchanges[:, column]), column])
        if np.isfinite(difference) and len(null) >= FEWEST_PERMUTATIONS:
            p_values[column] = (1 + np.sum(null >= abs(difference))) / (1 + len(null))
            margins[column] = critical_value(null, LEVEL)
    columns = {
        "first": first,
        "second": second,
        "difference": differences,
        "low": differences - margins,
        "high": differences + margins,
        "p_value": p_values,
    }
    return pd.DataFrame(columns, pd.Index(COMPARED_INDICES, name="index"))
