"""Resampling of channels x samples, with the filter and the ends of SciPy's `resample_poly`."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
import scipy  # its slow modules load on first use

_HALF_FILTER = 10  # new samples to either side, as in SciPy
_BLOCK = 24  # new samples that one product gives; with more, the matrix is mostly zeros


def resampled(data: np.ndarray, ratio: Fraction) -> np.ndarray:
    """At `ratio` times the rate. The data go on beyond their ends along the line from the first to the last."""
    if ratio == 1:
        return data
    if ratio.numerator == 1:
        return _decimated(data, ratio.denominator)
    return scipy.signal.resample_poly(data, ratio.numerator, ratio.denominator, axis=1, padtype="line")


def _decimated(data: np.ndarray, factor: int) -> np.ndarray:
    """y[k] = Σⱼ h[j] x[k factor + j - half]. As products of matrices this takes a third of SciPy's time."""
    weights, n_old = _block_weights(factor), data.shape[1]
    n_new, before = -(-n_old // factor), _HALF_FILTER * factor
    after = (_BLOCK + _HALF_FILTER) * factor  # enough to fill the last block
    slopes = (data[:, -1:] - data[:, :1]) / max(n_old - 1, 1)
    padded = np.hstack(
        [data[:, :1] + slopes * np.arange(-before, 0), data, data[:, -1:] + slopes * np.arange(1, after + 1)]
    )
    starts = factor * np.arange(0, n_new, _BLOCK)
    blocks = [padded[:, start : start + len(weights)] @ weights for start in starts]
    return np.hstack(blocks)[:, :n_new]


@lru_cache(maxsize=1)
def _block_weights(factor: int) -> np.ndarray:
    """Old samples x new ones of a block. Each column is the filter h, `factor` rows lower than the one before."""
    taps = scipy.signal.firwin(2 * _HALF_FILTER * factor + 1, 1 / factor, window=("kaiser", 5.0))
    weights = np.zeros(((_BLOCK - 1) * factor + len(taps), _BLOCK))
    for column in range(_BLOCK):
        weights[column * factor : column * factor + len(taps), column] = taps
    return weights
