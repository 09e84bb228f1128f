"""Smooth and resample the response to a fixed time grid, so that the recording's sampling rate does not matter."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from srcmodel.response.evoked import Condition, Response
from srcmodel.support.windows import FEWEST_BASELINE_SAMPLES

# The SD of the Gaussian kernel. It passes up to about 50 Hz, a band that a recording at 250 Hz holds in full.
SMOOTHING_SECONDS = 0.0025
STEP_SECONDS = 0.002  # after that smoothing, the data need no finer sampling
_LEAST_SMOOTHING_SAMPLES = 0.6  # a narrower kernel would ripple between samples
_KERNEL_REACH = 4  # SD


def grid_times(start: float, stop: float) -> np.ndarray:
    """Return the times of the grid with start <= t < stop."""
    return start + STEP_SECONDS * np.arange(max(np.ceil(round((stop - start) / STEP_SECONDS, 3)), 1))


def on_time_grid(response: Response) -> Response:
    """Resample the response from the start of the baseline to the end of the window.

    The baseline and the window are smoothed separately and joined by a straight line, so that the pulse artefact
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
    """Smooth the window in the same way, but keep the recording's own samples. The result is rank x samples."""
    return response.data @ smoothing(response, response.window, response.window_times).T


def smoothing(response: Response, samples: slice, times: np.ndarray) -> sparse.csr_array:
    """Return the matrix (times x samples of the epoch) of a Gaussian kernel smoother that uses only `samples`."""
    width = max(SMOOTHING_SECONDS * response.sfreq, _LEAST_SMOOTHING_SAMPLES)
    positions = (times - response.times[0]) * response.sfreq
    reach = int(np.ceil(_KERNEL_REACH * width))
    nearest = positions.round().astype(int).clip(samples.start, samples.stop - 1)
    columns = nearest[:, None] + np.arange(-reach, reach + 1)
    is_inside = (columns >= samples.start) & (columns < samples.stop)
    weights = np.exp(-0.5 * np.square((columns - positions[:, None]) / width)) * is_inside
    weights /= weights.sum(axis=1, keepdims=True)
    entries = weights[is_inside], (np.nonzero(is_inside)[0], columns[is_inside])
    return sparse.csr_array(entries, (len(times), len(response.times)))
