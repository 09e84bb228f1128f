"""From the response to patches, and from the patches to a spatial filter."""

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from srcmodel.inverse.problem import Patches, Problem, Solution
from srcmodel.inverse.sparse.components import MODEL_ERROR, Components, find_components
from srcmodel.inverse.sparse.dictionary import patch_dictionary, profiles
from srcmodel.inverse.sparse.extent import patch_radii
from srcmodel.inverse.sparse.learning import learn
from srcmodel.inverse.sparse.spectrum import response_spectrum
from srcmodel.settings.schema import Settings


def solve(problem: Problem, settings: Settings) -> Solution:
    """Nothing is set by hand or drawn at random, and nothing depends on the target."""
    if not problem.response.data[:, problem.response.window].any():  # a sham that equals the recording
        return Solution(np.zeros(problem.gain.T.shape), is_adaptive=True)
    dictionary, smoothed = patch_dictionary(problem.model), problem.smoothed.response
    fields = problem.response.basis.T @ dictionary.fields
    with threadpool_limits(1, "blas"):  # the matrices are too small for threads to pay
        spectrum = response_spectrum(problem)
        components = find_components(spectrum, *problem.modes)
        fit = learn(components.to_white @ fields, components.patterns, components.variances)
    moments = np.sqrt(components.shares)[:, None] * fit.amplitudes  # components x patches
    powers = np.sum(moments**2, axis=0) / fit.presence
    distances = dictionary.distances[fit.patches]

    shapes = profiles(distances)
    to_sources = (sparse.diags_array(1 / shapes.sum(axis=1)) @ shapes).T
    kernel = to_sources @ _wiener_filters(fields[:, fit.patches], powers, components, spectrum.n_effective)

    filters = moments.T @ components.readers
    radii = patch_radii(
        courses=filters @ smoothed.data[:, smoothed.window],
        presence=fit.presence,
        centres=dictionary.centres[fit.patches],
        sides=dictionary.sides[fit.patches],
    )
    membership = (sparse.diags_array(fit.presence) @ profiles(distances, radii)).T.tocsr()
    facts = {
        "n_patches": round(float(fit.presence.sum()), 1),
        "n_components": len(components.shares),
        "model_error": MODEL_ERROR,
    }
    return Solution(kernel, is_adaptive=True, patches=Patches(filters, membership), facts=facts)


def _wiener_filters(fields: np.ndarray, powers: np.ndarray, components: Components, n: float) -> np.ndarray:
    """V Aᵀ (A V Aᵀ + noise + model error)⁻¹, patches x rank. `powers` are summed over n coefficients.

    The variances V are the fitted powers times |field|⁴, scaled to keep the total on the scalp. That keeps a
    deep patch, which needs a large current for a small field, from setting the map's peak on real data.
    """
    field_powers = np.sum(fields**2, axis=0)
    variances = powers * field_powers**2
    variances *= (powers @ field_powers) / (variances @ field_powers) / n
    white_fields = components.to_white @ fields
    weighted = white_fields * variances
    covariance = weighted @ white_fields.T + np.diag(1 + components.errors / n)
    return np.linalg.solve(covariance, weighted).T @ components.to_white
