"""The response as a few scalp patterns, each with its own noise and head-model error.

With Y = (L + E) S + N, the error E S follows the response's own time courses. Averaging never reduces it,
so a strong pattern is known no better than a moderate one. That keeps strength from passing for detail.
"""

from dataclasses import dataclass

import numpy as np

from srcmodel.inverse.parameters import PARAMETERS
from srcmodel.inverse.sparse.head_error import Frame, error_frame
from srcmodel.inverse.sparse.spectrum import Spectrum
from srcmodel.response.noise import Modes


@dataclass(frozen=True, eq=False)
class Components:
    frame: Frame
    patterns: np.ndarray  # components x coordinates, each scaled up to the power of the whole response
    variances: np.ndarray  # components x coordinates: of the noise and the model error in `patterns`
    shares: np.ndarray  # components: of the response's power
    readers: np.ndarray  # components x rank: filters that give each one's course, at unit norm


def find_components(spectrum: Spectrum, modes: Modes) -> Components:
    """The singular components of the whitened spectrum that noise alone would not give.

    With Y = U diag(s) Vᵀ the spectrum in the coordinates of `error_frame` (size x n), component k has

        the pattern    yₖ = Y vₖ
        the power      pₖ = (1 - (size + n) / sₖ²) x the sum of squares of yₖ on the scalp
        the share      τₖ = pₖ / Σp
        the error      model error x (pₖ + faintest Σp) x the frame's errors.

    In pₖ, sₖ is taken to be at least the noise edge, √size + √n.
    The variance in each coordinate is √(noise² + error²) rather than their sum: noise then matters only where
    it is the larger, and the fit hardly changes with the number of trials.
    """
    frame = error_frame(modes, spectrum.noise_cov)
    size, n = len(frame.errors), spectrum.n_effective
    directions, amplitudes, courses = np.linalg.svd(frame.from_basis @ spectrum.data, full_matrices=False)
    # A component's sign is arbitrary, and `confidence` adds seeded draws to it.
    directions *= np.copysign(1, courses @ np.cos(np.arange(courses.shape[1])))

    noise_edge = np.sqrt(size) + np.sqrt(n)  # the largest singular value of white noise
    # A lone weak component is kept, and left to the significance test.
    count = np.clip(np.sum(amplitudes > noise_edge), 1, PARAMETERS.most_components)
    directions = directions[:, :count]
    amplitudes = amplitudes[:count]
    patterns = directions * amplitudes  # coordinates x components

    signal_shares = 1 - (size + n) / amplitudes.clip(noise_edge) ** 2  # noise adds size + n to each s²
    powers = signal_shares * frame.power(patterns)
    shares = powers / powers.sum()

    errors = PARAMETERS.model_error * powers.sum() * frame.errors
    own_errors = np.outer(shares + PARAMETERS.faintest_share, errors)  # components x coordinates
    variances = np.hypot(1, own_errors)
    return Components(
        frame=frame,
        patterns=(patterns / np.sqrt(shares)).T,
        variances=variances / shares[:, None],
        shares=shares,
        readers=(directions / amplitudes).T @ frame.from_basis,
    )
