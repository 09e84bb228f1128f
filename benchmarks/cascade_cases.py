"""Simulated responses that spread by themselves, through dozens of areas that are wired at random."""

from dataclasses import dataclass, replace
from functools import cached_property

import mne
import numpy as np
from lifelike_cases import EPOCH, WINDOW, Case, Person
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

import srcmodel
from anatomy.cortex import Cortex
from srcmodel.model.forward import forward_model
from srcmodel.support.notes import Notes

FAINT, CLEAR = 0.1, 0.3  # of the first area's first peak: an area may be reported, and should be
_TIMES = np.arange(round(1e3 * EPOCH[0]), round(1e3 * EPOCH[1]) + 1) / 1e3
_COUPLINGS = (0.45, 0.75, 1.05, 1.35)
_SPACING_MM = 22


@dataclass(frozen=True, eq=False)
class Cascade:
    target: tuple[float, ...]
    response: np.ndarray  # channels x samples of EPOCH, V
    courses: np.ndarray  # areas x samples of WINDOW, in units of the first area's first peak
    places: list[np.ndarray]  # of each area's sources, MNI mm
    sizes: np.ndarray  # mm²

    @property
    def active_places(self) -> np.ndarray:
        is_active = np.abs(self.courses).max(axis=1) >= FAINT
        return np.vstack([own for own, is_kept in zip(self.places, is_active, strict=True) if is_kept])


@dataclass(frozen=True, eq=False)
class Cascades:
    """Areas are laid out on the mesh of the person's sources: on a whole FreeSurfer cortex it takes minutes."""

    person: Person

    @cached_property
    def head(self) -> srcmodel.Head:
        grid = self.person.grid
        cortex = Cortex(grid.mesh, int(np.sum(grid.side == 0)), grid.is_wall)
        return replace(self.person.head, cortex=cortex, mni_shifts=None)

    @cached_property
    def gain(self) -> np.ndarray:
        info = mne.create_info(self.person.forward.ch_names, 1000.0, "eeg")
        return forward_model(info, self.person.head, given=self.person.forward, notes=Notes()).gain

    def case(self, seed: int) -> Cascade:
        rng, person = np.random.default_rng(seed), self.person
        target, (cortex,) = person.target(Case("network", 1, seed)), np.nonzero(~person.grid.is_wall)
        on_its_side = cortex[person.mni[cortex, 0] * target[0] > 0]
        middles = [on_its_side[cdist([target], person.mni[on_its_side]).argmin()]]
        for _ in range(rng.integers(35, 65)):
            is_free = cdist(person.mni[cortex], person.mni[middles]).min(axis=1) > _SPACING_MM
            middles.append(rng.choice(cortex[is_free]))

        areas, members = [], []
        for middle in middles:
            frequency, decay, radius = rng.uniform([7, 0.03, 9 if areas else 14], [27, 0.09, 21])
            areas.append(srcmodel.Patch(tuple(person.mni[middle]), 0.006, frequency, decay, moment=1))
            is_reached = np.isfinite(dijkstra(self.head.cortex.graph, indices=middle, limit=radius))
            members.append(is_reached & ~person.grid.is_wall)
        weights = _COUPLINGS[seed % len(_COUPLINGS)] * _wiring(person.mni[middles], rng)
        speed, fatigue, density, synapse = rng.uniform([2.5, 0.04, 0.08e-9, 0.003], [7, 0.09, 0.16e-9, 0.016])
        network = srcmodel.Network(areas, weights, speed=speed, synapse=synapse, fatigue=fatigue)

        extents = np.array(members) * person.grid.areas  # areas x sources, mm²
        return Cascade(
            target=target,
            response=density * (self.gain @ extents.T) @ network.courses(self.head, _TIMES),
            courses=network.courses(self.head, WINDOW),
            places=[person.mni[own] for own in members],
            sizes=extents.sum(axis=1),
        )


def _wiring(centres: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Connections weaken with distance, join mirror places, and now and then span the brain. The largest is 1."""
    shape = (len(centres),) * 2
    weights = np.exp(-cdist(centres, centres) / rng.uniform(12, 22))
    weights += 0.12 * np.exp(-np.square(cdist(centres, centres * [-1, 1, 1]) / 25))
    weights += 0.12 * (rng.random(shape) < 0.04)
    weights *= rng.lognormal(0, 0.9, shape) * (1 - np.eye(len(centres)))
    weights /= np.sqrt(np.outer(weights.max(axis=1), weights.max(axis=0)))
    weights[:, 1:] *= 0.6  # the stimulated area drives hardest, or the whole cortex would soon ring alike
    return weights / weights[:, 0].max()
