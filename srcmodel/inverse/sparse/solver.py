"""From the response to patches, and from the patches to a spatial filter."""

import numpy as np
from scipy import sparse

from anatomy.threads import one_blas_thread
from srcmodel.inverse.problem import Patches, Problem, Solution
from srcmodel.inverse.sparse.components import MODEL_ERROR, Components, find_components
from srcmodel.inverse.sparse.extent import patch_radii
from srcmodel.inverse.sparse.learning import Fit, learn
from srcmodel.inverse.sparse.spectrum import response_spectrum
from srcmodel.model.dictionary import profiles
from srcmodel.settings.schema import Settings
from srcmodel.support.remarks import Remarks


def solve(problem: Problem, settings: Settings) -> Solution:
    """kernel = (each patch's profile, summing to 1) x (the patches' Wiener filters); sources x rank.

    Nothing is set by hand or drawn at random, and nothing depends on the target.
    """
    dictionary = problem.model.dictionary
    fields = problem.response.basis.T @ dictionary.fields  # rank x candidates
    with one_blas_thread():
        spectrum = response_spectrum(problem)
        components = find_components(spectrum, problem.modes)
        fit = learn(components.to_white @ fields, components.patterns, components.variances)

    moments = np.sqrt(components.shares)[:, None] * fit.amplitudes  # components x patches, at their true size
    powers = np.sum(moments**2, axis=0) / fit.presence  # the posterior mean is shrunk by the presence
    filters = _wiener_filters(fields[:, fit.patches], powers, components, spectrum.n_effective)

    shapes = profiles(dictionary.distances[fit.patches])  # patches x sources
    shapes = sparse.diags_array(1 / shapes.sum(axis=1)) @ shapes
    facts = {
        "n_patches": round(float(fit.presence.sum()), 1),
        "n_components": len(components.shares),
        "model_error": MODEL_ERROR,
    }
    return Solution(
        kernel=shapes.T @ filters,
        is_adaptive=True,
        patches=_patches(problem, fit, course_filters=moments.T @ components.readers),
        remarks=Remarks(facts),
    )


def _wiener_filters(fields: np.ndarray, powers: np.ndarray, components: Components, n: float) -> np.ndarray:
    """V Aᵀ (A V Aᵀ + noise + model error)⁻¹, patches x rank.

    The variances V are the fitted powers times |field|⁴, scaled to keep the total on the scalp. That keeps a
    deep patch, which needs a large current for a small field, from setting the map's peak on real data.
    fields: A, rank x patches.
    powers: of each patch, summed over n coefficients.
    """
    field_powers = np.sum(fields**2, axis=0)
    scalp_power = powers @ field_powers / n  # of one coefficient
    variances = powers * field_powers**2
    variances *= scalp_power / (variances @ field_powers)

    white_fields = components.to_white @ fields
    weighted = white_fields * variances  # A V
    covariance = weighted @ white_fields.T + np.diag(1 + components.errors / n)
    return np.linalg.solve(covariance, weighted).T @ components.to_white


def _patches(problem: Problem, fit: Fit, course_filters: np.ndarray) -> Patches:
    """membership(source, j) = presenceⱼ exp(-d² / radiusⱼ²). `course_filters` are patches x rank."""
    dictionary, smoothed = problem.model.dictionary, problem.smoothed.response
    radii = patch_radii(
        courses=course_filters @ smoothed.data[:, smoothed.window],
        presence=fit.presence,
        centres=dictionary.centres[fit.patches],
        sides=dictionary.sides[fit.patches],
    )
    shapes = profiles(dictionary.distances[fit.patches], radii)  # patches x sources
    membership = sparse.diags_array(fit.presence) @ shapes
    return Patches(course_filters, membership.T.tocsr())
