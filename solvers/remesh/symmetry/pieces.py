"""The piece of a part that its mirror planes leave, and the quads of the whole from those of the piece."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ...core.arrays import Floats, Ints
from ...mesh import topology
from ...mesh.cutting import MarkedMesh, keep_positive_side
from ...mesh.features import NO_CURVE, REQUIRED, CreaseRule, find_features
from ...mesh.geometry import dot, norm, reflected, unit
from ...mesh.surface import Surface
from ...mesh.topology import BORDER
from ..prepare.mirror_planes import plane_bits
from ..quads.mirroring import mirror, mirror_sides, onto_planes
from ..quads.placing import PlacedQuads
from .planes import EXACT, FEATURE_GAP, Mirrors

_SNAP = 0.1  # in quads: a cut this near to a vertex may go through it
_ALONG = 0.5  # the cosine by which a side runs along a curve, and not across it


def cut_piece(source: Surface, mirrors: Mirrors, size: float) -> Surface | None:
    """In the mirrors' coordinates, with the features of the whole. None if the cut leaves no single manifold."""
    points = mirrors.inward(source.points)
    heights = points[:, : mirrors.count]
    heights[np.abs(heights) < EXACT / 4 * size] = 0
    mesh = MarkedMesh(points, source.triangles, source.curve.reshape(-1, 3) - NO_CURVE)
    for axis in range(mirrors.count):
        mesh = keep_positive_side(mesh, axis, _SNAP * size)
    used, triangles = topology.compact(mesh.triangles)
    if not len(triangles) or not topology.is_manifold(triangles) or topology.vertex_parts(triangles, len(used)).any():
        return None
    points = mesh.points[used]
    twin = topology.twins(triangles)
    origin = mesh.marks.ravel() + NO_CURVE  # per halfedge: the curve of `source` that it lies on
    marks = np.where(origin == NO_CURVE, 0, REQUIRED)
    planes = plane_bits(points, range(mirrors.count))
    features = find_features(points, triangles, twin, marks, CreaseRule(angle=np.inf), size, planes)
    creases = np.unique(features.curve[np.isin(origin, source.creases)])
    fillet_sides = np.unique(features.curve[np.isin(origin, source.fillet_sides)])
    return Surface(points, triangles, twin, features.curve, features.corner, creases, fillet_sides)


def rejoined(placed: PlacedQuads, piece: Surface, mirrors: Mirrors, source: Surface, size: float) -> PlacedQuads:
    """The quads of `piece` with their images, in the coordinates of `source` and tied to its features."""
    axes = range(mirrors.count)
    points = onto_planes(placed, piece, axes)
    normals = _with_images(placed.normals, points, mirrors.count, as_vectors=True)
    fixed = _with_images(placed.fixed, points, mirrors.count)
    points, quads = mirror(points, placed.quads, axes)
    points = mirrors.outward(points)
    side_curves = _nearest_curves(points, quads, mirror_sides(placed.side_curves.reshape(-1, 4), axes), source, size)
    curve = np.full(len(points), NO_CURVE)
    on_curve = side_curves != NO_CURVE
    curve[quads.ravel()[on_curve]] = side_curves[on_curve]
    whole = PlacedQuads(points, quads, normals @ mirrors.axes, curve, fixed & (curve != NO_CURVE), side_curves)
    return whole if mirrors.gap < EXACT else _with_own_corners(whole, source, size)


def all_images(places: Floats, mirrors: Mirrors) -> Floats:
    """Places on the piece, and their images, in the coordinates of the whole."""
    for axis in range(mirrors.count):
        places = np.concatenate([places, reflected(places, axis)])
    return mirrors.outward(places)


def _with_images(values: Floats, points: Floats, count: int, as_vectors: bool = False) -> Floats:
    """Values per vertex, for the vertices that `mirror` makes."""
    for axis in range(count):
        off_plane = points[:, axis] != 0
        values = np.concatenate([values, reflected(values[off_plane], axis) if as_vectors else values[off_plane]])
        points = np.concatenate([points, points[off_plane]])
    return values


def _nearest_curves(points: Floats, quads: Ints, on_piece: Ints, source: Surface, size: float) -> Ints:
    """Per side: the curve of `source` for each that lay on one of the piece. A mere cut lies on none."""
    curves = np.full(quads.size, NO_CURVE)
    sides = np.flatnonzero(on_piece.ravel() != NO_CURVE)
    if not len(source.curve_edges) or not len(sides):
        return curves
    ends = points[quads.ravel()[sides]], points[topology.heads(quads)[sides]]
    gaps = np.maximum(*(norm(source.closest_on_curves(each).points - each) for each in ends))
    edges = source.curve_edges[source.closest_on_curves((ends[0] + ends[1]) / 2).elements]
    along = np.abs(dot(unit(ends[1] - ends[0]), unit(source.vectors[edges]))) > _ALONG
    real = (along & (gaps < FEATURE_GAP * size)) | (topology.twins(quads)[sides] == BORDER)
    curves[sides[real]] = source.curve[edges[real]]
    return curves


def _with_own_corners(placed: PlacedQuads, source: Surface, size: float) -> PlacedQuads:
    """Only the vertices at corners of `source` stay fixed, and they go onto those."""
    points = placed.points.copy()
    fixed = np.zeros(len(points), bool)
    held = np.flatnonzero(placed.fixed)
    if len(held):
        corners = source.points[source.corner]
        distances, nearest = cKDTree(points[held]).query(corners)
        near = distances < FEATURE_GAP * size
        points[held[nearest[near]]] = corners[near]
        fixed[held[nearest[near]]] = True
    return replace(placed, points=points, fixed=fixed)
