"""Shift the sham in time, so that the response to a conditioning pulse can be subtracted from that to a pair.

Time 0 is the test pulse in the recording, and the conditioning pulse in the sham, where that was given alone. The
difference is the response to the test pulse, if the two responses add linearly:

    difference(t) = recording(t) - sham(t - shift),    shift = -(interval between the pulses)
"""

from dataclasses import replace

import numpy as np
import scipy  # its slow modules load on first use

from srcmodel.clean.chains.cleaner import Cleaned
from srcmodel.clean.cutting.spans import SHIFTED, Span, interpolate_spans, merged, widened
from srcmodel.read.recording import Recording
from srcmodel.support.errors import InputError
from srcmodel.support.windows import closed, in_ms


def with_shifted_sham(cleaned: Cleaned, shift: float, window: tuple[float, float]) -> Cleaned:
    """Move the sham earlier by -`shift` seconds, and crop the end of the epoch, which the sham no longer covers.

    The sham's interpolated spans move with it. As always, a span of either condition is interpolated in both.
    A comparison has two recordings, each followed by its sham.
    """
    pairs = list(zip(cleaned.recordings[::2], cleaned.recordings[1::2], strict=True))
    if any(np.array_equal(recording.data, sham.data) for recording, sham in pairs):
        raise InputError(
            "The sham and the recording are the same data. With `sham_shift`, the sham must be a recording of the "
            "conditioning pulse alone. Check `sham`, `condition` and `sham_condition`."
        )
    uncropped, sfreq = cleaned.recordings[0].times, cleaned.recordings[0].info["sfreq"]
    first, last = uncropped[[0, -1]]
    kept = closed(uncropped, first, last + shift)
    times = uncropped[kept]
    if not len(times) or times[-1] + 1 / sfreq < window[1] - 1e-6:
        raise InputError(
            f"With a `sham_shift` of {shift:g} s, the epoch ({in_ms(first, last)}) is too short for the response "
            f"window ({in_ms(*window)}): it must reach {(window[1] - shift) * 1e3:g} ms. Cut longer epochs (set "
            "`epoch` for continuous data), or shorten `window`."
        )

    moved = [_moved(each, shift) for each in cleaned.spans]
    spans = tuple(
        each
        for each in merged([*cleaned.spans, *moved], sfreq)
        if each.stop >= first and each.start <= times[-1]
    )
    recordings = []
    for recording, sham in pairs:
        recordings.append(replace(recording, times=times, data=recording.data[..., kept].copy()))
        recordings.append(replace(sham, times=times, data=_sampled_at(sham, times - shift)))
    # Cleaning may have interpolated one more sample on either side, which would leave a step in the difference.
    interpolated = widened(spans, sfreq) if cleaned.steps else spans
    for each in recordings:
        interpolate_spans(each.data, interpolated, zero=-first * sfreq, sfreq=sfreq, is_cubic=False)
    steps = tuple(
        replace(each, before=each.before[:, kept], after=each.after[:, kept]) for each in cleaned.steps
    )
    return replace(cleaned, recordings=recordings, spans=spans, steps=steps)


def _moved(span: Span, shift: float) -> Span:
    """Return a span of the sham on the recording's time axis."""
    cause = span.cause
    if cause == "pulse":
        cause = "other pulse"
    elif span.stop < 0:  # such as that of the recording's conditioning pulse, which the sham does not have
        cause = SHIFTED
    return Span(round(span.start + shift, 6), round(span.stop + shift, 6), cause)


def _sampled_at(recording: Recording, times: np.ndarray) -> np.ndarray:
    """Evaluate each trial by a cubic spline, as the interval between the pulses need not be a whole number of samples.

    Rounding it instead would leave up to a quarter of a 20 Hz response in data sampled at 250 Hz.
    """
    sampled = np.empty((*recording.data.shape[:2], len(times)))
    for number, trial in enumerate(recording.data):
        sampled[number] = scipy.interpolate.make_interp_spline(recording.times, trial, axis=1)(times)
    return sampled
