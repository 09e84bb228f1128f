"""All that stays the same from one response of a recording to another, and the stages that are repeated for each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from srcmodel.indices.findings import Findings
from srcmodel.inverse.estimate import source_activity
from srcmodel.inverse.problem import Problem, Solution
from srcmodel.inverse.solvers import solve
from srcmodel.model.forward import ForwardModel
from srcmodel.model.places import Places, source_distances
from srcmodel.pipeline.inputs import Opened
from srcmodel.regions.courses import roi_weights, weighted_courses
from srcmodel.response.evoked import Response
from srcmodel.settings.schema import Settings
from srcmodel.significance.matrices import significance_matrices
from srcmodel.support.progress import working
from srcmodel.support.remarks import Remarks
from srcmodel.support.windows import Windows


@dataclass(frozen=True, eq=False, kw_only=True)
class Setup:
    opened: Opened
    volts: float  # what one unit of the opened recording is
    model: ForwardModel  # of the data as they are after cleaning
    places: Places
    windows: Windows
    settings: Settings  # with the windows clear of the interpolated pulse

    @cached_property
    def in_mask(self) -> np.ndarray:
        return self.places.mask[self.model.grid.vertices]

    @cached_property
    def distances(self) -> np.ndarray:
        return source_distances(self.model.head, self.model.grid, self.places.target, self.settings.distance)

    @cached_property
    def roi_weights(self) -> np.ndarray:
        members = np.array([each[self.model.grid.vertices] for each in self.places.rois.values()])
        return roi_weights(members, self.model.normals)


@dataclass(frozen=True, eq=False, kw_only=True)
class Sources:
    """What the inverse solution and its test make of one response."""

    solution: Solution
    findings: Findings
    activity: np.ndarray  # sources x samples of the epoch
    unit: str
    roi_courses: np.ndarray  # ROIs x samples of the epoch
    remarks: Remarks


def find_sources(setup: Setup, response: Response) -> Sources:
    settings, grid = setup.settings, setup.model.grid
    problem = Problem.of(response, setup.model)
    solution = solve(problem, settings)
    with working("Testing the sources"):
        matrices = significance_matrices(problem, solution, setup.in_mask, settings)
    activity, unit = source_activity(solution, response, settings)
    findings = Findings(
        response=response,
        kernel=solution.kernel,
        significant=matrices.significant,
        complexity_matrix=matrices.for_complexity,
        complexity_times=matrices.complexity_times,
        distances=setup.distances,
        areas=grid.areas,
        is_ipsilateral=grid.side == grid.cortex.side[setup.places.target.vertex],
        settings=settings,
    )
    return Sources(
        solution=solution,
        findings=findings,
        activity=activity,
        unit=unit,
        roi_courses=weighted_courses(setup.roi_weights, activity),
        remarks=solution.remarks + matrices.remarks,
    )
