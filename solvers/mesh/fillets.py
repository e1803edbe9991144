"""The lines where a narrow fillet or bevel leaves a face.

A fillet about a quad wide is as sharp to the quads as a crease, though none of its edges is steep. With an edge loop
along each side of it the faces stay flat, and the fillet becomes a strip of its own.
"""

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from ..core.jit import kernel
from .bends import STEEP, Bends
from .topology import BORDER
from .vectors import add_scaled, inner, minus, row, squared_distance

FAINTEST = np.radians(2)  # the first bend of a quarter round in twenty strips
_WIDEST = 0.6  # in sizes: within this a narrow fillet has become steep
_CALM_TURN = 0.4  # of the edge's own bend: the face beside a fillet turns less than this
_CALM_WIDTH = 2.5  # for this many of those widths
_LEAST_CALM = 0.25  # and for at least this many sizes
_CHAMFER = np.radians(15)  # beside a crease, a shallower edge is only a facet of a cylinder
_MOST_STEPS = 200


def fillet_sides(bends: Bends, halfedges: Ints, size: float) -> Ints:
    """Those of `halfedges` that have a calm face on their own side, and a fillet on the other."""
    own = bends.angles[halfedges]
    width = _widths(bends, bends.twin[halfedges], STEEP - own, _WIDEST * size, own > _CHAMFER)
    narrow = np.isfinite(width)
    halfedges = halfedges[narrow]
    own = own[narrow]
    width = width[narrow]
    needed = np.maximum(_CALM_WIDTH * width, _LEAST_CALM * size)
    calm = _widths(bends, halfedges, _CALM_TURN * own, _CALM_WIDTH * _WIDEST * size, np.ones(len(own), bool))
    return halfedges[calm > needed]


def _widths(bends: Bends, halfedges: Ints, turns: Floats, reach: float, creases_count: Mask) -> Floats:
    """How far it is from each halfedge, straight across its face and on, until the surface has turned by its `turns`.

    It is infinite beyond `reach`, or if a crease comes first and is not one of those that count.
    """
    widths = np.full(len(halfedges), np.inf)
    last_bends = np.zeros(len(halfedges), np.int64)
    _walk(bends.points, bends.tail, bends.twin, bends.normals, halfedges, np.cos(turns), reach, widths, last_bends)
    return np.where((bends.angles[last_bends] > STEEP) & ~creases_count, np.inf, widths)


@kernel
def _walk(
    points: Floats,
    tail: Ints,
    twin: Ints,
    normals: Floats,
    starts: Ints,
    cosines: Floats,
    reach: float,
    widths: Floats,
    last_crossed: Ints,
) -> None:
    """Follow the section of the surface by the plane that halves each start squarely."""
    for index in range(len(starts)):
        entry = starts[index]
        first = row(points, tail[entry])
        second = row(points, tail[entry - entry % 3 + (entry + 1) % 3])
        along = minus(second, first)
        facing = row(normals, entry // 3)
        middle = add_scaled(first, 0.5, along)
        here = middle
        gone = 0.0
        for _ in range(_MOST_STEPS):
            ahead = entry - entry % 3 + (entry + 1) % 3
            behind = entry - entry % 3 + (entry + 2) % 3
            apex = row(points, tail[behind])
            apex_side = inner(minus(apex, middle), along)
            leaving = ahead if apex_side < 0 else behind
            other = row(points, tail[ahead if apex_side < 0 else entry])
            share = apex_side / (apex_side - inner(minus(other, middle), along) + 1e-300)
            there = add_scaled(apex, share, minus(other, apex))
            gone += squared_distance(here, there) ** 0.5
            if gone > reach or twin[leaving] == BORDER:
                break
            here = there
            entry = twin[leaving]
            if inner(facing, row(normals, entry // 3)) < cosines[index]:
                widths[index] = gone
                last_crossed[index] = entry
                break
