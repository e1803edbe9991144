"""Carrying data from a triangle mesh to another mesh that lies on it."""

from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.jit import helper, kernel
from . import topology
from .closest import ClosestPoints
from .geometry import barycentric, dot, face_areas, norm, sum_at, unit
from .topology import BORDER
from .vectors import Vector, cross, inner, minus, row

_SAME_VALUE = 1e-5  # of a layer's range: corners that differ less are not a seam
_WELD = 0.1  # of the change from a face's centre: a corner this near to its vertex's value takes it
_ALONG_EDGE = 0.25  # of an edge's length: how far it may lie from the edge whose data it takes
_MOST_STEPS = 2000
_PARALLEL = 0.7  # a cosine: within 45 degrees, an edge runs more along another than across it
_DETOUR = 0.25  # of a face's radius: how much nearer the back of a thin sheet must be to be taken
_CLOSED_WEIGHT = 0.3  # on the distance beyond a seam, so that a walk prefers to go around it
_WIDE_ENOUGH = 0.7  # of the widest so far: a face nearer to the goal is better to extrapolate from, unless a sliver


class Transfer:
    """Where the vertices, faces and corners of a target mesh lie on a source.

    The target is `points`, `corners` (vertex indices), `face_of` each corner, and a normal per vertex and per face.
    """

    def __init__(
        self,
        source: tuple[Floats, Ints],
        closest: ClosestPoints,
        points: Floats,
        corners: Ints,
        face_of: Ints,
        normals: tuple[Floats, Floats],
    ) -> None:
        self._points, self._triangles = source
        self._corners = corners
        self._face_of = face_of
        self._centres = sum_at(face_of, points[corners], len(normals[1])) / np.bincount(face_of)[:, None]
        detour = _DETOUR * float(np.median(norm(points[corners] - self._centres[face_of])))
        self._feet, self.vertex_triangles = closest(points, facing=normals[0], detour=detour)
        self.vertex_weights = self._weights(self._feet, self.vertex_triangles, clamp=True)
        self._centres, self.face_triangles = closest(self._centres, facing=normals[1], detour=detour)

    def vertex_values(self, values: Floats) -> Floats:
        """Of `values` (source triangles, 3, width), from whichever side of a seam is nearest."""
        return np.einsum("vc,vcx->vx", self.vertex_weights, values[self.vertex_triangles])

    def corner_values(self, values: Floats, extrapolate: bool) -> Floats:
        """Of `values` (source triangles, 3, width), with all corners of a face from one side of any seam.

        A corner beyond a seam continues the values of its face's side if `extrapolate`, and else repeats their edge.
        """
        flat = values.reshape(-1, values.shape[2]).astype(float)
        twin = self._twin
        after = topology.following(self._triangles)
        jump = np.maximum(norm(flat - flat[after[twin]]), norm(flat[after] - flat[twin]))
        open_twin = np.where(jump <= _SAME_VALUE * np.ptp(flat), twin, BORDER)
        start = self.face_triangles[self._face_of]
        goals = self._feet[self._corners]
        last = start.copy()
        widest = start.copy()
        _walk(self._points, self._triangles, open_twin, self._heights, goals, last, widest)
        weights = self._weights(goals, last, clamp=True)
        result = np.einsum("vc,vcx->vx", weights, values[last])
        if extrapolate:
            reached = np.einsum("vc,vcx->vx", weights, self._points[self._triangles[last]])
            beyond = self._weights(goals, widest, clamp=False) - self._weights(reached, widest, clamp=False)
            result += np.einsum("vc,vcx->vx", beyond, values[widest])
        weights = self._weights(self._centres, self.face_triangles, clamp=True)
        middle = np.einsum("fc,fcx->fx", weights, values[self.face_triangles])[self._face_of]
        shared = self.vertex_values(values)[self._corners]
        return np.where((norm(result - shared) <= _WELD * norm(result - middle))[:, None], shared, result)

    def _weights(self, queries: Floats, triangles: Ints, clamp: bool) -> Floats:
        weights = barycentric(queries, self._points[self._triangles[triangles]])
        return weights.clip(min=0) / weights.clip(min=0).sum(axis=1, keepdims=True) if clamp else weights

    @cached_property
    def _twin(self) -> Ints:
        return topology.twins(self._triangles)

    @cached_property
    def _heights(self) -> Floats:
        sides = norm(self._points[self._triangles] - self._points[np.roll(self._triangles, 1, axis=1)])
        return face_areas(self._points, self._triangles) / sides.max(axis=1).clip(min=1e-300)


def match_edges(points: Floats, edges: Ints, starts: Floats, ends: Floats) -> Ints:
    """For each segment from `starts` to `ends`, the one of `edges` that it runs along, or -1."""
    closest = ClosestPoints(points, edges)
    lengths = norm(ends - starts)
    found = closest((starts + ends) / 2)
    parallel = np.abs(dot(unit(ends - starts), unit(np.diff(points[edges[found.elements]], axis=1)[:, 0]))) > _PARALLEL
    gaps = [norm(closest(place).points - place) for place in (starts, ends, (starts + ends) / 2)]
    return np.where(parallel & (np.max(gaps, axis=0) < _ALONG_EDGE * lengths), found.elements, -1)


@helper
def _exit(points: Floats, triangles: Ints, twin: Ints, face: int, came_by: int, goal: Vector) -> int:
    """The open halfedge that `goal` lies furthest beyond; -1 if none, or if it lies further beyond a closed one."""
    a = row(points, triangles[face, 0])
    b = row(points, triangles[face, 1])
    c = row(points, triangles[face, 2])
    normal = cross(minus(b, a), minus(c, a))
    best = -1
    furthest = 0.0
    for side in range(3):
        along = minus(b, a)
        h = 3 * face + side
        beyond = inner(cross(minus(goal, a), along), normal) / (inner(along, along) ** 0.5 + 1e-300)
        if h != came_by and beyond * (1.0 if twin[h] >= 0 else _CLOSED_WEIGHT) > furthest:
            best, furthest = (h, beyond) if twin[h] >= 0 else (-1, _CLOSED_WEIGHT * beyond)
        a, b, c = b, c, a
    return best


@kernel
def _walk(
    points: Floats, triangles: Ints, twin: Ints, heights: Floats, goals: Floats, last: Ints, widest: Ints
) -> None:
    """Walk from each face of `last` toward its goal, as far as `twin` allows; also keep the widest face on the way."""
    for query in range(len(goals)):
        came_by = -1
        visited = last[query]
        for step in range(1, _MOST_STEPS):
            h = _exit(points, triangles, twin, last[query], came_by, row(goals, query))
            if h < 0 or twin[h] // 3 == visited:
                break
            came_by = twin[h]
            last[query] = twin[h] // 3
            if heights[last[query]] > _WIDE_ENOUGH * heights[widest[query]]:
                widest[query] = last[query]
            if step & (step - 1) == 0:  # remembered at doubling intervals, which finds any cycle
                visited = last[query]
