"""How sharply a triangle mesh bends at each edge."""

import numpy as np

from ..core.arrays import Floats, Ints
from .topology import BORDER, heads
from .triangle_measures import TriangleMeasures, cosines_across

STEEP = np.radians(35)  # over the 30 degrees of a twelve-sided cylinder, under the 45 of a chamfer
_SLIVER = 1e-5  # A triangle lower than this share of its length has no normal of its own.


def _trusted_normals(measures: TriangleMeasures, twin: Ints) -> Floats:
    """Face normals, with each sliver taking that of the neighbour across its longest edge."""
    normals = measures.normals
    slivers = measures.lower_than(_SLIVER, of_own_length=True)
    across = twin[3 * slivers + measures.lengths[slivers].argmax(axis=1)]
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
        measures = TriangleMeasures(points, triangles)
        self.normals = _trusted_normals(measures, twin)
        self.angles = np.arccos(cosines_across(self.normals, twin))
        self.areas = measures.areas
        self._lengths = measures.lengths.ravel()

    def lengths(self, halfedges: Ints) -> Floats:
        return self._lengths[halfedges]

    def vectors(self, halfedges: Ints) -> Floats:
        return self.points[self.head[halfedges]] - self.points[self.tail[halfedges]]
