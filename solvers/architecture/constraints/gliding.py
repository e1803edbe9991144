"""Vertices that may slide along a surface, a curve or a plane, but not leave it."""

from typing import Protocol

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...mesh.closest import ClosestPoints
from ...mesh.geometry import barycentric, dot, norm, sum_at, unit, vertex_normals
from ...mesh.polygons import Polygons
from ...optimize.guided_projection import Linearisation, Term
from ..shared.model import Model

_ON_EDGE = 1e-9  # of a facet's height
_CORNER_TURN = np.radians(30)  # A border that turns by more has a corner, which gliding would cut off.


class Track(Protocol):
    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        """The closest points (n, 3), and the unit normals there: (n, 1, 3) on a surface, (n, 2, 3) on a curve."""


class SurfaceTrack:
    def __init__(self, points: Floats, triangles: Ints) -> None:
        self._closest = ClosestPoints(points, triangles)
        self._points = points
        self._triangles = triangles
        self._vertex_normals = vertex_normals(points, triangles)

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        feet, faces = self._closest(points)
        normals = self._closest.normals.take(faces, axis=0)
        # On an edge or a corner several facets are as near, and rounding would pick one. Their vertices agree.
        corners = self._triangles[faces]
        weights = barycentric(feet, self._points[corners])
        tied = np.flatnonzero(weights.min(axis=1) < _ON_EDGE)
        blended = unit(np.einsum("vc,vcx->vx", weights[tied], self._vertex_normals[corners[tied]]))
        normals[tied] = np.where(norm(blended)[:, None] > 0, blended, normals[tied])
        return feet, normals[:, None]


class CurveTrack:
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
        self._origin = origin
        self._normal = unit(normal)

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        feet = points - dot(points - self._origin, self._normal)[:, None] * self._normal
        return feet, np.tile(self._normal, (len(points), 1, 1))


class Places:
    """A place of its own for each point."""

    def __init__(self, places: Floats) -> None:
        self._places = places

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        return self._places, np.tile(np.eye(3), (len(points), 1, 1))


class Glide(Term):
    """`vertices` stay on the tangent of `track` at their closest points, which are renewed at each step.

    Give the first `normals` for vertices that start on corners of the track, where rounding would pick the facet.
    """

    def __init__(self, model: Model, vertices: Ints, track: Track, normals: Floats | None = None) -> None:
        self._points = model.points
        self._vertices = vertices
        self.track = track
        places = self._places(model.variables.x)
        self._feet, self._normals = track(places) if normals is None else (places, normals)
        self._columns = model.points.indices.take(np.repeat(vertices, self._normals.shape[1]), axis=0)

    def renew(self, x: Floats) -> None:
        self._feet, self._normals = self.track(self._places(x))

    def values(self, x: Floats) -> Floats:
        return dot(self._normals, (self._places(x) - self._feet)[:, None]).ravel()

    def linearise(self, x: Floats) -> Linearisation:
        return Linearisation.of_rows(self.values(x), self._columns, self._normals)

    def sag(self, x: Floats) -> Floats:
        """What `values` leaves out at `x`, because the track curves away from its tangents."""
        feet, _ = self.track(self._places(x))
        return dot(self._normals, (self._feet - feet)[:, None]).ravel()

    def snap(self, x: Floats) -> None:
        """Put the vertices right on the track."""
        feet, _ = self.track(self._places(x))
        self._points.of(x)[self._vertices] = feet

    def _places(self, x: Floats) -> Floats:
        return self._points.of(x).take(self._vertices, axis=0)


def border_corners(mesh: Polygons, points: Floats) -> Mask:
    """The vertices at which the border turns sharply, or more than two border edges meet."""
    ends = mesh.edges[mesh.border_edges]
    along = unit(points[ends[:, 1]] - points[ends[:, 0]])
    bends = norm(sum_at(ends.T.ravel(), np.vstack([along, -along]), mesh.vertex_count))
    return (bends > 2 * np.sin(_CORNER_TURN / 2)) | (np.bincount(ends.ravel(), minlength=mesh.vertex_count) > 2)
