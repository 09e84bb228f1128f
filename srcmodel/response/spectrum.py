"""The response window and its noise as discrete cosine transforms (DCT).

The noise of neighbouring samples is correlated. That of different cosine coefficients is nearly uncorrelated, so the
solvers can treat the coefficients as independent observations.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

FEWEST_COEFFICIENTS = 6  # for a very short window


@dataclass(frozen=True, eq=False)
class Spectrum:
    data: np.ndarray  # rank x coefficients
    frequencies: np.ndarray  # of the coefficients of `data`, Hz
    # Segments x rank x coefficients. Summed over the segments, its power is that of the noise in `data`.
    noise: np.ndarray
    noise_frequencies: np.ndarray  # they differ from `frequencies` where the noise comes from the baseline

    def at_data_frequencies(self, values: np.ndarray) -> np.ndarray:
        """Interpolate values that are given at the frequencies of the noise."""
        return np.interp(self.frequencies, self.noise_frequencies, values)

    def at_noise_frequencies(self, values: np.ndarray) -> np.ndarray:
        """Interpolate values that are given at the frequencies of the data."""
        return np.interp(self.noise_frequencies, self.frequencies, values)


def cosine_transform(series: np.ndarray, sfreq: float, highest_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the orthonormal DCT-II of the last axis below a frequency, and the frequencies of its coefficients.

    cₖ ∝ Σᵢ xᵢ cos(2π fₖ (i + ½) / sfreq),    fₖ = k sfreq / 2n
    """
    n_samples = series.shape[-1]
    frequencies = np.arange(n_samples) * sfreq / (2 * n_samples)
    count = max(np.searchsorted(frequencies, highest_hz), FEWEST_COEFFICIENTS)
    coefficients = fft.dct(series, norm="ortho")[..., :count].copy()  # a view would keep them all in memory
    return coefficients, frequencies[:count]
