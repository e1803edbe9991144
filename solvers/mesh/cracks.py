"""Closing the cracks of a solid: borders that run along each other, whether or not their vertices pair up."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..core.arrays import Floats, Ints, Mask
from . import topology
from .cutting import MarkedMesh, split_halfedges
from .geometry import dot, face_areas, norm, unit
from .topology import BORDER, components, heads

_WIDEST = 3e-3  # of the diagonal
_WIDEST_BY_EDGE = 0.15  # of the border edge beside it: a rounder gap is a hole
_OPPOSED = -0.9  # the cosine between the two sides of a crack, which run against each other
_MOST_LEFT_OPEN = (
    0.5  # of the root of its area, and of its border before: a piece with more is a sheet, and its slits stay
)
_MOST_ROUNDS = 24  # each welds, or splits every edge once near its middle


class _Touches(NamedTuple):
    """Border vertices, each with the border halfedge that it lies beside."""

    vertices: Ints
    halfedges: Ints
    shares: Floats  # how far along the halfedge
    gaps: Floats  # in lengths of the halfedge


def close_cracks(mesh: MarkedMesh) -> MarkedMesh | None:
    """The mesh with the cracks of its solids zipped up, or None if it has none. The result may need `repair`."""
    everywhere = np.ones(len(mesh.points), bool)
    zipped, merged = _zip(mesh, everywhere)
    if zipped is mesh:
        return None
    piece = topology.vertex_parts(zipped.triangles, len(zipped.points))
    areas = np.bincount(piece[zipped.triangles[:, 0]], face_areas(zipped.points, zipped.triangles), len(piece))
    before = np.bincount(piece[merged], _border_lengths(mesh), len(piece))
    after = np.bincount(piece, _border_lengths(zipped), len(piece))
    solid = (after <= _MOST_LEFT_OPEN * np.minimum(np.sqrt(areas), before))[piece[merged]]
    if not solid.all():
        zipped, _ = _zip(mesh, solid)
    return None if zipped is mesh else zipped


def _border_lengths(mesh: MarkedMesh) -> Floats:
    """Per vertex: the length of the border halfedges that leave it."""
    border = topology.twins(mesh.triangles) == BORDER
    tail = mesh.triangles.ravel()[border]
    head = heads(mesh.triangles)[border]
    return np.bincount(tail, norm(mesh.points[head] - mesh.points[tail]), len(mesh.points))


def _zip(mesh: MarkedMesh, allowed: Mask) -> tuple[MarkedMesh, Ints]:
    """The mesh with cracks closed at the `allowed` vertices, and the vertex that each of the old ones has become."""
    widest = _WIDEST * float(norm(np.ptp(mesh.points, axis=0)))
    merged = np.arange(len(mesh.points))
    for _ in range(_MOST_ROUNDS):
        touches = _touches(mesh, allowed, widest)
        if not len(touches.vertices):
            break
        # A vertex pairs up with an end of the edge if it is hardly further from that than from the edge itself.
        at_an_end = np.minimum(touches.shares, 1 - touches.shares) <= 2 * touches.gaps + 1e-4
        if at_an_end.any():
            tail, head = _ends(mesh)
            ends = np.where(touches.shares < 0.5, tail[touches.halfedges], head[touches.halfedges])
            pairs = touches.vertices[at_an_end], ends[at_an_end]
        else:
            mesh, pairs = _split_at(mesh, touches)
            allowed = np.pad(allowed, (0, len(mesh.points) - len(allowed)), constant_values=True)
        groups = components(len(mesh.points), *pairs)
        kept = np.unique(groups, return_index=True)[1][groups]
        merged = kept[merged]
        triangles = kept[mesh.triangles]
        proper = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
        mesh = MarkedMesh(mesh.points, triangles[proper], mesh.marks[proper])
    return mesh, merged


def _ends(mesh: MarkedMesh) -> tuple[Ints, Ints]:
    return mesh.triangles.ravel(), heads(mesh.triangles)


def _touches(mesh: MarkedMesh, allowed: Mask, widest: float) -> _Touches:
    """For each border vertex, the nearest border halfedge that runs against one of its own, if one is near enough."""
    points = mesh.points
    (tail, head) = _ends(mesh)
    border = np.flatnonzero((topology.twins(mesh.triangles) == BORDER) & allowed[tail])
    tail = tail[border]
    head = head[border]
    along = points[head] - points[tail]
    lengths = norm(along).clip(min=1e-100)
    # Each vertex stands here once for each of its border halfedges.
    vertices = np.concatenate([tail, head])
    headings = np.tile(unit(along), (2, 1))
    limits = np.minimum(widest, _WIDEST_BY_EDGE * lengths)
    near = cKDTree(points[vertices]).query_ball_point(points[tail] + along / 2, lengths / 2 + limits)
    edge = np.repeat(np.arange(len(border)), [len(each) for each in near])
    place = np.array([index for each in near for index in each], int)
    vertex = vertices[place]
    offsets = points[vertex] - points[tail[edge]]
    shares = (dot(offsets, along[edge]) / lengths[edge] ** 2).clip(0, 1)
    gaps = norm(offsets - shares[:, None] * along[edge])
    fits = (gaps < limits[edge]) & (dot(headings[place], headings[edge]) < _OPPOSED)
    fits &= (mesh.triangles[border[edge] // 3] != vertex[:, None]).all(axis=1)
    found = np.flatnonzero(fits)
    found = found[np.argsort(gaps[found], kind="stable")]
    found = found[np.unique(vertex[found], return_index=True)[1]]
    return _Touches(vertex[found], border[edge[found]], shares[found], gaps[found] / lengths[edge[found]])


def _split_at(mesh: MarkedMesh, touches: _Touches) -> tuple[MarkedMesh, tuple[Ints, Ints]]:
    """Split each touched halfedge at one vertex. Returns the mesh, those vertices, and the new ones beside them."""
    by_middle = np.argsort(np.abs(touches.shares - 0.5), kind="stable")
    halfedges, first = np.unique(touches.halfedges[by_middle], return_index=True)
    chosen = np.zeros(mesh.triangles.size, bool)
    shares = np.zeros(mesh.triangles.size)
    chosen[halfedges] = True
    shares[halfedges] = touches.shares[by_middle[first]]
    added = len(mesh.points) + np.arange(len(halfedges))
    return split_halfedges(mesh, chosen, shares, np.arange(len(chosen))), (touches.vertices[by_middle[first]], added)
