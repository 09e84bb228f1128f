"""The state-transition perturbational complexity index (PCIst; Comolatti et al. 2019, Brain Stimulation 12, 1280)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist

from srcmodel.indices.measures import Measures
from srcmodel.response.evoked import Response
from srcmodel.support.arguments import checks_types
from srcmodel.support.errors import InputError
from srcmodel.support.windows import FEWEST_BASELINE_SAMPLES, half_open, in_ms

_MOST_SAMPLES = 10_000  # in a window


@checks_types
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
    """Compute the state-transition perturbational complexity index (PCIst) of an average response.

    The index follows Comolatti et al. 2019. The response is split into principal components. For one
    component and one threshold, each pair of samples is either within the threshold of each other or not.
    A transition is a change between neighbours along a row of that matrix. With T the number of transitions
    divided by the square of the window's number of samples, each component that is kept adds::

        n_response x max over thresholds of (T_response - baseline_weight x T_baseline)

    if that is positive. Here ``n_response`` is the number of samples in ``window``.

    Parameters
    ----------
    data : array_like
        The average response, channels x samples, in any unit. It is used as given: nothing is filtered,
        resampled, referenced or baseline-corrected.
    times : array_like
        The rising time of each sample, in s from the pulse.
    baseline : tuple of float, default (-0.4, -0.05)
        The start and stop of the baseline, in s. The stop is not included.
    window : tuple of float, default (0.0, 0.3)
        The start and stop of the response, in s. The stop is not included. Either window is cut to the
        data without a warning, and must then hold 10 to 10,000 samples.
    baseline_weight : float, default 1.2
        The weight of the baseline's transitions.
    min_snr : float, default 1.1
        The signal-to-noise ratio that a component must exceed to be kept: its root mean square in the
        response over that in the baseline.
    variance : float, default 0.99
        The strongest components are kept until they explain this share of the response's sum of squares.
        It runs from 0 to 1; a percentage such as 99 raises ``InputError``.
    n_thresholds : int, default 100
        The number of thresholds. They run evenly from the median distance between the component's baseline
        samples to the largest distance between its response samples.

    Returns
    -------
    float
        PCIst, which is 0 or more and has no unit. Noise alone can give a high value, so it does not show
        that there is a response.

    Examples
    --------
    >>> import numpy as np, srcmodel
    >>> times = np.arange(-200, 150) / 500
    >>> waves = np.sin(2 * np.pi * np.outer([10, 20, 30], times)) * (times >= 0)  # simulated: 3 channels
    >>> one, three = srcmodel.pcist(waves[[0, 0, 0]], times), srcmodel.pcist(waves, times)
    >>> 0 < one < three  # three different waves are more complex than one wave thrice
    True
    >>> srcmodel.pcist(np.sin(2 * np.pi * 20 * times)[None], times)  # the pulse changes nothing
    0.0
    """
    if not 0 <= variance <= 1:
        raise InputError(f"PCIst's `variance` is a share from 0 to 1, not {variance}. For 99%, give 0.99.")
    for name, value, least in (
        ("baseline_weight", baseline_weight, 0),
        ("min_snr", min_snr, 0),
        ("n_thresholds", n_thresholds, 1),
    ):
        if not least <= value < np.inf:
            raise InputError(f"PCIst's `{name}` must be a finite number of {least} or more, not {value}.")
    data, times = np.asarray(data, float), np.asarray(times, float)
    if data.ndim != 2 or not data.size or data.shape[1] != len(times) or not np.isfinite(data).all():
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
            thresholds = np.linspace(_median_distance(rest), np.ptp(response), n_thresholds)
            excess = _transitions(response, thresholds) - baseline_weight * _transitions(rest, thresholds)
            total += len(response) * max(excess.max(), 0.0)
    return float(total)


def measure(response: Response, baseline: tuple[float, float], window: tuple[float, float]) -> Measures:
    """Compute PCIst of the sensor response, with a warning if the epoch does not hold both windows in full."""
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
    """For each threshold, count the changes along the rows of the matrix [|xᵢ - xⱼ| <= threshold], and divide by n².

    The samples near xⱼ form one run of the sorted samples. The entries that change from j to j + 1 are those that
    lie in only one of the two runs, so the matrix need not be formed.
    """
    starts, stops = _runs(signal, thresholds)  # thresholds x samples
    lengths = stops - starts
    shared = np.minimum(stops[:, 1:], stops[:, :-1]) - np.maximum(starts[:, 1:], starts[:, :-1])
    changes = lengths[:, 1:] + lengths[:, :-1] - 2 * shared.clip(0)
    return changes.sum(axis=1) / len(signal) ** 2


def _median_distance(signal: np.ndarray) -> float:
    """Return the median of all n² values |xᵢ - xⱼ|."""
    pairs = pdist(signal[:, None], "cityblock")  # the n² values are n zeros and each of these twice
    middles = (np.array([len(signal) ** 2 - 1, len(signal) ** 2]) // 2 - len(signal)) // 2
    pairs.partition(middles)
    return pairs[middles].mean()


def _runs(signal: np.ndarray, thresholds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where the run of sorted samples within a threshold of a sample starts and stops; thresholds x samples."""
    return len(signal) - _counts_up_to(-signal, thresholds), _counts_up_to(signal, thresholds)


def _counts_up_to(signal: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    """Count the xᵢ with xᵢ - xⱼ <= threshold, as thresholds x samples j."""
    values, places, counts = np.unique(signal, return_inverse=True, return_counts=True)
    limits, padded = thresholds[:, None], np.r_[values, np.inf]
    ends = np.searchsorted(values, values + limits, "right")
    # The sum is rounded differently from the difference, and the first and last thresholds are such differences.
    while (steps := 1 * (padded[ends] - values <= limits) - (padded[ends - 1] - values > limits)).any():
        ends += steps
    return np.cumsum(counts)[ends - 1][:, places]
