"""A manifold triangle mesh with its feature curves, and what is derived from it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Complexes, Floats, Ints, Mask
from . import geometry, topology
from .closest import ClosestPoints, closest_points_on
from .features import NO_CURVE
from .topology import BORDER
from .triangle_measures import TriangleMeasures


@dataclass(frozen=True)
class Surface:
    """Halfedges are numbered as in `topology`."""

    points: Floats
    triangles: Ints
    twin: Ints
    curve: Ints  # per halfedge: its feature curve's number, or NO_CURVE
    corner: Mask  # per vertex: whether feature curves end there
    creases: Ints = field(default_factory=lambda: np.zeros(0, int))  # the curves that were found by their bend
    fillet_sides: Ints = field(default_factory=lambda: np.zeros(0, int))  # those that run beside a narrow fillet

    @cached_property
    def tail(self) -> Ints:
        return self.triangles.ravel()

    @cached_property
    def head(self) -> Ints:
        return topology.heads(self.triangles)

    @cached_property
    def following(self) -> Ints:
        return topology.following(self.triangles)

    @cached_property
    def vectors(self) -> Floats:
        return geometry.between(self.points, self.tail, self.head)

    @cached_property
    def _measures(self) -> TriangleMeasures:
        return TriangleMeasures(self.points, self.triangles)

    @cached_property
    def area_vectors(self) -> Floats:
        return self.normals * self.areas[:, None]

    @property
    def lengths(self) -> Floats:
        return self._measures.lengths.ravel()

    @property
    def areas(self) -> Floats:
        return self._measures.areas

    @property
    def normals(self) -> Floats:
        return self._measures.normals

    @cached_property
    def centres(self) -> Floats:
        return self.points.take(self.triangles.T, axis=0).mean(axis=0)

    @cached_property
    def corner_angles(self) -> Floats:
        arriving = np.roll(self.vectors.reshape(-1, 3, 3), 1, axis=1).reshape(-1, 3)
        return np.arctan2(2 * np.repeat(self.areas, 3), -geometry.dot(self.vectors, arriving))

    @cached_property
    def flat_edges(self) -> Complexes:
        """Each halfedge as a vector in the plane of its face, whose real axis is the face's first halfedge."""
        first = self.lengths[::3].clip(min=1e-100)
        second = self.vectors[1::3]
        second = (geometry.dot(self.vectors[::3], second) + 2j * self.areas) / first
        return np.column_stack([first, second, -first - second]).ravel()

    @cached_property
    def transport(self) -> Floats:
        """What a direction's angle gains when it is carried across a halfedge into the next face's plane."""
        angles = np.angle(-self.flat_edges[self.twin] * self.flat_edges.conj())
        return np.where(np.arange(len(angles)) > self.twin, angles, -angles[self.twin])  # opposed even at 180 degrees

    @cached_property
    def smooth_halfedges(self) -> Ints:
        """Both halves of every inner edge that is on no curve."""
        return np.flatnonzero((self.curve == NO_CURVE) & (self.twin != BORDER))

    @cached_property
    def curve_edges(self) -> Ints:
        """One half of every edge that is on a curve."""
        return np.flatnonzero((self.curve != NO_CURVE) & (np.arange(len(self.twin)) > self.twin))

    @cached_property
    def curve_ends(self) -> tuple[Ints, Ints, Ints]:
        """For both ends of each of `curve_edges`: the vertex there, the one at the other end, and the curve."""
        tail = self.tail[self.curve_edges]
        head = self.head[self.curve_edges]
        return np.append(tail, head), np.append(head, tail), np.tile(self.curve[self.curve_edges], 2)

    @cached_property
    def on_curve(self) -> Mask:
        return self._vertex_mask(self.curve_edges)

    @cached_property
    def on_border(self) -> Mask:
        return self._vertex_mask(np.flatnonzero(self.twin == BORDER))

    @cached_property
    def closest(self) -> ClosestPoints:
        return closest_points_on(self.points, self.triangles)

    @cached_property
    def closest_on_curves(self) -> ClosestPoints:
        """Labelled by curve; its elements are places in `curve_edges`."""
        edges = self.curve_edges
        return ClosestPoints(self.points, np.column_stack([self.tail[edges], self.head[edges]]), self.curve[edges])

    def without_curves(self, halfedges: Mask) -> "Surface":
        """The same with those `halfedges`, which must be whole curves, as plain edges."""
        bare = replace(self, curve=np.where(halfedges, NO_CURVE, self.curve))
        return replace(bare, corner=self.corner & bare.on_curve)

    def angles_in_faces(self, directions: Floats) -> Floats:
        """The angle in each face's plane of one direction per face."""
        real, imaginary = self._face_axes
        return np.arctan2(geometry.dot(directions, imaginary), geometry.dot(directions, real))

    def vectors_in_space(self, vectors: Complexes) -> Floats:
        """One vector per face, from the face's plane."""
        real, imaginary = self._face_axes
        return vectors.real[:, None] * real + vectors.imag[:, None] * imaginary

    @cached_property
    def _face_axes(self) -> tuple[Floats, Floats]:
        real = geometry.unit(self.vectors[::3])
        return real, np.cross(self.normals, real)

    def _vertex_mask(self, halfedges: Ints) -> Mask:
        mask = np.zeros(len(self.points), bool)
        mask[self.tail[halfedges]] = mask[self.head[halfedges]] = True
        return mask
