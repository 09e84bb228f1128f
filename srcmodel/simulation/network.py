"""A network of cortical areas that drive each other with conduction delays, so that a response spreads by itself."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from anatomy.head import Head
from anatomy.sources.grid import SourceGrid
from srcmodel.simulation.patch import Patch, damped_sine, require_numbers, vertex_at
from srcmodel.support.errors import InputError

_STEP_SECONDS = 2.5e-4  # a hundredth of a cycle at 40 Hz
_MOST_AREAS = 1000  # as many as the finest common atlas has


@dataclass(frozen=True, eq=False)
class Network:
    """Coupled areas, of which the pulse excites only the first, for ``simulate``.

    Their time courses are correlated and rise slowly, and none starts before a path of connections could have
    reached it. The model is our own, and is not fitted to physiology. Each area is a damped oscillator with
    sigmoid coupling, which is a much simpler relative of a neural mass model (Jansen and Rit 1995, Biological
    Cybernetics 73, 357). Area i has the current ``moment`` times xᵢ, where::

        xᵢ'' + 2 xᵢ' / decayᵢ + ωᵢ² xᵢ = ωᵢ² exp(-t / fatigue) Σⱼ weightsᵢⱼ tanh(xⱼ(t - delayᵢⱼ))

    Here ωᵢ² = (2π frequencyᵢ)² + 1 / decayᵢ², and the delay is ``synapse`` plus the straight distance over
    ``speed``. The first area also oscillates as its ``Patch`` would alone, with a peak of 1.

    Parameters
    ----------
    areas : sequence of Patch
        Up to 1000 areas, each with its position, size, frequency and moment. Only the first one's ``onset``
        is used.
    weights : float or array_like, default 0.3
        How strongly each area (a row) is driven by each other (a column), or one number for all pairs.
        The diagonal is not used.
    speed : float, default 5.0
        How fast a signal travels between areas, in m/s.
    synapse : float, default 0.003
        The synaptic delay that each connection adds, in s.
    fatigue : float, default 0.08
        The time constant with which the connections weaken after the pulse, in s.

    Examples
    --------
    >>> import srcmodel
    >>> areas = [srcmodel.Patch("M1"), srcmodel.Patch("AG", frequency=14), srcmodel.Patch("AG-rh")]
    >>> network = srcmodel.Network(areas, weights=[[0, 0, 0], [0.6, 0, 0], [0, 0.6, 0]])  # a chain
    >>> epochs = srcmodel.simulate([network], n_trials=10, sfreq=250)
    """

    areas: Sequence[Patch]
    weights: ArrayLike = 0.3
    speed: float = 5.0
    synapse: float = 0.003
    fatigue: float = 0.08

    def __post_init__(self) -> None:
        require_numbers(self, positive=("speed", "synapse", "fatigue"))
        areas = tuple(self.areas) if isinstance(self.areas, Sequence) else ()
        if not (0 < len(areas) <= _MOST_AREAS and all(isinstance(each, Patch) for each in areas)):
            raise InputError(f"A network's `areas` must be a list of 1 to {_MOST_AREAS} Patch objects.")
        object.__setattr__(self, "areas", areas)
        object.__setattr__(self, "weights", _weight_matrix(self.weights, len(areas)))

    @property
    def frequency(self) -> float:
        """The highest frequency of its areas, in Hz."""
        return max(area.frequency for area in self.areas)

    def courses(self, head: Head, times: np.ndarray) -> np.ndarray:
        """Give the time course of each area's total current.

        Parameters
        ----------
        head : Head
            The head to place it on, whose distances set the delays.
        times : numpy.ndarray
            The times, in s from the pulse.

        Returns
        -------
        numpy.ndarray
            Areas x times, in A m.

        Examples
        --------
        >>> network.courses(srcmodel.template_head(), epochs.times).shape
        (3, 189)
        """
        centres = head.cortex.white.points[[vertex_at(head, each.centre, "An area") for each in self.areas]]
        delays = self.synapse + 1e-3 * cdist(centres, centres) / self.speed
        steps = np.arange(
            min(self.areas[0].onset, 0), max(np.max(times), 0) + 2 * _STEP_SECONDS, _STEP_SECONDS
        )
        driven = self._driven(steps, delays)
        courses = [
            area.moment * np.interp(times, steps, x) for area, x in zip(self.areas, driven, strict=True)
        ]
        courses[0] += self.areas[0].course(times)
        return np.array(courses)

    def currents(self, head: Head, grid: SourceGrid, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the sources that its areas cover and their currents, to compare with an estimate.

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
            Those sources x times, in A m. Where areas overlap, their currents add up.

        Examples
        --------
        >>> result = srcmodel.load_result("out")
        >>> rows, currents = network.currents(result.head, result.grid, result.times)
        """
        fractions = np.zeros((len(grid.vertices), len(self.areas)))
        for column, area in enumerate(self.areas):
            covered = grid.sources_of(area.members(head))
            fractions[covered, column] = 1 / len(covered)
        (rows,) = np.nonzero(fractions.any(axis=1))
        return rows, fractions[rows] @ self.courses(head, times)

    def _driven(self, steps: np.ndarray, delays: np.ndarray) -> np.ndarray:
        """Return the part of x that the connections cause, areas x steps.

        It is the imaginary part of z, where z' = (2πi frequency - 1 / decay) z + input ω² / (2π frequency).
        Each step applies the exact decay and rotation of z, and then adds the input.
        """
        omegas = 2 * np.pi * np.array([area.frequency for area in self.areas])
        poles = 1j * omegas - 1 / np.array([area.decay for area in self.areas])
        propagator = np.exp(poles * _STEP_SECONDS)
        gains = _STEP_SECONDS * np.abs(poles) ** 2 / omegas
        lags = np.ceil(delays / _STEP_SECONDS).astype(int)  # receivers x senders
        first, senders = self.areas[0], np.arange(len(self.areas))
        pulse = damped_sine(steps - first.onset, first.frequency, first.decay)

        driven = np.zeros((len(steps), len(senders)))
        # The last row stays zero, for times before the start.
        outputs = np.zeros((len(steps) + 1, len(senders)))
        state = np.zeros(len(senders), complex)
        for step, time in enumerate(steps):
            arriving = outputs[(step - lags).clip(-1), senders]
            inputs = np.exp(-max(time, 0) / self.fatigue) * np.sum(self.weights * arriving, axis=1)
            state = propagator * state + gains * inputs
            driven[step] = state.imag
            outputs[step] = np.tanh(state.imag + pulse[step] * (senders == 0))
        return driven.T


def _weight_matrix(given: ArrayLike, count: int) -> np.ndarray:
    """Validate the weights, and return them as a new count x count matrix with a zero diagonal."""
    try:
        weights = np.array(given, float)
    except (TypeError, ValueError):
        weights = np.array(np.nan)
    if weights.shape not in ((), (count, count)) or not np.isfinite(weights).all():
        raise InputError(f"A network's `weights` must be one finite number, or {count} x {count} of them.")
    return weights * (1 - np.eye(count))
