"""Find transients that are too sudden to be brain activity: pulses, recharge spikes, steps and twitches.

The method is our own. Arrays are channels x samples.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

_LAG_SECONDS = 0.001
_CLEAR_Z = 8.0  # the largest z-score of noise, over thousands of samples and channels, stays under 6
_FADED_Z = 5.0
_LEAST_VOLTS = 2e-6  # of the curvature at a lag of 1 ms; a Gaussian peak of 15 µV and 5 ms SD has 0.3 µV
# The curvature at a lag of 1 ms over the local peak-to-peak range. A Gaussian peak of 1.7 ms SD has this value, and
# a 40 Hz wave that starts suddenly has 0.14.
_LEAST_SHARE = 0.16
_LOCAL_SECONDS = 0.01  # on either side
_QUIET_SECONDS = 0.003  # this long without a raised sample ends an event
_LEAD_SECONDS = (0.015, 0.006)  # the interval before an event's peak in which a new event has not yet begun
_RISE = 4.0  # times the curvature in that interval; a fading oscillation never rises this much


@dataclass(frozen=True)
class Transient:
    samples: slice
    volts: float  # its largest curvature
    channel: int  # the channel with that curvature
    is_new: bool  # False if it continues an earlier event


def curvature(data: np.ndarray, sfreq: float) -> np.ndarray:
    """Return the second difference y(t) - (y(t - 1 ms) + y(t + 1 ms)) / 2, minus its running median.

    Subtracting the median removes any smooth curve. y is first averaged over 1 ms, so that the result is the same
    at all sampling rates from 1 kHz up.
    """
    lag = _lag(sfreq)
    smooth = ndimage.uniform_filter1d(data, lag, mode="nearest")
    difference = np.zeros_like(smooth)
    difference[:, lag:-lag] = smooth[:, lag:-lag] - (smooth[:, : -2 * lag] + smooth[:, 2 * lag :]) / 2
    return difference - np.array([ndimage.median_filter(row, 14 * lag + 1) for row in difference])


def find_transients(average: np.ndarray, sfreq: float) -> list[Transient]:
    """Find the runs of samples whose curvature is far above the noise, and too large and too sharp for a response.

    The noise's standard deviation is estimated robustly, as 1.4826 times the median absolute curvature (Rousseeuw
    and Croux 1993, Journal of the American Statistical Association 88, 1273).
    """
    average = average - np.median(average, axis=0)  # a mean would spread one electrode's event to all
    lag = _lag(sfreq)
    lag_ms = max(1e3 * lag / sfreq, 1)  # at a low rate even a response has a high curvature
    sizes = np.abs(curvature(average, sfreq))
    noise = 1.4826 * np.median(sizes, axis=1, keepdims=True)
    noise = noise.clip(np.median(noise))
    width = 2 * round(_LOCAL_SECONDS * sfreq) + 1
    ranges = ndimage.maximum_filter1d(average, width) - ndimage.minimum_filter1d(average, width)

    is_clear = (sizes > _CLEAR_Z * noise) & (sizes > _LEAST_VOLTS * lag_ms**1.5)
    is_clear &= sizes > min(_LEAST_SHARE * lag_ms, 0.45) * ranges
    is_raised = (sizes > np.maximum(_FADED_Z * noise, _LEAST_VOLTS * lag_ms**1.5 / 4)).any(axis=0)
    is_raised |= ndimage.binary_closing(is_raised, np.ones(round(_QUIET_SECONDS * sfreq) + 1))

    found = []
    for run in _events(is_raised, sizes.max(axis=0), sfreq):
        if is_clear[:, run].any():
            channel, offset = np.unravel_index(sizes[:, run].argmax(), sizes[:, run].shape)
            peak = run.start + offset
            lead = slice(*(max(peak - round(each * sfreq), 0) for each in _LEAD_SECONDS))
            is_new = sizes[channel, peak] > _RISE * sizes[channel, lead].max(initial=0)
            found.append(
                Transient(_trimmed(run, lag), float(sizes[channel, peak]), int(channel), bool(is_new))
            )
    return found


def _events(is_raised: np.ndarray, envelope: np.ndarray, sfreq: float) -> Iterator[slice]:
    """Yield the runs of raised samples. A jump within a long run, such as a spike on a twitch, is a separate event."""
    n_far, n_near = (round(each * sfreq) for each in _LEAD_SECONDS)
    for (run,) in ndimage.find_objects(ndimage.label(is_raised)[0]):
        start, sample = run.start, run.start + n_far
        while sample < run.stop:
            lead = envelope[sample - n_far : sample - n_near + 1].max()
            if envelope[sample] > _RISE * lead:
                first = sample - n_near // 2
                is_high = envelope[sample : min(sample + n_far, run.stop)] > 2 * lead
                stop = sample + np.flatnonzero(is_high)[-1] + 1
                yield from (slice(start, first), slice(first, stop))
                start, sample = stop, stop + n_far
            sample += 1
        if start < run.stop:
            yield slice(start, run.stop)


def _trimmed(run: slice, lag: int) -> slice:
    """Trim a run by one lag at either end, as a sudden sample also raises the curvature of its neighbours."""
    spread = min(lag, (run.stop - run.start - 1) // 2)
    return slice(run.start + spread, run.stop - spread)


def _lag(sfreq: float) -> int:
    return max(round(_LAG_SECONDS * sfreq), 1)
