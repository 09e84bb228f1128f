"""Estimate and test the sources of one response. These stages are repeated for each half of the trials."""

from dataclasses import dataclass

import numpy as np

from srcmodel.clean.chains.trials import LARGE_ARTEFACT_RATIO, Step, most_removed
from srcmodel.indices.activity import significant_current
from srcmodel.inverse.estimate import source_activity
from srcmodel.inverse.problem import Problem, Solution
from srcmodel.inverse.solvers import solve
from srcmodel.model.layout import SourceLayout
from srcmodel.regions.courses import course_weights, weighted_courses
from srcmodel.response.evoked import Response
from srcmodel.settings.settings import Settings
from srcmodel.significance.matrices import Matrices, Thresholds, significance_matrices
from srcmodel.support.progress import working

# Most simulated residues of an artefact that pass the test do so by a smaller factor, and few responses do.
_MARGIN_AFTER_LARGE_ARTEFACT = 1.3


@dataclass(frozen=True, eq=False, kw_only=True)
class Sources:
    solution: Solution
    matrices: Matrices
    activity: np.ndarray  # the source estimate, sources x samples of the epoch
    unit: str  # of `activity`
    current: np.ndarray  # where it is significant, A m; the significant sources x samples of the window
    roi_weights: np.ndarray  # ROIs x sources
    roi_courses: np.ndarray  # ROIs x samples of the epoch


def find_sources(
    problem: Problem, layout: SourceLayout, steps: tuple[Step, ...], settings: Settings
) -> Sources:
    """`steps` are those of the cleaning."""
    response = problem.response
    solution = solve(problem, settings)
    with working("Testing the sources"):
        matrices = significance_matrices(
            problem, solution, layout.in_mask, settings, Thresholds(margin=_margin(response, steps))
        )
    activity, unit = source_activity(solution, response, settings.source_scale)
    roi_weights = region_weights(problem, activity, layout.roi_members)
    return Sources(
        solution=solution,
        matrices=matrices,
        activity=activity,
        unit=unit,
        current=significant_current(solution.kernel, response.data[:, response.window], matrices.significant),
        roi_weights=roi_weights,
        roi_courses=weighted_courses(roi_weights, activity),
    )


def _margin(response: Response, steps: tuple[Step, ...]) -> float:
    """Return the factor by which the threshold of the test for a response is raised.

    What cleaning leaves of a large artefact is the same in every trial, so the test would take it for a response.
    """
    left = np.abs(response.at_channels[:, response.window]).max()
    was_large = most_removed(steps, response.window) > LARGE_ARTEFACT_RATIO * left
    return _MARGIN_AFTER_LARGE_ARTEFACT if was_large else 1.0


def region_weights(problem: Problem, activity: np.ndarray, members: dict[str, np.ndarray]) -> np.ndarray:
    """Return the weights (regions x sources) that give each region's time course.

    The signs are fitted to the baseline as well as the window. Otherwise the noise of a quiet region would be
    aligned in the window alone, and would look like a response.
    """
    samples = np.r_[problem.response.baseline, problem.response.window]
    return course_weights(np.array(list(members.values())), problem.model.normals, activity, samples)
