"""A quad mesh that can be changed face by face."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...mesh.geometry import vertex_normals

Side = tuple[int, int]  # from a vertex to the next one of its face
Face = tuple[int, ...]


class Arrays(NamedTuple):
    used: Ints  # the editor's number for each vertex
    points: Floats
    normals: Floats
    quads: Ints  # a triangle repeats its last corner
    lines: Mask  # (quads, 4)
    creases: Mask


def edge(side: Side) -> Side:
    return min(side), max(side)


def sides_of(face: Face) -> list[Side]:
    return list(zip(face, face[1:] + face[:1], strict=True))


class Editor:
    def __init__(self, points: Floats, quads: Ints, lines: Mask, creases: Mask) -> None:
        """`lines` (quads, 4) are the sides that follow something, and `creases` those among them that are sharp."""
        self.points = list(points)
        self.normals = list(vertex_normals(points, quads))
        self.faces: dict[int, Face] = {}
        self.face_at: dict[Side, int] = {}
        self.around: defaultdict[int, set[int]] = defaultdict(set)  # the faces at each vertex
        self.touched: set[int] = set()  # the vertices whose faces have changed
        self._numbers = count()
        for quad in quads.tolist():
            self.add(quad)
        self.touched.clear()
        ends = np.stack([quads, np.roll(quads, -1, axis=1)], axis=2)
        self.lines = {edge(side): False for side in ends[lines].tolist()}  # and whether each is a crease
        self.lines |= {edge(side): True for side in ends[creases].tolist()}

    def add(self, *faces: Sequence[int]) -> None:
        for vertices in faces:
            number = next(self._numbers)
            self.faces[number] = tuple(vertices)
            for side in sides_of(self.faces[number]):
                self.face_at[side] = number
                self.around[side[0]].add(number)
            self.touched.update(vertices)

    def remove(self, number: int) -> Face:
        face = self.faces.pop(number)
        for side in sides_of(face):
            if self.face_at.get(side) == number:
                del self.face_at[side]
            self.around[side[0]].discard(number)
        return face

    def face_from(self, side: Side) -> Face:
        """The face of `side`, starting with it."""
        face = self.faces[self.face_at[side]]
        start = face.index(side[0])
        return face[start:] + face[:start]

    def take(self, side: Side) -> Face:
        face = self.face_from(side)
        self.remove(self.face_at[side])
        return face

    def blend(self, vertices: Sequence[int], weights: Sequence[float] | None = None) -> int:
        """A new vertex at the weighted mean of others."""
        self.points.append(np.average([self.points[vertex] for vertex in vertices], axis=0, weights=weights))
        self.normals.append(np.average([self.normals[vertex] for vertex in vertices], axis=0, weights=weights))
        return len(self.points) - 1

    def neighbours(self, vertex: int) -> set[int]:
        sides = [side for face in self.around[vertex] for side in sides_of(self.faces[face]) if vertex in side]
        return {end for side in sides for end in side} - {vertex}

    def is_border(self, side: Side) -> bool:
        return side not in self.face_at or side[::-1] not in self.face_at

    def on_border(self, vertex: int) -> bool:
        return len(self.neighbours(vertex)) > len(self.around[vertex])

    def on_line(self, vertex: int) -> bool:
        return any(edge((vertex, other)) in self.lines for other in self.neighbours(vertex))

    def length(self, side: Side) -> float:
        return float(np.linalg.norm(self.points[side[1]] - self.points[side[0]]))

    def border_run(self, start: int, end: int) -> list[int]:
        """The border's vertices from `start` to `end`, which is once round if they are the same."""
        run = [start]
        while len(run) == 1 or run[-1] != end:
            run.append(next(head for head in self.neighbours(run[-1]) if (head, run[-1]) not in self.face_at))
        return run

    def strip(self, side: Side) -> list[Side]:
        """The edges that the face loop from a border side crosses, up to the next border, all pointing one way."""
        rungs = [side]
        while rungs[-1] in self.face_at:
            _, _, head, tail = self.face_from(rungs[-1])
            rungs.append((tail, head))
        return rungs

    def split(self, edges: Iterable[Side]) -> dict[Side, int]:
        """Halve the edges, and return their middles. Only a quad with one such side leaves a triangle."""
        middles = {each: self.blend(each) for each in sorted(set(map(edge, edges)))}
        numbers = {self.face_at[side] for each in middles for side in (each, each[::-1]) if side in self.face_at}
        for number in sorted(numbers):
            face = self.remove(number)
            self._add_split(face, [middles.get(edge(side)) for side in sides_of(face)])
        for each in middles.keys() & self.lines.keys():
            crease = self.lines.pop(each)
            self.lines |= {edge((end, middles[each])): crease for end in each}
        return middles

    def inset(self, number: int) -> None:
        """Put a smaller face within a face, so that each of its corners has two."""
        face = self.remove(number)
        inner = tuple(self.blend((vertex, *face), (len(face), *[1] * len(face))) for vertex in face)
        self.add(inner, *((*side, *within[::-1]) for side, within in zip(sides_of(face), sides_of(inner), strict=True)))

    def merge(self, into: dict[int, int]) -> None:
        """Put each key's value in its place. Faces that are left with under three corners go."""
        lines = [edge((vertex, other)) for vertex in into for other in self.neighbours(vertex)]
        for first, second in [line for line in dict.fromkeys(lines) if line in self.lines]:
            self.lines[edge((into.get(first, first), into.get(second, second)))] = self.lines.pop((first, second))
        numbers = sorted({number for vertex in into for number in self.around[vertex]})
        for face in [self.remove(number) for number in numbers]:
            corners = list(dict.fromkeys(into.get(vertex, vertex) for vertex in face))
            if len(corners) > 2:
                self.add(corners)

    def arrays(self) -> Arrays:
        quads = np.array([(*face, face[-1])[:4] for face in self.faces.values()])
        used, compact = np.unique(quads, return_inverse=True)
        kinds = [[self.lines.get(edge(side)) for side in sides_of(tuple(quad))] for quad in quads.tolist()]
        return Arrays(
            used=used,
            points=np.array(self.points)[used],
            normals=np.array(self.normals)[used],
            quads=compact.reshape(-1, 4),
            lines=np.array([[kind is not None for kind in row] for row in kinds]),
            creases=np.array([[bool(kind) for kind in row] for row in kinds]),
        )

    def _add_split(self, face: Face, middles: list[int | None]) -> None:
        start = next((k for k in range(4) if middles[k] is not None and middles[k - 1] is None), 0)
        a, b, c, d = face[start:] + face[:start]
        halves = [middle for middle in middles[start:] + middles[:start] if middle is not None]
        if len(halves) == 1:
            self.add((a, halves[0], c, d), (halves[0], b, c))
        elif len(halves) == 4:
            centre = self.blend(face)
            self.add(*((face[k], halves[k], centre, halves[k - 1]) for k in range(4)))
        elif middles[(start + 1) % 4] is None:
            self.add((a, halves[0], halves[1], d), (halves[0], b, c, halves[1]))
        else:
            centre = self.blend(face)
            self.add((a, halves[0], centre, d), (halves[0], b, halves[1], centre), (centre, halves[1], c, d))
