"""The smallest change that lets crossing layers make a BEM."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from anatomy.bem_checks import crossing_points, heights_above
from anatomy.head import LAYER_NAMES, Head
from anatomy.mesh import Surface

_GAP_MM = 1.5  # that a repair leaves between layers
_REPAIR_REACH_MM = 20.0


def repaired(head: Head) -> Head:
    """The head with crossing skull layers moved apart, only where they cross or touch. The scalp is kept."""
    inner, outer, scalp = head.layers
    crossings = np.vstack([crossing_points(inner, outer), crossing_points(outer, scalp)])
    if not len(crossings):
        return head
    inner = _pushed(inner, scalp, -1, 2.2 * _GAP_MM, crossings)
    for _ in range(3):
        outer = _pushed(_pushed(outer, scalp, -1, _GAP_MM, crossings), inner, 1, _GAP_MM, crossings)
    moves = [
        np.linalg.norm(new.points - old.points, axis=1)
        for new, old in zip((inner, outer), head.layers, strict=False)
    ]
    record = "; ".join(
        f"{name}: {np.sum(move > 0)} vertices moved, by up to {move.max():.1f} mm"
        for name, move in zip(LAYER_NAMES, moves, strict=False)
    )
    return replace(
        head,
        layers=(inner, outer, scalp),
        inferred=head.inferred | {"bem_repair": record},
        warnings=(*head.warnings, f"Crossing BEM layers were moved apart ({record})."),
    )


def _pushed(moving: Surface, fixed: Surface, side: int, gap: float, near: np.ndarray) -> Surface:
    """`moving`, shifted around the points `near` to lie `gap` outside (side 1) or inside (-1) of `fixed`."""
    points = moving.points.copy()
    is_free = KDTree(near).query(points)[0] < _REPAIR_REACH_MM
    for _ in range(20):
        heights, normals = heights_above(fixed, points)
        lacking = (gap - side * heights).clip(0)
        # The fixed surface can also poke through between the moving one's vertices.
        depths = gap + side * heights_above(Surface(points, moving.triangles), fixed.points)[0]
        np.maximum.at(lacking, KDTree(points).query(fixed.points[depths > 0])[1], 0.5 * depths[depths > 0])
        lacking *= is_free
        if lacking.max() < 0.3 * gap:
            break
        points += side * (lacking * (lacking > 0.1 * gap))[:, None] * normals
    return Surface(points, moving.triangles)
