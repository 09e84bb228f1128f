"""From a prepared response to its significant sources: the part that resampling repeats."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from srcmodel.clean.response import Response
from srcmodel.indices.findings import Findings
from srcmodel.inverse.estimate import solve
from srcmodel.inverse.problem import Problem, Solution
from srcmodel.model.forward import ForwardModel
from srcmodel.model.places import Places
from srcmodel.notes import Notes
from srcmodel.rois import roi_weights, weighted_courses
from srcmodel.settings.schema import Settings
from srcmodel.significance.matrices import significance_matrices


@dataclass(frozen=True, eq=False)
class Analysis:
    """All that stays the same from one response of a recording to another."""

    model: ForwardModel
    places: Places
    distances: np.ndarray
    settings: Settings

    def find(self, response: Response, notes: Notes) -> tuple[Findings, Solution]:
        problem, grid, settings = Problem(response, self.model), self.model.grid, self.settings
        solution = solve(problem, settings)
        notes.infer(**solution.facts)
        matrices = significance_matrices(problem, solution, self.places.mask[grid.vertices], settings, notes)
        if not matrices.significant.any():
            zeros = "ReSc is" if matrices.for_complexity.any() else "ReSc and ReC are"
            notes.warn(f"No source is significant, so {zeros} 0. The source estimate may show only noise.")
        is_ipsilateral = grid.side == grid.cortex.side[self.places.target.vertex]
        findings = Findings(
            response=response,
            kernel=solution.kernel,
            significant=matrices.significant,
            complexity_matrix=matrices.for_complexity,
            complexity_times=matrices.complexity_times,
            distances=self.distances,
            areas=grid.areas,
            is_ipsilateral=is_ipsilateral,
            settings=settings,
            notes=notes,
        )
        return findings, solution

    @cached_property
    def roi_weights(self) -> np.ndarray:
        members = np.array([each[self.model.grid.vertices] for each in self.places.rois.values()])
        return roi_weights(members, self.model.normals)

    def roi_courses(self, activity: np.ndarray) -> np.ndarray:
        return weighted_courses(self.roi_weights, activity)
