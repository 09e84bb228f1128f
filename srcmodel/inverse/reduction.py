"""The data reduction and the final fit that `msp` and `loreta` share, so that their model evidences are comparable.

As in SPM, the data are reduced to a few temporal modes (Friston et al. 2008, NeuroImage 39, 1104). The allowance
for the error of the head model is our own. With Y = (L + E) S + N, the error E S follows the time courses of the
response itself. Unlike noise it is not reduced by averaging over time, so it caps the signal-to-noise ratio of
each temporal mode. The data are therefore whitened in time as well as in space.
"""

from dataclasses import dataclass

import numpy as np

from srcmodel.inverse.problem import Solution
from srcmodel.inverse.reml import reml
from srcmodel.inverse.spectral_weights import WeightedSpectrum, selected_band
from srcmodel.response.covariance import Modes
from srcmodel.response.noise import Noise
from srcmodel.support.algebra import matrix_power, principal_patterns
from srcmodel.support.remarks import Remarks

_MOST_TEMPORAL_MODES = 16
_MODEL_ERROR = 0.04  # the power of the lead field's error, as a fraction of the power of the response


@dataclass(frozen=True, eq=False)
class Reduced:
    whitener: np.ndarray  # rank x rank
    data: np.ndarray  # rank x temporal modes, with white noise


def reduce(noise: Noise) -> Reduced:
    """Reduce the response to its strongest temporal modes, counting the head model's error as noise."""
    band = selected_band(noise)
    rank, n = band.data.shape
    whitener = matrix_power(band.noise_cov + _error_covariance(band, noise.modes), -0.5)
    patterns, amplitudes = principal_patterns(whitener @ band.data)

    # After spatial whitening, noise and model error add up to 1. The error lies in the modes that hold signal.
    noise_share = np.trace(whitener @ band.noise_cov @ whitener) / rank
    signal = (amplitudes**2 - noise_share * (rank + n)).clip(0)
    variances = noise_share + (1 - noise_share) * n * signal / max(signal.sum(), 1e-12)
    whitened = patterns * amplitudes / np.sqrt(variances)

    # Without temporal whitening, one or two modes decide the fit alone. With full whitening, the weakest modes
    # count as much as the strongest. Halfway between the two was the most accurate.
    data = whitened * variances**0.25
    return Reduced(whitener, data[:, :_MOST_TEMPORAL_MODES])


def posterior_mean(reduced: Reduced, cross_covs: list[np.ndarray], gain: np.ndarray) -> Solution:
    """Weight the source covariance components Qᵢ and the noise by ReML, and return the posterior mean's kernel.

        K = (Σᵢ hᵢ Qᵢ Lᵀ) (h₀ I + Σᵢ hᵢ L Qᵢ Lᵀ)⁻¹,    for the whitened lead field L

    cross_covs: Qᵢ gainᵀ for each component, sources x rank. gain: rank x sources.
    """
    whitened = [each @ reduced.whitener for each in cross_covs]
    components = np.array([np.eye(len(gain)), *(reduced.whitener @ gain @ each for each in whitened)])
    fit = reml(reduced.data, components)
    kernel = np.tensordot(fit.weights[1:], whitened, 1) @ np.linalg.solve(fit.covariance, reduced.whitener)
    facts = {"log_evidence": round(fit.free_energy, 3), "temporal_modes": reduced.data.shape[1]}
    return Solution(kernel, is_adaptive=True, remarks=Remarks(facts))


def _error_covariance(band: WeightedSpectrum, modes: Modes) -> np.ndarray:
    """Scale `modes.error_shape` to the power that the response has above the noise."""
    signal_cov = band.data @ band.data.T / band.data.shape[1] - band.noise_cov
    excess = np.einsum("ck,cd,dk->k", modes.patterns, signal_cov, modes.patterns)
    return _MODEL_ERROR * max(np.mean(excess / modes.strengths), 0) * modes.error_shape
