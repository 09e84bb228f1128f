"""What one step of cleaning did."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(eq=False)
class Removal:
    topographies: np.ndarray | None = None  # channels x components
    channels: list[str] = field(default_factory=list)  # dropped, rebuilt or corrected
    trials: list[int] = field(default_factory=list)  # dropped, by their numbers in the recording


@dataclass(frozen=True, eq=False)
class Step:
    name: str
    before: np.ndarray  # the active average, channels x samples, V
    after: np.ndarray
    removal: Removal = field(default_factory=Removal)
