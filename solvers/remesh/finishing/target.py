"""The surface that a subdivided cage is to lie on."""

import numpy as np

from ...core.arrays import Floats, Ints
from ...mesh import topology
from ...mesh.closest import ClosestPoints
from ...mesh.geometry import dot, norm, vertex_normals
from ...mesh.topology import BORDER
from .subdivision import Level

_FAINTEST_CREASE = np.radians(10)  # found creases are followed until they fade to about this
_LINE_REACH = 0.5  # in quads of the cage: an edge further off is not the one that a crease stands for
_DETOUR = 1.0  # in quads of the cage: how much nearer the back of a thin part must be to be taken


class Target:
    def __init__(self, points: Floats, triangles: Ints, size: float, with_borders: bool) -> None:
        """`size` is the side of the cage's quads. Without `with_borders`, the cage's border may lie anywhere."""
        self.points = points
        self.triangles = triangles
        self.size = size
        self.closest = ClosestPoints(points, triangles)
        twin = topology.twins(triangles)
        normals = self.closest.normals
        bent = dot(normals.repeat(3, axis=0), normals[twin // 3]) < np.cos(_FAINTEST_CREASE)
        ends = np.column_stack([triangles.ravel(), topology.heads(triangles)])
        creases = ends[bent & (twin > np.arange(len(twin)))]
        borders = ends[(twin == BORDER) & with_borders]
        self._creases = ClosestPoints(points, creases) if len(creases) else None
        self._borders = ClosestPoints(points, borders) if len(borders) else None

    @property
    def detour(self) -> float:
        return _DETOUR * self.size

    def feet(self, level: Level, points: Floats, normals: Floats | None = None) -> Floats:
        """Where each vertex belongs: on the side that faces its way, and on a crease or border if it is of one."""
        facing = vertex_normals(points, level.quads) if normals is None else normals
        feet = self.closest(points, facing=facing, detour=self.detour).points
        on_border = level.faces.on_border
        for lines, chosen in ((self._creases, level.on_crease & ~on_border), (self._borders, on_border)):
            if lines is not None and chosen.any():
                on_line = lines(points[chosen]).points
                near = norm(on_line - points[chosen]) < _LINE_REACH * self.size
                feet[np.flatnonzero(chosen)[near]] = on_line[near]
        feet[level.fixed] = points[level.fixed]
        return feet
