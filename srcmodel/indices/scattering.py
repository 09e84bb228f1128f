"""Response Scattering (ReSc; Gaggioni et al. 2018)."""

import numpy as np

from srcmodel.indices.findings import Findings, Measures


def measure(findings: Findings) -> Measures:
    """ReSc(t) = Σₓ ST(x, t) d(x) in mm, its mean over the window and over bins, and Σₓ ST d area."""
    distances = _counted_distances(findings)
    course, weighted = (
        np.einsum("x,xt->t", w, findings.significant) for w in (distances, distances * findings.areas)
    )
    bins = [
        {"start": start, "stop": stop, "scattering": float(course[part].mean())}
        for start, stop, part in findings.bins
    ]
    return Measures(
        {
            "scattering": float(course.mean()),
            "scattering_area_weighted": float(weighted.mean()),
            "scattering_bins": bins,
        },
        {"scattering": course, "scattering_area_weighted": weighted},
    )


def by_source(findings: Findings) -> np.ndarray:
    """What each source adds to ReSc: d(x) times the share of the window in which it is significant."""
    return _counted_distances(findings) * findings.significant.mean(axis=1)


def _counted_distances(findings: Findings) -> np.ndarray:
    return findings.distances * findings.counts_for_distance
