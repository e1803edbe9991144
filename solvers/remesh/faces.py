"""The faces of a finished result. They are stored as quads, and the rare triangle repeats its last corner."""

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from ..mesh.geometry import corner_sines
from ..mesh.polygons import Polygons
from ..mesh.topology import heads
from ..mesh.transfer import match_edges
from .messages import Source


def real_sides(quads: Ints) -> Mask:
    """(quads, 4): all but the side that a triangle lacks."""
    return quads != np.roll(quads, -1, axis=1)


def is_triangle(quads: Ints) -> Mask:
    return quads[:, 2] == quads[:, 3]


def as_polygons(quads: Ints) -> Polygons:
    real = real_sides(quads)
    return Polygons(quads[real], real.sum(axis=1), int(quads.max()) + 1)


def folded(points: Floats, quads: Ints) -> Mask:
    return (corner_sines(points, quads).min(axis=1) <= 0) & ~is_triangle(quads)


def marked_sides(points: Floats, quads: Ints, source: Source) -> Mask:
    """(quads, 4): the sides that run along the source's marked edges or a loop guide."""
    guidance = source.guidance
    lines = [np.stack([line[:-1], line[1:]], axis=1) for line in guidance.loop_guides]
    if guidance.marked is not None:
        ends = np.column_stack([source.triangles.ravel(), heads(source.triangles)])
        lines.append(source.points[ends[guidance.marked.ravel()]])
    places = np.concatenate([np.zeros((0, 2, 3)), *lines]).reshape(-1, 3)
    if not len(places):
        return np.zeros(quads.shape, bool)
    segments = np.arange(len(places)).reshape(-1, 2)
    return match_edges(places, segments, points[quads.ravel()], points[heads(quads)]).reshape(-1, 4) >= 0
