"""Apply a solution's spatial filter to the response, to get the source estimate."""

import numpy as np

from srcmodel.inverse.problem import Solution
from srcmodel.response.evoked import Response
from srcmodel.support.algebra import filtered_variances


def source_activity(solution: Solution, response: Response, source_scale: str) -> tuple[np.ndarray, str]:
    """Return the source estimate (sources x samples of the epoch, in the precision of .stc files) and its unit.

    With z-scores and a sham, each condition is z-scored against its own baseline and the two are then subtracted,
    as by Song (2026, dissertation, Tübingen).
    """
    kernel = solution.kernel
    # An adaptive estimate is not z-scored by default, as only amplitude distinguishes its peak from its flanks.
    by_default = len(response.conditions) == 2 and not solution.is_adaptive
    if source_scale == "zscore" or (source_scale == "auto" and by_default):
        kernels = [standardised(kernel, each.average[:, response.baseline]) for each in response.conditions]
        signed = [sign * each.average for sign, each in zip((1, -1), response.conditions, strict=False)]
        return _product(np.hstack(kernels), np.vstack(signed)), "z"
    return _product(scaled_kernel(solution, response, solution.unit), response.data), solution.unit


def scaled_kernel(solution: Solution, response: Response, unit: str) -> np.ndarray:
    """Return the kernel that gives the sources in this unit. For z-scores it is that of the active condition."""
    if unit == "z":
        return standardised(solution.kernel, response.conditions[0].average[:, response.baseline])
    if solution.normalisation is not None:
        return solution.kernel * solution.normalisation[:, None]
    return solution.kernel


def standardised(kernel: np.ndarray, baseline: np.ndarray) -> np.ndarray:
    """Scale the kernel so that each source has unit SD over the baseline. A row of zeros stays zero."""
    spread = np.sqrt(filtered_variances(kernel, np.cov(baseline)).clip(0))[:, None]
    return np.divide(kernel, spread, out=np.zeros_like(kernel), where=spread > 0)


def _product(kernel: np.ndarray, data: np.ndarray) -> np.ndarray:
    product = np.empty((len(kernel), data.shape[1]), np.float32)
    for start in range(0, len(kernel), 1024):  # in blocks, to save the memory of double precision
        product[start : start + 1024] = kernel[start : start + 1024] @ data
    return product
