"""The state-transition perturbational complexity index (PCIst; Comolatti et al. 2019)."""

import numpy as np
from numpy.typing import ArrayLike

from srcmodel.indices.findings import Findings, Measures
from srcmodel.support.errors import InputError
from srcmodel.support.windows import FEWEST_BASELINE_SAMPLES, half_open, in_ms

_MOST_SAMPLES = 10_000  # in a window; the work grows with the square


def pcist(
    data: ArrayLike,
    times: ArrayLike,
    *,
    baseline: tuple[float, float] = (-0.4, -0.05),
    window: tuple[float, float] = (0.0, 0.3),
    baseline_weight: float = 1.2,
    min_snr: float = 1.1,
    variance: float = 0.99,
    n_thresholds: int = 100,
) -> float:
    """PCIst of an average response, channels x samples, with `times` and half-open windows in seconds.

    The response's principal components are kept up to `variance`, if their response-to-baseline RMS
    ratio passes `min_snr`. Each adds n_response x max over thresholds of (response transitions -
    `baseline_weight` x baseline transitions), if that is positive.
    """
    data, times = np.asarray(data, float), np.asarray(times, float)
    if data.ndim != 2 or data.shape[1] != len(times) or not np.isfinite(data).all():
        raise InputError("PCIst needs finite data of channels x samples, and one time for each sample.")
    before, after = half_open(times, *baseline), half_open(times, *window)
    if problem := _window_problem(len(times[before]), len(times[after])):
        raise InputError(f"PCIst cannot be computed: {problem}. Times and windows are in seconds.")
    axes, singular, _ = np.linalg.svd(data[:, after], full_matrices=False)
    explained = np.cumsum(singular**2)
    total = 0.0
    for component in axes[:, : np.searchsorted(explained, variance * explained[-1]) + 1].T @ data:
        rest, response = component[before], component[after]
        if np.mean(response**2) > min_snr**2 * np.mean(rest**2):
            thresholds = np.linspace(np.median(np.abs(rest - rest[:, None])), np.ptp(response), n_thresholds)
            excess = _transitions(response, thresholds) - baseline_weight * _transitions(rest, thresholds)
            total += len(response) * max(excess.max(), 0.0)
    return float(total)


def measure(findings: Findings) -> Measures:
    response, settings = findings.response, findings.settings
    baseline, window = settings.pcist_baseline, settings.pcist_window
    before, after = (response.times[half_open(response.times, *each)] for each in (baseline, window))
    if problem := _window_problem(len(before), len(after)):
        warning = f"PCIst is left out: {problem}. See `pcist_baseline` and `pcist_window`."
        return Measures({"pcist": None}, warnings=(warning,))
    value = pcist(response.data, response.times, baseline=baseline, window=window)
    step = 1.5 / response.sfreq
    if before[0] > baseline[0] + step or after[-1] < window[1] - step:
        warning = (
            f"The epoch is shorter than PCIst's windows: it used {in_ms(before[0], before[-1])} and "
            f"{in_ms(after[0], after[-1])}. Compare it only with values from the same windows."
        )
        return Measures({"pcist": value}, warnings=(warning,))
    return Measures({"pcist": value})


def _window_problem(n_baseline: int, n_response: int) -> str | None:
    if min(n_baseline, n_response) < FEWEST_BASELINE_SAMPLES or max(n_baseline, n_response) > _MOST_SAMPLES:
        return (
            f"its baseline has {n_baseline} samples and its response {n_response}, "
            f"and each needs {FEWEST_BASELINE_SAMPLES} to {_MOST_SAMPLES}"
        )
    return None


def _transitions(signal: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    """Changes along the rows of [|xᵢ - xⱼ| <= threshold], over n², for each threshold."""
    # Two neighbours differ just when the threshold has passed the smaller and not the larger.
    distances = np.abs(signal - signal[:, None])
    smaller, larger = (
        np.sort(pick(distances[:, 1:], distances[:, :-1]), axis=None) for pick in (np.minimum, np.maximum)
    )
    return (smaller.searchsorted(thresholds, "right") - larger.searchsorted(thresholds, "right")) / len(
        signal
    ) ** 2
