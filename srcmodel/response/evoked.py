"""The evoked response that is inverted: referenced, baseline-corrected and averaged, with the sham subtracted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

FEWEST_TRIALS = 10  # fewer trials allow too few patterns of sign flips for a test


@dataclass(frozen=True, eq=False)
class Condition:
    """The active or the sham condition, in the coordinates of the response's basis."""

    trials: np.ndarray  # trials x rank x samples; an average counts as one trial
    nave: int
    # The real trials, if `trials` are the pseudo-trials of a trimmed mean.
    untrimmed: np.ndarray | None = None

    @property
    def real_trials(self) -> np.ndarray:
        return self.trials if self.untrimmed is None else self.untrimmed

    @cached_property
    def average(self) -> np.ndarray:
        return self.trials.mean(axis=0)


@dataclass(frozen=True, eq=False)
class Response:
    """The evoked response, with a row for each vector of `basis`. `basis @ data` gives it at the channels."""

    times: np.ndarray
    sfreq: float
    baseline: slice
    window: slice
    window_edges: tuple[float, float]  # the setting `window`, s; the samples of `window` lie within it
    basis: np.ndarray  # channels x rank, orthonormal
    conditions: tuple[Condition, ...]  # active, then the sham if there is one
    given_cov: np.ndarray | None = None  # the user's noise covariance of single trials, rank x rank

    def residuals(self, samples: slice) -> np.ndarray:
        """Return each trial minus its condition's average, as trials x rank x samples.

        They are scaled so that their outer products sum to the noise covariance of `data`.
        """
        return np.concatenate(
            [
                (each.trials[..., samples] - each.average[:, samples])
                / np.sqrt(len(each.trials) * (len(each.trials) - 1))
                for each in self.conditions
            ]
        )

    @cached_property
    def data(self) -> np.ndarray:
        """The active average minus the sham's, rank x samples."""
        active, *sham = (condition.average for condition in self.conditions)
        return active - sum(sham)

    @cached_property
    def at_channels(self) -> np.ndarray:
        """`data` at the channels: channels x samples, V."""
        return self.basis @ self.data

    def as_table(self, time_courses: np.ndarray, names: list[str]) -> pd.DataFrame:
        """Turn time courses (names x samples of the epoch) into a table with a row for each time."""
        return pd.DataFrame(time_courses.T, pd.Index(self.times, name="time"), names)

    @property
    def window_times(self) -> np.ndarray:
        return self.times[self.window]

    @property
    def has_trials(self) -> bool:
        return all(len(condition.trials) > 1 for condition in self.conditions)
