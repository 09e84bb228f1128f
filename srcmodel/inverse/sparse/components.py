"""The response as a few scalp patterns, each with its own noise and head-model error.

With Y = (L + E) S + N, the error E S follows the response's own time courses. Averaging never reduces it,
so a strong pattern is known no better than a moderate one. That keeps strength from passing for detail.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from srcmodel.inverse.sparse.spectrum import Spectrum
from srcmodel.response.noise import Modes
from srcmodel.support.algebra import matrix_power

MODEL_ERROR = 0.22  # of a pattern's power pₖ; with less, patches are spent on the errors of a template head
_FAINTEST = 0.007  # a pattern with this share of the power counts half, however low the noise
_MOST_COMPONENTS = 16  # bounds the time; as in MSP


@dataclass(frozen=True, eq=False)
class Components:
    """In coordinates where the noise is white and the model error is uncorrelated too."""

    to_white: np.ndarray  # rank x rank, from the response's basis to those coordinates
    errors: np.ndarray  # rank: the variance of the model error in each coordinate, for the whole response
    patterns: np.ndarray  # components x rank, each scaled up to the power of the whole response
    variances: np.ndarray  # components x rank: of the noise and the model error in `patterns`
    shares: np.ndarray  # components: of the response's power
    readers: np.ndarray  # components x rank: filters that give each one's course, at unit norm


def find_components(spectrum: Spectrum, modes: Modes) -> Components:
    """The singular components of the whitened spectrum that noise alone would not give.

    With Y the spectrum (rank x coefficients), C its noise and C^-½ Y = U diag(s) Vᵀ, component k has

        the pattern    yₖ = Y vₖ
        the power      pₖ = (1 - (rank + n) / sₖ²) meanₘ (modeₘᵀ yₖ)² / strengthₘ
        the share      τₖ = pₖ / Σp
        the error      MODEL_ERROR (pₖ + faintest Σp) M,    with M = `modes.error_shape`.

    In pₖ, sₖ is taken to be at least the noise edge, √rank + √n.
    The variance in each coordinate is √(noise² + error²) rather than their sum: noise then matters only where
    it is the larger, and the fit hardly changes with the number of trials.
    """
    rank, n = len(spectrum.data), spectrum.n_effective
    whitener = matrix_power(spectrum.noise_cov, -0.5)
    directions, amplitudes, courses = np.linalg.svd(whitener @ spectrum.data, full_matrices=False)

    noise_edge = np.sqrt(rank) + np.sqrt(n)  # the largest singular value of white noise
    count = np.clip(np.sum(amplitudes > noise_edge), 1, _MOST_COMPONENTS)  # the test judges a lone weak one
    directions = directions[:, :count]
    amplitudes = amplitudes[:count]
    patterns = courses[:count] @ spectrum.data.T  # components x rank

    signal_shares = 1 - (rank + n) / amplitudes.clip(noise_edge) ** 2  # noise adds rank + n to each s²
    by_mode = np.square(patterns @ modes.patterns) / modes.strengths
    powers = signal_shares * by_mode.mean(axis=1)
    shares = powers / powers.sum()

    unit_errors, axes = eigh(modes.error_shape, spectrum.noise_cov)  # axesᵀ C axes = I, axesᵀ M axes diagonal
    errors = MODEL_ERROR * powers.sum() * unit_errors
    own_errors = np.outer(shares + _FAINTEST, errors)  # components x rank
    variances = np.hypot(1, own_errors)
    return Components(
        to_white=axes.T,
        errors=errors,
        patterns=patterns @ axes / np.sqrt(shares)[:, None],
        variances=variances / shares[:, None],
        shares=shares,
        readers=(directions / amplitudes).T @ whitener,
    )
