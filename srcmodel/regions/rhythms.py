"""The natural frequency at which a site oscillates, and the locking of its phase to the pulse."""

from functools import lru_cache

import numpy as np
import scipy  # its slow modules load on first use
from mne.time_frequency import morlet
from scipy import fft

from srcmodel.support.windows import Windows, closed

# These three values are those of Rosanova et al. (2009).
_CYCLES = 3.5
NATURAL_HZ = (8.0, 50.0)
NATURAL_WINDOW = (0.02, 0.2)
_STEP_HZ = 0.25
# This much of `NATURAL_WINDOW` must lie in the response window. It is about one cycle at 8 Hz.
_SHORTEST_SECONDS = 0.1
ABOVE_NOISE = 5  # times the baseline's power; ripples of noise seldom rise that far
OF_GREATEST_POWER = 1 / 3  # in that band; a lower peak is a ripple on the flank of a slower wave
LOCKING_HZ = (8.0, 45.0)
_OF_NYQUIST = 0.8


def natural_frequency(course: np.ndarray, times: np.ndarray, sfreq: float, windows: Windows) -> float:
    """Return the natural frequency in Hz (Rosanova et al. 2009, Journal of Neuroscience 29, 7679), or NaN.

    It is the highest clear peak, from 8 to 50 Hz, of the Morlet wavelet power averaged from 20 to 200 ms. Each wavelet
    has a gain of 1 at its own frequency, so that no frequency is favoured. The power of a slow wave only falls from
    8 Hz on, but has small ripples. A clear peak must therefore stand out from the baseline's noise, and reach a third
    of the greatest power in the band.
    """
    highest = min(NATURAL_HZ[1], _OF_NYQUIST * sfreq / 2)
    # The frequencies go one step beyond both ends, as a peak needs neighbours.
    frequencies = np.arange(NATURAL_HZ[0] - _STEP_HZ, highest + 2 * _STEP_HZ, _STEP_HZ)
    samples = np.intersect1d(np.r_[closed(times, *NATURAL_WINDOW)], np.r_[windows.response])
    if len(samples) < _SHORTEST_SECONDS * sfreq:
        return np.nan
    gains = _wavelet_gains(sfreq, tuple(frequencies), len(course))
    length = gains.shape[1]
    power = np.mean(np.abs(fft.ifft(fft.fft(course, length) * gains)[:, samples]) ** 2, axis=1)
    baseline = course[windows.baseline]
    noise = gains**2 @ np.abs(fft.fft(baseline, length)) ** 2 / length / len(baseline)  # by Parseval
    peaks, _ = scipy.signal.find_peaks(power, OF_GREATEST_POWER * power.max(), prominence=ABOVE_NOISE * noise)
    return float(frequencies[peaks[power[peaks].argmax()]]) if len(peaks) else np.nan


@lru_cache(maxsize=1)
def _wavelet_gains(sfreq: float, frequencies: tuple[float, ...], n_samples: int) -> np.ndarray:
    """Return the wavelets' frequency responses, as wavelets x bins of an FFT that is long enough not to wrap round."""
    wavelets = morlet(sfreq, frequencies, _CYCLES, zero_mean=True)
    length = fft.next_fast_len(n_samples + len(wavelets[0]))
    return np.array([np.abs(fft.fft(each, length)) / np.abs(each).sum() for each in wavelets])


def phase_locking(trials: np.ndarray, sfreq: float) -> np.ndarray:
    """Return the phase-locking factor at each sample (Tallon-Baudry et al. 1996, Journal of Neuroscience 16, 4240).

    It is |mean over trials of exp(iφ)|, with φ the Hilbert phase from 8 to 45 Hz. trials: trials x samples.
    """
    band = LOCKING_HZ[0], min(LOCKING_HZ[1], _OF_NYQUIST * sfreq / 2)
    sections = scipy.signal.butter(2, band, "bandpass", fs=sfreq, output="sos")
    filtered = scipy.signal.sosfiltfilt(sections, trials, padtype="even", padlen=trials.shape[1] - 1)
    phases = np.angle(scipy.signal.hilbert(filtered))
    return np.abs(np.exp(1j * phases).mean(axis=0))


def chance_locking(n_trials: int, level: float = 0.01) -> float:
    """Return the value that random phases exceed at one sample with this probability, √(-ln p / n) (Rayleigh test)."""
    return float(np.sqrt(-np.log(level) / n_trials))
