"""Vertices that may slide along a surface, a curve or a plane, but not leave it."""

from typing import Protocol

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...mesh.closest import ClosestPoints
from ...mesh.geometry import dot, norm, sum_at, unit
from ...mesh.polygons import Polygons
from ...optimize.guided_projection import Linearisation, Term
from ..model import Model

_CORNER_TURN = np.radians(30)  # A border that turns by more has a corner, which gliding would cut off.


class Track(Protocol):
    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        """The closest points (n, 3), and the unit normals there: (n, 1, 3) on a surface, (n, 2, 3) on a curve."""


class Surface:
    def __init__(self, points: Floats, triangles: Ints) -> None:
        self._closest = ClosestPoints(points, triangles)

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        found = self._closest(points)
        return found.points, self._closest.normals[found.elements, None]


class Curve:
    def __init__(self, points: Floats, segments: Ints) -> None:
        self._closest = ClosestPoints(points, segments)
        along = unit(points[segments[:, 1]] - points[segments[:, 0]])
        across = unit(np.cross(along, np.eye(3)[np.abs(along).argmin(axis=1)]))
        self._normals = np.stack([across, np.cross(along, across)], axis=1)

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        found = self._closest(points)
        return found.points, self._normals[found.elements]


class Plane:
    def __init__(self, origin: Floats, normal: Floats) -> None:
        self._origin, self._normal = origin, unit(normal)

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        feet = points - dot(points - self._origin, self._normal)[:, None] * self._normal
        return feet, np.tile(self._normal, (len(points), 1, 1))


class Glide(Term):
    """`vertices` stay on the tangent of `track` at their closest points, which are renewed at each step."""

    def __init__(self, model: Model, vertices: Ints, track: Track) -> None:
        self._columns, self.track = model.points.indices[vertices], track
        self.renew(model.variables.x)

    def renew(self, x: Floats) -> None:
        self._feet, self._normals = self.track(x[self._columns])

    def values(self, x: Floats) -> Floats:
        return dot(self._normals, (x[self._columns] - self._feet)[:, None]).ravel()

    def linearise(self, x: Floats) -> Linearisation:
        columns = np.repeat(self._columns, self._normals.shape[1], axis=0)
        return Linearisation.of_rows(self.values(x), columns, self._normals)

    def snap(self, x: Floats) -> None:
        """Put the vertices right on the track."""
        x[self._columns] = self.track(x[self._columns])[0]


def border_corners(mesh: Polygons, points: Floats) -> Mask:
    """The vertices at which the border turns sharply, or more than two border edges meet."""
    ends = mesh.edges[mesh.border_edges]
    along = unit(points[ends[:, 1]] - points[ends[:, 0]])
    bends = norm(sum_at(ends.T.ravel(), np.vstack([along, -along]), mesh.vertex_count))
    return (bends > 2 * np.sin(_CORNER_TURN / 2)) | (np.bincount(ends.ravel(), minlength=mesh.vertex_count) > 2)
