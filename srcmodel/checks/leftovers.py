"""Recognise remaining artefacts by their time course, even if their topography could come from the brain."""

import numpy as np
from scipy import ndimage, optimize

from srcmodel.checks.verdict import Verdict, in_microvolts, listed
from srcmodel.clean.cutting.transients import Transient, find_transients
from srcmodel.inverse.problem import Problem
from srcmodel.model.eyes import are_ocular, eye_derivations
from srcmodel.support.windows import half_open, in_ms

_REACH_SECONDS = 0.3  # no usual filter carries an event into a window from farther away
_AT_PULSE_SECONDS = 0.005
_TWITCH_SECONDS = 0.05
_LONGEST_SPIKE_SECONDS = 0.008
_PULSE_VOLTS = 200e-6
_LATEST_START_SECONDS = 0.02  # unlike a slow response, a decay is there from the start
_DECAY_SECONDS = 0.4
_TIME_CONSTANTS = np.geomspace(0.01, 3, 10)
_DECAY_VOLTS, _DECAY_Z = 3e-6, 5.0
_DECAY_SHARE = 0.85  # of an electrode's power
_FROM_THE_START = 0.6  # of its peak; a slow wave is still rising
_FIRST_RISE_SECONDS, _FIRST_PEAK_VOLTS = 0.008, 20e-6  # a response may be rising by then, to about this size
# A twitch exceeds this size, and this multiple of the later response.
_TWITCH_VOLTS, _TWITCH_RATIO = 40e-6, 5.0
_BLINK_VOLTS = 10e-6
_SHORTEST_BLINK_SECONDS = 0.05  # at half its height
_CLEAN = "Give the trials or the continuous data with `cleaning` set to song"


def sudden_events(problem: Problem, pcist_range: tuple[float, float]) -> Verdict:
    """Look for spikes and steps in the whole epoch. One that is far from every analysed window gives only advice."""
    response = problem.response
    events = find_transients(response.at_channels, response.sfreq)
    first = min(response.times[response.baseline.start], pcist_range[0]) - _REACH_SECONDS
    last = max(response.window_edges[1], pcist_range[1]) + _REACH_SECONDS
    is_near = any(first < response.times[each.samples.start] < last for each in events)
    named = [_described(each, problem) for each in sorted(events, key=lambda each: -each.volts)]
    message = (
        f"An artefact is left in the epoch: {'; '.join(named[:3])}{' and more' if len(named) > 3 else ''}. "
        f"{_CLEAN}, widen `pulse_window`, or keep `baseline`, `window` and PCIst's windows clear of it."
    )
    found = named[0] if named else "none"
    return Verdict(
        "sudden events", found, "none", message if events else "", is_advice=bool(events) and not is_near
    )


def _described(event: Transient, problem: Problem) -> str:
    times, course = problem.response.times, problem.response.at_channels[event.channel]
    start, stop = times[event.samples][[0, -1]]
    before, after = (
        course[max(event.samples.start - 2, 0)],
        course[min(event.samples.stop + 1, len(course) - 1)],
    )
    height = max(np.abs(course[event.samples] - before).max(), abs(after - before))
    is_long = stop - start > _LONGEST_SPIKE_SECONDS
    if is_long and stop > 0 and start < _TWITCH_SECONDS and height < 10 * _PULSE_VOLTS:
        kind = "a muscle twitch or ringing"
    elif start < _AT_PULSE_SECONDS and stop > -_AT_PULSE_SECONDS:
        kind = "the pulse, or the start of its decay"
    elif abs(after - before) > 0.7 * height:
        kind = "a step"
    else:
        kind = "a second pulse or a recharge spike" if height > _PULSE_VOLTS else "a spike, as of a recharge"
    return f"{kind} ({in_microvolts(height)} in {problem.channels[event.channel]}, {in_ms(start, stop)})"


def decay(problem: Problem, gap_end: float, was_cleaned: bool) -> Verdict:
    """Find electrodes whose time course is nearly all a sum of decaying exponentials of one sign.

    The sum is fitted by non-negative least squares. If the user's own interpolation hides the rise of the first peak,
    a response looks the same, so a small decay then gives only advice. After our own cleaning, any decay fails.
    gap_end: the time at which the interpolated span around the pulse ends, s.
    """
    response, noise_sd = problem.response, problem.channel_noise
    start = max(min(response.window_edges[0], _LATEST_START_SECONDS), gap_end)
    samples = half_open(response.times, start, _DECAY_SECONDS)
    ages, courses = response.times[samples] - response.times[samples.start], response.at_channels[:, samples]
    courses = courses - np.median(courses, axis=0)
    step = max(len(ages) // 200, 1)  # more samples would only cost time
    courses, ages = ndimage.uniform_filter1d(courses, step)[:, ::step], ages[::step]
    exponentials = np.exp(-ages[:, None] / _TIME_CONSTANTS)

    initial = np.zeros(len(courses))  # the initial size of each electrode's decay, or 0 if it has none
    for row, course in enumerate(courses):
        if (norm := np.linalg.norm(course)) > 0:
            sizes, misfit = optimize.nnls(exponentials, np.sign(course.sum()) * course / norm, maxiter=1000)
            noise = len(course) * noise_sd[row] ** 2 / norm**2  # its share of the power
            if 1 - misfit**2 > _DECAY_SHARE * (1 - min(noise, 0.2)):
                initial[row] = norm * sizes.sum()
    initial *= np.abs(courses[:, :3].mean(axis=1)) > _FROM_THE_START * np.abs(courses).max(axis=1)
    initial *= initial > np.maximum(_DECAY_VOLTS, _DECAY_Z * noise_sd)
    named = [problem.channels[row] for row in np.argsort(-initial) if initial[row]]
    found = f"{in_microvolts(initial.max())} in {listed(named)}" if named else "none"
    seen = f"{found}, there from {start * 1e3:.0f} ms on"
    is_rise_hidden = not was_cleaned and gap_end > _FIRST_RISE_SECONDS
    if named and is_rise_hidden and initial.max() < _FIRST_PEAK_VOLTS:
        advice = (
            f"The window opens on a deflection that fades ({seen}). It may be the response's first peak, whose rise "
            "was interpolated, or a decay. Look at those electrodes. If it is a decay, leave them out with `exclude`."
        )
        return Verdict("decay", found, "none", advice, is_advice=True)
    message = (
        f"A decay or a step is left after the pulse: {seen} and only fading. No response does that. "
        f"{_CLEAN}, or leave the electrodes out with `exclude`."
    )
    return Verdict("decay", found, "none", message if named else "")


def twitch(problem: Problem) -> Verdict:
    """Check that the start of the window is not far larger than the rest. `sudden_events` misses a slow twitch."""
    response, sizes = problem.response, np.abs(problem.response.at_channels)
    early = sizes[:, half_open(response.times, response.window_edges[0], _TWITCH_SECONDS)].max(
        axis=1, initial=0
    )
    later = sizes[:, half_open(response.times, 2 * _TWITCH_SECONDS, _DECAY_SECONDS)].max(initial=0)
    found = f"{in_microvolts(early.max())} in {problem.channels[early.argmax()]}"
    limit = max(_TWITCH_VOLTS, _TWITCH_RATIO * later)
    message = (
        f"The recording is very large at the start of the window ({found} before {_TWITCH_SECONDS * 1e3:.0f} ms), "
        f"as a pulse or muscle artefact is. {_CLEAN}, or start `window` later."
    )
    return Verdict(
        "early size", found, f"under {in_microvolts(limit)}", message if early.max() > limit else ""
    )


def blink(problem: Problem) -> Verdict:
    """Look for a large, slow deflection on the forehead that has the topography of the eyes."""
    response = problem.smoothed.response
    scalp = response.basis @ response.data[:, response.window]
    course = eye_derivations(problem.model.electrodes_mni305)[0] @ scalp
    peak = np.abs(course).argmax()
    runs, _ = ndimage.label(course * np.sign(course[peak]) >= abs(course[peak]) / 2)
    when = response.window_times[runs == runs[peak]]
    is_blink = (
        abs(course[peak]) > max(_BLINK_VOLTS, _DECAY_Z * np.median(problem.channel_noise))
        and np.ptp(when) > _SHORTEST_BLINK_SECONDS
        and are_ocular(scalp[:, [peak]], problem.model.electrodes_mni305)[0]
    )
    found = f"{in_microvolts(course[peak])} from {in_ms(when[0], when[-1])}"
    message = f"A blink artefact follows the pulse: {found} on the forehead. {_CLEAN}, or drop the trials with blinks."
    return Verdict("blink", found if is_blink else "none", "none", message if is_blink else "")
