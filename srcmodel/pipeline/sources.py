"""The stages that are repeated for each response: inverse, significance and regions."""

from dataclasses import dataclass

import numpy as np

from srcmodel.clean.chains.trials import DWARFS, most_removed
from srcmodel.indices.findings import Findings
from srcmodel.inverse.estimate import source_activity
from srcmodel.inverse.problem import Problem, Solution
from srcmodel.inverse.solvers import solve
from srcmodel.pipeline.setup import Setup
from srcmodel.regions.courses import course_weights, weighted_courses
from srcmodel.response.evoked import Response
from srcmodel.significance.detection import Detection
from srcmodel.significance.matrices import significance_matrices
from srcmodel.support.progress import working
from srcmodel.support.remarks import Remarks

_AFTER_LARGE_ARTEFACT = 1.3  # most simulated residues that pass the test do so by less, and few responses


@dataclass(frozen=True, eq=False, kw_only=True)
class Sources:
    """What the inverse solution and its test make of one response."""

    problem: Problem
    solution: Solution
    detection: Detection | None
    findings: Findings
    activity: np.ndarray  # sources x samples of the epoch
    unit: str
    roi_weights: np.ndarray  # ROIs x sources
    roi_courses: np.ndarray  # ROIs x samples of the epoch
    remarks: Remarks


def find_sources(setup: Setup, response: Response) -> Sources:
    settings, grid = setup.settings, setup.model.grid
    problem = Problem.of(response, setup.model, setup.target_side)
    solution = solve(problem, settings)
    with working("Testing the sources"):
        matrices = significance_matrices(problem, solution, setup.in_mask, settings, _margin(setup, response))
    activity, unit = source_activity(solution, response, settings)
    findings = Findings(
        response=response,
        kernel=solution.kernel,
        significant=matrices.significant,
        attribution=matrices.attribution,
        complexity_matrix=matrices.for_complexity,
        complexity_times=matrices.complexity_times,
        areas=grid.areas,  # first, as a second process may still be measuring the distances
        distances=setup.distances,
        is_ipsilateral=grid.side == setup.target_side,
        settings=settings,
    )
    roi_weights = region_weights(setup, response, activity, setup.roi_members)
    return Sources(
        problem=problem,
        solution=solution,
        detection=matrices.detection,
        findings=findings,
        activity=activity,
        unit=unit,
        roi_weights=roi_weights,
        roi_courses=weighted_courses(roi_weights, activity),
        remarks=solution.remarks + matrices.remarks,
    )


def _margin(setup: Setup, response: Response) -> float:
    """What cleaning leaves of a large artefact is the same in every trial, so the test takes it for a response."""
    left = np.abs(response.basis @ response.data[:, response.window]).max()
    return _AFTER_LARGE_ARTEFACT if most_removed(setup.steps, response.window) > DWARFS * left else 1.0


def region_weights(
    setup: Setup, response: Response, activity: np.ndarray, members: dict[str, np.ndarray]
) -> np.ndarray:
    """The baseline has a say in the signs, or a quiet region's noise would be lined up into a response."""
    samples = np.r_[response.baseline, response.window]
    return course_weights(np.array(list(members.values())), setup.model.normals, activity, samples)
