"""Make the two significance matrices: that of the chosen method, for ReSc and reach, and the one for ReC."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from srcmodel.inverse.generators import Generators
from srcmodel.inverse.problem import Problem, Solution
from srcmodel.settings.settings import Settings
from srcmodel.significance import bootstrap, calibrated, zscore
from srcmodel.significance.complexity_matrix import distributed_matrix
from srcmodel.significance.detection import Detection, detect
from srcmodel.significance.marked import Attribution, Marked
from srcmodel.significance.peaks import generators_at_peaks
from srcmodel.support.remarks import Remarks

TESTS: dict[str, Callable[[Problem, Solution, Settings, float | None], Marked]] = {
    "calibrated": calibrated.mark,
    "bootstrap": bootstrap.mark,
    "zscore": zscore.mark,
}


class Thresholds(NamedTuple):
    """The thresholds of z that the tests found. One is None if its test was not run, or has no threshold."""

    any_response: float | None = None
    sources: float | None = None
    complexity: float | None = None
    margin: float = 1.0  # a factor on the first, to allow for an error that the test cannot see

    def completed_by(self, other: "Thresholds") -> "Thresholds":
        lacking = {name: getattr(other, name) for name in self._fields if getattr(self, name) is None}
        return self._replace(**lacking)


@dataclass(frozen=True, eq=False)
class Matrices:
    """Both matrices are boolean, sources x times, and false outside the mask."""

    significant: np.ndarray  # at the samples of the response window
    attribution: Attribution  # of its sources to generators
    for_complexity: np.ndarray
    complexity_times: np.ndarray
    detection: Detection | None  # None if only the tests of the papers were asked for
    thresholds: Thresholds
    remarks: Remarks


def significance_matrices(
    problem: Problem, solution: Solution, in_mask: np.ndarray, settings: Settings, known: Thresholds
) -> Matrices:
    """Run the global test for any response, and make the matrices only if it finds one.

    The two matrices together then keep to `alpha`. The tests of the papers, `zscore` and `bootstrap`, mark their
    sources whatever the global test finds.
    in_mask: a boolean for each source.
    known: the thresholds that need not be computed again, and the margin.
    """
    is_calibrated = settings.significance == "calibrated"
    is_distributed = settings.complexity_from == "distributed"
    detection, is_found, remarks = None, False, Remarks()
    if is_calibrated or is_distributed:
        detection = detect(problem, settings.alpha, settings.seed, known.any_response)._replace(
            margin=known.margin
        )
        is_found, remarks = detection.is_found, detection.remarks

    if is_found or not is_calibrated:
        own = TESTS[settings.significance](problem, solution, settings, known.sources)
    else:
        own = _nothing(problem)
    significant = own.significant & in_mask[:, None]
    attribution = (own.attribution or generators_at_peaks(problem, solution, own.significant)).within(in_mask)
    remarks += own.remarks

    for_complexity, times, complexity_threshold = significant, problem.response.window_times, None
    if is_distributed:
        smoothed = problem.smoothed
        second = _nothing(smoothed)
        if is_found:
            second = distributed_matrix(smoothed, settings.alpha, settings.seed, known.complexity)
        for_complexity, times = second.significant & in_mask[:, None], smoothed.response.window_times
        complexity_threshold, remarks = second.threshold, remarks + second.remarks

    if not significant.any():
        zeros = "ReSc is" if for_complexity.any() else "ReSc and ReC are"
        warning = f"No source is significant, so {zeros} 0. The source estimate may show only noise."
        remarks += Remarks(warnings=(warning,))
    thresholds = Thresholds(
        detection.threshold if detection else None, own.threshold, complexity_threshold, known.margin
    )
    return Matrices(significant, attribution, for_complexity, times, detection, thresholds, remarks)


def confidence_in(generators: Generators, solution: Solution, significance: str) -> np.ndarray | None:
    """For each generator, return the probability that cortex near its position responded.

    It has been validated only for the sparse solver with the calibrated test, so all others get None.
    """
    if solution.sparse is None or significance != "calibrated":
        return None
    return solution.sparse.confidence(generators.sources) if len(generators) else np.empty(0)


def _nothing(problem: Problem) -> Marked:
    return Marked(np.zeros((problem.gain.shape[1], len(problem.response.window_times)), bool))
