"""Islands that lie over themselves. One without flipped triangles does so only if its border crosses itself."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ..core.arrays import Complexes, Ints, Mask
from ..mesh import topology
from .atlas import Chart
from .cuts import parted

_TOUCHING = 1e-3  # of the two sides' lengths: a shallower crossing is the two lips of a closed cut
_MAX_ROUNDS = 12  # each halves the islands that overlap


def crossings(chart: Chart, uv: Complexes) -> Ints:
    """The pairs (p, 2) of an island's border halfedges that cross."""
    border, tails, heads = chart.border
    tails, heads = uv[tails], uv[heads]
    sides, middles = heads - tails, (tails + heads) / 2
    lengths = np.abs(sides)
    places = np.column_stack([middles.real, middles.imag, chart.islands[border // 3] * 2 * lengths.max()])
    near = KDTree(places).query_ball_point(places, lengths, return_sorted=False)  # The longer finds the shorter.
    one, other = np.repeat(np.arange(len(border)), [len(found) for found in near]), np.concatenate(near)

    def straddles(a: Ints, b: Ints) -> Mask:
        left, right = ((sides[a].conj() * (ends[b] - tails[a])).imag for ends in (tails, heads))
        return (left * right < 0) & (np.minimum(np.abs(left), np.abs(right)) > _TOUCHING * lengths[a] * lengths[b])

    return border[np.column_stack([one, other])[straddles(one, other) & straddles(other, one)]]


def split_overlaps(chart: Chart, uv: Complexes, allowed: Mask, cuttable: Mask) -> tuple[Chart, Complexes, Mask]:
    """Part the overlapping islands made of `allowed` triangles; return the chart, its map and the halfedges cut.

    Each is parted midway between two places that meet. The pieces keep their shapes, so nothing needs solving again.
    """
    corners, cuts = uv[chart.triangles], np.zeros(len(chart.twin), bool)
    for _ in range(_MAX_ROUNDS):
        pairs = crossings(chart, uv) // 3
        if not len(pairs := pairs[allowed[pairs[:, 0]]]):
            break
        inner, centres = np.flatnonzero(chart.twin != topology.BORDER), corners.mean(axis=1)
        here, there = inner // 3, chart.twin[inner] // 3
        steps = np.abs(centres[here] - centres[there]) * np.where(cuttable[inner], 1, 1e-9)  # Polygons stay whole.
        graph = sp.csr_matrix((steps, (here, there)), (len(centres),) * 2)
        seeds = pairs[np.unique(chart.islands[pairs[:, 0]], return_index=True)[1]]
        nearest = dijkstra(graph, indices=seeds.ravel(), min_only=True, return_predecessors=True)[2]
        between = np.zeros_like(cuts)
        between[inner] = (nearest[here] != nearest[there]) & cuttable[inner]
        cuts |= between
        chart = parted(chart.shapes, chart.twin, between)
        uv = topology.owners(chart.triangles, corners)
    return chart, uv, cuts
