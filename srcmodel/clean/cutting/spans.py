"""Spans of time that hold no EEG, and the interpolation across them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from srcmodel.settings.settings import Settings

FLANK_SECONDS = 0.004  # on either side of a span; a cubic's slopes are fitted to these samples
_SHORTEST_BASELINE_SECONDS = 0.1
SHIFTED = "span of the shifted sham"


@dataclass(frozen=True)
class Span:
    """Seconds from the pulse, both ends included."""

    start: float
    stop: float
    cause: str  # "pulse" around time 0; else "other pulse", "spike", "missing", "interpolated" or SHIFTED
    is_left_in: bool = False  # a pulse artefact in data that came as clean
    was_interpolated: bool = False  # it was already interpolated in the data as given


def merged(spans: Iterable[Span], sfreq: float = np.inf) -> tuple[Span, ...]:
    """Sort the spans, and join those that have no sample between them. A span joined to the pulse's counts as it."""
    joined: list[Span] = []
    for span in sorted(spans, key=lambda each: each.start):
        if joined and span.start <= joined[-1].stop + 1.5 / sfreq:
            last = joined.pop()
            cause = "pulse" if span.cause == "pulse" else last.cause
            is_left_in = last.is_left_in or span.is_left_in
            was_interpolated = last.was_interpolated or span.was_interpolated
            span = Span(last.start, max(last.stop, span.stop), cause, is_left_in, was_interpolated)
        joined.append(span)
    return tuple(joined)


def widened(spans: Iterable[Span], sfreq: float) -> tuple[Span, ...]:
    """Return the spans with one more sample on either side, which resampling mixed with the interpolated ones."""
    step = 1 / sfreq
    return merged((replace(each, start=each.start - step, stop=each.stop + step) for each in spans), sfreq)


def gap_end(spans: Iterable[Span]) -> float:
    """Return the end of the interpolated span around the pulse, or 0 if there is none."""
    return max((each.stop for each in spans if each.cause == "pulse"), default=0.0)


def baseline_end(spans: Iterable[Span], start: float) -> float:
    """Return the time at which a baseline from `start` meets the pulse's span, or infinity if there is no such span.

    The baseline ends at a conditioning pulse instead, to exclude the response to it, unless that makes it too
    short.
    """
    ends = (
        each.start
        for each in spans
        if each.cause == "pulse"
        or (each.cause == "other pulse" and each.start > start + _SHORTEST_BASELINE_SECONDS)
    )
    return min(ends, default=np.inf)


def clear_of_spans(settings: Settings, spans: tuple[Span, ...], first_time: float) -> Settings:
    """Return the settings with the window starting after the pulse's span, and the baseline ending before it."""
    (start, stop), (window_start, window_stop) = settings.baseline_window, settings.window
    if settings.baseline is None or settings.baseline[0] is None:
        start = max(start, round(first_time, 6))
    stop = min(stop, round(baseline_end(spans, start) - 0.001, 6))
    return replace(settings, window=(max(window_start, gap_end(spans)), window_stop), baseline=(start, stop))


def interpolate_spans(
    data: np.ndarray, spans: Iterable[Span], *, zero: float, sfreq: float, is_cubic: bool
) -> None:
    """Interpolate over the spans in place, along the last axis. `zero` is the pulse's sample on that axis."""
    for span in spans:
        flank = round(FLANK_SECONDS * sfreq) if is_cubic and span.cause == "pulse" else 0
        interpolate_samples(data, round(zero + span.start * sfreq), round(zero + span.stop * sfreq), flank)


def interpolate_samples(data: np.ndarray, start: int, stop: int, flank: int) -> None:
    """Replace the samples from `start` to `stop`, both included, in place along the last axis.

    If `flank` is 0 the interpolation is linear. Otherwise it is a cubic Hermite polynomial, whose slopes are fitted
    to `flank` samples on either side. Too near an end of the data, the neighbouring sample is repeated instead.
    """
    left, right = start - 1, stop + 1
    if left - flank < 0 or right + flank >= data.shape[-1]:
        neighbour = min(max(left if left >= 0 else right, 0), data.shape[-1] - 1)
        data[..., max(start, 0) : max(right, 0)] = data[..., [neighbour]]
        return
    x, a, b = np.arange(1, right - left) / (right - left), data[..., left, None], data[..., right, None]
    filling = a + (b - a) * x
    if flank:
        ramp = np.arange(flank + 1) - flank / 2
        slopes = [
            data[..., first : first + flank + 1] @ ramp[:, None] / (ramp @ ramp) * (right - left)
            for first in (left - flank, right)
        ]
        filling += x * (1 - x) * ((1 - x) * (slopes[0] - (b - a)) - x * (slopes[1] - (b - a)))
    data[..., start:right] = filling
