"""The two binary matrices: the method's own, for ReSc and reach, and the one for ReC."""

from dataclasses import dataclass
from pkgutil import resolve_name

import numpy as np

from srcmodel.inverse.problem import Problem, Solution
from srcmodel.notes import Notes
from srcmodel.registry import SIGNIFICANCE_TESTS
from srcmodel.settings.schema import Settings
from srcmodel.significance.detection import detect
from srcmodel.significance.distributed import distributed_matrix


@dataclass(frozen=True, eq=False)
class Matrices:
    """Truth values, sources x times, false outside the mask."""

    significant: np.ndarray  # at the samples of the response window
    for_complexity: np.ndarray
    complexity_times: np.ndarray


def significance_matrices(
    problem: Problem, solution: Solution, in_mask: np.ndarray, settings: Settings, notes: Notes
) -> Matrices:
    """One test for any response opens both matrices, so that together they keep to `alpha`.

    The papers' tests, `zscore` and `bootstrap`, mark their cells whatever that test says.
    """
    times = problem.response.times[problem.response.window]
    is_calibrated = settings.significance == "calibrated"
    is_distributed = settings.complexity_from == "distributed"
    is_found = (is_calibrated or is_distributed) and _has_response(problem, settings, notes)

    significant = np.zeros((len(in_mask), len(times)), bool)
    if is_found or not is_calibrated:
        test = resolve_name(SIGNIFICANCE_TESTS[settings.significance])
        significant = test(problem, solution, settings, notes) & in_mask[:, None]
    if not is_distributed:
        return Matrices(significant, significant, times)

    grid_times = problem.smoothed.response.times[problem.smoothed.response.window]
    distributed = np.zeros((len(in_mask), len(grid_times)), bool)
    if is_found:
        distributed, threshold = distributed_matrix(problem, settings.alpha, settings.seed)
        notes.infer(complexity_z_threshold=round(threshold, 2))
    return Matrices(significant, distributed & in_mask[:, None], grid_times)


def _has_response(problem: Problem, settings: Settings, notes: Notes) -> bool:
    detection = detect(problem, settings.alpha, settings.seed)
    flipped = "the trials" if problem.response.uses_trials else "the average's cosine coefficients"
    notes.infer(
        null=f"sign flips of {flipped}",
        search_z=round(detection.z, 2),
        search_z_threshold=round(detection.threshold, 2),
    )
    return detection.is_found
