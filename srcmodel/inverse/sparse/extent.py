"""Estimate how much cortex each fitted patch stands for. The rule is our own.

The field of a wide sheet of activity mostly cancels over its folds, and is fitted by several coherent patches.
Separate areas each oscillate in their own way. A patch is therefore widened by the number of other patches that
are coherent with it. Its strength plays no part.
"""

import numpy as np
from scipy import fft
from scipy.spatial.distance import cdist

from srcmodel.model.dictionary import RADIUS_MM

_NEAREST_MM = 2 * RADIUS_MM  # nearer patches overlap, and compete for the same source


def patch_radii(
    courses: np.ndarray, inclusion: np.ndarray, centres: np.ndarray, sides: np.ndarray
) -> np.ndarray:
    """Return the radius of each patch j in mm, RADIUS_MM √(1 + Σₖ inclusionₖ coherenceⱼₖ²).

    The sum runs over the patches k in the same hemisphere that are more than 20 mm away. The coherence is
    |⟨hⱼ, hₖ⟩|, where the h are the analytic signals of the time courses at unit norm. It allows for the lag of a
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
    """Return the spectra of the analytic signals at unit norm.

    By Parseval's theorem they have the same inner products as the signals, and they are only half as long.
    """
    spectra = fft.rfft(courses)
    spectra[:, 1 : (courses.shape[1] + 1) // 2] *= 2  # all but the mean and the Nyquist frequency
    return spectra / np.linalg.norm(spectra, axis=1, keepdims=True).clip(1e-300)
