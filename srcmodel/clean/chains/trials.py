"""The trials under the spatial steps, with a record of what each step did. Active and sham go through together."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from srcmodel.clean.cutting.spans import Span, baseline_end, bridge_spans, merged
from srcmodel.support.windows import closed, half_open

DWARFS = 10.0  # times the response; a few per cent of so much can be left


@dataclass(eq=False)
class Removal:
    topographies: np.ndarray | None = None  # channels x components
    channels: list[str] = field(default_factory=list)  # dropped, rebuilt or corrected
    trials: list[int] = field(default_factory=list)  # dropped, by their numbers in the recording


@dataclass(frozen=True, eq=False)
class Step:
    name: str
    before: np.ndarray  # the active average, channels x samples, V, at any reference
    after: np.ndarray
    removal: Removal = field(default_factory=Removal)


def most_removed(steps: tuple[Step, ...], samples: slice) -> float:
    """The most that any step took from the average at these samples, V, at the average reference."""
    removed = ((each.before - each.after)[:, samples] for each in steps)
    return max((float(np.abs(each - each.mean(axis=0)).max()) for each in removed), default=0.0)


@dataclass(eq=False, kw_only=True)
class Trials:
    """A copy of the trials, which the steps change in place."""

    data: np.ndarray  # trials x channels x samples, average-referenced
    conditions: list[np.ndarray]  # views of `data`: the active ones, then the sham's
    recorded: np.ndarray  # conditions x channels x samples: the averages before anything was bridged
    channels: list[str]
    saturated: np.ndarray  # for each channel, whether it is at the amplifier's limit beyond the gap
    times: np.ndarray
    sfreq: float
    spans: tuple[Span, ...]
    gain: np.ndarray  # average-referenced
    kernel: np.ndarray  # channels x channels, the covariance of its fields
    places: np.ndarray  # MNI305
    seed: int
    operator: np.ndarray  # the product of the spatial filters so far
    steps: list[Step] = field(default_factory=list)

    @property
    def gap(self) -> Span:
        return next(each for each in merged(self.spans, self.sfreq) if each.cause == "pulse")

    @property
    def before(self) -> slice:
        """The baseline: half a second, up to any conditioning pulse in its last 0.3 s."""
        return half_open(self.times, -0.5, baseline_end(self.spans, max(self.times[0], -0.4)))

    @property
    def first_after(self) -> int:
        """The first sample after the gap. Resampling has blurred the one next to it."""
        return half_open(self.times, self.gap.stop + 1.5 / self.sfreq, np.inf).start

    @property
    def unbroken(self) -> slice:
        """The samples from the gap to the next span."""
        starts = [each.start for each in self._widened_spans if each.start > self.gap.stop]
        return slice(self.first_after, half_open(self.times, -np.inf, min(starts, default=np.inf)).stop)

    @property
    def is_bridged(self) -> np.ndarray:
        marks = np.zeros(len(self.times), bool)
        for span in self._widened_spans:
            marks[closed(self.times, span.start, span.stop)] = True
        return marks

    def averages(self) -> np.ndarray:
        """Conditions x channels x samples. It takes a pass over all trials."""
        return np.array([each.mean(axis=0) for each in self.conditions])

    def active_average(self) -> np.ndarray:
        return self.conditions[0].mean(axis=0)

    @contextmanager
    def step(self, name: str) -> Iterator[Removal]:
        """Record what the code inside does to the active average, and what it says that it removed."""
        yield (removal := Removal())
        self.steps.append(Step(name, self.steps[-1].after, self.active_average(), removal))

    def apply(self, matrix: np.ndarray) -> None:
        """A spatial filter, which the lead field gets too."""
        for trial in self.data:
            trial[:] = matrix @ trial
        self.operator = matrix @ self.operator

    def start_later(self, n_samples: int) -> None:
        if n_samples:
            stop = round(float(self.times[self.first_after + n_samples - 1]), 6)
            self.spans = (*self.spans, replace(self.gap, stop=stop))

    def rebridge(self) -> None:
        """Across the spans again, now that their edges are clean, and with the baseline at zero again."""
        zero = -self.times[0] * self.sfreq
        bridge_spans(self.data, self._widened_spans, zero=zero, sfreq=self.sfreq, is_cubic=False)
        self.data -= self.data[..., self.before].mean(axis=2, keepdims=True)

    @property
    def _widened_spans(self) -> tuple[Span, ...]:
        """By the sample on either side, which resampling mixed with the bridge."""
        step = 1 / self.sfreq
        wider = (replace(each, start=each.start - step, stop=each.stop + step) for each in self.spans)
        return merged(wider, self.sfreq)
