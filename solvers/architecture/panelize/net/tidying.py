"""Cutting a net leaves short edges and slivers. Nodes near a curve move onto it, and small cells join a neighbour."""

import math
from collections import defaultdict

import numpy as np

from ....core.arrays import Floats
from ....mesh.geometry import norm

# In sides of a cell.
_NEAR_CURVE = 0.25  # a node this near a curve moves onto it; a longer move would kink its lines
_SHORT = 0.12  # any other edge this short is no beam
_SMALL = 0.09  # of a cell's area: not worth a frame of its own

Edge = tuple[int, int]


def edge_between(first: int, second: int) -> Edge:
    return (first, second) if first < second else (second, first)


def sides_of(face: list[int]) -> list[Edge]:
    return list(zip(face, face[1:] + face[:1], strict=True))


class Cells:
    """Polygons that can be edited. `curves` has the feature curve of each edge on one, which ends at `corners`."""

    def __init__(self, points: Floats, faces: list[list[int]], curves: dict[Edge, int], corners: set[int]) -> None:
        self.points = points
        self.curves = curves
        self.corners = corners
        self.faces = dict(enumerate(faces))
        self._on_curve = {vertex for edge in curves for vertex in edge}
        self._around: defaultdict[int, set[int]] = defaultdict(set)
        for number, face in self.faces.items():
            for vertex in face:
                self._around[vertex].add(number)

    def tidy(self, side: float, area: float, leeway: float) -> None:
        """For a net whose whole cells have about this `side` and `area`. For `leeway` see `find_cells`."""
        for _ in range(2):  # Each kind of edit makes room for the other.
            self._collapse_short_edges(side)
            for number in list(self.faces):
                if number in self.faces and self._area(number) < _SMALL * area:
                    self._join_neighbour(number)
            for vertex in list(self._around):
                if len(self._around[vertex]) <= 2 and self._is_needless(vertex, leeway):
                    self._collapse(vertex, min(self._neighbours(vertex)))

    def _collapse_short_edges(self, side: float) -> None:
        edges = {edge_between(*ends) for face in self.faces.values() for ends in sides_of(face)}
        for edge in sorted((edge for edge in edges if self._length(edge) < _NEAR_CURVE * side), key=self._length):
            gone, kept = sorted(edge, key=self._rank)
            if self._rank(kept) == 0 and self._length(edge) > _SHORT * side:
                continue
            if self._rank(gone) == 0 or (self._rank(gone) == 1 and edge in self.curves):
                self._collapse(gone, kept)

    def _rank(self, vertex: int) -> int:
        """How firmly a vertex is held."""
        return 2 if vertex in self.corners else int(vertex in self._on_curve)

    def _length(self, edge: Edge) -> float:
        return math.dist(self.points[edge[0]], self.points[edge[1]])

    def _area(self, number: int) -> float:
        x, y, z = (self.points[self.faces[number]] - self.points[self.faces[number][0]]).T
        return math.hypot(*(a[:-1] @ b[1:] - a[1:] @ b[:-1] for a, b in ((y, z), (z, x), (x, y)))) / 2

    def _neighbours(self, vertex: int) -> set[int]:
        found = set()
        for number in self._around[vertex]:
            face = self.faces[number]
            place = face.index(vertex)
            found |= {face[place - 1], face[(place + 1) % len(face)]}
        return found

    def _collapse(self, gone: int, kept: int) -> None:
        """Unless that would pinch the mesh, or lay one curve on another."""
        shared = [self.faces[number] for number in self._around[gone] & self._around[kept]]
        if not shared or any(edge_between(gone, kept) not in map(_ordered, sides_of(face)) for face in shared):
            return
        tips = {vertex for face in shared if len(face) == 3 for vertex in face} - {gone, kept}
        neighbours = self._neighbours(gone)
        if neighbours & self._neighbours(kept) != tips:
            return
        if any(edge_between(gone, tip) in self.curves and edge_between(kept, tip) in self.curves for tip in tips):
            return
        for neighbour in neighbours:
            curve = self.curves.pop(edge_between(gone, neighbour), None)
            if curve is not None and neighbour != kept:
                self.curves[edge_between(kept, neighbour)] = curve
        for number in list(self._around[gone]):
            face = self.faces[number]
            if kept in face:
                self._replace(number, [vertex for vertex in face if vertex != gone])
            else:
                self._replace(number, [kept if vertex == gone else vertex for vertex in face])

    def _join_neighbour(self, number: int) -> None:
        """Join a face to the one beyond its longest side that is on no curve, if they meet nowhere else."""
        face = self.faces[number]
        for start, end in sorted(sides_of(face), key=self._length, reverse=True):
            others = (self._around[start] & self._around[end]) - {number}
            if edge_between(start, end) in self.curves or len(others) != 1:
                continue
            (other,) = others
            beyond = self.faces[other]
            if len(set(face) & set(beyond)) > 2:
                continue
            joined = _from(face, end)[:-1] + _from(beyond, start)[:-1]
            self._replace(number, [])
            self._replace(other, joined)
            return

    def _is_needless(self, vertex: int, leeway: float) -> bool:
        """Whether no joints meet at a vertex, and no curve needs it for its bend."""
        neighbours = list(self._neighbours(vertex))
        if len(neighbours) != 2 or vertex in self.corners:
            return False
        first, second = self.points[neighbours] - self.points[vertex]
        return vertex not in self._on_curve or bool(norm(np.cross(first, second)) < leeway / 2 * norm(first - second))

    def _replace(self, number: int, face: list[int]) -> None:
        """A face of fewer than three corners is removed."""
        for vertex in self.faces[number]:
            self._around[vertex].discard(number)
        if len(face) < 3:
            del self.faces[number]
            return
        self.faces[number] = face
        for vertex in face:
            self._around[vertex].add(number)


def _ordered(side: Edge) -> Edge:
    return edge_between(*side)


def _from(face: list[int], vertex: int) -> list[int]:
    place = face.index(vertex)
    return face[place:] + face[:place]
