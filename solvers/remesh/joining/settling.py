"""Moving the vertices near a joint along the surface, until their quads are near square and none is folded.

Each corner with sides a and b costs (|a|² + |b|²) / (2 a x b), which is one for a square's. The divisor is kept above
zero as by Escobar et al. (2003), less so from round to round, so that folded corners can pass to the right side.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Floats, Ints, Mask
from ...mesh import topology
from ...mesh.closest import ClosestPoints
from ...mesh.geometry import cross, dot, sum_at, unit
from ..faces import as_polygons, real_sides
from .editor import Arrays

_RINGS = 4  # round each change: the vertices that may move
_SPREADING_ROUNDS = 12
_SOFTNESS = (0.3, 0.3, 0.1, 0.1, 0.03, 0.01, 0.003, 0.001)  # for each round, of a quad's area
_STEPS = 25  # in a round
_LONGEST_MOVE = 0.6  # in quads, in a round: the tangent plane holds no further
_SIZE_WEIGHT = 0.1  # on sides that differ from those around them: square alone, quads shrink toward a pole of three
_STRAIGHT = np.cos(np.radians(30))  # a line that turns more has a corner
_DETOUR = 1.0  # in quads: how much nearer the back of a thin sheet must be to be taken


@dataclass(frozen=True)
class _Corners:
    at: Ints
    ahead: Ints
    behind: Ints
    normals: Floats
    areas: Floats  # of a quad there

    def cost(self, points: Floats, softness: float) -> tuple[float, Floats]:
        """The sum, and its gradient."""
        first = points[self.ahead] - points[self.at]
        second = points[self.behind] - points[self.at]
        squares = (dot(first, first) + dot(second, second)) / (2 * self.areas)
        spanned = dot(cross(first, second), self.normals) / self.areas
        root = np.hypot(spanned, softness)
        divisor = (spanned + root) / 2
        above = squares + _SIZE_WEIGHT * (spanned**2 + 1)
        by_squares = (1 / divisor / self.areas)[:, None]
        by_spanned = ((2 * _SIZE_WEIGHT * spanned - above / root) / divisor / self.areas)[:, None]
        at_ahead = by_squares * first + by_spanned * cross(second, self.normals)
        at_behind = by_squares * second + by_spanned * cross(self.normals, first)
        vertices = np.concatenate([self.ahead, self.behind, self.at])
        forces = np.concatenate([at_ahead, at_behind, -at_ahead - at_behind])
        return float((above / divisor).sum()), sum_at(vertices, forces, len(points))


class Ground:
    """The source, for vertices to move on."""

    def __init__(self, points: Floats, triangles: Ints) -> None:
        sides = np.column_stack([triangles.ravel(), topology.heads(triangles)])
        self.surface = ClosestPoints(points, triangles)
        self.border = ClosestPoints(points, sides[topology.twins(triangles) == topology.BORDER])


class Settling:
    def __init__(self, mesh: Arrays, held: Mask, ground: Ground) -> None:
        """The `held` vertices stay. Those on a line or a free border slide along it."""
        self._quads = mesh.quads
        self._faces = as_polygons(mesh.quads)
        self._surface = ground.surface
        self._border = ground.border
        self._normals = mesh.normals.copy()
        edges = self._faces.edges
        links = sp.csr_matrix((np.ones(edges.size), (edges.ravel(), edges[:, ::-1].ravel())))
        self._mean_around = sp.diags(1 / self._faces.valences) @ links
        on_lines = mesh.lines[real_sides(mesh.quads)] | (self._faces.twins < 0)
        lines = edges[np.unique(self._faces.corner_edges[on_lines])]
        along = sp.csr_matrix((np.ones(lines.size), (lines.ravel(), lines[:, ::-1].ravel())), links.shape)
        self._sliding = np.flatnonzero((along.getnnz(axis=1) == 2) & ~held)
        self._line_ends = along[self._sliding].indices.reshape(-1, 2)
        to_ends = unit(mesh.points[self._line_ends] - mesh.points[self._sliding, None])
        self._fixed = held | (along.getnnz(axis=1) > 0)
        self._fixed[self._sliding] = -dot(to_ends[:, 0], to_ends[:, 1]) < _STRAIGHT
        # A vertex keeps to the lines that can be reached from it without passing a fixed one.
        loose = ~self._fixed[lines]
        self._line_of = topology.components(len(held), *lines[loose.all(axis=1)].T)
        labels = self._line_of[np.where(loose[:, 0], lines[:, 0], lines[:, 1])]
        self._lines = ClosestPoints(mesh.points, lines, labels)

    def settle(self, points: Floats, shifts: Floats, changed: Mask) -> Floats:
        """The points after the held ones have moved by `shifts`. Those far from any `changed` vertex stay."""
        near = changed * 1.0
        for _ in range(_RINGS):
            near = near + self._mean_around @ near
        moving = (near > 0) & ~self._fixed
        shifts = shifts.copy()
        for _ in range(_SPREADING_ROUNDS):
            shifts[moving] = (self._mean_around @ shifts)[moving]
        points = points + shifts
        if not moving.any():
            return points
        for softness in _SOFTNESS:
            sizes = self._sizes(points)
            points = self._on_surface(points, moving, sizes)
            points = self._improved(points, moving, sizes, softness)
        return self._on_surface(points, moving, self._sizes(points))

    def _sizes(self, points: Floats) -> Floats:
        faces = self._faces
        sizes = np.bincount(faces.edges.ravel(), faces.edge_lengths(points).repeat(2)) / faces.valences
        return self._mean_around @ (self._mean_around @ sizes)

    def _on_surface(self, points: Floats, moving: Mask, sizes: Floats) -> Floats:
        points = points.copy()
        sliding = self._sliding[moving[self._sliding]]
        points[sliding] = self._lines(points[sliding], self._line_of[sliding]).points
        detour = _DETOUR * float(np.median(sizes[moving]))
        points[moving], under = self._surface(points[moving], facing=self._normals[moving], detour=detour)
        outer = moving & self._faces.on_border
        points[outer] = self._border(points[outer]).points
        self._normals[moving] = unit(self._normals[moving] + self._surface.normals[under])
        return points

    def _improved(self, points: Floats, moving: Mask, sizes: Floats, softness: float) -> Floats:
        from scipy.optimize import Bounds, minimize  # It is slow to import, and most jobs never get here.

        corners = self._corners(points, moving, sizes)
        axes = (self._axes(points) * sizes[:, None, None])[moving]

        def moved(steps: Floats) -> Floats:
            result = points.copy()
            result[moving] += np.einsum("vk,vkx->vx", steps.reshape(-1, 2), axes)
            return result

        def cost(steps: Floats) -> tuple[float, Floats]:
            value, gradient = corners.cost(moved(steps), softness)
            return value, np.einsum("vx,vkx->vk", gradient[moving], axes).ravel()

        start = np.zeros(2 * len(axes))
        bounds = Bounds(start - _LONGEST_MOVE, start + _LONGEST_MOVE)
        return moved(minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": _STEPS}).x)

    def _axes(self, points: Floats) -> Floats:
        """(vertices, 2, 3): the directions in which each may move."""
        normals = self._normals
        first = unit(np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)]))
        axes = np.stack([first, np.cross(normals, first)], axis=1)
        axes[self._sliding, 0] = unit(points[self._line_ends[:, 1]] - points[self._line_ends[:, 0]])
        axes[self._sliding, 1] = 0
        return axes

    def _corners(self, points: Floats, moving: Mask, sizes: Floats) -> _Corners:
        faces = self._faces
        chosen = moving[self._quads].any(axis=1)
        quads = self._quads[chosen]
        facing = unit(self._normals[quads].mean(axis=1))
        under = self._surface(points[quads].mean(axis=1), facing=facing, detour=_DETOUR * float(np.median(sizes)))
        normals = unit(facing + self._surface.normals[under.elements])
        corners = np.flatnonzero(chosen[faces.corner_faces])
        counts = faces.sizes[chosen]
        areas = sizes[quads].mean(axis=1) ** 2
        behind = faces.corners[faces.preceding[corners]]
        return _Corners(
            faces.corners[corners], faces.heads[corners], behind, normals.repeat(counts, 0), areas.repeat(counts)
        )
