"""Response Scattering (ReSc; Gaggioni et al. 2018, NeuroImage, doi:10.1016/j.neuroimage.2018.03.055)."""

import numpy as np

from srcmodel.indices.measures import Measures
from srcmodel.support.windows import Bin


def measure(significant: np.ndarray, distances: np.ndarray, areas: np.ndarray, bins: list[Bin]) -> Measures:
    """Compute ReSc at each sample, and its mean over the window and over each bin.

        ReSc(t) = Σₓ ST(x, t) d(x),    in mm

    The area-weighted form multiplies each term by the source's area, and so does not depend on the number of sources.
    significant: ST, sources x samples. distances: d, from the target to each source, mm. areas: of each source, mm².
    """
    over_time = np.einsum("x,xt->t", distances, significant)
    area_weighted = np.einsum("x,xt->t", distances * areas, significant)
    by_bin = [
        {"start": start, "stop": stop, "scattering": float(over_time[samples].mean())}
        for start, stop, samples in bins
    ]
    return Measures(
        {
            "scattering": float(over_time.mean()),
            "scattering_area_weighted": float(area_weighted.mean()),
            "scattering_bins": by_bin,
        },
        {"scattering": over_time, "scattering_area_weighted": area_weighted},
    )


def by_source(significant: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """Return what each source adds to ReSc: its distance times the fraction of time for which it is significant."""
    return distances * significant.mean(axis=1)
