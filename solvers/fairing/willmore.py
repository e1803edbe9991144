"""The Willmore energy of a triangle mesh, the integral of H^2, with a term that holds the triangles' shape.

At a vertex, the derivative of the surface's area is 2 H times the normal times the area of the vertex's Voronoi cell.
With circumcentric cells that is exact for a mesh with its vertices on a sphere and no obtuse angle, however uneven.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ..core.arrays import Floats, Ints, Mask
from ..core.jit import helper, kernel
from ..mesh.geometry import dot, face_areas, face_normals, halfedge_vectors, norm, vertex_normals
from ..mesh.laplacian import Assembler, cotangent_blocks, lumped_masses
from ..mesh.vectors import Vector, add_scaled, add_to_row, cross, inner, minus, row, scaled
from ..optimize.sobolev.filters import MatrixMetric
from .hinges import add_hinge_penalty, find_hinges, free_cosine

# Next to its shape, a triangle's size counts little: just enough to stop a limb from shrinking to a point.
SIZE_WEIGHT = 0.05
_RIGHT_EXCESS = 1 / 24  # the squared difference of a right triangle's parts, 1/2, 1/4 and 1/4, from thirds
_SPHERE_BEND = 10.0  # the sum of the squared tilts between face and vertex normals on a sphere, about
_LEAST_HEIGHT = 0.1  # of its longest side: a thinner triangle is held to this shape instead of its own
_STALE = 2.0  # how much a squared side may change, as a logarithm, before the metric is renewed
_MAX_EDGE_CHANGE = 0.7  # of its length in one step, so that no step can jump across a collapsed triangle


@dataclass
class Region:
    """The triangles that fairing changes, over their own vertices."""

    points: Floats
    triangles: Ints
    shares: Floats  # 1, or 1/2 for the triangles of a quad that is split both ways
    pinned: Mask
    counted: Mask  # the vertices whose curvature is part of the energy
    pulls: Floats  # at the rim, the tension of the surface beyond it, which holds the tangent plane
    creased: Mask | None = None  # the vertices between which an edge may bend freely


class WillmoreEnergy:
    """Willmore energy + distortion since the last `anchor` + sharp hinges + `springs` * |x - start|^2 / 2."""

    def __init__(self, region: Region, springs: Floats | None = None) -> None:
        self.region = region
        self.springs = springs
        self._hinges = find_hinges(region.triangles, region.shares)
        if region.creased is not None:
            self._hinges = self._hinges.only(~region.creased[self._hinges.vertices[:, :2]].all(axis=1))
        self._free_cosine = -1.0
        self.anchor(region.points, 0.0)

    def anchor(self, points: Floats, weight: float) -> None:
        """Hold the triangles to their shapes at `points`, with `weight` on the mean distortion."""
        triangles = self.region.triangles
        shares = self.region.shares
        self._cotangents, self._areas = _rest_shapes(points, triangles)
        self._free_cosine = max(self._free_cosine, free_cosine(points, self._hinges))
        # Shared by count, by area and by curvature: spoiling a large or a curved triangle would hide the most energy.
        tilts = vertex_normals(points, triangles)[triangles] - face_normals(points, triangles)[:, None]
        bends = dot(tilts, tilts).mean(axis=1)
        by_size = (1 / shares.sum() + self._areas / (shares @ self._areas)) / 4
        self.holds: Floats = weight * (by_size + bends / max(float(shares @ bends), _SPHERE_BEND) / 2)

    def __call__(self, points: Floats) -> tuple[float, Floats]:
        bending, distortion, derivative = self._evaluate(points)
        value = bending + distortion + add_hinge_penalty(points, *self._hinges, self._free_cosine, derivative)
        if self.springs is not None:
            offsets = points - self.region.points
            value += float(self.springs @ dot(offsets, offsets)) / 2
            derivative += self.springs[:, None] * offsets
        return value, derivative

    def bending(self, points: Floats) -> float:
        """The Willmore energy alone."""
        bending, _, _ = self._evaluate(points)
        return bending

    def step_limit(self, points: Floats, direction: Floats) -> float:
        return _MAX_EDGE_CHANGE / max(_fastest_edge(points, direction, self.region.triangles), 1e-300)

    def _evaluate(self, points: Floats) -> tuple[float, float, Floats]:
        region = self.region
        tensions, cells = vertex_sums(points, region.triangles, region.shares)
        tensions += region.pulls
        with np.errstate(all="ignore"):  # A collapsed triangle makes the energy infinite.
            by_tension = tensions * (region.counted / (2 * cells))[:, None]
            energies = dot(by_tension, tensions) / 2
            by_cell = -energies / cells
        derivative = np.zeros_like(points)
        distortion = _differentiate(
            points, region.triangles, region.shares, by_tension, by_cell, self._cotangents, self._areas, self.holds,
            derivative,
        )  # fmt: skip
        bending = float(energies.sum())
        return bending if math.isfinite(bending) else math.inf, distortion, derivative


class BendingMetric(MatrixMetric):
    """An H2 inner product on the moving surface: K M^-1 K / 2 for bending, and a Laplacian for the triangles' shape."""

    def __init__(self, energy: WillmoreEnergy) -> None:
        super().__init__(energy.region.pinned)
        self._energy = energy
        self._assemble = Assembler(energy.region.triangles, len(energy.region.points))
        self._holds = self._squares = np.zeros(0)

    def adapt(self, x: Floats) -> bool:
        energy = self._energy
        region = self._energy.region
        if self._holds is energy.holds and _largest_change(x, region.triangles, self._squares) < math.exp(_STALE):
            return False
        sides = halfedge_vectors(x, region.triangles)
        self._holds = energy.holds
        self._squares = dot(sides, sides)
        blocks, areas = cotangent_blocks(x, region.triangles)
        blocks *= region.shares[:, None, None]
        stiffness = self._assemble(blocks)
        masses = lumped_masses(region.triangles, areas * region.shares, len(x))
        columns = stiffness[:, self._free]
        matrix = columns.T @ sp.diags(region.counted / (2 * masses)) @ columns
        rest = self._assemble(blocks * (energy.holds / areas)[:, None, None])
        # Bending does not resist moving the whole, so that gets the stiffness of the longest wave.
        rest += sp.diags(masses / masses.sum() ** 2 + (0 if energy.springs is None else energy.springs))
        matrix += rest[self._free][:, self._free]
        self._factor.refactor(matrix)
        return True


def _rest_shapes(points: Floats, triangles: Ints) -> tuple[Floats, Floats]:
    """The cotangents (m, 3) and areas that the triangles are held to."""
    opposite = np.roll(halfedge_vectors(points, triangles), -1, axis=1)
    squares = dot(opposite, opposite)
    areas = face_areas(points, triangles)
    longest = norm(opposite).max(axis=1)
    # Adding s to all three squared sides adds (2 s sum + 3 s^2) / 16 to the squared area.
    wanted = np.maximum(areas, _LEAST_HEIGHT * longest**2 / 2)
    total = squares.sum(axis=1)
    squares = squares + ((np.sqrt(total**2 + 48 * (wanted**2 - areas**2)) - total) / 3)[:, None]
    return (squares.sum(axis=1, keepdims=True) - 2 * squares) / (4 * wanted[:, None]), wanted


@helper
def _measure(points: Floats, triangles: Ints, t: int) -> tuple[tuple[Vector, Vector, Vector], Vector, Vector, float]:
    """A triangle's sides, each opposite its corner, their squares, the corners' cotangents and the area."""
    a = row(points, triangles[t, 0])
    b = row(points, triangles[t, 1])
    c = row(points, triangles[t, 2])
    u = minus(b, c)
    v = minus(c, a)
    w = minus(a, b)
    normal = cross(u, v)
    area = np.sqrt(inner(normal, normal)) / 2
    factor = -0.5 / area
    cotangents = inner(v, w) * factor, inner(w, u) * factor, inner(u, v) * factor
    return (u, v, w), (inner(u, u), inner(v, v), inner(w, w)), cotangents, area


@helper
def _cell_parts(squares: Vector, cotangents: Vector, area: float) -> tuple[Vector, float, float]:
    """How the corners' circumcentric parts of a triangle differ from a third, the share of that to use, and its rate.

    In an obtuse triangle a part may be negative, so there the share falls, smoothly, to keep all three positive. They
    always add up to the triangle, or the energy could be lowered by counting area twice. The rate is the share's
    derivative by half the squared difference.
    """
    a = squares[0] * cotangents[0]
    b = squares[1] * cotangents[1]
    c = squares[2] * cotangents[2]
    excess = add_scaled((1 / 6, 1 / 6, 1 / 6), -1 / (8 * area), (a, b, c))
    square = inner(excess, excess) / _RIGHT_EXCESS
    if square <= 1:
        return excess, 1.0, 0.0
    damping = 1 / np.sqrt(square)
    return excess, damping * (2 - damping), 2 * damping**3 * (damping - 1) / _RIGHT_EXCESS


@kernel
def vertex_sums(points: Floats, triangles: Ints, shares: Floats) -> tuple[Floats, Floats]:
    """At each vertex, the derivative of the surface's area, and the area of its cell."""
    tensions = np.zeros((len(points), 3))
    cells = np.zeros(len(points))
    for t in range(len(triangles)):
        sides, squares, cotangents, area = _measure(points, triangles, t)
        excess, used, _ = _cell_parts(squares, cotangents, area)
        for k in range(3):
            i = triangles[t, (k + 1) % 3]
            j = triangles[t, (k + 2) % 3]
            weight = shares[t] * cotangents[k] / 2
            add_to_row(tensions, i, weight, sides[k])
            add_to_row(tensions, j, -weight, sides[k])
            cells[triangles[t, k]] += shares[t] * area * (1 / 3 + used * excess[k])
    return tensions, cells


@kernel
def _differentiate(
    points: Floats, triangles: Ints, shares: Floats, by_tension: Floats, by_cell: Floats, rest_cotangents: Floats,
    rest_areas: Floats, holds: Floats, derivative: Floats,
) -> float:  # fmt: skip
    """Carry the derivatives by `vertex_sums` back to the points, and add that of the distortion, which is returned."""
    distortion = 0.0
    by_cotangent = np.zeros(3)
    for t in range(len(triangles)):
        sides, squares, cotangents, area = _measure(points, triangles, t)
        skew = inner(row(rest_cotangents, t), squares) / (4 * area)  # 1 for a similar triangle, else more
        ratio = area / rest_areas[t]
        growth = np.log(ratio)
        distortion += shares[t] * holds[t] * ((skew**2 - 1) / 2 + SIZE_WEIGHT * (growth**2 + ratio - 1 - growth))
        by_area = holds[t] * (SIZE_WEIGHT * (2 * growth + ratio - 1) - skew**2) / area

        excess, used, rate = _cell_parts(squares, cotangents, area)
        by_part = by_cell[triangles[t, 0]], by_cell[triangles[t, 1]], by_cell[triangles[t, 2]]
        along = inner(by_part, excess)
        by_area += (by_part[0] + by_part[1] + by_part[2]) / 3 + used * along
        # By each corner's product of cotangent and squared side.
        by_product = add_scaled(scaled(-used / 8, by_part), -rate * along / 8, excess)

        by_all = 0.0
        for k in range(3):
            i = triangles[t, (k + 1) % 3]
            j = triangles[t, (k + 2) % 3]
            by_cotangent[k] = inner(minus(row(by_tension, i), row(by_tension, j)), sides[k]) / 2
            by_cotangent[k] += squares[k] * by_product[k]
            by_area -= (by_cotangent[k] + squares[k] * by_product[k]) * cotangents[k] / area
            by_all += by_cotangent[k]
        for k in range(3):
            i = triangles[t, (k + 1) % 3]
            j = triangles[t, (k + 2) % 3]
            by_square = (by_all - 2 * by_cotangent[k] + holds[t] * skew * rest_cotangents[t, k]) / (4 * area)
            by_square += cotangents[k] * (by_product[k] + by_area / 4)
            force = scaled(2 * by_square, sides[k])
            force = add_scaled(force, cotangents[k] / 2, minus(row(by_tension, i), row(by_tension, j)))
            add_to_row(derivative, i, shares[t], force)
            add_to_row(derivative, j, -shares[t], force)
    return distortion


@kernel
def _fastest_edge(points: Floats, direction: Floats, triangles: Ints) -> float:
    """The most that an edge changes in a unit step, over its length."""
    fastest = 0.0
    for t in range(len(triangles)):
        for k in range(3):
            i = triangles[t, k]
            j = triangles[t, k - 1]
            side = minus(row(points, i), row(points, j))
            change = minus(row(direction, i), row(direction, j))
            fastest = max(fastest, inner(change, change) / inner(side, side))
    return np.sqrt(fastest)


@kernel
def _largest_change(points: Floats, triangles: Ints, squares: Floats) -> float:
    """The largest factor by which a squared side has grown or shrunk from `squares`."""
    largest = 1.0
    for t in range(len(triangles)):
        for k in range(3):
            side = minus(row(points, triangles[t, (k + 1) % 3]), row(points, triangles[t, k]))
            ratio = inner(side, side) / squares[t, k]
            largest = max(largest, ratio, 1 / ratio)
    return largest
