"""How much cortex each fitted patch stands for.

A wide sheet of activity mostly cancels over its folds, and shows as several patches that swing together.
Separate areas ring each in their own way. So a patch grows with the number of others that share its course.
Strength plays no part.
"""

import numpy as np
from scipy import fft
from scipy.spatial.distance import cdist

from srcmodel.model.dictionary import RADIUS_MM

_NEAREST_MM = 2 * RADIUS_MM  # nearer patches overlap: they are rivals for one place


def patch_radii(
    courses: np.ndarray, inclusion: np.ndarray, centres: np.ndarray, sides: np.ndarray
) -> np.ndarray:
    """RADIUS_MM √(1 + Σₖ inclusionₖ coherenceⱼₖ²) for each patch j, over those over 20 mm off in its hemisphere.

    The coherence is |⟨hⱼ, hₖ⟩| of the courses' analytic signals at unit norm, which allows for the lag of a
    travelling wave.
    courses: patches x samples.
    centres: patches x 3, mm.
    inclusion, sides: one for each patch.
    """
    spectra = _analytic_spectra(courses)
    companions = np.zeros(len(courses))
    for is_own in (sides == 0, sides == 1):
        coherence = np.abs(spectra[is_own] @ spectra[is_own].conj().T)  # patches x patches
        gaps = cdist(centres[is_own], centres[is_own])
        are_apart = gaps > _NEAREST_MM
        companions[is_own] = (are_apart * coherence**2) @ inclusion[is_own]
    return RADIUS_MM * np.sqrt(1 + companions)


def _analytic_spectra(courses: np.ndarray) -> np.ndarray:
    """At unit norm. They have the inner products of the analytic signals (Parseval), and half their length."""
    spectra = fft.rfft(courses)
    spectra[:, 1 : (courses.shape[1] + 1) // 2] *= 2  # all but the mean and the Nyquist frequency
    return spectra / np.linalg.norm(spectra, axis=1, keepdims=True).clip(1e-300)
