"""Response Complexity (ReC): the normalised Lempel-Ziv complexity of the significance matrix."""

import numpy as np
from numpy.typing import ArrayLike

from srcmodel.indices.lempel_ziv import as_binary, phrase_counts
from srcmodel.indices.measures import Measures
from srcmodel.support.arguments import checks_types
from srcmodel.support.windows import counts_before

LEAST_ACTIVE = 0.01  # with a smaller fraction of ones, the normalisation is unstable and ReC is set to 0


@checks_types
def response_complexity(matrix: ArrayLike) -> float:
    """Compute the Response Complexity (ReC) of a binary matrix.

    ReC is the normalised Lempel-Ziv complexity of Casali et al. (2013, Science Translational Medicine 5,
    198ra105)::

        ReC = c log₂(L) / (L H),    H = -p log₂(p) - (1 - p) log₂(1 - p)

    Here c is the phrase count of ``lempel_ziv`` with sorted rows, L is the number of entries, and H is the
    binary entropy of the fraction of ones, p.

    Parameters
    ----------
    matrix : array_like
        Sources x samples, holding only 0 and 1 or booleans. A one marks significant activity. It may have
        up to 100 million entries.

    Returns
    -------
    float
        ReC, which has no unit. It is near 0 for a regular pattern and near 1 for a large random one, and it
        can exceed 1. With under 1% of ones the normalisation is unstable, and the value is 0 by convention.
        It is also 0 where H is zero.

    Examples
    --------
    >>> import numpy as np, srcmodel
    >>> random = np.random.default_rng(0).random((200, 200)) < 0.5  # simulated
    >>> round(srcmodel.response_complexity(random), 1)
    1.0
    >>> repeated = np.tile(random[:, :1], 200)  # the same column throughout
    >>> round(srcmodel.response_complexity(repeated), 1)
    0.0
    """
    return complexities(as_binary(matrix)).scalars["complexity"]


def measure(matrix: np.ndarray, matrix_times: np.ndarray, times: np.ndarray, has_sources: bool) -> Measures:
    """Compute ReC from its significance matrix, sources x `matrix_times`.

    Its growth over time is given at the recording's own `times`. Each of them includes all columns before the next.
    has_sources: whether the other matrix, that of ReSc, has any significant source.
    """
    measures = complexities(matrix)
    next_times = np.append(times[1:], np.inf)
    columns = (counts_before(matrix_times, next_times) - 1).clip(0)
    over_time = {name: values[columns] for name, values in measures.over_time.items()}
    return Measures(measures.scalars, over_time, warnings=_why_zero(measures, has_sources))


def _why_zero(measures: Measures, has_sources: bool) -> tuple[str, ...]:
    active, uncut = measures.scalars["active_fraction"], measures.scalars["complexity_uncut"]
    if 0 < active < LEAST_ACTIVE:
        return (
            f"ReC is 0 by convention, because only {active:.2%} of its matrix is significant, and below 1% its "
            f"normalisation is unreliable. Without that rule it would be {uncut:.3f}. "
            "Compare `complexity_rate` instead.",
        )
    if not active and has_sources:
        return (
            "ReC is 0, because the response is too weak for any entry of ReC's own matrix to be significant. "
            "More trials would help.",
        )
    return ()


def complexities(binary: np.ndarray) -> Measures:
    """Compute ReC with and without the cut-off at 1%, and the rate c log₂(L) / L in bits, as they grow over time."""
    counts, active = phrase_counts(binary), float(binary.mean())
    rate = counts * np.log2(binary.size) / binary.size
    entropy = -active * np.log2(active) - (1 - active) * np.log2(1 - active) if 0 < active < 1 else 0.0
    uncut = rate / entropy if entropy else np.zeros_like(rate)
    cut = uncut * (active >= LEAST_ACTIVE)
    over_time = {"complexity": cut, "complexity_uncut": uncut, "complexity_rate": rate * (entropy > 0)}
    scalars = {name: float(values[-1]) for name, values in over_time.items()}
    return Measures(scalars | {"lempel_ziv_count": int(counts[-1]), "active_fraction": active}, over_time)
