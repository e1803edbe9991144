"""Vertices at even steps round each rim, so that a hole is a regular polygon."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Ints
from ...mesh import topology
from ...mesh.chains import find_chains
from ...mesh.closest import ClosestPoints
from ...mesh.geometry import arc_lengths, norm, points_along
from ...mesh.surface import Surface
from ..prepare.prepared import PreparedInput
from ..prepare.rims import ROUND, Rim, find_rims
from .placing import PlacedQuads

_MOST_UNEVEN = 1.7  # the longest step over the shortest: a large rim that is more uneven has a reason to be
_FEW_AROUND = 24  # a rim with no more edges is made even in any case


def even_out(placed: PlacedQuads, rims: list[Rim]) -> PlacedQuads:
    """The quads with the vertices of each rim spread evenly, as near as may be to where they were, and fixed."""
    tail = placed.quads.ravel()
    head = topology.heads(placed.quads)
    rim_of_curve = {rim.curve: rim for rim in rims}
    sides = _sides_on(placed, list(rim_of_curve))
    points = placed.points.copy()
    fixed = placed.fixed.copy()
    for chain in find_chains(sides, tail, head):
        curves = placed.side_curves[chain.halfedges]
        rim = rim_of_curve[curves[0]]
        steps = norm(np.diff(points[chain.vertices], axis=0))
        uneven = len(steps) * rim.images > _FEW_AROUND and steps.max() > _MOST_UNEVEN * steps.min()
        if np.ptp(curves) or uneven:
            continue
        if chain.closed:
            points[chain.vertices[:-1]] = _evenly_on(rim.line, points[chain.vertices[:-1]])
            fixed[chain.vertices] = True
        elif rim.images > 1 and fixed[chain.vertices[[0, -1]]].all():
            points[chain.vertices[1:-1]] = _evenly_between_planes(rim, points[chain.vertices])[1:-1]
            fixed[chain.vertices] = True
    return replace(placed, points=points, fixed=fixed)


def count_angular_rims(placed: PlacedQuads, source: Surface, prepared: PreparedInput) -> int:
    """The rims of holes and pegs that have too few edges to look round."""
    if not len(source.curve_edges):
        return 0
    rims = [rim for rim in find_rims(source, prepared) if rim.detail]
    if not rims:
        return 0
    curves = placed.side_curves[_sides_on(placed, [rim.curve for rim in rims])]
    return sum(0 < rim.images * np.count_nonzero(curves == rim.curve) < ROUND for rim in rims)


def _sides_on(placed: PlacedQuads, curves: list[int]) -> Ints:
    """One halfedge of each edge on those curves."""
    sides = np.flatnonzero(np.isin(placed.side_curves, curves))
    keys = topology.edge_keys(placed.quads.ravel()[sides], topology.heads(placed.quads)[sides])
    return sides[np.unique(keys, return_index=True)[1]]


def _evenly_between_planes(rim: Rim, points: Floats) -> Floats:
    arc = arc_lengths(rim.line)
    even = points_along(rim.line, arc, np.linspace(0, arc[-1] / rim.images, len(points)))
    return even if norm(even[0] - points[0]) < norm(even[0] - points[-1]) else even[::-1]


def _evenly_on(loop: Floats, points: Floats) -> Floats:
    """As many points as `points`, which go round `loop` one way or the other, at even steps along it."""
    arc = arc_lengths(loop)
    segments = np.column_stack([np.arange(len(loop) - 1), np.arange(1, len(loop))])
    feet, segment = ClosestPoints(loop, segments)(points)
    phases = np.exp(2j * np.pi * (arc[segment] + norm(feet - loop[segment])) / arc[-1])
    shares = np.arange(len(points)) / len(points)
    fits = {way: phases @ np.exp(-2j * np.pi * way * shares) for way in (1, -1)}
    way = max(fits, key=lambda way: abs(fits[way]))
    start = np.angle(fits[way]) / (2 * np.pi)
    return points_along(loop, arc, (start + way * shares) % 1 * arc[-1])
