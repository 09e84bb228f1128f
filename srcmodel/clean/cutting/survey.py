"""Survey some of the trials as they were recorded, to find the spans to interpolate before any filtering."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from srcmodel.clean.cutting.interpolation import find_interpolated_spans
from srcmodel.clean.cutting.spans import Span, interpolate_samples, merged
from srcmodel.clean.cutting.transients import Transient, find_transients

N_SURVEYED = 40  # trials; their average shows a spike of a few microvolts
_LONGEST_MISSING_SECONDS = 0.1  # a longer span was not cut out around a pulse, and is refused later
_NEAR_PULSE_SECONDS = 0.003
_LEAST_PULSE_VOLTS = 30e-6
_OTHER_PULSE_SHARE = 0.25  # of the marked pulse's amplitude; even a conditioning pulse is larger
_LONGEST_EVENT_SECONDS = 0.025
MARGIN_SECONDS = 0.002  # for the start and the end of an event, which the noise hides
# From the baseline. At smaller amplitudes, equal samples come from coarse quantisation and not from saturation.
_SATURATED_VOLTS = 200e-6
_BRIEF_SATURATION_SECONDS = 0.024  # up to here, a later window loses less than dropping electrodes does
_MOST_SATURATED_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Survey:
    times: np.ndarray
    sfreq: float
    average: np.ndarray  # channels x samples, V, with a line across what is missing
    missing: tuple[Span, ...]  # NaN, zeros or a constant value in all channels
    interpolated: tuple[Span, ...]  # already in the data as given
    saturated_until: np.ndarray  # for each channel, the last time at the amplifier's limit; 0 if never


def survey(trials: Iterable[np.ndarray], times: np.ndarray, sfreq: float) -> Survey:
    """Average the trials (each channels x samples, in volts), and find missing, interpolated and saturated spans."""
    total, blanks, saturated_until, count = np.zeros(()), np.zeros(len(times)), np.zeros(()), 0
    for trial in trials:
        is_blank = _is_blank(trial)
        trial = np.nan_to_num(trial - np.nan_to_num(trial[:, :1]), nan=0.0, posinf=0.0, neginf=0.0)
        total, blanks, count = total + trial, blanks + is_blank, count + 1
        saturated_until = np.maximum(saturated_until, _saturated_until(trial, times, is_blank))
    average, missing = total / count, []
    runs = ndimage.find_objects(ndimage.label(blanks > count / 2)[0])
    for (run,) in runs:
        start, stop = times[run][[0, -1]].round(6).tolist()
        if stop - start < _LONGEST_MISSING_SECONDS and run.start > 0 and run.stop < len(times):
            interpolate_samples(average, run.start, run.stop - 1, 0)
            missing.append(Span(start, stop, "pulse" if _is_at_pulse(start, stop) else "missing"))
    # Otherwise our own line over the pulse, or the zeros in a long missing span, would be found as interpolated.
    is_as_given = len(missing) == len(runs) and all(each.cause != "pulse" for each in missing)
    interpolated = find_interpolated_spans(average, times, sfreq) if is_as_given else []
    return Survey(times, sfreq, average, tuple(missing), tuple(interpolated), saturated_until)


def spans_of_clean_data(found: Survey, stated: tuple[float, float] | None) -> tuple[Span, ...]:
    """Return the spans to interpolate in data that no chain cleans.

    These are the span that the user states, those without EEG, and a brief pulse artefact that was left in.
    """
    spans = [*found.missing, *found.interpolated, *([Span(*stated, "pulse")] if stated else [])]
    for event in find_transients(found.average, found.sfreq):
        start, stop = _ends(event, found)
        if (
            _is_at_pulse(start, stop)
            and event.volts > _LEAST_PULSE_VOLTS
            and stop - start < _LONGEST_EVENT_SECONDS
        ):
            spans.append(Span(start, stop, "pulse", is_left_in=True))
    return merged(spans, found.sfreq)


def spans_to_interpolate(found: Survey, gap: tuple[float, float]) -> tuple[Span, ...]:
    """Return the spans that a chain interpolates.

    These are the gap, widened over brief saturation; the spans without EEG; and every new transient outside the
    gap. Artefacts that continue from the pulse, such as a twitch or ringing, are left to the spatial steps.
    """
    stop = max(gap[1], _saturation_end(found.saturated_until))
    spans = [Span(gap[0], stop, "pulse"), *found.missing, *found.interpolated]
    events = find_transients(found.average[found.saturated_until <= stop], found.sfreq)
    pulse_volts = max((each.volts for each in events if _is_at_pulse(*_ends(each, found))), default=np.inf)
    for event in events:
        first, last = _ends(event, found)
        if first < gap[0] and last >= gap[0]:  # it runs into the gap
            spans.append(Span(max(first, gap[0] - _LONGEST_EVENT_SECONDS) - MARGIN_SECONDS, gap[0], "pulse"))
        elif event.is_new and not gap[0] <= first <= gap[1]:
            last = min(last, first + _LONGEST_EVENT_SECONDS)
            if event.volts > max(_OTHER_PULSE_SHARE * pulse_volts, _LEAST_PULSE_VOLTS):
                spans.append(Span(first + gap[0], max(first + gap[1], last), "other pulse"))
            else:
                spans.append(Span(first - MARGIN_SECONDS, last + MARGIN_SECONDS, "spike"))
    return tuple(replace(each, start=round(each.start, 6), stop=round(each.stop, 6)) for each in spans)


def _saturation_end(saturated_until: np.ndarray) -> float:
    """Return the time by which all channels have left saturation if that is early, or else by which most have."""
    if not saturated_until.any():
        return 0.0
    if saturated_until.max() < _BRIEF_SATURATION_SECONDS:
        return saturated_until.max() + MARGIN_SECONDS
    return float(np.quantile(saturated_until, 1 - _MOST_SATURATED_SHARE, method="higher")) + MARGIN_SECONDS


def _is_blank(trial: np.ndarray) -> np.ndarray:
    """Mark the samples that are NaN or zero in all channels, or that lie in a run in which no channel changes."""
    is_still = (np.diff(trial, axis=1) == 0).all(axis=0)
    is_frozen = np.r_[False, is_still] | np.r_[is_still, False]
    return is_frozen | ~np.isfinite(trial).any(axis=0) | (trial == 0).all(axis=0)


def _saturated_until(trial: np.ndarray, times: np.ndarray, is_blank: np.ndarray) -> np.ndarray:
    """Return the last time at which each channel is saturated.

    That is where it stays at its largest or smallest value for three samples, far from its first value.
    """
    is_extreme = (trial == trial.max(axis=1, keepdims=True)) | (trial == trial.min(axis=1, keepdims=True))
    is_extreme &= (np.abs(trial) > _SATURATED_VOLTS) & ~is_blank
    is_saturated = is_extreme[:, 2:] & is_extreme[:, 1:-1] & is_extreme[:, :-2]
    is_late = times[2:] > _BRIEF_SATURATION_SECONDS  # from then on, only unbroken saturation counts
    is_saturated[:, is_late] = np.logical_and.accumulate(is_saturated[:, is_late], axis=1)
    return (is_saturated * times[2:].clip(0)).max(axis=1, initial=0)


def _ends(event: Transient, found: Survey) -> tuple[float, float]:
    first, last = found.times[event.samples][[0, -1]].round(6).tolist()
    return first, last


def _is_at_pulse(start: float, stop: float) -> bool:
    return start <= _NEAR_PULSE_SECONDS and stop >= -_NEAR_PULSE_SECONDS
