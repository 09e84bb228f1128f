"""Fit patches to the response, group the patches into generators, and make a spatial filter from those."""

from functools import partial

import numpy as np

from srcmodel.inverse.generators import Generators
from srcmodel.inverse.onsets import find_onsets
from srcmodel.inverse.parameters import PARAMETERS
from srcmodel.inverse.problem import Problem, Solution, SparseFit
from srcmodel.inverse.sparse.components import find_components
from srcmodel.inverse.sparse.confidence import source_confidence
from srcmodel.inverse.sparse.cortex import put_on_cortex
from srcmodel.inverse.sparse.extent import patch_radii
from srcmodel.inverse.sparse.grouping import group_patches
from srcmodel.inverse.sparse.learning import gamma_map, weighted_candidates
from srcmodel.inverse.spectral_weights import prewhitened_spectrum
from srcmodel.model.far_field import far_fields
from srcmodel.settings.settings import Settings
from srcmodel.support.remarks import Remarks


def solve(problem: Problem, settings: Settings) -> Solution:
    """Return a kernel (sources x rank) that is a sum over the generators.

        kernel = Σ (the generator's currents for a moment of 1) x (the filter that gives its moment)

    The solver has no settings. The seed affects only the confidence.
    """
    model, basis, smoothed = problem.model, problem.response.basis, problem.smoothed.response
    dictionary, data = model.dictionary, smoothed.data[:, smoothed.window]
    patch_fields = basis.T @ dictionary.fields  # rank x patches
    deep_fields = basis.T @ far_fields(model.free_gain, model.source_mni)  # rank x 3
    components = find_components(prewhitened_spectrum(problem.noise), problem.noise.modes)
    candidates = weighted_candidates(patch_fields, deep_fields, components.whitener.matrix)
    fit = gamma_map(candidates, components.patterns, components.variances)

    moments = fit.amplitudes.T * np.sqrt(components.shares)  # candidates x components, at their true size
    is_patch = candidates.is_patch[fit.kept]
    far_moments = deep_fields[:, fit.kept[~is_patch] - len(dictionary.centres)] @ moments[~is_patch]
    far_field = far_moments @ components.filters  # rank x rank: maps the response to its far field
    patches, inclusion, moments = fit.kept[is_patch], fit.inclusion[is_patch], moments[is_patch]
    centres = dictionary.centres[patches]

    groups = group_patches(moments, centres, inclusion)
    fields = (groups.membership * groups.weights) @ patch_fields[:, patches].T  # generators x rank
    filters, onsets = find_onsets(groups.moments @ components.filters, fields, problem.smoothed.noise)

    patch_courses = moments @ components.filters @ data
    radii = patch_radii(patch_courses, inclusion, centres, dictionary.sides[patches])
    on_cortex = put_on_cortex(
        model, groups, patches=patches, inclusion=inclusion, radii=radii, target_side=problem.target_side
    )
    generators = Generators(
        sources=on_cortex.sources, sides=on_cortex.sides, fields=fields, filters=filters, onsets=onsets
    )

    far_field_share = float(np.sum((far_field @ data) ** 2) / np.sum(data**2))
    facts = {
        "n_patches": round(float(inclusion.sum()), 1),
        "n_components": len(components.shares),
        "model_error": PARAMETERS.model_error,
        "far_field_share": round(far_field_share, 3),
    }
    return Solution(
        kernel=on_cortex.currents.T @ filters,
        is_adaptive=True,
        sparse=SparseFit(
            generators=generators,
            inclusion=groups.membership @ (inclusion * groups.is_core),
            cover=on_cortex.cover,
            to_fitted=fields.T @ filters + far_field,
            far_field_share=far_field_share,
            confidence=partial(source_confidence, problem, components, candidates, settings.seed),
        ),
        remarks=Remarks(facts),
    )
