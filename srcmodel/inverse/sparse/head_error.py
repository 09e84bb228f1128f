"""How far the lead field can be trusted: for the broad shape of a scalp pattern, and hardly for its detail.

The error is stated for each of the lead field's modes, in order from smooth to rough. The first twenty or so
are the same for any cap that covers the head, and cleaning leaves them nearly whole. So every recording is
fitted to much the same facts, however many electrodes or components it has.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from srcmodel.inverse.parameters import PARAMETERS
from srcmodel.response.noise import Modes


@dataclass(frozen=True, eq=False)
class Frame:
    """Coordinates in which the noise is white and the head model's error is uncorrelated too."""

    from_basis: np.ndarray  # coordinates x rank
    errors: np.ndarray  # the variance of the error in each, up to a factor
    to_basis: np.ndarray  # rank x coordinates

    def power(self, patterns: np.ndarray) -> np.ndarray:
        """The sum of squares on the scalp of each column, which is given in these coordinates."""
        return np.sum(np.square(self.to_basis @ patterns), axis=0)


def error_frame(modes: Modes, noise_cov: np.ndarray) -> Frame:
    """For the noise C (rank x rank), and an error whose variance in mode m = 1, 2, ... goes as

        (strengthₘ / strength₁) (1 + (m / 18)³).

    The first factor is that of `Modes.error_shape`. The second distrusts fine detail.
    """
    patterns, strengths = modes.patterns[:, : PARAMETERS.most_modes], modes.strengths[: PARAMETERS.most_modes]
    numbers = np.arange(1, len(strengths) + 1)
    rise = 1 + (numbers / PARAMETERS.trusted_modes) ** PARAMETERS.error_steepness
    shape = strengths / strengths[0] * rise

    noise = patterns.T @ noise_cov @ patterns
    errors, axes = eigh(np.diag(shape), noise)  # axesᵀ noise axes = I, axesᵀ diag(shape) axes = diag(errors)
    return Frame(from_basis=axes.T @ patterns.T, errors=errors, to_basis=patterns @ noise @ axes)
