"""When each generator begins: Bayesian detection of a change point in its time course.

The head model is not exact, so each filter also passes a little of the other generators. Until its onset τ, a
generator's estimated course x is therefore noise, drift and leakage, and from τ on it also holds a signal of its own:

    x(t) = noise(t) + drift(t) + Σₕ cₕ xₕ(t) + [t ≥ τ] signal(t).

All four terms are Gaussian processes. The drift stands for the slow swing that a high-pass filter puts before
a response when it is run forwards and backwards. Every τ up to the peak is equally likely beforehand, wherever
the generator lies. The time before τ also shows the weights cₕ, so the leakage is then taken out of the filter.
"""

import numpy as np
from scipy import fft, linalg, special

from srcmodel.inverse.parameters import PARAMETERS
from srcmodel.response.evoked import Response
from srcmodel.support.algebra import filtered_variances


def find_onsets(
    filters: np.ndarray, fields: np.ndarray, smoothed: Response, noise_cov: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The filters without their leakage, and the onsets with their intervals (generators x 3, s).

    filters, fields: generators x rank.
    smoothed: the response on the time grid. noise_cov: of one of its samples, rank x rank.
    """
    samples = _samples_used(smoothed)
    times, courses = smoothed.times[samples], filters @ smoothed.data[:, samples]
    first = int(np.sum(samples < smoothed.window.start))  # the window's first sample among them
    lags = np.abs(samples[:, None] - samples)
    autocovariances = _noise_autocovariances(filters, smoothed, noise_cov, n_lags=lags.max() + 1)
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
        # A ripple far below that level is no onset, however low the noise.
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
        # With an error of half the level, the true course may have reached it from here on.
        soonest = min(earliest + int(np.argmax(sizes[earliest:] >= level / 2)), onset)
        found.append([onset, soonest - 1, last + 1])  # the smoothing blurs each end by a step
    return cleaned, smoothed.window_times[np.clip(found, 0, len(times) - first - 1)]


def change_point(
    course: np.ndarray, silent_cov: np.ndarray, active_cov: np.ndarray, first: int
) -> np.ndarray:
    """The 5th, 50th and 95th percentiles of the first active sample τ, counted from the sample `first`.

        ln P(τ) = Σ over t < τ of [ln p(xₜ | past, silent) - ln p(xₜ | past, active)] + constant

    τ lies between `first` and the peak that follows it.
    course: x. The covariances are those of all its samples under the two hypotheses.
    """
    if_silent = _predictive_log_densities(course, silent_cov)[first:]
    if_active = _predictive_log_densities(course, active_cov)[first:]
    log_posterior = np.r_[0, np.cumsum(if_silent - if_active)][: np.abs(course[first:]).argmax() + 1]
    cumulative = np.cumsum(special.softmax(log_posterior))
    return np.searchsorted(cumulative, [PARAMETERS.onset_tail, 0.5, 1 - PARAMETERS.onset_tail])


def _samples_used(smoothed: Response) -> np.ndarray:
    """The end of the baseline, which shows where the drift stands when the pulse comes, and then the window."""
    baseline = np.r_[smoothed.baseline]
    is_recent = smoothed.times[baseline] > smoothed.window_times[0] - PARAMETERS.drift_seconds
    return np.r_[baseline[is_recent], smoothed.window]


def _smooth_correlations(times: np.ndarray, seconds: float) -> np.ndarray:
    """Times x times: the squared-exponential kernel of a course that is smooth over so many seconds."""
    return np.exp(-np.square((times[:, None] - times) / seconds) / 2)


def _predictive_log_densities(course: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """ln p(xₜ | x before t) for each sample, up to a constant: -zₜ²/2 - ln Lₜₜ, with covariance = L Lᵀ and L z = x."""
    lower = linalg.cholesky(covariance, lower=True)
    innovations = linalg.solve_triangular(lower, course, lower=True)
    return -np.square(innovations) / 2 - np.log(np.diag(lower))


def _first_clear_sample(sizes: np.ndarray, of_others: np.ndarray, start: int) -> int:
    """From `start` on, the first sample above a fifth of the peak and of the others' field; else the peak itself.

    sizes: the generator's moment at each sample.
    of_others: the moment at which its field would be as large as that of all other generators at that sample.
    """
    is_clear = sizes >= PARAMETERS.of_own_peak * np.maximum(sizes.max(), of_others)
    is_clear[start + sizes[start:].argmax()] = True
    return start + int(is_clear[start:].argmax())


def _noise_autocovariances(
    filters: np.ndarray, smoothed: Response, noise_cov: np.ndarray, n_lags: int
) -> np.ndarray:
    """Generators x lags: of the noise that each filter passes, from the trials or else the baseline."""
    if smoothed.uses_trials:
        stretches = filters @ smoothed.residuals(smoothed.window)  # trials x generators x samples
    else:
        stretches = filters @ smoothed.data[None, :, smoothed.baseline]
    length = fft.next_fast_len(2 * max(n_lags, stretches.shape[2]))  # long enough for no lag to wrap round
    power = np.sum(np.abs(fft.rfft(stretches, length)) ** 2, axis=0)
    products = fft.irfft(power, length)[:, :n_lags]
    correlations = products / products[:, :1].clip(1e-300)
    return correlations * filtered_variances(filters, noise_cov)[:, None]
