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
    n_channels = len(bench.channels)
    early = np.hstack([_leaps(bench, span, is_early_only=True) for span in bench.spans])
    whole = np.hstack([_leaps(bench, span, is_early_only=False) for span in bench.spans])

    axes, sizes, courses = np.linalg.svd(early - early.mean(axis=0), full_matrices=False)
    peaks = sizes * np.abs(courses).max(axis=1, initial=0) * np.abs(axes).max(axis=0)
    fields = axes[:, peaks > _BEYOND_BRAIN_VOLTS]

    def largest(leaps: np.ndarray) -> np.ndarray:
        at_electrodes = leaps - np.median(leaps, axis=0)
        return np.abs(np.vstack([at_electrodes, fields.T @ leaps])).max(axis=1, initial=0)

    return Candidates(
        np.hstack([np.eye(n_channels) - 1 / n_channels, fields]), largest(whole), largest(early)
    )


def _leaps(bench: Bench, span: Span, *, is_early_only: bool) -> np.ndarray:
    """Channels x samples: how far the recorded averages are from where they were before the span."""
    start, stop = span.start, span.stop + _JUST_AFTER_SECONDS
    if span.cause == "pulse":
        start, stop = (
            min(_PULSE_SECONDS, span.stop),
            min(_BEFORE_RESPONSE_SECONDS, stop) if is_early_only else stop,
        )
    elif span.cause == "other pulse":
        start = (span.start + span.stop) / 2
    inside, before = (
        closed(bench.times, start, stop),
        max(half_open(bench.times, -np.inf, span.start).stop - 1, 0),
    )
    return np.hstack([average[:, inside] - average[:, [before]] for average in bench.recorded])
