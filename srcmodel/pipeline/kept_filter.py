"""Turn a solution into the spatial filter that its result keeps."""

import mne
import numpy as np

from anatomy.electrodes.positions import name_key
from srcmodel.inverse.estimate import scaled_kernel
from srcmodel.inverse.problem import Problem
from srcmodel.model.layout import SourceLayout
from srcmodel.pipeline.sources import Sources, region_weights
from srcmodel.regions.courses import weighted_courses
from srcmodel.regions.table import TARGET_SITE
from srcmodel.result.spatial_filter import SpatialFilter

_ROUNDING = 1e-12  # of the kernel's largest singular value


def kept_filter(
    problem: Problem, sources: Sources, layout: SourceLayout, recorded: mne.Info
) -> SpatialFilter:
    """`recorded` describes the recording as it was given, before any channel was added or dropped."""
    response = problem.response
    kernel = scaled_kernel(sources.solution, response, sources.unit)  # sources x rank
    _, sizes, axes = np.linalg.svd(np.linalg.qr(kernel, mode="r"), full_matrices=False)
    axes = axes[sizes > _ROUNDING * sizes[0]]

    target_weights = region_weights(problem, sources.activity, {TARGET_SITE: layout.around_target})
    of_regions = weighted_courses(np.vstack([sources.roi_weights, target_weights]), kernel)
    of_generators = sources.matrices.attribution.generators.filters

    in_recording = set(map(name_key, recorded["ch_names"]))
    return SpatialFilter(
        channels=list(problem.channels),
        patterns=(kernel @ axes.T).astype(np.float32),
        filters=axes @ response.basis.T,
        site_filters=np.vstack([of_regions, of_generators]) @ response.basis.T,
        cleaning=problem.model.operator,
        baseline=response.times[response.baseline][[0, -1]].tolist(),
        added_reference=next((name for name in problem.channels if name_key(name) not in in_recording), None),
        had_custom_reference=bool(recorded["custom_ref_applied"]),
    )
