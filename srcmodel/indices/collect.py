"""Compute all the indices of one response."""

import numpy as np

from srcmodel.indices import activity, complexity, reach, scattering, state_transitions
from srcmodel.indices.measures import Measures
from srcmodel.model.layout import SourceLayout
from srcmodel.response.evoked import Response
from srcmodel.significance.matrices import Matrices
from srcmodel.support.windows import binned


def main_indices(
    response: Response, matrices: Matrices, current: np.ndarray, layout: SourceLayout
) -> Measures:
    """Compute ReSc, reach and ReC. `current` comes from `activity.significant_current`."""
    times, significant = response.window_times, matrices.significant
    bins, responds = binned(times, *response.window_edges), significant.any(axis=1)
    areas = layout.grid.areas  # before the distances, which a second process may still be measuring
    return (
        scattering.measure(significant, layout.counted_distances, areas, bins)
        | reach.measure(current, layout.distances[responds], layout.is_counted[responds], bins)
        | complexity.measure(matrices.for_complexity, matrices.complexity_times, times, bool(responds.any()))
    )


def all_indices(
    response: Response,
    matrices: Matrices,
    current: np.ndarray,
    layout: SourceLayout,
    *,
    pcist_baseline: tuple[float, float],
    pcist_window: tuple[float, float],
) -> Measures:
    return (
        main_indices(response, matrices, current, layout)
        | activity.current_density(current, matrices.significant)
        | activity.field_amplitude(response)
        | activity.onset_latency(matrices.attribution, matrices.significant)
        | state_transitions.measure(response, pcist_baseline, pcist_window)
    )
