"""Response Complexity (ReC): the normalised Lempel-Ziv complexity of the significance matrix."""

import numpy as np
from numpy.typing import ArrayLike

from srcmodel.indices.findings import Findings, Measures
from srcmodel.indices.lempel_ziv import as_binary, phrase_counts
from srcmodel.support.windows import counts_before

LEAST_ACTIVE = 0.01


def response_complexity(matrix: ArrayLike) -> float:
    """c log₂L / (L H) of a binary matrix of sources x samples (Casali et al. 2013).

    c is the phrase count with sorted rows, L the number of cells and H the binary entropy of the
    share of ones. Below 1% ones the normalisation explodes and the value is 0 by convention,
    as it is where H is zero.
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
