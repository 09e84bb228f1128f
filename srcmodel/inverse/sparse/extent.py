"""How much cortex each fitted patch stands for.

A wide sheet of activity mostly cancels over its folds, and shows as several patches that swing together.
Separate areas ring each in their own way. So a patch grows with the number of others that share its course.
Strength plays no part.
"""

import numpy as np
from scipy import signal
from scipy.spatial.distance import cdist

from srcmodel.model.dictionary import RADIUS_MM

_NEAREST_MM = 2 * RADIUS_MM  # nearer patches overlap: they are rivals for one place
_FARTHEST_MM = 100.0  # a lobe's length


def patch_radii(
    courses: np.ndarray, presence: np.ndarray, centres: np.ndarray, sides: np.ndarray
) -> np.ndarray:
    """RADIUS_MM √(1 + Σₖ presenceₖ coherenceⱼₖ²) for each patch j, over those 20 to 100 mm off in its hemisphere.

    The coherence is |⟨hⱼ, hₖ⟩| of the courses' analytic signals at unit norm, which allows for the lag of a
    travelling wave.
    courses: patches x samples.
    centres: patches x 3, mm.
    presence, sides: one for each patch.
    """
    analytic = signal.hilbert(courses)
    analytic /= np.linalg.norm(analytic, axis=1, keepdims=True).clip(1e-300)
    coherence = np.abs(analytic @ analytic.conj().T)  # patches x patches

    gaps = cdist(centres, centres)
    is_in_range = (gaps > _NEAREST_MM) & (gaps < _FARTHEST_MM)
    can_join = is_in_range & (sides[:, None] == sides)
    companions = (can_join * coherence**2) @ presence
    return RADIUS_MM * np.sqrt(1 + companions)
