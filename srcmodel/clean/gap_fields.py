"""What the bridged spans show of the artefacts that outlast them."""

import numpy as np

from srcmodel.clean.bench import Bench
from srcmodel.clean.bridging import Span
from srcmodel.clean.decay import Candidates
from srcmodel.support.windows import closed, half_open

_PULSE_SECONDS = 0.005  # the pulse's own ringing has a field that nothing later has
_BEFORE_RESPONSE_SECONDS = 0.011  # until then the cortex has given a few microvolts at most
_BEYOND_BRAIN_VOLTS = 15e-6
_JUST_AFTER_SECONDS = 0.003


def decay_candidates(bench: Bench) -> Candidates:
    """Each electrode alone, and then each field in the spans that is too large for a brain.

    A twitch or a spike is largest there, and its tail has the same field.
    """
    gap, n_channels = bench.gap, len(bench.channels)
    start, others = min(_PULSE_SECONDS, gap.stop), [each for each in bench.spans if each.cause != "pulse"]
    early = _leaps(bench, gap, start, min(_BEFORE_RESPONSE_SECONDS, gap.stop))
    whole = _leaps(bench, gap, start, gap.stop + _JUST_AFTER_SECONDS)
    after_others = [_leaps(bench, each, each.stop, each.stop + _JUST_AFTER_SECONDS) for each in others]
    # Of another pulse, only the second half, for the reason that the first milliseconds are left out above.
    within_others = [
        _leaps(
            bench,
            each,
            (each.start + each.stop) / 2 if each.cause == "other pulse" else each.start,
            each.stop,
        )
        for each in others
    ]

    spoilt = np.hstack([early, *within_others])
    axes, sizes, courses = np.linalg.svd(spoilt - spoilt.mean(axis=0), full_matrices=False)
    peaks = sizes * np.abs(courses).max(axis=1, initial=0) * np.abs(axes).max(axis=0)
    fields = axes[:, peaks > _BEYOND_BRAIN_VOLTS]

    def largest(about_pulse: np.ndarray) -> np.ndarray:
        leaps = np.hstack([about_pulse, *after_others])
        at_electrodes = leaps - np.median(leaps, axis=0)
        return np.abs(np.vstack([at_electrodes, fields.T @ leaps])).max(axis=1, initial=0)

    electrodes = np.eye(n_channels) - 1 / n_channels
    return Candidates(np.hstack([electrodes, fields]), onsets=largest(whole), earliest=largest(early))


def _leaps(bench: Bench, span: Span, start: float, stop: float) -> np.ndarray:
    """Channels x samples: how far the recorded averages are, at these times, from where they were before the span."""
    before = max(half_open(bench.times, -np.inf, span.start).stop - 1, 0)
    return np.hstack(
        [each[:, closed(bench.times, start, stop)] - each[:, [before]] for each in bench.recorded]
    )
