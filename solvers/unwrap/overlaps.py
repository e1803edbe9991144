"""Islands that lie over themselves. One without flipped triangles does so only if its border crosses itself."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ..core.arrays import Complexes, Ints, Mask
from ..mesh import topology
from .atlas import Atlas, parted

_TOUCHING = 1e-3  # of the two sides' lengths: a shallower crossing is the two lips of a closed cut
_MAX_ROUNDS = 12  # each halves the islands that overlap


def crossings(atlas: Atlas, uv: Complexes) -> Ints:
    """The pairs (p, 2) of an island's border halfedges that cross."""
    border, tails, heads = atlas.border
    tails = uv[tails]
    heads = uv[heads]
    sides = heads - tails
    middles = (tails + heads) / 2
    lengths = np.abs(sides)
    places = np.column_stack([middles.real, middles.imag, atlas.islands[border // 3] * 2 * lengths.max()])
    near = KDTree(places).query_ball_point(places, lengths, return_sorted=False)  # The longer finds the shorter.
    one = np.repeat(np.arange(len(border)), [len(found) for found in near])
    other = np.concatenate(near)

    def straddles(a: Ints, b: Ints) -> Mask:
        left, right = ((sides[a].conj() * (ends[b] - tails[a])).imag for ends in (tails, heads))
        return (left * right < 0) & (np.minimum(np.abs(left), np.abs(right)) > _TOUCHING * lengths[a] * lengths[b])

    return border[np.column_stack([one, other])[straddles(one, other) & straddles(other, one)]]


def split_overlaps(atlas: Atlas, uv: Complexes, allowed: Mask, cuttable: Mask) -> tuple[Atlas, Complexes]:
    """Part the overlapping islands made of `allowed` triangles; return the atlas and its map.

    Each is parted midway between two places that meet. The pieces keep their shapes, so nothing needs solving again.
    """
    corners = uv[atlas.triangles]
    for _ in range(_MAX_ROUNDS):
        pairs = crossings(atlas, uv) // 3
        pairs = pairs[allowed[pairs[:, 0]]]
        if not len(pairs):
            break
        inner = np.flatnonzero(atlas.twin != topology.BORDER)
        centres = corners.mean(axis=1)
        here = inner // 3
        there = atlas.twin[inner] // 3
        steps = np.abs(centres[here] - centres[there]) * np.where(cuttable[inner], 1, 1e-9)  # Polygons stay whole.
        graph = sp.csr_matrix((steps, (here, there)), (len(centres),) * 2)
        seeds = pairs[np.unique(atlas.islands[pairs[:, 0]], return_index=True)[1]]
        _, _, nearest = dijkstra(graph, indices=seeds.ravel(), min_only=True, return_predecessors=True)
        between = np.zeros(len(atlas.twin), bool)
        between[inner] = (nearest[here] != nearest[there]) & cuttable[inner]
        atlas = parted(atlas.shapes, atlas.twin, between)
        uv = topology.owners(atlas.triangles, corners)
    return atlas, uv
