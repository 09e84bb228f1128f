"""The kinds of cortical activity that can be simulated."""

import math
from dataclasses import dataclass

import numpy as np

from anatomy.head import Head
from anatomy.sources.grid import SourceGrid
from data_fetchers.products import GeodesicDistances
from srcmodel.simulation.patch import Patch, damped_sine, require_numbers, vertex_at
from srcmodel.support.errors import InputError

__all__ = ["Patch", "SlowWave", "Wave"]


@dataclass(frozen=True)
class Wave:
    """A travelling wave that spreads from a centre over the cortex of one hemisphere, for ``simulate``.

    At the distance d ≤ radius along the cortex, the current for each mm² is::

        density x (1 - fade d / radius) x s(t - onset - d / speed)

    Here s is the damped sine of ``Patch``, with a peak of 1.

    Parameters
    ----------
    centre : str or (float, float, float)
        A target's name as for ``analyze``, or MNI152 coordinates in mm.
    onset : float, default 0.008
        When it starts, in s from the pulse.
    frequency : float, default 15.0
        The frequency of the sine, in Hz.
    decay : float, default 0.07
        The time constant of its exponential decay, in s.
    density : float, default 0.15e-9
        The peak current at the centre, in A m for each mm². The default gives a few µV on the scalp.
    radius : float, default 50.0
        The distance along the cortex at which it ends, in mm.
    speed : float, default 1.5
        How fast it travels, in m/s.
    fade : float, default 0.5
        The fraction of its amplitude that is lost from the centre to the edge, from 0 to 1.

    Examples
    --------
    >>> import srcmodel
    >>> wave = srcmodel.Wave("M1", radius=60)
    >>> epochs = srcmodel.simulate([wave], n_trials=10, sfreq=250)
    """

    centre: str | tuple[float, ...]
    onset: float = 0.008
    frequency: float = 15.0
    decay: float = 0.07
    density: float = 0.15e-9
    radius: float = 50.0
    speed: float = 1.5
    fade: float = 0.5

    def __post_init__(self) -> None:
        require_numbers(self, positive=("frequency", "decay", "radius", "speed"))
        if not 0 <= self.fade <= 1:
            raise InputError(f"A wave's `fade` must be from 0 to 1; got {self.fade!r}.")

    def currents(self, head: Head, grid: SourceGrid, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the sources that it reaches and their currents, to compare with an estimate.

        Parameters
        ----------
        head : Head
            The head to place it on.
        grid : SourceGrid
            The sources on that head, such as ``Result.grid``.
        times : numpy.ndarray
            The times, in s from the pulse.

        Returns
        -------
        rows : numpy.ndarray
            The indices of those sources in the grid.
        currents : numpy.ndarray
            Those sources x times, in A m.

        Examples
        --------
        >>> result = srcmodel.load_result("out")
        >>> rows, currents = wave.currents(result.head, result.grid, result.times)
        """
        origin = vertex_at(head, self.centre, "The wave")
        distances = GeodesicDistances(head, origin).to(grid.vertices)
        is_reached = (distances <= self.radius) & (grid.side == head.cortex.side[origin]) & ~grid.is_wall
        if not is_reached.any():
            raise InputError(
                f"No source lies within {self.radius:g} mm of the wave's centre. Raise `radius`."
            )
        (rows,) = np.nonzero(is_reached)
        arrivals = self.onset + 1e-3 * distances[rows] / self.speed
        peaks = self.density * grid.areas[rows] * (1 - self.fade * distances[rows] / self.radius)
        return rows, peaks[:, None] * damped_sine(times - arrivals[:, None], self.frequency, self.decay)


@dataclass(frozen=True)
class SlowWave(Wave):
    """A large, slow wave that is synchronous over a wide area, as in deep sleep, for ``simulate``.

    It is a ``Wave`` with other defaults.

    Parameters
    ----------
    centre : str or (float, float, float)
        A target's name as for ``analyze``, or MNI152 coordinates in mm.
    onset : float, default 0.008
        When it starts, in s from the pulse.
    frequency : float, default 2.5
        The frequency of the sine, in Hz.
    decay : float, default 0.15
        The time constant of its exponential decay, in s.
    density : float, default 0.25e-9
        The peak current at the centre, in A m for each mm².
    radius : float, default 50.0
        The distance along the cortex at which it ends, in mm.
    speed : float, default math.inf
        How fast it travels, in m/s. By default all the cortex within ``radius`` starts together.
    fade : float, default 0.5
        The fraction of its amplitude that is lost from the centre to the edge, from 0 to 1.

    Examples
    --------
    >>> import srcmodel
    >>> wave = srcmodel.SlowWave("M1")
    >>> epochs = srcmodel.simulate([wave], n_trials=10, sfreq=250)
    """

    frequency: float = 2.5
    decay: float = 0.15
    density: float = 0.25e-9
    speed: float = math.inf
