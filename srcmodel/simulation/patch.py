"""A patch, the simplest simulated activity, and the helpers that waves and networks share with it."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from anatomy.head import Head
from anatomy.sources.geodesic import vertices_within
from anatomy.sources.grid import SourceGrid
from srcmodel.model.places import locate_site
from srcmodel.settings import parsers
from srcmodel.support.arguments import require_type
from srcmodel.support.errors import InputError


@dataclass(frozen=True)
class Patch:
    """A disc of cortex whose current is a damped sine, for ``simulate``.

    Parameters
    ----------
    centre : str or (float, float, float)
        A target's name as for ``analyze``, or MNI152 coordinates in mm.
    onset : float, default 0.008
        When it starts, in s from the pulse.
    frequency : float, default 20.0
        The frequency of the sine, in Hz.
    decay : float, default 0.07
        The time constant of its exponential decay, in s.
    moment : float, default 50e-9
        The peak current of the whole patch, in A m. Its sources share it equally.
    radius : float, default 10.0
        Its radius along the cortex, in mm.

    Examples
    --------
    >>> import srcmodel
    >>> patch = srcmodel.Patch("M1", onset=0.02, frequency=10)
    >>> epochs = srcmodel.simulate([patch], n_trials=10, sfreq=250)
    """

    centre: str | tuple[float, ...]
    onset: float = 0.008
    frequency: float = 20.0
    decay: float = 0.07
    moment: float = 50e-9
    radius: float = 10.0

    def __post_init__(self) -> None:
        require_numbers(self, positive=("frequency", "decay"))
        if not self.radius >= 0:
            raise InputError(f"A patch's `radius` must be 0 or more; got {self.radius!r}.")

    def course(self, times: np.ndarray) -> np.ndarray:
        """Give the time course of the whole patch's current.

        Parameters
        ----------
        times : numpy.ndarray
            The times, in s from the pulse.

        Returns
        -------
        numpy.ndarray
            The current at each time, in A m. It is 0 until ``onset``.

        Examples
        --------
        >>> current = patch.course(epochs.times)
        """
        return self.moment * damped_sine(times - self.onset, self.frequency, self.decay)

    def members(self, head: Head) -> np.ndarray:
        """Find the vertices of a head's cortex that the patch covers.

        Parameters
        ----------
        head : Head
            The head to place it on.

        Returns
        -------
        numpy.ndarray
            A boolean for each vertex of the cortex, true within the patch.

        Examples
        --------
        >>> is_covered = patch.members(srcmodel.template_head())
        """
        return vertices_within(head.cortex, vertex_at(head, self.centre, "The patch"), self.radius)

    def currents(self, head: Head, grid: SourceGrid, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the sources that it covers and their currents, to compare with an estimate.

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
        >>> rows, currents = patch.currents(result.head, result.grid, result.times)
        """
        rows = grid.sources_of(self.members(head))
        return rows, np.tile(self.course(times) / len(rows), (len(rows), 1))


def require_numbers(activity: Any, *, positive: tuple[str, ...]) -> None:
    """Refuse an activity whose numeric fields are not numbers, or whose named fields are not positive."""
    for each in fields(activity):
        if each.type is float:
            require_type(each.name, getattr(activity, each.name), float)
    for name in positive:
        if not (value := getattr(activity, name)) > 0:
            raise InputError(
                f"A {type(activity).__name__.lower()}'s `{name}` must be positive; got {value!r}."
            )


def damped_sine(age: np.ndarray, frequency: float, decay: float) -> np.ndarray:
    """Return sin(2π f age) exp(-age / decay), scaled to a peak of 1, and 0 before the onset at age 0."""
    age, omega = age.clip(0), 2 * np.pi * frequency
    peak_age = np.arctan(omega * decay) / omega
    return np.sin(omega * age) / np.sin(omega * peak_age) * np.exp((peak_age - age) / decay)


def vertex_at(head: Head, centre: str | tuple[float, ...], what: str) -> int:
    return locate_site(head, parsers.target(centre), what).vertex
