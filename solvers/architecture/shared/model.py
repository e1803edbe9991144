"""A mesh as the unknowns of a guided projection."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.errors import InputError
from ...mesh.geometry import norm
from ...mesh.polygons import NONE, Polygons
from ...optimize.guided_projection import Block, Polynomials, Term, Variables

_USUAL_SIDE = 45  # vertices across a mesh that the weights suit
_USUAL_FOLD = 0.04  # radians between the faces of such a mesh
SHORTEST = 1e-3  # of the mean edge: residuals are not scaled up beyond what this length would give
SHORTEST_FAIR = 0.1  # the same for fairness, which on shorter edges would be as stiff as a constraint
TINY = 1e-300  # stands in for a divisor of zero


def to_local(points: Floats, matrix: Floats) -> Floats:
    """World-space points in the space of the object whose world matrix is `matrix`."""
    return (points - matrix[:3, 3]) @ np.linalg.inv(matrix[:3, :3]).T


class Model:
    """The variables and terms of one problem, in units of the mean edge length about the mesh's centre.

    `world_points` are the start, of which the `fixed` never move. If the world matrix `matrix` is given, results are
    rounded as Blender will store them: in float32, in the object's own space.
    """

    def __init__(self, mesh: Polygons, world_points: Floats, fixed: Mask, matrix: Floats | None = None) -> None:
        self.mesh = mesh
        self.fixed = fixed | (mesh.valences == 0)
        self._matrix = matrix
        self._world_start = world_points
        self.unit = float(mesh.edge_lengths(world_points).mean())
        if self.unit == 0:
            raise InputError("All edges of the mesh have zero length: give it a size.")
        self.origin = world_points[mesh.valences > 0].mean(axis=0)
        self.start = self.from_world(world_points)
        self.lengths = np.maximum(mesh.edge_lengths(self.start), SHORTEST)
        self.variables = Variables()
        self.points = self.variables.add("points", self.start, self.fixed[:, None])
        self.constraints: list[tuple[str, Term]] = []
        self.soft_terms: list[Term] = []

    @property
    def current(self) -> Floats:
        return self.variables["points"]

    @cached_property
    def edge_vectors(self) -> Polynomials:
        """Each edge from its first vertex to its second, over its length at the start."""
        first, second = self.mesh.edges.T
        return (self.points[second] - self.points[first]) * (1 / self.lengths[:, None])

    @cached_property
    def face_normals(self) -> Floats:
        """At the start."""
        return self.mesh.face_normals(self.start)

    @cached_property
    def fineness(self) -> float:
        """How many times finer the mesh is than one that just shows its shape; at least 1.

        Weights are scaled by this, so that a subdivided mesh comes to much the same shape.
        """
        most = np.sqrt((~self.fixed).sum()) / _USUAL_SIDE
        paired = np.flatnonzero(self.mesh.twins != NONE)
        if most <= 1 or not len(paired):
            return 1.0
        normals = self.face_normals[self.mesh.corner_faces]
        fold = norm(np.cross(normals[paired], normals[self.mesh.twins[paired]])).mean()
        return float(np.clip(_USUAL_FOLD / max(fold, TINY), 1, most))

    def require(self, name: str, constraint: Term) -> None:
        """Add a constraint. Messages call it by `name`, which several may share."""
        self.constraints.append((name, constraint))

    def prefer(self, term: Term, weight: Floats | float) -> None:
        term.weight = weight
        self.soft_terms.append(term)

    def auxiliary(self, name: str, start: Floats, define: Callable[[Block], Term], purpose: str) -> Block:
        """The block `name`. Its first user adds it, along with the constraint that gives it its meaning."""
        if name not in self.variables.blocks:
            self.require(purpose, define(self.variables.add(name, start)))
        return self.variables.blocks[name]

    def from_world(self, points: Floats) -> Floats:
        return (points - self.origin) / self.unit

    def to_world(self, points: Floats) -> Floats:
        """World-space points as they will be stored. Those that have not moved are the very ones that came in."""
        world = points * self.unit + self.origin
        if self._matrix is not None:
            stored = to_local(world, self._matrix).astype(np.float32).astype(float)
            world = stored @ self._matrix[:3, :3].T + self._matrix[:3, 3]
        return np.where((norm(points - self.start) == 0)[:, None], self._world_start, world)
