"""The measures of a triangle mesh that are taken on a scan's millions of faces, compiled and in one pass each."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.jit import kernel
from ..core.threads import in_slices
from .vectors import cross, inner, minus, row, scaled, set_row, squared_distance

_SLICE = 50_000  # faces: enough to be worth handing to another thread


class TriangleMeasures:
    def __init__(self, points: Floats, triangles: Ints) -> None:
        points = np.require(points, float, ["C", "W"])
        triangles = np.require(triangles, np.int64, ["C", "W"])
        self.normals = np.empty((len(triangles), 3))  # zero without area
        self.areas = np.empty(len(triangles))
        self.lengths = np.empty(triangles.shape)  # from each corner to the next

        def measure(some: slice) -> None:
            _measure(points, triangles[some], self.normals[some], self.areas[some], self.lengths[some])

        in_slices(measure, len(triangles), _SLICE)

    def lower_than(self, heights: Floats | float, of_own_length: bool = False) -> Ints:
        """The faces that are no higher than that over their longest side, or than that share of it."""
        longest = np.maximum(np.maximum(self.lengths[:, 0], self.lengths[:, 1]), self.lengths[:, 2])
        return np.flatnonzero(2 * self.areas <= heights * longest ** (2 if of_own_length else 1))


def cosines_across(normals: Floats, twin: Ints) -> Floats:
    """Per halfedge, between the normals on its two sides; one on a border."""
    cosines = np.ones(len(twin))
    _cosines_across(normals, np.require(twin, np.int64, ["C", "W"]), cosines)
    return cosines


@kernel
def _measure(points: Floats, triangles: Ints, normals: Floats, areas: Floats, lengths: Floats) -> None:
    for face in range(len(triangles)):
        a = row(points, triangles[face, 0])
        b = row(points, triangles[face, 1])
        c = row(points, triangles[face, 2])
        doubled = cross(minus(b, a), minus(c, b))
        size = inner(doubled, doubled) ** 0.5
        areas[face] = size / 2
        set_row(normals, face, scaled(1 / max(size, 1e-300), doubled))
        lengths[face, 0] = squared_distance(a, b) ** 0.5
        lengths[face, 1] = squared_distance(b, c) ** 0.5
        lengths[face, 2] = squared_distance(c, a) ** 0.5


@kernel
def _cosines_across(normals: Floats, twin: Ints, cosines: Floats) -> None:
    for halfedge in range(len(twin)):
        if twin[halfedge] >= 0:
            cosine = inner(row(normals, halfedge // 3), row(normals, twin[halfedge] // 3))
            cosines[halfedge] = min(max(cosine, -1.0), 1.0)
