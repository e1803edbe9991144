"""The skeleton of a map: a triangulation of the surface that has only the pinned vertices.

Its edges are paths on the working mesh, and their vectors in the map are whole combinations of the map's integers. A
strip of quads follows a level line of the map, and those vectors alone say which edges that line crosses. So strips can
be followed on the skeleton, exactly and at a fraction of the cost, even where its triangles are inside out.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Ints, Mask
from ...mesh.features import NO_CURVE
from ...mesh.graphs import Graph, Paths
from ...mesh.surface import Surface
from ...mesh.topology import BORDER
from ..grid_map.chart import Chart, real_form
from ..grid_map.sites import Walker, on_integers, path_sums

_ALONG_BORDERS = 1e-9  # the factor on their lengths, which makes them part of the shortest paths


class Skeleton(NamedTuple):
    """A gate is a halfedge together with an axis of its triangle's map: 2 h for u, and 2 h + 1 for v."""

    rows: sp.csr_matrix  # from the integers to what each gate's coordinate gains along its halfedge
    facing: Ints  # per gate: the same one as seen from the next triangle, or BORDER


def skeleton_of(chart: Chart) -> Skeleton | None:
    """None if an edge's vector is not whole, as on a border that the quads do not follow."""
    surface = chart.surface
    if (surface.curve[surface.twin == BORDER] == NO_CURVE).any():
        return None
    paths = _ways_to_pinned(surface, chart.pinned)
    passable = _corridors(surface, paths.link[paths.link >= 0])
    faces = np.flatnonzero(passable.reshape(-1, 3).all(axis=1))
    if not len(faces):
        return None
    halfedges = (3 * faces[:, None] + np.arange(3)).ravel()

    # An edge runs from the source of a halfedge's tail to the source of its head.
    walks = Walker(chart, paths, paths.link).walks(halfedges)
    to_sources = path_sums(chart, len(halfedges), walks.rows, walks.halfedges, walks.factors)
    along = path_sums(chart, len(halfedges), np.arange(len(halfedges)), halfedges, np.ones(len(halfedges), complex))
    following = np.searchsorted(halfedges, surface.following[halfedges])
    rows, whole = on_integers(chart, real_form(along + to_sources[following] - to_sources))
    if not whole.all():
        return None
    rows.eliminate_zeros()
    return Skeleton(rows.astype(np.int64), _facing_gates(chart, passable, halfedges))


def _ways_to_pinned(surface: Surface, pinned: Mask) -> Paths:
    """Their links are halfedges."""
    border = np.flatnonzero(surface.twin == BORDER)
    # Paths grow from the sources, so the way along a border halfedge is found by a link that runs against it.
    tails = np.append(surface.tail, surface.head[border])
    heads = np.append(surface.head, surface.tail[border])
    lengths = np.append(surface.lengths, _ALONG_BORDERS * surface.lengths[border])
    lengths[border] = surface.lengths.sum()
    return Graph(len(surface.points), tails, heads, lengths).paths_to(np.flatnonzero(pinned))


def _corridors(surface: Surface, tree: Ints) -> Mask:
    """The halfedges that are off the `tree` and lead to no dead end, when faces are walked across them."""
    twin = surface.twin
    passable = np.ones(len(twin) + 1, bool)  # BORDER indexes the last
    passable[tree] = False
    passable[twin[tree]] = False
    exits = passable[:-1].reshape(-1, 3)
    faces = np.arange(len(exits))
    while len(faces):
        faces = faces[exits[faces].sum(axis=1) == 1]
        closing = 3 * faces + exits[faces].argmax(axis=1)
        passable[closing] = False
        passable[twin[closing]] = False
        faces = np.unique(twin[closing][twin[closing] != BORDER] // 3)
    return passable[:-1]


def _facing_gates(chart: Chart, passable: Mask, halfedges: Ints) -> Ints:
    """Walk down the corridor from each of the skeleton's `halfedges` to the next triangle."""
    twin = chart.surface.twin
    following = chart.surface.following
    place = np.full(len(twin), BORDER)
    place[halfedges] = np.arange(len(halfedges))
    arrivals = np.full(len(halfedges), BORDER)
    turns = np.zeros(len(halfedges), np.int64)
    walking = np.arange(len(halfedges))
    leaving = halfedges
    while len(walking):
        turns[walking] += chart.turn[leaving]
        entering = twin[leaving]
        arrivals[walking] = np.where(entering == BORDER, BORDER, place[entering])
        going = (entering != BORDER) & (arrivals[walking] == BORDER)
        walking = walking[going]
        first = following[entering[going]]
        leaving = np.where(passable[first], first, following[first])
    gates = 2 * arrivals[:, None] + (np.arange(2) ^ turns[:, None] % 2)
    return np.where(arrivals[:, None] == BORDER, BORDER, gates).ravel()
