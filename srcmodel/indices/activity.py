"""How strong the response is and when it arrives."""

import numpy as np

from srcmodel.indices.findings import Findings, Measures


def current_density(findings: Findings) -> Measures:
    """Significant current density, Σ ST |J| in A m (Casali et al. 2010): over both axes, and over each."""
    name, current = "significant_current_density", findings.significant_current
    by_source = np.zeros(len(findings.responds))
    by_source[findings.responds] = current.sum(axis=1)
    return Measures({name: float(current.sum())}, {name: current.sum(axis=0)}, {name: by_source})


def field_amplitude(findings: Findings) -> Measures:
    """Global mean field amplitude: the SD over channels in V, and its mean over the window, and its RMS
    over the baseline's. The noise amplitude is the baseline's RMS over channels and samples.
    """
    response = findings.response
    amplitude = np.std(response.basis @ response.data[:, response.window], axis=0)
    noise = np.sqrt(np.mean((response.basis @ response.data[:, response.baseline]) ** 2))
    ratio = np.sqrt(
        np.mean(response.data[:, response.window] ** 2) / np.mean(response.data[:, response.baseline] ** 2)
    )
    return Measures(
        {
            "field_amplitude": float(amplitude.mean()),
            "signal_to_noise": float(ratio),
            "noise_amplitude": float(noise),
        },
        {"field_amplitude": amplitude},
    )


def onset_latency(findings: Findings) -> Measures:
    """For each source, its generator's onset with that onset's interval, in s; NaN if it is never significant."""
    attribution, names = findings.attribution, ("onset_latency", "onset_earliest", "onset_latest")
    by_source = [attribution.of_sources(each, np.nan) for each in attribution.generators.onsets.T]
    return Measures(
        {"n_significant_sources": int(findings.responds.sum())},
        {"n_significant": findings.significant.sum(axis=0)},
        dict(zip(names, by_source, strict=True)),
    )
