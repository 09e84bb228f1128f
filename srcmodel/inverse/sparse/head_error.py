"""A model of the lead field's error, and the whitener that allows for it. The model is our own.

A lead field predicts the broad shape of a scalp pattern well, and its fine detail poorly. The error is stated for
each of the lead field's spatial modes, from the smoothest to the roughest. The first twenty or so modes are the same
for any cap that covers the head, and cleaning leaves them nearly intact. Every recording is therefore fitted to much
the same features, however many electrodes or components it has.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from srcmodel.inverse.parameters import PARAMETERS
from srcmodel.response.covariance import Modes


@dataclass(frozen=True, eq=False)
class Whitener:
    """A transform to dimensions in which the noise is white and the head model's error is uncorrelated."""

    matrix: np.ndarray  # dimensions x rank
    inverse: np.ndarray  # rank x dimensions
    error_variances: np.ndarray  # of the head model's error in each dimension, up to a common factor

    def scalp_power(self, whitened: np.ndarray) -> np.ndarray:
        """Return the sum of squares that each whitened pattern (dimensions x patterns) has on the scalp."""
        return np.sum(np.square(self.inverse @ whitened), axis=0)


def joint_whitener(modes: Modes, noise_cov: np.ndarray) -> Whitener:
    """Diagonalise the noise covariance (rank x rank) and the error together, by a generalised eigendecomposition.

    The variance of the error in mode m = 1, 2, ... is proportional to

        (strengthₘ / strength₁) (1 + (m / 18)³).

    The first factor is that of `Modes.error_shape`. The second gives less weight to fine detail.
    """
    patterns, strengths = modes.patterns[:, : PARAMETERS.most_modes], modes.strengths[: PARAMETERS.most_modes]
    numbers = np.arange(1, len(strengths) + 1)
    rise = 1 + (numbers / PARAMETERS.trusted_modes) ** PARAMETERS.error_steepness
    error = np.diag(strengths / strengths[0] * rise)

    noise = patterns.T @ noise_cov @ patterns
    error_variances, axes = eigh(error, noise)  # axesᵀ noise axes = I, and axesᵀ error axes is diagonal
    return Whitener(
        matrix=axes.T @ patterns.T, inverse=patterns @ noise @ axes, error_variances=error_variances
    )
