"""Check that the amplitudes are plausible, and that the sham and the noise covariance fit the recording."""

import numpy as np

from srcmodel.checks.verdict import Verdict, in_microvolts
from srcmodel.response.evoked import Response
from srcmodel.response.noise import Noise
from srcmodel.support.algebra import matrix_power

_PEAK_VOLTS = (0.02e-6, 300e-6)  # from the noise of a very long recording to a large K-complex
_BASELINE_VOLTS = 50e-6  # even single trials vary by less
_MOST_CORRELATION = 0.3  # that of independent noise stays under 0.1
_COVARIANCE_RATIO = 8.0  # filters and a short baseline account for less


def amplitude(response: Response) -> Verdict:
    """Check each condition separately, as subtracting the sham could hide an artefact or a wrong unit."""
    peaks, spread = _peaks_and_spread(response)
    low, high = _PEAK_VOLTS
    message = ""
    if not is_in_volts(response):
        guess = "They may be millivolts. " if _BASELINE_VOLTS < spread < 1e3 * _BASELINE_VOLTS else ""
        message = (
            f"The average peaks at {in_microvolts(peaks.min() if peaks.min() < low else peaks.max())} and its baseline "
            f"varies by {in_microvolts(spread)}, so the numbers are probably not in the unit they were taken for. "
            f"{guess}Set `unit`. ReSc, ReC and PCIst do not depend on it; amplitudes, currents, cleaning and checks do."
        )
    elif peaks.max() > high:
        message = (
            f"The average peaks at {in_microvolts(peaks.max())}, which no brain gives, so it is an artefact. "
            "Set `cleaning`, start `window` later, or check `unit`."
        )
    expected = f"{in_microvolts(low)} to {in_microvolts(high)}"
    return Verdict("amplitude", f"peak of {in_microvolts(peaks.max())}", expected, message)


def is_in_volts(response: Response) -> bool:
    peaks, spread = _peaks_and_spread(response)
    return bool(spread < _BASELINE_VOLTS and peaks.min() > _PEAK_VOLTS[0])


def _peaks_and_spread(response: Response) -> tuple[np.ndarray, float]:
    """Return each condition's peak in the window, and the SD of the median channel's baseline, V."""
    averages = np.array([response.basis @ each.average for each in response.conditions])
    spreads = np.median(averages[..., response.baseline].std(axis=2), axis=1)
    return np.abs(averages[..., response.window]).max(axis=(1, 2)), float(spreads.max())


def sham(response: Response, *, is_shifted: bool) -> Verdict:
    """Check that the baselines of the recording and the sham have independent noise.

    Slow waves can be time-locked to both conditions. The check therefore correlates the differences between
    successive samples, which hardly hold them.
    """
    expected = f"baselines correlate under {_MOST_CORRELATION}"
    if len(response.conditions) == 1:
        return Verdict.unchecked("sham is other data", "no sham", expected)
    if is_shifted:  # even the same noise would no longer correlate
        return Verdict.unchecked("sham is other data", "a shifted sham", expected)
    changes = [np.diff(each.average[:, response.baseline]) for each in response.conditions]
    whitener = matrix_power(np.cov(np.hstack(changes)), -0.25)  # full whitening would remove any correlation
    correlation = np.corrcoef([(whitener @ each).ravel() for each in changes])[0, 1]
    message = (
        f"The sham and the recording are partly the same data: the noise of their baselines correlates at "
        f"{correlation:.2f}. Check `sham`, `condition` and `sham_condition`; no trial may be in both."
    )
    found = f"baselines correlate at {correlation:.2f}"
    return Verdict("sham is other data", found, expected, message if correlation > _MOST_CORRELATION else "")


def noise_covariance(noise: Noise) -> Verdict:
    """Compare the user's noise covariance with the variance of the baseline."""
    response, expected = noise.response, f"within {_COVARIANCE_RATIO:g} times the baseline's variance"
    if response.given_cov is None:
        return Verdict.unchecked("scale of noise_cov", "none given", expected)
    nave = response.conditions[0].nave
    ratio = np.trace(noise.whitening_covariance) / response.data[:, response.baseline].var(axis=1).sum()
    message = (
        f"`noise_cov` is not on the data's scale. Divided by the number of trials (nave {nave}), "
        f"it is {ratio:.2g} times the variance of the average's baseline. It must be the covariance of single trials "
        "in V², filtered like the data, and the average must have its `nave`. Correct those, or leave it out."
    )
    is_off = not 1 / _COVARIANCE_RATIO < ratio < _COVARIANCE_RATIO
    return Verdict(
        "scale of noise_cov",
        f"{ratio:.2g} times the baseline's variance",
        expected,
        message if is_off else "",
    )
