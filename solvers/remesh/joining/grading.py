"""Quad sizes that start as those of the border's edges, and change evenly to the size that was asked for."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...core.arrays import Floats
from ...mesh import topology
from ...mesh.cutting import MarkedMesh, split_halfedges
from ...mesh.geometry import face_areas, norm, sample_segments, sample_surface
from ..limits import MIN_QUADS

# Of the size with the distance from the border. The steeper are for when a gentle change would take most of the area.
_GROWTHS = (0.4, 0.6, 0.9, 1.3)
_USUAL_SWING = 1.25  # the factor by which the inner size may differ from that of an even cover, at a gentle growth
_WIDEST_SWING = 1.6  # and at the steepest: beyond it the count gives way, or the middle would be crammed or starved
_PLACES_PER_EDGE = 4
_NEAREST = 12  # places of the border that bound the size at a point
_SAMPLES = 10_000
_FINEST_COUNT = 20_000  # the source is split no finer than for so many quads
_BISECTIONS = 10
_LONGEST_FOLLOWED = 6.0  # in quads: a longer edge of the border is left to a transition
_SAME_SIZE = 0.12  # as a logarithm: nearer sizes are not worth the poles that a change takes
_SPLITTING_ROUNDS = 12
_LONGEST_EDGE = 2.0  # in quads: longer edges of the source cannot hold the change of size

Paint = Callable[[Floats], Floats]  # from places to the user's factor on the size there


@dataclass(frozen=True)
class Graded:
    mesh: MarkedMesh
    density: Floats | None
    count: int


@dataclass(frozen=True)
class _Surroundings:
    """The nearest places of the border to some points, (points, places)."""

    lengths: Floats  # of the border's edges there
    distances: Floats

    def bounded(self, sizes: Floats, growth: float) -> Floats:
        lengths = np.minimum(self.lengths, _LONGEST_FOLLOWED * sizes[:, None])
        change = growth * (self.distances - lengths / 2).clip(min=0)  # The first row is as the border.
        least = (lengths - change).max(axis=1)
        most = (lengths + change).min(axis=1)
        return np.minimum(np.maximum(sizes, least), most)


class Grading:
    def __init__(self, mesh: MarkedMesh, edges: Floats, lengths: Floats, paint: Paint | None) -> None:
        """At the border's `edges` (edges, 2, 3), the quads' sides are to have these `lengths`."""
        places, owners = sample_segments(edges[:, 0], edges[:, 1], float(np.median(lengths)) / _PLACES_PER_EDGE)
        self._mesh = mesh
        self._tree = cKDTree(places)
        self._lengths = lengths[owners]
        self._paint = paint
        self._area = float(face_areas(mesh.points, mesh.triangles).sum())
        samples = sample_surface(mesh.points, mesh.triangles, _SAMPLES)[0]
        self._at_samples = self._surroundings(samples)
        self._painted = self._factors(samples)
        self._border_size = float(lengths.mean())

    @property
    def matching_count(self) -> float:
        """What quads as large as the border's edges would come to."""
        return self._count(self._border_size, _GROWTHS[0])

    def for_count(self, count: float) -> Graded:
        even = float(np.sqrt(self._area / count))
        for growth in _GROWTHS:
            size = self._size_for(count, growth, even)
            if even / _USUAL_SWING < size < even * _USUAL_SWING:
                break
        return self._graded(size, growth)

    def for_size(self, size: float) -> Graded:
        """At the gentlest growth that leaves most of the surface to quads of this size."""
        for growth in _GROWTHS:
            if abs(np.log(self._count(size, growth) * size**2 / self._area)) < 2 * np.log(_USUAL_SWING):
                break
        return self._graded(size, growth)

    def _graded(self, size: float, growth: float) -> Graded:
        if abs(np.log(size / self._border_size)) < _SAME_SIZE:
            size = self._border_size
        count = max(round(self._count(size, growth)), MIN_QUADS)
        if np.abs(np.log(self._at_samples.bounded(size * self._painted, growth) / size)).max() < _SAME_SIZE:
            return Graded(self._mesh, None, count)

        def sizes_at(places: Floats) -> Floats:
            return self._surroundings(places).bounded(size * self._factors(places), growth)

        mesh = _refined(self._mesh, sizes_at, np.sqrt(self._area / _FINEST_COUNT))
        return Graded(mesh, (size / sizes_at(mesh.points)) ** 2, count)

    def _count(self, size: float, growth: float) -> float:
        return float(self._area * np.mean(self._at_samples.bounded(size * self._painted, growth) ** -2))

    def _size_for(self, count: float, growth: float, even: float) -> float:
        """The inner size that gives `count` quads, or comes nearest."""
        small = even / _WIDEST_SWING
        large = even * _WIDEST_SWING
        for _ in range(_BISECTIONS):
            middle = float(np.sqrt(small * large))
            if self._count(middle, growth) > count:
                small = middle
            else:
                large = middle
        return large

    def _surroundings(self, places: Floats) -> _Surroundings:
        distances, nearest = self._tree.query(places, np.arange(min(_NEAREST, len(self._lengths))) + 1)
        return _Surroundings(self._lengths[nearest], distances)

    def _factors(self, places: Floats) -> Floats:
        return self._paint(places) if self._paint else np.ones(len(places))


def _refined(mesh: MarkedMesh, sizes_at: Paint, finest: float) -> MarkedMesh:
    for _ in range(_SPLITTING_ROUNDS):
        tails = mesh.points[mesh.triangles.ravel()]
        heads = mesh.points[topology.heads(mesh.triangles)]
        lengths = norm(heads - tails)
        long = lengths > _LONGEST_EDGE * finest
        long[long] = lengths[long] > _LONGEST_EDGE * sizes_at((tails[long] + heads[long]) / 2)
        if not long.any():
            break
        mesh = split_halfedges(mesh, long, np.full(len(long), 0.5))
    return mesh
