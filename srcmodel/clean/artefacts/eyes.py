"""Find the topographies of blinks and eye movements, including blinks that the pulse evokes."""

import numpy as np
from scipy import linalg, ndimage

from srcmodel.clean.artefacts.response_patterns import (
    binning,
    half_averages,
    minus_averages,
    outside,
    pooled_covariance,
    response_patterns,
)
from srcmodel.model.eyes import are_ocular, eye_derivations

_BIN_SECONDS = 0.02
_EVENT_Z = 4.0
_EVENT_VOLTS = 25e-6  # in an EOG-like derivation of a single trial
_LOCKED_VOLTS = 8e-6  # in that derivation of the average, where the N100 is smaller than this
# Of the average's blink in the covariance of the events. It is low, as that blink is mixed with some response.
_LOCKED_WEIGHT = 0.2
_MARGIN_BINS = 3  # on either side of an event, which must not count as quiet
# Of a component's variance within events to its variance outside them, as a multiple of the ratio that chance
# gives.
_LEAST_RATIO = 3.0
_MOST_COMPONENTS = 3  # eyelids, and the eyes' two axes
# A slow response can have this many times more power along a blink's time course than outside it.
_RESPONSE_ALLOWANCE = 3
_UNSEEN = 0.01  # share of the response's power, for topographies that appear only during the blink
_ERROR_ALLOWANCE = 3  # inflates the regression's error, which is estimated as if the time courses were exact


def ocular_topographies(
    conditions: list[np.ndarray],
    *,
    is_used: np.ndarray,
    sfreq: float,
    positions: np.ndarray,
    space: np.ndarray,
    kernel: np.ndarray,
) -> np.ndarray:
    """Return the topographies of ocular artefacts, channels x components.

    The spatial filters w maximise the ratio of the power during ocular events to that at other times. They solve
    the generalised eigenvalue problem (Parra et al. 2005, NeuroImage 28, 326)

        C_events w = λ C_quiet w.

    The rules that find the events and choose the components are our own.

    conditions: each trials x channels x samples.
    is_used: a boolean for each sample.
    positions: of the electrodes, in MNI305 coordinates.
    space: channels x rank, an orthonormal basis of the average-referenced topographies.
    kernel: channels x channels, the covariance of brain activity on the scalp.
    """
    bins = binning(is_used, sfreq, _BIN_SECONDS)
    binned = [space.T @ (trials @ (bins / bins.sum(axis=0))) for trials in conditions]
    residuals = minus_averages(binned)  # trials x rank x bins
    residuals -= np.median(residuals, axis=2, keepdims=True)
    samples, derivations = residuals.swapaxes(1, 2), eye_derivations(positions)

    locked, is_locked = _locked_blink(space @ binned[0].mean(axis=0), derivations[0], positions)
    locked_cov = _LOCKED_WEIGHT * np.outer(space.T @ locked, space.T @ locked)
    is_event = _events(derivations @ space @ residuals, _EVENT_VOLTS) | is_locked
    for _ in range(2):  # the first filters show the events far better than the derivations do
        if not is_event.any() or (~is_event).sum() < 3 * space.shape[1]:
            return np.empty((len(space), 0))
        quiet_cov = pooled_covariance(samples[~is_event].T[None])
        ratios, filters = linalg.eigh(pooled_covariance(samples[is_event].T[None]) + locked_cov, quiet_cov)
        by_chance = (1 + np.sqrt(space.shape[1] / is_event.sum())) ** 2
        is_wanted = (ratios > _LEAST_RATIO * by_chance) & are_ocular(space @ quiet_cov @ filters, positions)
        filters = filters[:, is_wanted][:, ::-1][:, :_MOST_COMPONENTS]
        if not filters.size:
            return np.empty((len(space), 0))
        is_event = _events(filters.T @ residuals, 0) | is_locked
    return space @ _regressed(binned, filters, quiet_cov, space.T @ kernel @ space)


def _locked_blink(
    average: np.ndarray, vertical: np.ndarray, positions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the topography at the peak of a blink that is time-locked to the pulse, and the bins that it covers.

    Both are zero if the average (channels x bins) shows no blink.
    """
    sizes = np.abs(vertical @ average)
    field = average[:, sizes.argmax()]
    is_blink = sizes.max() > _LOCKED_VOLTS and are_ocular(field[:, None], positions)[0]
    return field * is_blink, (sizes > sizes.max() / 3) & is_blink


def _events(signals: np.ndarray, least: float) -> np.ndarray:
    """Mark the bins near a large value, given trials x signals x bins. Returns booleans, trials x bins.

    A value is large if it exceeds `least` and has a high robust z-score, |x| / (1.4826 median |x|) (Rousseeuw and
    Croux 1993, Journal of the American Statistical Association 88, 1273).
    """
    sizes = np.abs(signals)
    limits = np.maximum(_EVENT_Z * 1.4826 * np.median(sizes, axis=(0, 2)), least)
    is_large = (sizes > limits[:, None]).any(axis=1)
    return ndimage.maximum_filter1d(is_large, 2 * _MARGIN_BINS + 1)


def _regressed(
    binned: list[np.ndarray], filters: np.ndarray, quiet_cov: np.ndarray, kernel: np.ndarray
) -> np.ndarray:
    """Return the topographies, rank x components, by regressing the trials' residuals on the components' time courses.

    Residuals hold no response, so it cannot bias the regression. But the regression has an error, of covariance E,
    which leaves a remainder r along the time course c of the average blink. So the first topography u is corrected
    by the Wiener estimate of the part of r that is error, and not response (covariance B) or noise (N):

        u ← u + E (E + B + N)⁻¹ r / |c|
    """
    residuals = minus_averages(binned)
    time_courses = filters.T @ residuals  # trials x components x bins
    energy = np.tensordot(time_courses, time_courses, ([0, 2], [0, 2]))
    topographies = np.tensordot(residuals, time_courses, ([0, 2], [0, 2])) @ np.linalg.inv(energy)
    remover = np.eye(len(filters)) - topographies @ filters.T

    mean_time_course = filters[:, 0] @ binned[0].mean(axis=0)
    size = np.linalg.norm(mean_time_course)
    unit_time_course = mean_time_course / size
    halves = remover @ half_averages(binned)
    without_blink = halves @ outside(unit_time_course[None], np.eye(len(unit_time_course)))
    patterns = response_patterns(without_blink, quiet_cov)
    unseen = _UNSEEN * np.sum(patterns**2) / np.trace(kernel) * kernel
    response = _RESPONSE_ALLOWANCE * (patterns @ patterns.T + unseen)

    # The second term regularises the first when there are few trials.
    trial_noise = np.cov(remover @ (residuals @ unit_time_course).T) + quiet_cov / 3
    error = _ERROR_ALLOWANCE * trial_noise * size**2 / energy[0, 0]
    left = halves[0].mean(axis=0) @ unit_time_course
    topographies[:, 0] += (
        error @ np.linalg.solve(error + response + trial_noise / len(binned[0]), left) / size
    )
    return topographies
