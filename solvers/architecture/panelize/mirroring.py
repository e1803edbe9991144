"""One wedge of a design that has mirror planes, and the whole of its panels again from that wedge's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...core.arrays import Floats, Ints
from ...core.errors import SolverError
from ...mesh import topology
from ...mesh.cutting import MarkedMesh
from ...mesh.polygons import Polygons
from ...mesh.repair import repair
from ..shared.splitting import turned_corners
from .design import IN_PLANE, SNAP, CuttingPlane, Design, cut_by_plane, read_design

_SAME_NODE = 1e-3  # in sides: far more than the rounding of stored points, and far less than an edge


class Whole(NamedTuple):
    mesh: Polygons
    points: Floats
    copies: Ints  # per face: which copy of the wedge it is in. The odd ones are mirror images.


def wedge_of(design: Design, mirrors: Sequence[CuttingPlane], side: float) -> Design:
    mesh = design.marked_mesh()
    for mirror in mirrors:
        mesh, heights = cut_by_plane(mesh, mirror, side)
        kept = (heights[mesh.triangles] > 0).any(axis=1)
        if not kept.any():
            raise SolverError("the surface lies in its own mirror plane")
        used, triangles = topology.compact(mesh.triangles[kept])
        mesh = MarkedMesh(mesh.points[used], triangles, mesh.marks[kept])
    # Moving a vertex into the second plane may have taken it out of the first.
    normals = np.array([mirror.normal for mirror in mirrors])
    heights = np.column_stack([mirror.heights(mesh.points) for mirror in mirrors])
    at_axis = (np.abs(heights) < SNAP * side).all(axis=1) & (np.abs(heights) < IN_PLANE * side).any(axis=1)
    mesh.points[at_axis] -= heights[at_axis] @ np.linalg.pinv(normals).T
    return read_design(repair(mesh, weld=False)[0], side, False, design.floors, mirrors)


def unfolded(mesh: Polygons, points: Floats, mirrors: Sequence[CuttingPlane], side: float) -> Whole:
    """The wedge's panels with all their images, joined along the mirrors."""
    count = 2 if len(mirrors) == 1 else 2 * round(np.pi / np.arccos(-mirrors[0].normal @ mirrors[1].normal))
    images = [points]
    for copy in range(1, count):
        images.append(mirrors[(copy - 1) % len(mirrors)].reflected(images[-1]))
    places = np.arange(len(mesh.corners)) - mesh.starts[mesh.corner_faces]
    backward = mesh.corners[turned_corners(mesh, -2 * places)]
    corners = np.concatenate([(backward if copy % 2 else mesh.corners) + copy * len(points) for copy in range(count)])
    points = np.vstack(images)
    open_ends = np.flatnonzero(np.tile(mesh.on_border, count))
    pairs = open_ends[cKDTree(points[open_ends]).query_pairs(_SAME_NODE * side, output_type="ndarray")]
    nodes = topology.components(len(points), *pairs.T)
    whole = Polygons(nodes[corners], np.tile(mesh.sizes, count), nodes.max() + 1)
    if whole.clashing.any():
        raise SolverError("the mirror images do not meet")
    return Whole(whole, points[np.unique(nodes, return_index=True)[1]], np.repeat(np.arange(count), len(mesh)))
