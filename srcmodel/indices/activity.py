"""How strong the response is, and when it arrives."""

import numpy as np

from srcmodel.indices.measures import Measures
from srcmodel.response.evoked import Response
from srcmodel.significance.marked import Attribution


def significant_current(kernel: np.ndarray, data: np.ndarray, significant: np.ndarray) -> np.ndarray:
    """Return ST |J| in A m, where ST is the significance matrix and J = kernel @ data is the current.

    The result has a row only for each source that is ever significant, as the many other rows would be zeros.
    kernel: sources x rank. data: rank x samples of the window. significant: sources x samples of the window.
    """
    responds = significant.any(axis=1)
    return np.abs(kernel[responds] @ data) * significant[responds]


def current_density(current: np.ndarray, significant: np.ndarray) -> Measures:
    """Sum the `significant_current` over sources, over time and over both.

    This is the significant current density of Casali et al. (2010, NeuroImage 49, 1459), in A m.
    """
    name, by_source = "significant_current_density", np.zeros(len(significant))
    by_source[significant.any(axis=1)] = current.sum(axis=1)
    return Measures({name: float(current.sum())}, {name: current.sum(axis=0)}, {name: by_source})


def field_amplitude(response: Response) -> Measures:
    """Compute the global mean field amplitude, which is the SD over channels in V.

    It is the global field power of Lehmann and Skrandies (1980, Electroencephalography and Clinical Neurophysiology
    48, 609). The noise amplitude is the root mean square of the baseline over channels and samples. The
    signal-to-noise ratio is the root mean square of the window over that of the baseline.
    """
    window, baseline = response.data[:, response.window], response.data[:, response.baseline]
    amplitude = np.std(response.basis @ window, axis=0)
    noise = np.sqrt(np.mean((response.basis @ baseline) ** 2))
    ratio = np.sqrt(np.mean(window**2) / np.mean(baseline**2))
    return Measures(
        {
            "field_amplitude": float(amplitude.mean()),
            "signal_to_noise": float(ratio),
            "noise_amplitude": float(noise),
        },
        {"field_amplitude": amplitude},
    )


def onset_latency(attribution: Attribution, significant: np.ndarray) -> Measures:
    """Give each source the onset of its generator and that onset's interval, in s, or NaN if it is not significant."""
    names = ("onset_latency", "onset_earliest", "onset_latest")
    by_source = [attribution.of_sources(each, np.nan) for each in attribution.generators.onsets.T]
    return Measures(
        {"n_significant_sources": int(significant.any(axis=1).sum())},
        {"n_significant": significant.sum(axis=0)},
        dict(zip(names, by_source, strict=True)),
    )
