"""Find the spans that were interpolated before the data reached us, as TESA, FieldTrip and MNE do over the pulse.

The method is our own. Over such a span every channel is a line or a cubic. That remains true after averaging, any
spatial filter and a gentle high-pass filter. A low-pass filter or resampling can hide it.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from srcmodel.clean.cutting.spans import Span
from srcmodel.support.windows import closed

_EARLIEST_SECONDS, _LATEST_SECONDS = -0.03, 0.06  # labs cut from -10 to 30 ms at most
_NEAR_PULSE_SECONDS = 0.003
_STEP_SECONDS = 0.001  # the data can be decimated, as a decimated polynomial is still a polynomial
_BEYOND_SECONDS = 0.002  # spans that differ by less are not distinguished
# This quantile of the trials' misfits is that of real EEG, even if most trials are interpolated and a few have an
# artefact.
_ROUGH_QUANTILE = 0.9
_DEGREES = (1, 3)
_FEWEST_SPARE = 2  # samples beyond those that fix the polynomial
_N_BASELINE_SEGMENTS = 24  # to compare a candidate span with
_SMOOTHER = 0.15  # times the misfit of the smoothest of those segments; recorded EEG stays above 0.4
_AS_SMOOTH = 3  # misfits within this factor of the smallest differ only by rounding
_ROUNDING = 1e-4  # the rounding error of a file in single precision, relative to the EEG's misfit


def find_interpolated_spans(average: np.ndarray, times: np.ndarray, sfreq: float) -> list[Span]:
    """Return the interpolated span around the pulse, and any later ones of its length.

    average: channels x samples.
    """
    step = max(int(_STEP_SECONDS * sfreq), 1)
    skipped = (step - 1) / sfreq  # an edge may lie anywhere among the skipped samples
    average, times = average[:, ::step] - average[:, ::step].mean(axis=0), times[::step]
    if (found := _span_at_pulse(average, times)) is None:
        return []
    first, length, degree, limit = found

    def span(start: int, stop: int, cause: str) -> Span:
        return Span(
            round(times[start] - skipped, 6), round(times[stop] + skipped, 6), cause, was_interpolated=True
        )

    spans, inner = [span(first, first + length - 1, "pulse")], max(length - 2, degree + 1 + _FEWEST_SPARE)
    later = np.arange(first + length, len(times) - inner)
    for (run,) in ndimage.find_objects(ndimage.label(_misfits(average, later, inner, degree) < limit)[0]):
        spans.append(span(later[run.start], later[run.stop - 1] + inner - 1, "interpolated"))
    return spans


def is_interpolated_beyond(trials: np.ndarray, times: np.ndarray, span: Span) -> np.ndarray:
    """Mark the trials whose interpolation continues after the span. At least one trial is always unmarked.

    If blocks were interpolated over different spans, their average shows only the part that all have in common.
    """
    beyond = max(_BEYOND_SECONDS, _FEWEST_SPARE * (times[1] - times[0]))
    segments = np.nan_to_num(trials[..., closed(times, span.start, span.stop + beyond)])
    misfits = np.array([_misfits(each, np.array([0]), each.shape[1], max(_DEGREES))[0] for each in segments])
    return misfits < _SMOOTHER * np.quantile(misfits, _ROUGH_QUANTILE)


def _span_at_pulse(average: np.ndarray, times: np.ndarray) -> tuple[int, int, int, float] | None:
    """Find the interpolated span around the pulse, if there is one.

    Each candidate segment's misfit to a polynomial is divided by the smallest misfit among baseline segments of the
    same length. The span is the longest of the candidates with about the lowest ratio.

    Returns its first sample, its length, the polynomial's degree, and a misfit that only interpolated data stay
    under.
    """
    low, high = np.searchsorted(times, [_EARLIEST_SECONDS, _LATEST_SECONDS])
    candidates = []
    for degree in _DEGREES:
        for length in range(degree + 1 + _FEWEST_SPARE, min(high - low, low // 2) + 1):
            starts = np.arange(low, high - length + 1)
            is_near = (times[starts] <= _NEAR_PULSE_SECONDS) & (
                times[starts + length - 1] >= _NEAR_PULSE_SECONDS
            )
            in_baseline = np.linspace(0, low - length, _N_BASELINE_SEGMENTS).astype(int)
            if is_near.any() and (usual := _misfits(average, in_baseline, length, degree).min()) > 0:
                misfits = _misfits(average, starts[is_near], length, degree)
                candidates.append(
                    (misfits.min() / usual, length, starts[is_near][misfits.argmin()], degree, usual)
                )
    least = min((each[0] for each in candidates), default=np.inf)
    if least > _SMOOTHER:
        return None
    limit = min(max(_AS_SMOOTH * least, _ROUNDING), _SMOOTHER)
    _, length, first, degree, usual = max(
        (each for each in candidates if each[0] <= limit), key=lambda c: c[1]
    )
    return int(first), length, degree, limit * usual


def _misfits(average: np.ndarray, starts: np.ndarray, length: int, degree: int) -> np.ndarray:
    """Return the RMS residual of a polynomial fit, over channels and samples, for the segment at each start."""
    segments = sliding_window_view(average.T, length, axis=0)[starts].reshape(-1, length)
    basis = _polynomials(length, degree)
    residuals = (segments - segments @ basis @ basis.T).reshape(len(starts), -1)
    return np.sqrt(np.einsum("sx,sx->s", residuals, residuals) / residuals.shape[1])


@cache
def _polynomials(length: int, degree: int) -> np.ndarray:
    """Return an orthonormal basis of the polynomials, samples x (degree + 1)."""
    return np.linalg.qr(np.vander(np.linspace(-1, 1, length), degree + 1))[0]
