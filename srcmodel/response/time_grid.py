"""The response on one time grid and in one band, whatever the recording's sampling rate."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from srcmodel.response.evoked import Condition, Response
from srcmodel.support.windows import FEWEST_BASELINE_SAMPLES

SMOOTHING_SECONDS = 0.0025  # SD; passes up to about 50 Hz, which a recording at 250 Hz has in full
STEP_SECONDS = 0.002  # data so smoothed need no finer sampling
_LEAST_SMOOTHING_SAMPLES = 0.6  # a narrower bell would ripple between samples
_BELL_REACH = 4  # SD


def grid_times(start: float, stop: float) -> np.ndarray:
    """From `start` on, and before `stop`."""
    return start + STEP_SECONDS * np.arange(max(np.ceil(round((stop - start) / STEP_SECONDS, 3)), 1))


def on_time_grid(response: Response) -> Response:
    """From the baseline's start to the window's end.

    Baseline and window are smoothed apart and joined by a straight line, so that the pulse artefact
    between them reaches neither.
    """
    first, last = response.times[response.baseline][[0, -1]]
    before = np.linspace(first, last, max(round((last - first) / STEP_SECONDS) + 1, FEWEST_BASELINE_SAMPLES))
    after = grid_times(*response.window_edges)
    between = np.linspace(last, after[0], max(round((after[0] - last) / STEP_SECONDS) + 1, 2))[1:-1]

    to_before = smoothing(response, response.baseline, before)
    to_after = smoothing(response, response.window, after)
    progress = (between - last) / (after[0] - last)
    ends = sparse.vstack([to_before[[-1]], to_after[[0]]])
    to_between = sparse.csr_array(np.column_stack([1 - progress, progress])) @ ends
    weights = sparse.vstack([to_before, to_between, to_after], format="csr")

    times = np.concatenate([before, between, after])
    return replace(
        response,
        times=times,
        sfreq=1 / STEP_SECONDS,
        baseline=slice(0, len(before)),
        window=slice(len(times) - len(after), len(times)),
        conditions=tuple(
            Condition(np.array([trial @ weights.T for trial in each.trials]), each.nave)
            for each in response.conditions
        ),
    )


def smoothed_window(response: Response) -> np.ndarray:
    """Smoothed alike, but at the recording's own samples: rank x samples of the window."""
    return response.data @ smoothing(response, response.window, response.window_times).T


def smoothing(response: Response, samples: slice, times: np.ndarray) -> sparse.csr_array:
    """Times x all samples: the Gaussian-weighted mean about each time, of these samples alone."""
    width = max(SMOOTHING_SECONDS * response.sfreq, _LEAST_SMOOTHING_SAMPLES)
    places = (times - response.times[0]) * response.sfreq
    reach = int(np.ceil(_BELL_REACH * width))
    nearest = places.round().astype(int).clip(samples.start, samples.stop - 1)
    columns = nearest[:, None] + np.arange(-reach, reach + 1)
    is_inside = (columns >= samples.start) & (columns < samples.stop)
    weights = np.exp(-0.5 * np.square((columns - places[:, None]) / width)) * is_inside
    weights /= weights.sum(axis=1, keepdims=True)
    entries = weights[is_inside], (np.nonzero(is_inside)[0], columns[is_inside])
    return sparse.csr_array(entries, (len(times), len(response.times)))
