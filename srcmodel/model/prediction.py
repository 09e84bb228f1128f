"""Which scalp fields a brain can make: each electrode is predicted from the others through the lead field."""

import numpy as np

ELECTRODE_NOISE = 0.01  # of the mean variance; allows for a head model that is not the person's
_ANY_REFERENCE = 1e3  # a variance for the common mode, far above all else


def scalp_kernel(gain: np.ndarray) -> np.ndarray:
    """The covariance of the average-referenced field of independent sources, at a mean variance of 1, plus noise.

    gain: channels x sources.
    """
    referenced = gain - gain.mean(axis=0)
    kernel = referenced @ referenced.T
    return kernel / np.diag(kernel).mean() + ELECTRODE_NOISE * np.eye(len(gain))


def unpredicted_shares(topographies: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """For each column y (channels x count), Σₑ rₑ² / Σₑ yₑ² at the average reference.

    rₑ = (P y)ₑ / Pₑₑ is electrode e less its best prediction from all others, with P the kernel's inverse.
    """
    precision = np.linalg.inv(kernel + _ANY_REFERENCE)
    errors = precision @ topographies / np.diag(precision)[:, None]
    return np.sum(errors**2, axis=0) / np.sum((topographies - topographies.mean(axis=0)) ** 2, axis=0)
