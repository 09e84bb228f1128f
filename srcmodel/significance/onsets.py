"""When each source began to respond. Tables, maps and sentences all take their onsets from here."""

from dataclasses import dataclass

import numpy as np

_RISEN = 0.25  # of a source's peak; an estimate is about that far up when the true course has reached a fifth
_CLEAR = 0.5  # of its peak; what leaks in from elsewhere seldom gets there
_POSSIBLE, _LIKELY = 0.05, 0.5  # chances of having begun; the upper tail is long, and means a doubtful patch


@dataclass(frozen=True, eq=False)
class Onsets:
    """Times in s, one for each source; NaN where it is never significant."""

    time: np.ndarray
    earliest: np.ndarray
    latest: np.ndarray

    def where(self, is_kept: np.ndarray) -> "Onsets":
        return Onsets(*(np.where(is_kept, each, np.nan) for each in (self.time, self.earliest, self.latest)))


def first_rise(courses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row of `courses` (sources x samples), where it first reaches a quarter of its peak, and the next top."""
    sizes = np.abs(courses)
    risen = np.argmax(sizes >= _RISEN * sizes.max(axis=1, keepdims=True), axis=1)
    falls = np.diff(sizes, append=0) <= 0
    return risen, np.argmax(falls & (np.arange(sizes.shape[1]) >= risen[:, None]), axis=1)


def without_echo(courses: np.ndarray) -> np.ndarray:
    """For a method that has no model of the echo: silence before the first deflection to reach half of the peak."""
    sizes, samples = np.abs(courses), np.arange(courses.shape[1], dtype=np.int32)
    clear = np.argmax(sizes >= _CLEAR * sizes.max(axis=1, keepdims=True), axis=1)
    is_trough = (np.diff(sizes, prepend=np.inf) <= 0) & (samples <= clear[:, None])
    start = np.max(is_trough * samples, axis=1)
    return courses * (samples >= start[:, None])


def find_onsets(
    cells: np.ndarray, times: np.ndarray, courses: np.ndarray, begun: np.ndarray | None = None
) -> Onsets:
    """A source's onset is its first significant sample from its `first_rise` on.

    The interval runs from its first significant sample of all to the top of that deflection.
    Where the method gives a chance of having begun, the interval also spans that chance from 5% to 50%.
    cells: sources x times. courses (without echo), begun: the sources that are ever significant x times.
    """
    found = np.full((3, len(cells)), np.nan)
    (responds,) = np.nonzero(cells.any(axis=1))
    cells = cells[responds]
    risen, top = first_rise(courses)
    is_late_enough = cells & (np.arange(len(times)) >= risen[:, None])
    earliest = cells.argmax(axis=1)
    onset = np.maximum(is_late_enough.argmax(axis=1), earliest)
    latest = np.maximum(onset, top)
    if begun is not None:
        earliest = np.minimum(earliest, np.argmax(begun >= _POSSIBLE, axis=1))
        latest = np.maximum(latest, np.argmax(begun >= _LIKELY, axis=1))

    found[:, responds] = times[np.array([onset, earliest, latest])]
    return Onsets(*found)
