"""The trials that the spatial steps work on, with a record of each step. Active and sham are cleaned together."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from srcmodel.clean.cutting.spans import Span, baseline_end, interpolate_spans, merged, widened
from srcmodel.support.windows import closed, half_open

# An artefact counts as large from this many times the response: a residue of a few per cent of it then matters.
LARGE_ARTEFACT_RATIO = 10.0


@dataclass(eq=False)
class Removal:
    topographies: np.ndarray | None = None  # channels x components
    channels: list[str] = field(default_factory=list)  # dropped, interpolated or corrected
    trials: list[int] = field(default_factory=list)  # dropped, by their numbers in the recording


@dataclass(frozen=True, eq=False)
class Step:
    name: str
    before: np.ndarray  # the active average, channels x samples, V, at any reference
    after: np.ndarray
    removal: Removal = field(default_factory=Removal)


def most_removed(steps: tuple[Step, ...], samples: slice) -> float:
    """Return the largest amplitude that a step removed from the average in these samples, in V (average reference)."""
    removed = ((each.before - each.after)[:, samples] for each in steps)
    return max((float(np.abs(each - each.mean(axis=0)).max()) for each in removed), default=0.0)


@dataclass(eq=False, kw_only=True)
class Trials:
    """A copy of the trials, which the steps change in place."""

    data: np.ndarray  # trials x channels x samples, average-referenced
    conditions: list[np.ndarray]  # views of `data`: the active ones, then the sham's
    recorded: np.ndarray  # conditions x channels x samples: the averages before anything was interpolated
    channels: list[str]
    saturated: np.ndarray  # for each channel, whether it is at the amplifier's limit beyond the gap
    times: np.ndarray
    sfreq: float
    spans: tuple[Span, ...]
    gain: np.ndarray  # average-referenced
    kernel: np.ndarray  # channels x channels, the covariance of brain activity on the scalp
    positions: np.ndarray  # of the electrodes, in MNI305 coordinates
    seed: int
    operator: np.ndarray  # the product of the spatial filters so far
    steps: list[Step] = field(default_factory=list)

    @property
    def gap(self) -> Span:
        """The span that is interpolated around the pulse."""
        return next(each for each in merged(self.spans, self.sfreq) if each.cause == "pulse")

    @property
    def before(self) -> slice:
        """The baseline: the half second before the gap. It ends early at a conditioning pulse in its last 0.3 s."""
        return half_open(self.times, -0.5, baseline_end(self.spans, max(self.times[0], -0.4)))

    @property
    def first_after(self) -> int:
        """The first usable sample after the gap. The one next to the gap is skipped, as resampling has blurred it."""
        return half_open(self.times, self.gap.stop + 1.5 / self.sfreq, np.inf).start

    @property
    def unbroken(self) -> slice:
        """The samples from the gap to the next span."""
        starts = [each.start for each in self._widened_spans if each.start > self.gap.stop]
        return slice(self.first_after, half_open(self.times, -np.inf, min(starts, default=np.inf)).stop)

    @property
    def is_interpolated(self) -> np.ndarray:
        marks = np.zeros(len(self.times), bool)
        for span in self._widened_spans:
            marks[closed(self.times, span.start, span.stop)] = True
        return marks

    def averages(self) -> np.ndarray:
        """Compute the averages, conditions x channels x samples. Each call reads all trials."""
        return np.array([each.mean(axis=0) for each in self.conditions])

    def active_average(self) -> np.ndarray:
        return self.conditions[0].mean(axis=0)

    @contextmanager
    def step(self, name: str) -> Iterator[Removal]:
        """Record how the enclosed code changes the active average. That code fills in the `Removal`."""
        yield (removal := Removal())
        self.steps.append(Step(name, self.steps[-1].after, self.active_average(), removal))

    def apply(self, matrix: np.ndarray) -> None:
        """Apply a spatial filter to the trials, and keep it for the lead field."""
        for trial in self.data:
            trial[:] = matrix @ trial
        self.operator = matrix @ self.operator

    def start_later(self, n_samples: int) -> None:
        """Extend the gap by this many samples."""
        if n_samples:
            stop = round(float(self.times[self.first_after + n_samples - 1]), 6)
            self.spans = (*self.spans, replace(self.gap, stop=stop))

    def reinterpolate(self) -> None:
        """Interpolate across the spans again, now that their edges are clean, and repeat the baseline correction."""
        zero = -self.times[0] * self.sfreq
        interpolate_spans(self.data, self._widened_spans, zero=zero, sfreq=self.sfreq, is_cubic=False)
        self.data -= self.data[..., self.before].mean(axis=2, keepdims=True)

    @property
    def _widened_spans(self) -> tuple[Span, ...]:
        return widened(self.spans, self.sfreq)
