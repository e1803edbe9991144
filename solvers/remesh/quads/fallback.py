"""The last resort for a part: coarse triangles, paired where they make a good quad, each split at its centre.

It is always valid and keeps features and topology, but about every third vertex is irregular.
"""

import numpy as np

from ...core.arrays import Mask
from ...mesh import topology
from ...mesh.features import NO_CURVE
from ...mesh.geometry import dot, sum_at, unit, vertex_normals
from ...mesh.isotropic import remesh_isotropically
from ...mesh.surface import Surface
from ..prepare.sizing import Sizing
from .placing import PlacedQuads

_QUADS_PER_TRIANGLE = 2.2  # two when paired, three when not
_WIDEST_CORNER = np.radians(140)  # two triangles that would make a wider one stay apart
_LEAST_FLATNESS = 0.7  # and so do two whose normals have a smaller cosine


def split_triangles(source: Surface, sizing: Sizing, count: float) -> PlacedQuads:
    edge = sizing.base * np.sqrt(sizing.quads_on(source) / count * _QUADS_PER_TRIANGLE * 4 / np.sqrt(3))
    return split_faces(remesh_isotropically(source, edge, edge / 2, sizing.relative))


def split_faces(coarse: Surface) -> PlacedQuads:
    """Three quads for each triangle, or four for each pair."""
    twin = coarse.twin
    following = coarse.following
    vertices = len(coarse.points)
    dissolved = _diagonals(coarse)
    sides = np.flatnonzero(~dissolved)
    after = np.where(dissolved[following[sides]], following[twin[following[sides]]], following[sides])
    inner = np.flatnonzero(dissolved)
    polygon = topology.components(len(coarse.triangles), inner // 3, twin[inner] // 3)[sides // 3]
    halves, middle = topology.compact(np.maximum(np.stack([sides, after]), twin[np.stack([sides, after])]))
    centres = sum_at(polygon, coarse.points[coarse.tail[sides]], polygon.max() + 1)
    points = np.concatenate([
        coarse.points,
        (coarse.points[coarse.tail[halves]] + coarse.points[coarse.head[halves]]) / 2,
        centres / np.bincount(polygon)[:, None],
    ])  # fmt: skip
    quads = np.column_stack(
        [vertices + middle[0], coarse.head[sides], vertices + middle[1], vertices + len(halves) + polygon]
    )
    curve = np.full(len(points), NO_CURVE)
    fixed = np.zeros(len(points), bool)
    edges = coarse.curve_edges
    curve[coarse.tail[edges]] = curve[coarse.head[edges]] = coarse.curve[edges]
    curve[vertices : vertices + len(halves)] = coarse.curve[halves]
    fixed[:vertices] = coarse.corner
    side_curves = np.column_stack([coarse.curve[sides], coarse.curve[after], np.full((len(quads), 2), NO_CURVE)])
    return PlacedQuads(points, quads, vertex_normals(points, quads), curve, fixed, side_curves.ravel())


def _diagonals(surface: Surface) -> Mask:
    """Per halfedge: whether to dissolve it. The squarest, flattest pairs go first, and no vertex is left with two."""
    twin = surface.twin
    following = surface.following
    angles = surface.corner_angles
    edges = surface.smooth_halfedges[surface.smooth_halfedges < twin[surface.smooth_halfedges]]
    widest = np.maximum(angles[edges] + angles[following[twin[edges]]], angles[following[edges]] + angles[twin[edges]])
    flatness = dot(unit(surface.normals[edges // 3]), surface.normals[twin[edges] // 3])
    good = np.flatnonzero((widest < _WIDEST_CORNER) & (flatness > _LEAST_FLATNESS))
    dissolved = np.zeros(len(twin), bool)
    paired = np.zeros(len(surface.triangles), bool)
    spare = np.bincount(surface.tail) - np.where(surface.on_border, 1, 3)
    for edge in edges[good[np.argsort(widest[good] - flatness[good], kind="stable")]].tolist():
        faces = [edge // 3, twin[edge] // 3]
        ends = [surface.tail[edge], surface.head[edge]]
        if not paired[faces].any() and (spare[ends] > 0).all():
            dissolved[[edge, twin[edge]]] = True
            paired[faces] = True
            spare[ends] -= 1
    return dissolved
