"""Response Complexity (ReC): the normalised Lempel-Ziv complexity of the significance matrix."""

import numpy as np
from numpy.typing import ArrayLike

from srcmodel.indices.findings import Findings, Measures
from srcmodel.indices.lempel_ziv import as_binary, phrase_counts
from srcmodel.support.windows import counts_before

LEAST_ACTIVE = 0.01


def response_complexity(matrix: ArrayLike) -> float:
    """Compute the Response Complexity (ReC) of a binary matrix.

    ReC is the normalised Lempel-Ziv complexity of Casali et al. 2013::

        ReC = c log₂(L) / (L H),    H = -p log₂(p) - (1 - p) log₂(1 - p)

    Here c is the phrase count of ``lempel_ziv`` with sorted rows, L is the number of cells, and H is the
    binary entropy of the share of ones, p.

    Parameters
    ----------
    matrix : array_like
        Sources x samples, holding only 0 and 1 or booleans. A one marks significant activity. It may have
        up to 100 million cells.

    Returns
    -------
    float
        ReC, which has no unit. It is near 0 for a regular pattern and near 1 for a large random one, and it
        can exceed 1. Below 1% ones the normalisation explodes and the value is 0 by convention, as it is
        where H is zero.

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


def measure(findings: Findings) -> Measures:
    """From ReC's own matrix. Its growth is given at the recording's samples, each with the columns before the next."""
    measures = complexities(findings.complexity_matrix)
    next_times = np.append(findings.times[1:], np.inf)
    columns = (counts_before(findings.complexity_times, next_times) - 1).clip(0)
    over_time = {name: values[columns] for name, values in measures.over_time.items()}
    return Measures(measures.scalars, over_time, warnings=_why_zero(measures, findings))


def _why_zero(measures: Measures, findings: Findings) -> tuple[str, ...]:
    active, uncut = measures.scalars["active_fraction"], measures.scalars["complexity_uncut"]
    if 0 < active < LEAST_ACTIVE:
        return (
            f"ReC is 0 by convention: only {active:.2%} of its matrix's cells are significant, and below 1% its "
            f"normalisation is unreliable (uncut: {uncut:.3f}). Compare `complexity_rate` instead.",
        )
    if not active and findings.significant.any():
        return (
            "ReC is 0: the response is too weak for any cell of ReC's own matrix to be significant. "
            "More trials would help.",
        )
    return ()


def complexities(binary: np.ndarray) -> Measures:
    """ReC with and without the cut-off, its growth over time, and the bits a cell that the phrases take."""
    counts, active = phrase_counts(binary), float(binary.mean())
    rate = counts * np.log2(binary.size) / binary.size
    entropy = -active * np.log2(active) - (1 - active) * np.log2(1 - active) if 0 < active < 1 else 0.0
    uncut = rate / entropy if entropy else np.zeros_like(rate)
    course = uncut * (active >= LEAST_ACTIVE)
    over_time = {"complexity": course, "complexity_uncut": uncut, "complexity_rate": rate * (entropy > 0)}
    scalars = {name: float(values[-1]) for name, values in over_time.items()}
    return Measures(scalars | {"lempel_ziv_count": int(counts[-1]), "active_fraction": active}, over_time)
