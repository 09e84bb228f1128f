"""Compare the two states of a result. `compare` and `split_by` both come here."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from srcmodel.indices.activity import significant_current
from srcmodel.indices.collect import main_indices
from srcmodel.inverse.problem import Problem
from srcmodel.inverse.solvers import solve
from srcmodel.model.layout import SourceLayout
from srcmodel.pipeline.exchanges import COMPARED_INDICES, exchanged_differences, index_table
from srcmodel.regions.changes import change_table
from srcmodel.response.contrast import can_exchange, difference_of
from srcmodel.result.parts import Differences
from srcmodel.result.result import Result
from srcmodel.settings.settings import Settings
from srcmodel.significance.differences import amplitude_weights, difference_test
from srcmodel.significance.matrices import Matrices, Thresholds, significance_matrices
from srcmodel.support.progress import working
from srcmodel.support.threads import one_blas_thread


@dataclass(frozen=True, eq=False)
class Analysed:
    """A result, with what a comparison needs of the work behind it."""

    result: Result
    problem: Problem
    matrices: Matrices


@one_blas_thread()
def differences_between(
    first: Analysed, second: Analysed, pooled: Analysed, layout: SourceLayout, settings: Settings
) -> Differences:
    """`pooled` is the analysis of both conditions together. All three have the same basis."""
    responses = first.problem.response, second.problem.response
    found, names = pooled.matrices.attribution.generators, pooled.result.generators.index.tolist()
    filters, weights = found.filters, amplitude_weights(found, pooled.problem.smoothed.noise)
    difference = Problem.of(
        difference_of(*responses), pooled.problem.model, layout.target_side, settings.noise
    )
    with working("Testing the difference"):
        test = difference_test(difference, filters, weights, settings.seed)

    smoothed = [each.problem.smoothed.response for each in (first, second)]
    amplitudes = [np.tensordot(weights, each.data[:, each.window]) for each in smoothed]
    generators = change_table(
        pooled.result.generators, test, np.mean(amplitudes, axis=0), smoothed[0].window_times
    )
    indices, n_permutations = _compared_indices(first, second, layout, settings)
    return Differences(
        p_value=test.p_value,
        generators=generators,
        indices=indices,
        first_time_courses=responses[0].as_table(filters @ responses[0].data, names),
        second_time_courses=responses[1].as_table(filters @ responses[1].data, names),
        has_trials=difference.noise.tests_with_trials,
        n_permutations=n_permutations,
    )


def _compared_indices(
    first: Analysed, second: Analysed, layout: SourceLayout, settings: Settings
) -> tuple[pd.DataFrame, int]:
    """Return the table of the indices, and the number of exchanges on which it rests."""

    def indices_of(problem: Problem, thresholds: Thresholds) -> np.ndarray:
        response, solution = problem.response, solve(problem, settings)
        matrices = significance_matrices(problem, solution, layout.in_mask, settings, known=thresholds)
        current = significant_current(
            solution.kernel, response.data[:, response.window], matrices.significant
        )
        return _as_array(main_indices(response, matrices, current, layout).scalars)

    values = [_as_array(each.result.indices) for each in (first, second)]
    exchanges = np.empty((0, len(COMPARED_INDICES)))
    if settings.permutations and can_exchange(first.problem.response, second.problem.response):
        of_first, of_second = first.matrices.thresholds, second.matrices.thresholds
        exchanges = exchanged_differences(
            (first.problem, second.problem),
            (of_first.completed_by(of_second), of_second.completed_by(of_first)),
            values[1] - values[0],
            indices_of=indices_of,
            count=settings.permutations,
            seed=settings.seed,
        )
    return index_table(values[0], values[1], exchanges), len(exchanges)


def _as_array(indices: dict[str, float | None]) -> np.ndarray:
    return np.array([indices[name] for name in COMPARED_INDICES], float)  # a reach of None becomes NaN
