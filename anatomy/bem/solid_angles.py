"""The solid angle that a surface subtends at points, divided among its vertices by linear basis functions.

Let hₖ be the linear function that is 1 at corner k of a triangle and 0 at the other two. At the point r, the
triangle's solid angle Ω weighted by hₖ is (de Munck 1992, IEEE Transactions on Biomedical Engineering 39, 986)

    ωₖ = hₖ(r) Ω - d Σₑ (∇hₖ · mₑ) gₑ,    gₑ = 2 artanh(lₑ / (Rₐ + R_b))

Here d is the height of the triangle's plane above r. Edge e has the length lₑ and the outward normal mₑ, and
its ends lie at the distances Rₐ and R_b from r. Ω has a closed form (van Oosterom and Strackee 1983, IEEE
Transactions on Biomedical Engineering 30, 125).

Each R is shared by about six triangles and each g by two, so they are computed once. Where a triangle is far
away, short Taylor series replace artanh and arctan, which lets the loops over points use vector instructions.
"""

import math

import numpy as np

from anatomy._support.compiling import compiled
from anatomy._support.threads import in_threads
from anatomy.mesh import Surface, numbered_edges, triangle_normals

_BLOCK_SIZE = 32  # points handled together; their tables stay in the processor's cache
_SERIES_LIMIT = 0.2  # five terms are then exact to 1e-8
_NEGLIGIBLE = 2e-6 * math.pi  # MNE drops smaller solid angles; so do we, to agree with it


def solid_angle_weights(surface: Surface, points: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """Return ω summed over each vertex's triangles: points x vertices, in single precision.

    A row sums to 4π for a point inside a closed surface, and to 0 outside. A triangle contributes nothing at a
    point in its plane, such as one of its corners.
    """
    if out is None:
        out = np.empty((len(points), len(surface.points)), np.float32, order="F")
    edges, triangle_edges = numbered_edges(surface.triangles)
    lengths = np.linalg.norm(np.subtract(*surface.points[edges.T]), axis=1)
    mesh = (
        np.array(surface.points, order="C"),
        edges,
        lengths,
        surface.triangles.astype(np.int64, order="C"),
        triangle_edges,
    )
    constants = _triangle_constants(surface)

    def fill(starts: np.ndarray) -> None:
        distances, integrals, weights = (
            np.empty((len(rows), _BLOCK_SIZE)) for rows in (surface.points, edges, surface.points)
        )
        for start in starts:
            block = points[start : start + _BLOCK_SIZE]
            _fill_weights(
                np.resize(block, (_BLOCK_SIZE, 3)).T.copy(), *mesh, constants, distances, integrals, weights
            )
            out[start : start + _BLOCK_SIZE] = weights.T[: len(block)]

    in_threads(fill, np.array_split(np.arange(0, len(points), _BLOCK_SIZE), 8))
    return out


def _triangle_constants(surface: Surface) -> np.ndarray:
    """Return the terms that do not depend on the point r: triangles x 4 x 7.

    Row k < 3 holds ∇hₖ, hₖ(0), and ∇hₖ · mₑ for each edge e. Row 3 holds the unit normal, the plane's offset
    from the origin, and twice the area.
    """
    corners, normals = surface.points[surface.triangles], triangle_normals(surface)
    areas = np.linalg.norm(normals, axis=1, keepdims=True)
    normals /= areas
    outward = np.cross(np.roll(corners, -1, axis=1) - corners, normals[:, None])  # edge e starts at corner e
    gradients = -np.roll(outward, -1, axis=1) / (2 * areas[:, None])
    outward /= np.linalg.norm(outward, axis=2, keepdims=True)
    constants = np.zeros((len(corners), 4, 7))
    constants[:, :3, :3] = gradients
    constants[:, :3, 3] = 1 - np.sum(gradients * corners, axis=2)
    constants[:, :3, 4:] = gradients @ outward.swapaxes(1, 2)
    constants[:, 3, :5] = np.column_stack([normals, np.sum(normals * corners[:, 0], axis=1), 2 * areas])
    return constants


@compiled(fastmath={"contract", "reassoc", "arcp"}, error_model="numpy")
def _fill_weights(
    points: np.ndarray,
    vertices: np.ndarray,
    edges: np.ndarray,
    lengths: np.ndarray,
    triangles: np.ndarray,
    triangle_edges: np.ndarray,
    constants: np.ndarray,
    distances: np.ndarray,
    integrals: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Write ω into `weights` (vertices x points), for one block of points (3 x points).

    `distances` (R, vertices x points) and `integrals` (g, edges x points) are working arrays.
    """
    x, y, z, n = points[0], points[1], points[2], points.shape[1]
    height, cosine, angle = np.empty(n), np.empty(n), np.empty(n)
    for v in range(len(vertices)):
        vx, vy, vz = vertices[v, 0], vertices[v, 1], vertices[v, 2]
        for i in range(n):
            distances[v, i] = math.sqrt((vx - x[i]) ** 2 + (vy - y[i]) ** 2 + (vz - z[i]) ** 2)
            weights[v, i] = 0

    for e in range(len(edges)):
        a, b, length, n_near = edges[e, 0], edges[e, 1], lengths[e], 0
        for i in range(n):
            ratio = length / (distances[a, i] + distances[b, i])
            integrals[e, i] = _series(ratio, ratio * ratio)
            n_near += ratio > _SERIES_LIMIT
        for i in range(n if n_near else 0):
            integrals[e, i] = 2 * math.atanh(min(length / (distances[a, i] + distances[b, i]), 1 - 1e-15))

    for t in range(len(triangles)):
        a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        ab, bc, ca = triangle_edges[t, 0], triangle_edges[t, 1], triangle_edges[t, 2]
        ab2, bc2, ca2 = lengths[ab] ** 2, lengths[bc] ** 2, lengths[ca] ** 2
        nx, ny, nz, offset = constants[t, 3, 0], constants[t, 3, 1], constants[t, 3, 2], constants[t, 3, 3]
        double_area, n_near = constants[t, 3, 4], 0
        for i in range(n):
            ra, rb, rc = distances[a, i], distances[b, i], distances[c, i]
            height[i] = offset - nx * x[i] - ny * y[i] - nz * z[i]
            dots = (
                (ra * ra + rb * rb - ab2) * rc
                + (rb * rb + rc * rc - bc2) * ra
                + (rc * rc + ra * ra - ca2) * rb
            )
            cosine[i] = ra * rb * rc + dots / 2
        for i in range(n):
            tangent = double_area * height[i] / cosine[i]
            angle[i] = _series(tangent, -tangent * tangent)
            n_near += abs(double_area * height[i]) >= _SERIES_LIMIT * cosine[i]
        for i in range(n if n_near else 0):
            angle[i] = 2 * math.atan2(double_area * height[i], cosine[i])
        for i in range(n):
            kept = (abs(angle[i]) >= _NEGLIGIBLE) & (abs(height[i]) > 1e-9)
            angle[i], height[i] = angle[i] if kept else 0.0, height[i] if kept else 0.0
        for k in range(3):
            gx, gy, gz, at_origin = (
                constants[t, k, 0],
                constants[t, k, 1],
                constants[t, k, 2],
                constants[t, k, 3],
            )
            w_ab, w_bc, w_ca, corner = (
                constants[t, k, 4],
                constants[t, k, 5],
                constants[t, k, 6],
                triangles[t, k],
            )
            for i in range(n):
                edge_sum = w_ab * integrals[ab, i] + w_bc * integrals[bc, i] + w_ca * integrals[ca, i]
                cosine[i] = (at_origin + gx * x[i] + gy * y[i] + gz * z[i]) * angle[i] - height[i] * edge_sum
            for i in range(n):
                weights[corner, i] += cosine[i]


@compiled(inline="always")
def _series(value: float, square: float) -> float:
    """Approximate 2 artanh(value) if `square` is value², or 2 arctan(value) if it is -value²."""
    return value * (2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7 + square * (2 / 9)))))
