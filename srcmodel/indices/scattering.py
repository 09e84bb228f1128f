"""Response Scattering (ReSc; Gaggioni et al. 2018)."""

import numpy as np

from srcmodel.indices.findings import Findings, Measures


def measure(findings: Findings) -> Measures:
    """ReSc(t) = Σₓ ST(x, t) d(x) in mm, its mean over the window and over bins, and Σₓ ST d area."""
    distances = findings.distances * findings.counts_for_distance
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
