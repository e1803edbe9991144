"""The walls inside a solid, as joining two boxes and merging their vertices leaves.

Faces part space into cells. Going round an edge, the front of one face and the back of the next look into the same
cell, which links the sides of all faces into one shell for each cell. An inner wall has the outside on neither side.
"""

import numpy as np

from ..core.arrays import Floats, Ints, Mask, enumerate_groups
from .geometry import cross, dot, face_areas, unit
from .topology import components, edge_keys, heads

_NO_VOLUME = 1e-6  # of a shell's area to the power 1.5: what rounding leaves between two coincident walls


def inner_walls(points: Floats, triangles: Ints) -> Mask:
    """Per triangle: whether it lies within a closed solid. Orientation does not matter."""
    tail = triangles.ravel()
    head = heads(triangles)
    _, edge, uses = np.unique(edge_keys(tail, head), return_inverse=True, return_counts=True)
    if uses.max(initial=0) <= 2:
        return np.zeros(len(triangles), bool)
    around = np.lexsort((_angles_round_edges(points, triangles), edge))
    group, rank = enumerate_groups(uses)
    following = around[np.arange(len(around)) - rank + (rank + 1) % uses[group]]
    # Side 2 f is the front of face f, and side 2 f + 1 its back. A face that runs up its edge faces onward round it.
    onward_side = 2 * (np.arange(len(tail)) // 3) + (tail > head)
    shell = components(2 * len(triangles), onward_side[around], onward_side[following] ^ 1)
    cones = np.linalg.det(points[triangles] - points.mean(axis=0)) / 6
    volumes = np.bincount(shell, np.column_stack([cones, -cones]).ravel())
    noise = _NO_VOLUME * np.bincount(shell, np.repeat(face_areas(points, triangles), 2)) ** 1.5
    outside = (volumes > noise)[shell].reshape(-1, 2)
    enclosed = (volumes < -noise)[shell].reshape(-1, 2)
    return enclosed.any(axis=1) & ~outside.any(axis=1)


def _angles_round_edges(points: Floats, triangles: Ints) -> Floats:
    """For each halfedge, the angle of its face about the edge, which points from its lower vertex to its higher."""
    tail = triangles.ravel()
    head = heads(triangles)
    apex = np.roll(triangles, 1, axis=1).ravel()
    low = np.minimum(tail, head)
    high = np.maximum(tail, head)
    axis = unit(points[high] - points[low])
    first = unit(cross(axis, np.eye(3)[np.abs(axis).argmin(axis=1)]))
    wing = points[apex] - points[low]
    return np.arctan2(dot(wing, cross(axis, first)), dot(wing, first))
