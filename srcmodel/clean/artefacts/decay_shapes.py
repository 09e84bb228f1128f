"""A small basis of time courses that can fit any decay artefact."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

# In seconds. Power laws are sums of such exponentials, and the slowest is nearly a step.
_TIME_CONSTANTS = np.geomspace(0.003, 3, 25)
_ONSETS = (0.005, 0.02, 0.05, 0.1)
_SLOW_HZ = (1, 2, 3, 5, 8)
_START_SECONDS = 0.008
_TREND_WEIGHT = 0.1
_PRECISION = 1e-5  # leaves 0.05 µV of a decay of 5 mV


@dataclass(frozen=True, eq=False)
class Shapes:
    time_courses: np.ndarray  # shapes x samples, orthonormal; zero where the data are interpolated
    weights: np.ndarray  # the weight of each shape in a typical decay, decreasing from 1
    slow_weights: np.ndarray  # the same for a slow response of the cortex
    is_start: np.ndarray  # for each sample, whether a decay would have just begun there


def decay_shapes(times: np.ndarray, starts: Sequence[float], is_interpolated: np.ndarray) -> Shapes:
    """Return the leading singular vectors of a cubic and of exp(-(t - start) / τ), for each start and every τ.

    The cubic is included because a long tail distorts the trend that was fitted around it and subtracted.
    """
    family = []
    for start in starts:
        elapsed = times - start
        family.append(np.exp(-elapsed.clip(0) / _TIME_CONSTANTS[:, None]) * (elapsed > 0))
    cubic = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(times)), 3).T
    members = np.vstack([*family, cubic]) * ~is_interpolated
    members /= np.linalg.norm(members, axis=1, keepdims=True).clip(1e-12)
    members[-len(cubic) :] *= _TREND_WEIGHT
    _, sizes, time_courses = np.linalg.svd(members, full_matrices=False)
    is_needed = sizes > _PRECISION * sizes[0]
    time_courses = time_courses[is_needed]
    slow_weights = np.sqrt(np.mean((_slow_responses(times) @ time_courses.T) ** 2, axis=0))
    is_start = np.any([(times > start) & (times < start + _START_SECONDS) for start in starts], axis=0)
    return Shapes(time_courses, sizes[is_needed] / sizes[0], slow_weights / slow_weights.max(), is_start)


def _slow_responses(times: np.ndarray) -> np.ndarray:
    """Return examples of slow responses, count x samples, each of unit norm.

    They are damped waves of 1 to 8 Hz that begin after the pulse and fade within about one cycle.
    """
    elapsed = (times - np.array(_ONSETS)[:, None, None]).clip(0)
    cycles = elapsed * np.array(_SLOW_HZ)[:, None]
    waves = (np.sin(2 * np.pi * cycles) * np.exp(-2 * cycles)).reshape(-1, len(times))
    return waves / np.linalg.norm(waves, axis=1, keepdims=True).clip(1e-12)
