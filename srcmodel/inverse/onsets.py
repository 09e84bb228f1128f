"""Estimate each generator's onset by Bayesian detection of a change point in its time course. The model is our own.

The head model is not exact, so each generator's filter also passes a little of the other generators. Until its
onset τ, an estimated time course x is noise, drift and leakage. From τ on it also holds a signal of its own:

    x(t) = noise(t) + drift(t) + Σₕ cₕ xₕ(t) + [t ≥ τ] signal(t).

All four terms are Gaussian processes. The drift stands for the slow deflection that a zero-phase high-pass filter
puts before a response. The prior of τ is uniform up to the peak, wherever the generator lies. The samples before τ
also give an estimate of the weights cₕ, with which the leakage is then removed from the filter.
"""

import numpy as np
from scipy import linalg, special

from srcmodel.inverse.parameters import PARAMETERS
from srcmodel.response.evoked import Response
from srcmodel.response.noise import Noise


def find_onsets(filters: np.ndarray, fields: np.ndarray, noise: Noise) -> tuple[np.ndarray, np.ndarray]:
    """Return the filters without their leakage, and the onsets with their intervals (generators x 3, s).

    filters, fields: generators x rank. noise: the noise model of the smoothed response.
    """
    smoothed = noise.response
    samples = _samples_used(smoothed)
    times, courses = smoothed.times[samples], filters @ smoothed.data[:, samples]
    first = int(np.sum(samples < smoothed.window.start))  # where the window begins in `samples`
    lags = np.abs(samples[:, None] - samples)
    autocovariances = noise.autocovariances(filters, n_lags=lags.max() + 1)
    drift = _smooth_correlations(times, PARAMETERS.drift_seconds)
    signal = _smooth_correlations(times, PARAMETERS.rise_seconds)
    signal[:first] = signal[:, :first] = 0
    field_sizes = np.linalg.norm(fields, axis=1)

    cleaned, found = np.empty_like(filters), []
    for own, course in enumerate(courses):
        others = np.arange(len(courses)) != own
        gain = filters[own] @ fields[own]  # a filter that passes less of its own field also leaks less
        leak_variances = np.square(PARAMETERS.leakage * gain * field_sizes[others] / field_sizes[own])
        leak_cov = courses[others].T * leak_variances @ courses[others]

        peak = np.abs(course[first:]).max()
        level = PARAMETERS.of_own_peak * peak
        # A ripple far below that level must not count as an onset, however low the noise is.
        floor = (level / 4) ** 2 * np.eye(len(times))
        silent_cov = autocovariances[own, lags] + floor + level**2 * drift + leak_cov
        earliest, likeliest, latest = change_point(course, silent_cov, silent_cov + peak**2 * signal, first)

        before = slice(0, first + likeliest)
        weighted = np.linalg.solve(silent_cov[before, before], course[before])
        leaks = leak_variances * (courses[others, before] @ weighted)  # the posterior means of the cₕ
        cleaned[own] = filters[own] - leaks @ filters[others]

        sizes = np.abs(course - leaks @ courses[others])[first:]
        of_others = np.linalg.norm(fields[others].T @ courses[others, first:], axis=0) / field_sizes[own]
        onset, last = (_first_clear_sample(sizes, of_others, start) for start in (likeliest, latest))
        # The estimate may be off by half the level, so the true time course may reach the level this early.
        soonest = min(earliest + int(np.argmax(sizes[earliest:] >= level / 2)), onset)
        found.append([onset, soonest - 1, last + 1])  # the smoothing blurs each end by a step
    return cleaned, smoothed.window_times[np.clip(found, 0, len(times) - first - 1)]


def change_point(
    course: np.ndarray, silent_cov: np.ndarray, active_cov: np.ndarray, first: int
) -> np.ndarray:
    """Return the 5th, 50th and 95th percentiles of the first active sample τ, counted from the sample `first`.

        ln P(τ) = Σ over t < τ of [ln p(xₜ | past, silent) - ln p(xₜ | past, active)] + constant

    τ lies between `first` and the peak that follows it.
    course: the time course x. The covariances are those of all its samples if it is silent and if it is active.
    """
    if_silent = _predictive_log_densities(course, silent_cov)[first:]
    if_active = _predictive_log_densities(course, active_cov)[first:]
    log_posterior = np.r_[0, np.cumsum(if_silent - if_active)][: np.abs(course[first:]).argmax() + 1]
    cumulative = np.cumsum(special.softmax(log_posterior))
    return np.searchsorted(cumulative, [PARAMETERS.onset_tail, 0.5, 1 - PARAMETERS.onset_tail])


def _samples_used(smoothed: Response) -> np.ndarray:
    """Return the indices of the end of the baseline, which shows the drift at the pulse, and of the window."""
    baseline = np.r_[smoothed.baseline]
    is_recent = smoothed.times[baseline] > smoothed.window_times[0] - PARAMETERS.drift_seconds
    return np.r_[baseline[is_recent], smoothed.window]


def _smooth_correlations(times: np.ndarray, seconds: float) -> np.ndarray:
    """Return the squared-exponential kernel (times x times) with a length scale of so many seconds."""
    return np.exp(-np.square((times[:, None] - times) / seconds) / 2)


def _predictive_log_densities(course: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Return ln p(xₜ | x before t) for each sample, up to a constant.

    With covariance = L Lᵀ and L z = x, it is -zₜ² / 2 - ln Lₜₜ.
    """
    lower = linalg.cholesky(covariance, lower=True)
    innovations = linalg.solve_triangular(lower, course, lower=True)
    return -np.square(innovations) / 2 - np.log(np.diag(lower))


def _first_clear_sample(sizes: np.ndarray, of_others: np.ndarray, start: int) -> int:
    """Find the first sample from `start` on that reaches a fifth of the peak and of the other generators' field.

    If no sample does so before the peak, the peak is returned.
    sizes: the magnitude of the generator's moment at each sample.
    of_others: at each sample, the magnitude that would give a field as large as that of all other generators.
    """
    is_clear = sizes >= PARAMETERS.of_own_peak * np.maximum(sizes.max(), of_others)
    is_clear[start + sizes[start:].argmax()] = True
    return start + int(is_clear[start:].argmax())
