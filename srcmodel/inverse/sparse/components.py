"""Reduce the response to a few principal components, each with its own noise and head-model error.

With Y = (L + E) S + N, the error E S follows the time courses of the response itself, and averaging never reduces
it. A strong component is therefore known no more precisely than a moderate one. Without this allowance, a stronger
response would be fitted with more patches.
"""

from dataclasses import dataclass

import numpy as np

from srcmodel.inverse.parameters import PARAMETERS
from srcmodel.inverse.sparse.head_error import Whitener, joint_whitener
from srcmodel.inverse.spectral_weights import WeightedSpectrum
from srcmodel.response.covariance import Modes
from srcmodel.support.algebra import principal_patterns


@dataclass(frozen=True, eq=False)
class Components:
    whitener: Whitener
    # Components x whitened dimensions. Each is scaled up to the power of the whole response.
    patterns: np.ndarray
    variances: np.ndarray  # of the noise and the model error in `patterns`, in the same shape
    shares: np.ndarray  # the fraction of the response's power in each component
    filters: np.ndarray  # components x rank; they give each component's time course, at unit norm


def find_components(spectrum: WeightedSpectrum, modes: Modes) -> Components:
    """Find the principal components of the whitened spectrum that are stronger than noise alone would give.

    Let Y = U diag(s) Vᵀ be the spectrum after `joint_whitener`, of d dimensions and n effective coefficients.
    The singular values of white noise reach about √d + √n, the upper edge of the Marchenko-Pastur law. Each
    component k above that edge has

        the pattern    yₖ = Y vₖ
        the power      pₖ = (1 - (d + n) / sₖ²) x the sum of squares of yₖ on the scalp
        the share      τₖ = pₖ / Σp
        the error      model error x (pₖ + faintest share x Σp) x the whitener's error variances.

    The first component is kept even if it lies below the edge. In pₖ, its sₖ is then replaced by the edge.

    The variance in each dimension is √(noise² + error²) rather than their sum. Noise then matters only where it is
    the larger of the two, and the fit hardly changes with the number of trials.
    """
    whitener = joint_whitener(modes, spectrum.noise_cov)
    size, n = len(whitener.error_variances), spectrum.n_effective
    directions, amplitudes = principal_patterns(whitener.matrix @ spectrum.data)

    noise_edge = np.sqrt(size) + np.sqrt(n)
    # The first component is kept however weak it is. The significance test decides whether it is a response.
    count = np.clip(np.sum(amplitudes > noise_edge), 1, PARAMETERS.most_components)
    directions = directions[:, :count]
    amplitudes = amplitudes[:count]
    patterns = directions * amplitudes  # dimensions x components

    signal_shares = 1 - (size + n) / amplitudes.clip(noise_edge) ** 2  # noise adds d + n to each s²
    powers = signal_shares * whitener.scalp_power(patterns)
    shares = powers / powers.sum()

    errors = PARAMETERS.model_error * powers.sum() * whitener.error_variances
    component_errors = np.outer(shares + PARAMETERS.faintest_share, errors)  # components x dimensions
    variances = np.hypot(1, component_errors)
    return Components(
        whitener=whitener,
        patterns=(patterns / np.sqrt(shares)).T,
        variances=variances / shares[:, None],
        shares=shares,
        filters=(directions / amplitudes).T @ whitener.matrix,
    )
