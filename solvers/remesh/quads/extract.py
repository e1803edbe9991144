"""Quads from an integer-grid map, by way of their dual.

Each half-integer point of the map is a quad's centre, and the half-integer lines from it lead to its four neighbours.
Those lines never meet a singularity and cross features squarely, so there is no special case, and what comes out is
all quads even where the map folds. A fold only adds quads in mirrored pairs, which `QuadComplex` cancels. As in QEx
(Ebke et al. 2013), every decision is made in exact arithmetic.
"""

import numpy as np

from ...core.arrays import Complexes, Ints, enumerate_groups
from ...core.errors import SolverError
from ...mesh import topology
from ...mesh.features import NO_CURVE
from ...mesh.geometry import as_rows
from ...mesh.topology import BORDER
from ..grid_map.chart import Chart
from .quad_complex import QuadComplex

_UNIT = 1 << 18  # the fixed-point value of one quad's length
_HALF = _UNIT // 2
_CORNERS = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j]) / 2
_LONGEST_EDGE = 1 << 12  # in quads: beyond it products would overflow


def extract_quads(chart: Chart, uvs: Complexes) -> QuadComplex:
    surface = chart.surface
    start = np.round(as_rows(uvs) * _UNIT).astype(np.int64)
    end = start[surface.following]
    if np.abs(end - start).max() > _LONGEST_EDGE * _UNIT:
        raise SolverError("the map is stretched too far")

    # A port is where a line crosses a halfedge; they are listed by halfedge, by constant axis, and in order.
    first_cell = (start + _HALF) // _UNIT
    last_cell = (end + _HALF) // _UNIT
    counts = np.abs(last_cell - first_cell).ravel()
    group, rank = enumerate_groups(counts)
    halfedge, axis = np.divmod(group, 2)
    rising = (last_cell > first_cell).ravel()[group]
    line = first_cell.ravel()[group] + np.where(rising, rank, -rank - 1)  # the line at this number plus one half
    cell = _cells_at_ports(start[halfedge], end[halfedge], axis, line, halfedge > surface.twin[halfedge])
    inner = np.flatnonzero(surface.twin[halfedge] != BORDER)
    facing = 2 * surface.twin[halfedge[inner]] + (axis[inner] ^ chart.turn[halfedge[inner]] % 2)
    if not np.array_equal(counts[facing], counts[group[inner]]):
        raise SolverError("the map's seams do not match")
    opposite = np.cumsum(counts)[facing] - 1 - rank[inner]

    # A segment joins a line's two ports in one face, and passes a centre wherever the cell changes.
    order = np.lexsort((cell, line, axis, halfedge // 3))
    low = order[::2]
    high = order[1::2]
    segment, step = enumerate_groups(cell[high] - cell[low])
    face = halfedge[low][segment] // 3
    along = axis[low][segment]
    fixed = line[low][segment]
    moving = cell[low][segment] + step
    centre = np.where(along == 0, [fixed, moving], [moving, fixed])
    by_centre = np.lexsort((along, centre[1], centre[0], face))
    quad = np.empty(len(segment), int)
    quad[by_centre] = np.arange(len(segment)) // 2
    one = by_centre[::2]

    # Sides are numbered counterclockwise from the one toward -v.
    ports = len(group)
    sides = 2 * len(segment)
    toward_low = ports + 4 * quad + np.where(along, 3, 0)
    toward_high = ports + 4 * quad + np.where(along, 1, 2)
    is_last = step == (cell[high] - cell[low])[segment] - 1
    empty = cell[high] == cell[low]
    first = [inner, low[empty], toward_low, toward_high[is_last]]
    second = [opposite, high[empty], np.where(step == 0, low[segment], np.roll(toward_high, 1)), high[segment[is_last]]]
    strand = topology.components(ports + sides, np.concatenate(first), np.concatenate(second))
    curve = np.full(strand.max(initial=0) + 1, NO_CURVE)
    np.maximum.at(curve, strand[:ports], surface.curve[halfedge])

    # A quad is placed by the inverse of the map in the face that holds its centre.
    face = face[one]
    middle = centre[0, one] + 0.5 + 1j * (centre[1, one] + 0.5)
    corners = surface.points[surface.triangles[face]]
    spokes = uvs.reshape(-1, 3)[face] - middle[:, None]
    weights = (np.roll(spokes, -1, axis=1).conj() * np.roll(spokes, 1, axis=1)).imag
    area = np.where(weights.sum(axis=1) == 0, np.inf, weights.sum(axis=1))[:, None]
    centres = corners[:, 0] + np.einsum("qc,qcx->qx", weights / area, corners - corners[:, :1])
    slopes = 1j * (np.roll(spokes, 1, axis=1) - np.roll(spokes, -1, axis=1)) / area
    reaches = np.einsum("qck,qcx->qkx", (slopes.conj()[:, :, None] * _CORNERS).real, corners)

    # Where a side's strand crosses a feature is the middle of that side.
    on_curve = np.flatnonzero(surface.curve[halfedge] != NO_CURVE)
    h = halfedge[on_curve]
    a = axis[on_curve]
    share = (line[on_curve] * _UNIT + _HALF - start[h, a]) / (end[h, a] - start[h, a])
    middles = np.zeros((len(curve), 3))
    middles[strand[on_curve]] = (
        surface.points[surface.tail[h]] * (1 - share[:, None]) + surface.points[surface.head[h]] * share[:, None]
    )
    # An upright face crosses a line of constant u upward on its low side.
    mirrored = rising[high][segment[one]]
    order = np.where(mirrored[:, None], [3, 2, 1, 0], [0, 1, 2, 3]) + 4 * np.arange(len(one))[:, None]
    side_strand = strand[ports:][order.ravel()]
    return QuadComplex(
        twin=topology.pairing(sides, *topology.equal_pairs(side_strand)),
        curve=curve[side_strand],
        middles=middles[side_strand],
        centres=centres,
        reaches=reaches.reshape(-1, 3),
        normals=surface.normals[face],
        mirrored=mirrored,
    )


def _cells_at_ports(start: Ints, end: Ints, axis: Ints, line: Ints, owns_ties: Ints) -> Ints:
    """The integer nearest to the other coordinate where each line crosses its halfedge.

    A centre exactly on an edge counts as lying to the left of the one halfedge that `owns_ties`.
    """
    each = np.arange(len(axis))
    run = (end - start)[each, axis]
    climb = (end - start)[each, 1 - axis]
    base, within = np.divmod(start[each, 1 - axis] + _HALF, _UNIT)
    height = (within * run + (line * _UNIT + _HALF - start[each, axis]) * climb) * np.sign(run)
    cell, rest = np.divmod(height, np.abs(run) * _UNIT)
    left_is_up = (run > 0) == (axis == 0)
    return base + cell - ((rest == 0) & (left_is_up == owns_ties))
