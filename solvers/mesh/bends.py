"""How sharply a triangle mesh bends at each edge."""

import numpy as np

from ..core.arrays import Floats, Ints
from .geometry import area_vectors, dot, halfedge_vectors, norm, unit
from .topology import BORDER, heads

STEEP = np.radians(35)  # over the 30 degrees of a twelve-sided cylinder, under the 45 of a chamfer
_SLIVER = 1e-5  # A triangle lower than this share of its length has no normal of its own.


def _trusted_normals(points: Floats, triangles: Ints, twin: Ints) -> Floats:
    """Face normals, with each sliver taking that of the neighbour across its longest edge."""
    areas = area_vectors(points, triangles)
    lengths = norm(halfedge_vectors(points, triangles))
    normals = unit(areas)
    slivers = np.flatnonzero(2 * norm(areas) <= _SLIVER * lengths.max(axis=1) ** 2)
    across = twin[3 * slivers + lengths[slivers].argmax(axis=1)]
    slivers = slivers[across != BORDER]
    across = across[across != BORDER]
    for _ in range(4):  # slivers come in small stacks
        normals[slivers] = normals[across // 3]
    return normals


class Bends:
    """The angle between the faces at each halfedge of a manifold mesh; zero on a border."""

    def __init__(self, points: Floats, triangles: Ints, twin: Ints) -> None:
        self.points = points
        self.twin = twin
        self.tail = triangles.ravel()
        self.head = heads(triangles)
        self.normals = _trusted_normals(points, triangles, twin)
        cosines = dot(np.repeat(self.normals, 3, axis=0), self.normals[twin // 3])
        self.angles = np.where(twin == BORDER, 0, np.arccos(cosines.clip(-1, 1)))
        self.areas = norm(area_vectors(points, triangles))

    def lengths(self, halfedges: Ints) -> Floats:
        return norm(self.vectors(halfedges))

    def vectors(self, halfedges: Ints) -> Floats:
        return self.points[self.head[halfedges]] - self.points[self.tail[halfedges]]
