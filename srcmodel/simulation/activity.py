"""The kinds of cortical activity that can be simulated."""

import math
from dataclasses import dataclass

import numpy as np

from anatomy.geodesic import vertices_within
from anatomy.head import Head
from anatomy.sources import SourceGrid
from data_fetchers.products import geodesic_distances
from srcmodel.model.places import locate_site
from srcmodel.settings import parsers
from srcmodel.support.errors import InputError


@dataclass(frozen=True)
class Patch:
    """A disc of cortex that rings with a damped sine from `onset` (s) on."""

    centre: str | tuple[float, ...]  # a target's name, or MNI mm
    onset: float = 0.008
    frequency: float = 20.0  # Hz
    decay: float = 0.07  # time constant, s
    moment: float = 50e-9  # peak of the whole patch, A m
    radius: float = 10.0  # geodesic, mm

    def course(self, times: np.ndarray) -> np.ndarray:
        """The patch's current, A m."""
        return self.moment * _ringing(times - self.onset, self.frequency, self.decay)

    def members(self, head: Head) -> np.ndarray:
        """Which vertices of the head's cortex it covers."""
        return vertices_within(head.cortex, _vertex_at(head, self.centre, "The patch"), self.radius)

    def currents(self, head: Head, grid: SourceGrid, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows of the sources that it covers, and their currents (those sources x times, A m)."""
        rows = np.unique(grid.nearest[self.members(head)])
        return rows, np.tile(self.course(times) / len(rows), (len(rows), 1))


@dataclass(frozen=True)
class Wave:
    """A ripple that leaves `centre` at `onset` (s) and travels along the cortex of that hemisphere.

    At the geodesic distance d ≤ radius, the current for each mm² is

        density x (1 - fade d / radius) x ringing(t - onset - d / speed),

    where ringing is the damped sine of `Patch`, with a peak of 1.
    """

    centre: str | tuple[float, ...]  # a target's name, or MNI mm
    onset: float = 0.008
    frequency: float = 15.0  # Hz
    decay: float = 0.07  # time constant, s
    density: float = 0.15e-9  # A m / mm²; gives a few µV on the scalp
    radius: float = 50.0  # where it ends, mm
    speed: float = 1.5  # m/s
    fade: float = 0.5  # the share of the strength that is lost on the way

    def __post_init__(self) -> None:
        for name in ("frequency", "decay", "radius", "speed"):
            if not getattr(self, name) > 0:
                raise InputError(f"A wave's `{name}` must be positive; got {getattr(self, name)!r}.")
        if not 0 <= self.fade <= 1:
            raise InputError(f"A wave's `fade` must be from 0 to 1; got {self.fade!r}.")

    def currents(self, head: Head, grid: SourceGrid, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows of the sources that it reaches, and their currents (those sources x times, A m)."""
        origin = _vertex_at(head, self.centre, "The wave")
        distances = geodesic_distances(head, origin, grid.vertices)
        is_reached = (distances <= self.radius) & (grid.side == head.cortex.side[origin]) & ~grid.is_wall
        if not is_reached.any():
            raise InputError(
                f"No source lies within {self.radius:g} mm of the wave's centre. Raise `radius`."
            )
        (rows,) = np.nonzero(is_reached)
        arrivals = self.onset + 1e-3 * distances[rows] / self.speed
        peaks = self.density * grid.areas[rows] * (1 - self.fade * distances[rows] / self.radius)
        return rows, peaks[:, None] * _ringing(times - arrivals[:, None], self.frequency, self.decay)


@dataclass(frozen=True)
class SlowWave(Wave):
    """As in deep sleep: one large, slow swing of all the cortex within `radius`, at once."""

    frequency: float = 2.5
    decay: float = 0.15
    density: float = 0.25e-9
    speed: float = math.inf


def _ringing(age: np.ndarray, frequency: float, decay: float) -> np.ndarray:
    """sin(2π f age) exp(-age / decay), scaled to a peak of 1, and 0 before it starts."""
    age, turn = age.clip(0), 2 * np.pi * frequency
    peak_age = np.arctan(turn * decay) / turn
    return np.sin(turn * age) / np.sin(turn * peak_age) * np.exp((peak_age - age) / decay)


def _vertex_at(head: Head, centre: str | tuple[float, ...], what: str) -> int:
    return locate_site(head, parsers.target(centre), what).vertex
