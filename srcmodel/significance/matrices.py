"""The two binary matrices: the method's own, for ReSc and reach, and the one for ReC."""

from collections.abc import Callable
from dataclasses import dataclass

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

TESTS: dict[str, Callable[[Problem, Solution, Settings], Marked]] = {
    "calibrated": calibrated.mark,
    "bootstrap": bootstrap.mark,
    "zscore": zscore.mark,
}


@dataclass(frozen=True, eq=False)
class Matrices:
    """Truth values, sources x times, false outside the mask."""

    significant: np.ndarray  # at the samples of the response window
    attribution: Attribution  # of those to generators
    for_complexity: np.ndarray
    complexity_times: np.ndarray
    detection: Detection | None  # unless the papers' tests alone were asked for
    remarks: Remarks


def significance_matrices(
    problem: Problem, solution: Solution, in_mask: np.ndarray, settings: Settings, margin: float = 1.0
) -> Matrices:
    """One test for any response opens both matrices, so that together they keep to `alpha`.

    The papers' tests, `zscore` and `bootstrap`, mark their cells whatever that test says.
    in_mask: a truth value for each source.
    margin: times that test's threshold, for an error that it does not know of.
    """
    is_calibrated = settings.significance == "calibrated"
    is_distributed = settings.complexity_from == "distributed"
    detection, is_found, remarks = None, False, Remarks()
    if is_calibrated or is_distributed:
        detection = detect(problem, settings.alpha, settings.seed)._replace(margin=margin)
        is_found, remarks = detection.is_found, detection.remarks

    if is_found or not is_calibrated:
        own = TESTS[settings.significance](problem, solution, settings)
    else:
        own = _nothing(problem)
    significant = own.cells & in_mask[:, None]
    attribution = (own.attribution or generators_at_peaks(problem, solution, own.cells)).within(in_mask)
    remarks += own.remarks

    for_complexity, times = significant, problem.response.window_times
    if is_distributed:
        smoothed = problem.smoothed
        second = (
            distributed_matrix(smoothed, settings.alpha, settings.seed) if is_found else _nothing(smoothed)
        )
        for_complexity, times = second.cells & in_mask[:, None], smoothed.response.window_times
        remarks += second.remarks

    if not significant.any():
        zeros = "ReSc is" if for_complexity.any() else "ReSc and ReC are"
        warning = f"No source is significant, so {zeros} 0. The source estimate may show only noise."
        remarks += Remarks(warnings=(warning,))
    return Matrices(significant, attribution, for_complexity, times, detection, remarks)


def confidence_in(generators: Generators, solution: Solution, settings: Settings) -> np.ndarray | None:
    """For each generator, the probability that cortex near its place responded.

    Only that of the sparse solver under the calibrated test has been checked against the truth. Others have none.
    """
    if solution.sparse is None or settings.significance != "calibrated":
        return None
    return solution.sparse.confidence(generators.sources) if len(generators) else np.empty(0)


def _nothing(problem: Problem) -> Marked:
    return Marked(np.zeros((problem.gain.shape[1], len(problem.response.window_times)), bool))
