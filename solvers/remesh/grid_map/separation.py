"""What the rounding is to do with neighbouring singularities and feature lines: keep them apart, and line them up.

The main component of the offset between two neighbouring sites must stay at least one. Where the other is small it had
better be zero: an edge loop that just misses a singularity, or its own start, winds on as a spiral.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Complexes, Floats
from ...mesh import topology
from ...optimize.mixed_integer.lattice import Combinations
from ..field.working_mesh import WorkingMesh
from .chart import Chart, nearest_axis, real_form
from .sites import Sites, on_integers, path_sums

_AROUND = 3  # the fewest edges in a closed loop
_ROUNDED_UP = 0.9  # an arc that needs 1.1 edges gets two
_REACH = 6.0  # in quads: sites further apart than this are not rounded together
_IN_LINE = np.radians(25)
_REWARD = (2.0, 0.05)  # for lining two sites up: a constant, and a factor on their squared distance
_FIELD_REACH = 3.0  # in quads: on shorter paths the field shows the way better than a map that may be folded


class Valued(NamedTuple):
    rows: sp.csr_matrix  # over the integers
    values: Floats


def site_offsets(chart: Chart, relaxed: Floats, working_mesh: WorkingMesh) -> Combinations:
    """`relaxed` is the map before rounding."""
    uvs = chart.corner_uvs(relaxed)
    sites = Sites(chart, uvs, working_mesh.relative_lengths)
    along = _along_features(chart, working_mesh)
    apart, aligned = _between_sites(chart, uvs, sites, working_mesh)
    bounded = _distinct(
        Valued(sp.vstack([along.rows, apart.rows], format="csr"), np.append(along.values, apart.values))
    )
    rewarded = _distinct(aligned)
    return Combinations(
        rows=sp.vstack([bounded.rows, rewarded.rows], format="csr"),
        bounds=np.append(bounded.values, np.full(len(rewarded.values), -np.inf)),
        rewards=np.append(np.zeros(len(bounded.values)), rewarded.values),
    )


def _distinct(valued: Valued) -> Valued:
    """Of rows equal but for their sign, the one of highest value stays, and of those the first."""
    rows, values = valued
    order = np.argsort(-values, kind="stable")
    fingerprints = np.abs(rows @ np.random.default_rng(0).integers(1, 1 << 40, rows.shape[1]))[order]
    distinct, first = np.unique(fingerprints, return_index=True)
    kept = order[np.sort(first[distinct != 0])]
    return Valued(rows[kept], values[kept])


def _along_features(chart: Chart, working_mesh: WorkingMesh) -> Valued:
    """Each stretch of a feature between pinned vertices keeps an edge, or more if it bends, and each loop three."""
    surface = chart.surface
    edges = chart.surface.curve_edges
    ends = np.column_stack([surface.tail[edges], surface.head[edges]])
    edge, end = np.nonzero(~chart.pinned[ends])
    labels = topology.components(len(edges) + len(chart.pinned), edge, len(edges) + ends[edge, end])[: len(edges)]
    stretches, stretch = topology.compact(labels)
    heading = nearest_axis(chart.field_edges[edges])
    rows, whole = on_integers(chart, real_form(path_sums(chart, len(stretches), stretch, edges, heading.conj()))[::2])
    edge, end = np.nonzero(chart.pinned[ends])
    first = np.full(len(stretches), len(chart.pinned))
    last = np.full(len(stretches), -1)
    np.minimum.at(first, stretch[edge], ends[edge, end])
    np.maximum.at(last, stretch[edge], ends[edge, end])
    bounds = np.where(first >= last, _AROUND, 1.0)
    # Of stretches with the same two ends, only the shortest may be a single edge.
    by_length = np.argsort(np.bincount(stretch, surface.lengths[edges], len(stretches)), kind="stable")
    shortest = by_length[np.unique(topology.edge_keys(first, last)[by_length], return_index=True)[1]]
    bounds = np.maximum(bounds, 2 - np.isin(np.arange(len(stretches)), shortest))
    needed = np.bincount(
        stretch, surface.lengths[edges] * working_mesh.fewest_edges[surface.curve[edges]], len(stretches)
    )
    bounds = np.maximum(bounds, np.floor(needed + _ROUNDED_UP))
    return Valued(rows[whole], bounds[whole])


def _between_sites(chart: Chart, uvs: Complexes, sites: Sites, working_mesh: WorkingMesh) -> tuple[Valued, Valued]:
    """Take a path across every edge between two sites' Voronoi cells, or from one cell around a limb into itself."""
    surface = chart.surface
    edges = chart.surface.smooth_halfedges
    edge_lengths = working_mesh.relative_lengths
    paths = sites.paths
    crossing = edges[edges < surface.twin[edges]]
    tail = surface.tail[crossing]
    head = surface.head[crossing]
    lengths = paths.distance[tail] + paths.distance[head] + edge_lengths[crossing]
    far_end = surface.following[crossing]
    offsets = uvs[far_end] + sites.offsets[far_end] - uvs[crossing] - sites.offsets[crossing]
    loop = paths.source[tail] == paths.source[head]
    # All paths between two points that are alike give one offset, so one of them is enough to line those points up.
    in_line = np.abs(np.angle(offsets / nearest_axis(offsets))) < _IN_LINE
    # Lining a singularity up with a feature's corner would often put it onto the feature.
    may_align = loop | ~(surface.on_curve[paths.source[tail]] | surface.on_curve[paths.source[head]])
    in_line = np.flatnonzero(in_line & may_align)
    wanted = np.abs(offsets) < _REACH
    wanted[in_line[np.unique(np.abs(offsets[in_line]).round(6), return_index=True)[1]]] = True
    near = np.flatnonzero(wanted & ~(loop & (np.abs(offsets) < 1e-6)))
    near = near[np.argsort(lengths[near], kind="stable")]
    crossing = crossing[near]
    mapped = offsets[near]
    loop = loop[near]
    lengths = lengths[near]

    back = sites.walks(crossing)
    ahead = sites.walks(surface.following[crossing])
    row_of = np.concatenate([np.arange(len(near)), back.rows, ahead.rows])
    along = np.concatenate([crossing, back.halfedges, ahead.halfedges])
    factor = np.concatenate([np.ones(len(near)), -back.factors, ahead.factors])
    by_field = np.zeros(len(near), complex)
    np.add.at(by_field, row_of, factor * chart.field_edges[along])
    offsets = np.where(lengths < _FIELD_REACH, by_field, mapped)
    heading = nearest_axis(offsets)
    steps = path_sums(chart, len(near), row_of, along, factor * heading.conj()[row_of])
    rows, whole = on_integers(chart, real_form(steps))
    # A loop that comes back turned has gone around a singularity, not around a limb.
    whole = whole.reshape(-1, 2) & (~loop | (back.arrivals == ahead.arrivals))[:, None]
    apart = np.flatnonzero(whole[:, 0] & (np.abs(mapped) < _REACH))
    aligned = np.flatnonzero(whole[:, 1] & may_align[near] & (np.abs(np.angle(offsets / heading)) < _IN_LINE))
    rewards = _REWARD[0] + _REWARD[1] * np.abs(mapped[aligned]) ** 2
    # A path from a mirror plane back to it is half of a loop around a limb.
    half_loop = (working_mesh.planes[paths.source[tail]] & working_mesh.planes[paths.source[head]])[near] != 0
    half_loop &= ~(chart.pinned[paths.source[tail]] | chart.pinned[paths.source[head]])[near]
    bounds = np.select([loop, half_loop], [_AROUND, 2.0], 1.0)
    return Valued(rows[2 * apart], bounds[apart]), Valued(rows[2 * aligned + 1], rewards)
