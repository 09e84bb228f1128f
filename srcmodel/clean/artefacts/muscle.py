"""Find the fast artefacts that follow the pulse: muscle twitches and the ringing of the amplifier's filters."""

from dataclasses import dataclass

import numpy as np

from srcmodel.clean.artefacts.response_patterns import pooled_covariance
from srcmodel.model.prediction import unpredicted_shares
from srcmodel.support.algebra import complement, matrix_power

_SEGMENT_SECONDS = 0.12
_SLOW_HZ = 70.0  # under 3% of a Gaussian cortical peak with an SD of 5 ms lies above this
# Time constants, s. Together with the cosines they fit a decay of millivolts.
ANY_DECAY = (0.006, 0.012, 0.025, 0.05, 0.1)
EDGE_ONLY = (0.025,)  # for use once the decays are removed, as cosines alone cannot start with a slope
_CLEAR = 1.4  # times the largest singular value of noise
_LEAST_VOLTS = 0.2e-6
_BEYOND_BRAIN_VOLTS = 2e-6  # of the activity above _SLOW_HZ
# Share of a topography's power that the lead field cannot predict. For a cortical source it is at most about 0.1.
_ROUGH = 0.3
_FADING_SECONDS = 0.02  # a twitch peaks within this time
_MOST_SHARE = 0.35  # of the data's rank; if more is removed, the rest cannot predict it
_LONGEST_SECONDS = 0.08
_STEP_SECONDS = 0.002
# Added to an artefact's duration. The fit of the slow part absorbs the first milliseconds of a burst, and so hides
# its last ones.
_EXTRA_SECONDS = 0.03


@dataclass(frozen=True, eq=False)
class FastArtefacts:
    topographies: np.ndarray  # channels x components, strongest first
    n_lost: int = 0  # samples after the gap that hold too many components to be cleaned
    n_samples: int = 0  # how many samples the artefact lasts after those


def fast_artefacts(
    averages: np.ndarray,
    quiet: np.ndarray,
    *,
    decays: tuple[float, ...],
    sfreq: float,
    space: np.ndarray,
    kernel: np.ndarray,
) -> FastArtefacts:
    """Find the topographies of fast artefacts, and how long these last.

    As in SSP-SIR, they are singular vectors of the high-frequency part of the average (Mutanen et al. 2016,
    NeuroImage 139, 157), here above 70 Hz. The rule that selects them is our own. A component must stand out from
    the noise. It must also either have a topography that no brain source can produce, or be too large for this
    frequency and fade from the start.

    averages: conditions x channels x samples, from the end of the gap to the next interpolated span.
    quiet: segments x channels x samples of noise, scaled to its amplitude in an average.
    decays: time constants of exponentials that also count as slow activity.
    space: channels x rank, an orthonormal basis of the subspace that the data still span.
    kernel: channels x channels, the covariance of brain activity on the scalp.
    """
    n_longest = min(round(_LONGEST_SECONDS * sfreq), averages.shape[2] // 3)
    length = min(round(_SEGMENT_SECONDS * sfreq), averages.shape[2] - n_longest, quiet.shape[2])
    if sfreq < 3 * _SLOW_HZ or length < _FADING_SECONDS * sfreq + 2 * len(decays):
        return FastArtefacts(np.empty((len(space), 0)))
    basis = _fast_basis(length, sfreq, decays)
    whitener = matrix_power(pooled_covariance(space.T @ quiet[..., -length:] @ basis), -0.5)

    def components(delay: int) -> np.ndarray:
        fast = np.hstack([*(space.T @ averages[..., delay : delay + length] @ basis)])
        _, sizes, time_courses = np.linalg.svd(whitener @ fast, full_matrices=False)
        is_clear = sizes > _CLEAR * np.sqrt(fast.shape).sum()
        time_courses, noise_shares = time_courses[is_clear], len(fast) / sizes[is_clear] ** 2
        topographies = space @ fast @ time_courses.T
        by_condition = time_courses.reshape(len(time_courses), len(averages), basis.shape[1])
        envelopes = np.abs(by_condition @ basis.T).max(axis=1)
        peaks = np.abs(topographies).max(axis=0) * envelopes.max(axis=1)
        # Noise cannot be predicted either, and it also enters the prediction, so it counts twice.
        is_rough = unpredicted_shares(topographies, kernel) > _ROUGH + 2 * noise_shares
        is_fading = envelopes.argmax(axis=1) < _FADING_SECONDS * sfreq
        return topographies[
            :, np.where(is_rough, peaks > _LEAST_VOLTS, is_fading & (peaks > _BEYOND_BRAIN_VOLTS))
        ]

    delays = range(0, n_longest + 1, max(round(_STEP_SECONDS * sfreq), 1))
    most = int(_MOST_SHARE * space.shape[1])
    n_lost = next((delay for delay in delays if components(delay).shape[1] <= most), delays[-1])
    end = next((delay for delay in delays if delay >= n_lost and not components(delay).size), delays[-1])
    return FastArtefacts(components(n_lost)[:, :most], n_lost, end - n_lost + round(_EXTRA_SECONDS * sfreq))


def _fast_basis(length: int, sfreq: float, decays: tuple[float, ...]) -> np.ndarray:
    """Return an orthonormal basis, samples x coefficients, of all that slow cosines and the decays cannot fit.

    It replaces a high-pass filter, which would oscillate at the segment's edge, where the decay is largest.
    """
    times = (np.arange(length) + 0.5) / sfreq
    frequencies = np.arange(0, _SLOW_HZ, sfreq / (2 * length))
    cosines = np.cos(2 * np.pi * np.outer(times, frequencies))
    slow, _ = np.linalg.qr(np.hstack([cosines, np.exp(-times[:, None] / np.array(decays))]))
    return complement(slow)
