"""Shortening the curves that stop just short of another, so that a whole quad fits into the gap."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..core.arrays import Ints
from .closed_mesh import ClosedMesh
from .features import NO_CURVE
from .geometry import sample_segments
from .surface import Surface

_NEAR = 0.4  # in sizes: a loose end this near to another curve is cut back
_LONGEST_CUT = 0.6  # in sizes: a longer edge is halved first
_MOST_ROUNDS = 24


def cut_back_loose_ends(surface: Surface, curves: Ints, size: float) -> Surface:
    """Only the `curves` are shortened."""
    for _ in range(_MOST_ROUNDS):
        edges = _crowded_ends(surface, curves, size)
        if not len(edges):
            break
        long = edges[surface.lengths[edges] > _LONGEST_CUT * size]
        surface = _halved(surface, long) if len(long) else _unmarked(surface, edges)
    return surface


def _crowded_ends(surface: Surface, curves: Ints, size: float) -> Ints:
    """The last edges at those loose ends that have another curve near."""
    ends, _, end_curves = surface.curve_ends
    loose = np.flatnonzero((np.bincount(ends)[ends] == 1) & np.isin(end_curves, curves))
    if not len(loose):
        return loose
    edges = surface.curve_edges
    samples, segment = sample_segments(
        surface.points[surface.tail[edges]], surface.points[surface.head[edges]], size / 4
    )
    near = cKDTree(samples).query_ball_point(surface.points[ends[loose]], _NEAR * size)
    crowded = [
        (surface.curve[edges[segment[found]]] != own).any() for found, own in zip(near, end_curves[loose], strict=True)
    ]
    return np.unique(np.tile(edges, 2)[loose[crowded]])


def _halved(surface: Surface, edges: Ints) -> Surface:
    mesh = ClosedMesh(surface, 1.0)
    mesh.split(edges)
    return replace(mesh.surface(), creases=surface.creases, fillet_sides=surface.fillet_sides)


def _unmarked(surface: Surface, edges: Ints) -> Surface:
    curve = surface.curve.copy()
    curve[edges] = curve[surface.twin[edges]] = NO_CURVE
    shorter = replace(surface, curve=curve)
    corner = surface.corner.copy()
    corner[surface.tail[edges]] = corner[surface.head[edges]] = True
    return replace(shorter, corner=corner & shorter.on_curve)
