"""Between the remeshed side and the whole."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...mesh import topology
from ...mesh.geometry import reflected
from ...mesh.surface import Surface
from ...mesh.topology import BORDER
from .placing import PlacedQuads

_CLEARANCE = 1e-6  # of the diagonal: keeps a vertex apart from its mirror image in float32


def onto_planes(placed: PlacedQuads, source: Surface, symmetry: Sequence[int]) -> Floats:
    """The points, with those of the borders that the mirror planes cut put exactly on them, and no others."""
    points = placed.points.copy()
    border = np.flatnonzero(topology.twins(placed.quads) == BORDER)
    if not symmetry or not len(border):
        return points
    ends = np.column_stack([placed.quads.ravel()[border], topology.heads(placed.quads)[border]])
    for axis in symmetry:
        on_plane = (source.points[source.tail, axis] == 0) & (source.points[source.head, axis] == 0)
        cut = np.isin(placed.side_curves[border], source.curve[on_plane & (source.twin == BORDER)])
        points[:, axis] = np.maximum(points[:, axis], _CLEARANCE)
        points[ends[cut], axis] = 0
    return points


def mirror(points: Floats, quads: Ints, symmetry: Sequence[int]) -> tuple[Floats, Ints]:
    """The mesh joined with its mirror images, sharing the vertices that lie exactly on a plane."""
    for axis in symmetry:
        off_plane = points[:, axis] != 0
        image = np.where(off_plane, len(points) + np.cumsum(off_plane) - 1, np.arange(len(points)))
        points = np.concatenate([points, reflected(points[off_plane], axis)])
        quads = np.concatenate([quads, image[quads[:, ::-1]]])
    return points, quads


def mirror_sides(values: Mask, symmetry: Sequence[int]) -> Mask:
    """Values (quads, 4) on the sides of quads, for the mesh that `mirror` makes of them."""
    for _ in symmetry:
        values = np.concatenate([values, values[:, [2, 1, 0, 3]]])
    return values
