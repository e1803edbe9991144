"""A quad mesh on its source surface: where its vertices start, and which of them are tied to features."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...mesh import topology
from ...mesh.features import NO_CURVE
from ...mesh.geometry import norm, sum_at, unit
from ...mesh.surface import Surface
from ...mesh.topology import BORDER
from .quad_complex import QuadComplex

_CORNER_REACH = 4.0  # in distances to its quads' centres: a corner further off is not this vertex's


@dataclass(frozen=True)
class PlacedQuads:
    points: Floats
    quads: Ints
    normals: Floats  # per vertex: which way the surface faces there
    curve: Ints  # per vertex: the feature curve that it slides on, or NO_CURVE
    fixed: Mask  # per vertex: whether it is a corner of the features
    side_curves: Ints  # per halfedge: the feature curve that it lies on


def place_vertices(complex_: QuadComplex, source: Surface) -> PlacedQuads:
    """Start each vertex amid its quads, or amid its sides on a feature, or on the corner where those end."""
    quads = complex_.quads()
    count = quads.max() + 1
    valence = np.bincount(quads.ravel())
    points = sum_at(quads.ravel(), np.repeat(complex_.centres, 4, axis=0), count) / valence[:, None]
    normals = unit(sum_at(quads.ravel(), np.repeat(complex_.normals, 4, axis=0), count))
    # On a border that is no feature, the quads all lie to one side.
    outer = np.unique(quads.ravel()[complex_.twin == BORDER])
    longest = 2 * np.median(norm(complex_.reaches))
    reaches = complex_.reaches * (longest / norm(complex_.reaches).clip(min=longest))[:, None]
    points[outer] += (sum_at(quads.ravel(), reaches, count) / valence[:, None])[outer]
    sides = np.flatnonzero((complex_.curve != NO_CURVE) & (np.arange(quads.size) > complex_.twin))
    ends = np.concatenate([quads.ravel()[sides], topology.heads(quads)[sides]])
    curves = np.tile(complex_.curve[sides], 2)
    middles = np.tile(complex_.middles[sides], (2, 1))
    degree = np.bincount(ends, minlength=count)
    amid_quads = points.copy()  # It tells the two ends of a curve of one edge apart, which its middle cannot.
    points[degree > 0] = (sum_at(ends, middles, count) / degree.clip(min=1)[:, None])[degree > 0]
    curve = np.full(count, NO_CURVE)
    fixed = np.zeros(count, bool)
    curve[ends] = curves
    junction = (degree > 0) & (degree != 2)
    junction[ends[curve[ends] != curves]] = True
    reach = np.zeros(count)
    np.maximum.at(reach, quads.ravel(), norm(np.repeat(complex_.centres, 4, axis=0) - points[quads.ravel()]))
    for vertex, corner in _match_corners(
        source, (points + amid_quads) / 2, ends[junction[ends]], curves[junction[ends]]
    ):
        if norm(points[vertex] - source.points[corner]) < _CORNER_REACH * reach[vertex]:
            points[vertex] = source.points[corner]
            fixed[vertex] = True
    return PlacedQuads(points, quads, normals, curve, fixed, complex_.curve)


def _match_corners(source: Surface, points: Floats, vertices: Ints, curves: Ints) -> list[tuple[int, int]]:
    """Pair vertices with corners of `source`: first those with most curves in common, then the nearest."""
    ends, _, end_curves = source.curve_ends
    corners_of: dict[int, list[int]] = {}
    for corner, curve in zip(ends[source.corner[ends]].tolist(), end_curves[source.corner[ends]].tolist(), strict=True):
        corners_of.setdefault(curve, []).append(corner)
    common: dict[tuple[int, int], int] = {}
    for vertex, curve in zip(vertices.tolist(), curves.tolist(), strict=True):
        for corner in corners_of.get(curve, []):
            common[vertex, corner] = common.get((vertex, corner), 0) + 1
    pairs = []
    placed = set()
    taken = set()
    for vertex, corner in sorted(common, key=lambda p: (-common[p], norm(points[p[0]] - source.points[p[1]]))):
        if vertex not in placed and corner not in taken:
            pairs.append((vertex, corner))
            placed.add(vertex)
            taken.add(corner)
    return pairs
