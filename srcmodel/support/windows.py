"""Time windows as slices of a time axis."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

# Sample times carry rounding, also from FIF's single-precision sampling rate.
_SLACK_SECONDS = 1e-6
_BIN_MS = 50
FEWEST_BASELINE_SAMPLES = 10


@dataclass(frozen=True)
class Windows:
    """The samples of an epoch that are analysed."""

    baseline: slice
    response: slice


class Bin(NamedTuple):
    start: float  # s
    stop: float
    samples: slice


def half_open(times: np.ndarray, start: float, stop: float) -> slice:
    """Return the samples with start <= t < stop."""
    return slice(*counts_before(times, np.array([start, stop])).tolist())


def counts_before(times: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Count the samples with t < limit, for each limit."""
    return np.searchsorted(times, limits - _SLACK_SECONDS)


def closed(times: np.ndarray, start: float, stop: float) -> slice:
    """Return the samples with start <= t <= stop."""
    return half_open(times, start, stop + 2 * _SLACK_SECONDS)


def time_bins(start: float, stop: float, joined: int = 1) -> list[tuple[float, float]]:
    """Cut a window into bins at the multiples of 50 ms, and merge every `joined` neighbouring bins into one.

    The last merged bin may hold fewer.
    """
    multiples = (step * _BIN_MS / 1e3 for step in range(math.ceil(stop * 1e3 / _BIN_MS) + 1))
    starts = [start, *(edge for edge in multiples if start < edge < stop)]
    return list(pairwise([*starts[::joined], stop]))


def binned(times: np.ndarray, start: float, stop: float) -> list[Bin]:
    """Return those of the window's `time_bins` that hold any of these sample times."""
    bins = [Bin(*edges, half_open(times, *edges)) for edges in time_bins(start, stop)]
    return [each for each in bins if each.samples.stop > each.samples.start]


def in_ms(start: float, stop: float) -> str:
    return f"{round(start * 1e3, 1):g} to {round(stop * 1e3, 1):g} ms"
