"""Connectivity and geometry of meshes whose faces have any number of corners.

Corners are numbered face after face, as Blender's loops are. Corner c also stands for the halfedge from its vertex to
the next corner's. Only NumPy is needed, so Blender's own process may use this too.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Ints, Mask, pair_keys
from .geometry import dot, norm, sum_at, unit

NONE = -1


class Polygons:
    """Faces that take `sizes` vertex indices each from `corners`, among `vertex_count` vertices.

    `edges` (e, 2) fixes the edges' order and may add some that belong to no face; by default they are those of the
    faces, sorted. The mesh need not be manifold. Connectivity is worked out on first use and kept.
    """

    def __init__(self, corners: Ints, sizes: Ints, vertex_count: int, edges: Ints | None = None) -> None:
        self.corners = np.asarray(corners, np.int64)
        self.sizes = np.asarray(sizes, np.int64)
        self.vertex_count = vertex_count
        self.starts = np.cumsum(self.sizes) - self.sizes
        self._given_edges = edges

    @classmethod
    def from_faces(cls, faces: Sequence[Sequence[int]] | Ints, vertex_count: int) -> Polygons:
        corners = np.array([vertex for face in faces for vertex in face], np.int64)
        return cls(corners, np.array([len(face) for face in faces], np.int64), vertex_count)

    def __len__(self) -> int:
        return len(self.sizes)

    def faces(self) -> list[list[int]]:
        return [face.tolist() for face in np.split(self.corners, self.starts[1:])] if len(self) else []

    def by_size(self) -> Iterator[tuple[Ints, Ints]]:
        """For each face size k that occurs, the faces of that size and their corners (faces, k)."""
        for size in np.unique(self.sizes):
            faces = np.flatnonzero(self.sizes == size)
            yield faces, self.starts[faces, None] + np.arange(size)

    @cached_property
    def corner_faces(self) -> Ints:
        return np.repeat(np.arange(len(self)), self.sizes)

    @cached_property
    def following(self) -> Ints:
        """The next corner around each corner's face."""
        following = np.arange(1, len(self.corners) + 1)
        following[self.starts + self.sizes - 1] = self.starts
        return following

    @cached_property
    def preceding(self) -> Ints:
        preceding = np.arange(-1, len(self.corners) - 1)
        preceding[self.starts] = self.starts + self.sizes - 1
        return preceding

    @cached_property
    def heads(self) -> Ints:
        """The vertex at which each halfedge ends."""
        return self.corners[self.following]

    @cached_property
    def edges(self) -> Ints:
        if self._given_edges is not None:
            return np.asarray(self._given_edges, np.int64).reshape(-1, 2)
        return np.stack(np.divmod(np.unique(self._keys(self.corners, self.heads)), self.vertex_count), axis=1)

    @cached_property
    def corner_edges(self) -> Ints:
        """The edge along which each halfedge runs."""
        keys = self._keys(*self.edges.T)
        order = np.argsort(keys)
        return order[np.searchsorted(keys[order], self._keys(self.corners, self.heads))]

    @cached_property
    def edge_face_counts(self) -> Ints:
        return np.bincount(self.corner_edges, minlength=len(self.edges))

    @cached_property
    def twins(self) -> Ints:
        """The other halfedge on each halfedge's edge, whichever way it runs, or NONE unless there are just two."""
        own = np.arange(len(self.corners))
        sums = np.bincount(self.corner_edges, own, len(self.edges)).astype(np.int64)
        return np.where(self.edge_face_counts[self.corner_edges] == 2, sums[self.corner_edges] - own, NONE)

    @cached_property
    def clashing(self) -> Mask:
        """The halfedges on an edge with more than two faces, or with two whose normals disagree."""
        crowded = self.edge_face_counts[self.corner_edges] > 2
        return np.where(self.twins == NONE, crowded, self.corners[self.twins] == self.corners)

    @cached_property
    def border_edges(self) -> Ints:
        """The edges that have exactly one face."""
        return np.flatnonzero(self.edge_face_counts == 1)

    @cached_property
    def on_border(self) -> Mask:
        return np.bincount(self.edges[self.border_edges].ravel(), minlength=self.vertex_count) > 0

    @cached_property
    def valences(self) -> Ints:
        """The number of edges at each vertex."""
        return np.bincount(self.edges.ravel(), minlength=self.vertex_count)

    @cached_property
    def triangles(self) -> Ints:
        """Each face as a fan about its first corner, (t, 3) vertices, in the faces' order."""
        middle = np.flatnonzero(
            (np.arange(len(self.corners)) != self.starts[self.corner_faces])
            & (self.following != self.starts[self.corner_faces])
        )
        first = self.corners[self.starts[self.corner_faces[middle]]]
        return np.stack([first, self.corners[middle], self.heads[middle]], axis=1)

    def face_sums(self, corner_values: Floats) -> Floats:
        return np.add.reduceat(corner_values, self.starts, axis=0)

    def face_centres(self, points: Floats) -> Floats:
        """The mean of each face's corners."""
        return self.face_sums(points[self.corners]) / self.sizes[:, None]

    def area_vectors(self, points: Floats) -> Floats:
        """Each face's normal times its area; for a warped face, those of its largest shadow."""
        spokes = points[self.corners] - points[self.corners[self.starts]][self.corner_faces]
        return self.face_sums(np.cross(spokes, spokes[self.following])) / 2

    def face_areas(self, points: Floats) -> Floats:
        return norm(self.area_vectors(points))

    def face_normals(self, points: Floats) -> Floats:
        return unit(self.area_vectors(points))

    def vertex_normals(self, points: Floats) -> Floats:
        """The area-weighted mean of the normals around each vertex; zero at a vertex without faces."""
        return unit(sum_at(self.corners, self.area_vectors(points)[self.corner_faces], self.vertex_count))

    def edge_lengths(self, points: Floats) -> Floats:
        return norm(points[self.edges[:, 1]] - points[self.edges[:, 0]])

    def corner_angles(self, points: Floats) -> Floats:
        """The inner angle at each corner in radians, above pi where the face is concave."""
        forward = points[self.heads] - points[self.corners]
        back = -forward[self.preceding]
        turn = np.cross(forward, back)
        angles = np.arctan2(norm(turn), dot(forward, back))
        return np.where(dot(turn, self.area_vectors(points)[self.corner_faces]) < 0, 2 * np.pi - angles, angles)

    def _keys(self, first: Ints, second: Ints) -> Ints:
        return pair_keys(np.minimum(first, second), np.maximum(first, second), self.vertex_count)
