"""Locate a stimulation target on a head's cortex, from MNI coordinates, an electrode or a coil position."""

import re
from dataclasses import dataclass

import numpy as np
from nibabel.affines import apply_affine

from anatomy._support.errors import InputError
from anatomy.electrodes.positions import template_cap
from anatomy.head import Head
from anatomy.mesh import is_inside, submesh

FARTHEST_TARGET_MM = 20.0
_FARTHEST_COIL_MM = 50.0


@dataclass(frozen=True)
class Target:
    """An MNI152 point, the cortical vertex that represents it, and the distance between the two."""

    name: str
    mni: tuple[float, ...]
    vertex: int
    moved_mm: float


def locate_target(head: Head, mni: tuple[float, ...], name: str) -> Target:
    """Return the cortical vertex nearest to an MNI152 point, in the hemisphere given by the sign of x."""
    cortex = head.cortex
    allowed = ~cortex.is_wall
    if mni[0] != 0:  # a midline target is often slightly nearer to the other hemisphere
        allowed &= cortex.side == int(mni[0] > 0)
    without_wall, vertices = submesh(cortex.white, allowed)
    distances = np.linalg.norm(without_wall.points - head.from_mni(np.array(mni)), axis=1)
    if distances.min() > FARTHEST_TARGET_MM:
        raise InputError(
            f"{name} at MNI ({', '.join(f'{value:g}' for value in mni)}) is {distances.min():.0f} mm from the "
            f"cortex; the limit is {FARTHEST_TARGET_MM:.0f} mm. Give a point on the cortex in MNI "
            "millimetres, not the coil's position or voxel indices."
        )
    return Target(name, mni, int(vertices[distances.argmin()]), float(distances.min()))


def under_electrode(head: Head, name: str) -> Target:
    """Return the cortical vertex nearest to a 10-05 electrode, on the side given by its number."""
    position = apply_affine(np.linalg.inv(head.to_mni305), template_cap((name,)).points[0])
    allowed = ~head.cortex.is_wall
    if number := re.search(r"\d+", name):
        allowed &= head.cortex.side == (int(number[0]) % 2 == 0)  # odd is left
    distances = np.where(allowed, np.linalg.norm(head.cortex.white.points - position, axis=1), np.inf)
    if distances.min() > _FARTHEST_COIL_MM:
        raise InputError(
            f"{name} lies over no cortex: the nearest is {distances.min():.0f} mm away. Give MNI coordinates."
        )
    mni = tuple(head.to_mni(head.cortex.white.points[distances.argmin()]).round(1).tolist())
    return Target(name, mni, int(distances.argmin()), 0.0)


def under_coil(head: Head, point: np.ndarray, axis: np.ndarray | None, name: str) -> Target:
    """Return the cortical vertex that a coil at `point` (surface RAS) faces along `axis`.

    Without an axis, or for a point inside the skull, it is the nearest cortical vertex.
    """
    without_wall, vertices = submesh(head.cortex.white, ~head.cortex.is_wall)
    offsets = without_wall.points - point
    distances = cost = np.linalg.norm(offsets, axis=1)
    if distances.min() > _FARTHEST_COIL_MM:
        raise InputError(
            f"{name} is {distances.min():.0f} mm from the cortex of {head.name}. The file belongs to another MRI "
            "than the one FreeSurfer was given; use the same, or give the target in MNI millimetres."
        )
    if axis is not None and axis.any() and not is_inside(head.layers[0], point[None])[0]:
        inward = axis / np.linalg.norm(axis) * np.sign(axis @ offsets.mean(axis=0))
        depth = offsets @ inward
        # Prefer the shallowest cortex that lies close to the axis.
        cost = depth + 3 * np.linalg.norm(offsets - np.outer(depth, inward), axis=1)
    nearest = int(cost.argmin())
    mni = tuple(head.to_mni(without_wall.points[nearest]).round(1).tolist())
    return Target(name, mni, int(vertices[nearest]), float(distances[nearest]))
