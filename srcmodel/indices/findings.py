"""What every index is given, what it returns, and which definition it follows."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from srcmodel.response.evoked import Response
from srcmodel.settings.settings import Settings
from srcmodel.significance.marked import Attribution
from srcmodel.support.windows import half_open, time_bins

# Raise when a change alters what ReSc, ReC or reach measure. docs/upgrading.md lists the definitions.
INDEX_DEFINITION = 4
FIRST_RATED_DEFINITION = 3  # with it came the confidence, and the onsets' intervals
FIRST_DEFINITION_WITH_GENERATORS = 4


@dataclass(frozen=True, eq=False)
class Findings:
    response: Response
    kernel: np.ndarray  # sources x rank, gives A m
    significant: np.ndarray  # sources x window samples, false outside the mask
    attribution: Attribution  # of the significant sources to generators
    complexity_matrix: np.ndarray  # sources x complexity_times, likewise
    complexity_times: np.ndarray
    distances: np.ndarray  # from the target, mm
    areas: np.ndarray  # mm²
    is_ipsilateral: np.ndarray
    settings: Settings

    @property
    def times(self) -> np.ndarray:
        """Of the response window."""
        return self.response.window_times

    @property
    def bins(self) -> list[tuple[float, float, slice]]:
        """The start, the end and the samples of each bin that has any."""
        parts = [(*edges, half_open(self.times, *edges)) for edges in time_bins(*self.settings.window)]
        return [(start, stop, part) for start, stop, part in parts if part.stop > part.start]

    @property
    def counts_for_distance(self) -> np.ndarray:
        """All sources, or with the distance `ipsilateral` those of the stimulated hemisphere."""
        return self.is_ipsilateral | (self.settings.distance != "ipsilateral")

    @cached_property
    def responds(self) -> np.ndarray:
        """For each source, whether it is ever significant."""
        return self.significant.max(axis=1)

    @cached_property
    def significant_current(self) -> np.ndarray:
        """ST |J| in A m, the sources that respond x window samples. The many others would be zeros."""
        current = self.kernel[self.responds] @ self.response.data[:, self.response.window]
        return np.abs(current) * self.significant[self.responds]


@dataclass(frozen=True, eq=False)
class Measures:
    """Named values: single ones, one for each sample of the window, and one for each source."""

    scalars: dict[str, Any] = field(default_factory=dict)
    over_time: dict[str, np.ndarray] = field(default_factory=dict)
    by_source: dict[str, np.ndarray] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def __or__(self, other: Measures) -> Measures:
        return Measures(
            scalars=self.scalars | other.scalars,
            over_time=self.over_time | other.over_time,
            by_source=self.by_source | other.by_source,
            warnings=self.warnings + other.warnings,
        )
