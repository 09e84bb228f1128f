"""Check that the window holds the response to a single pulse."""

import numpy as np

from srcmodel.checks.verdict import Verdict
from srcmodel.clean.cutting.spans import Span

_NOTABLE_SHARE = 0.05  # of the trials; a stray double pulse hardly shows in the average


def further_pulse(next_pulses: np.ndarray, spans: tuple[Span, ...], end: float) -> Verdict:
    """Look for a later pulse before the window's `end`, among the markers and the spans that were interpolated.

    next_pulses: the time from each marked pulse to the next, s.
    """
    name = "one pulse in the window"
    marked = next_pulses[next_pulses < end]
    lags = [np.median(marked)] if len(marked) > _NOTABLE_SHARE * len(next_pulses) else []
    lags += [each.start for each in spans if each.cause in ("other pulse", "interpolated")]
    if not (lags := [lag for lag in lags if 0 < lag < end]):
        return Verdict(name, "no other", "no other")
    found = f"the next pulse comes after about {min(lags) * 1e3:.0f} ms"
    message = (
        f"The pulses come in a train or in pairs: {found}, within the window. ReSc, reach and ReC are then those of "
        "several responses together. End `window` before it, or mark only the last pulse of each train."
    )
    return Verdict(name, found, "no other", message)
