"""Cuts to the places that a flat map would crush or swell: fingertips, ears, corners, the far end of a tube.

The logarithm of a conformal map's scale solves a Poisson equation with the curvature on the right, and is zero along
the cuts. So one solve shows where the next cuts must lead, without flattening anything. A hole counts as filled: its
rim has one scale, and the curvature that a lid on it would have. One missing face then changes nothing.
"""

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Floats, Ints, Mask
from ...core.cholesky import Cholesky
from ...core.progress import Progress
from ...mesh import topology
from ..atlas import Atlas
from .paths import Roads, Terrain

_SPREAD = 0.16  # the deviation of the logarithm over an island that is tolerated: a stretch of about 1.02
_PEAK = 0.9  # and its greatest value, which catches thin limbs of little area
_SUMMIT = 0.6  # of an island's highest peak: every hill above this gets a cut in the same round
_FUNNEL = 1.0  # radians of curvature: a hole with more is the mouth of a tube, and is cut to in any case
_HELD = 1e9  # stiffnesses, where a triangle's is about one
_RIM = 1e4
_MAX_ROUNDS = 16


def cuts_to_cones(atlas: Atlas, terrain: Terrain, leeway: float, progress: Progress) -> Mask:
    """The halfedges to cut, in islands without handles. `leeway` is a factor on all that is tolerated."""
    islands = atlas.vertex_islands
    rims, held = _rims(atlas)
    held[_hidden_vertices(atlas, terrain)[np.bincount(islands, held) == 0]] = True
    curvatures = _curvatures(atlas, rims)
    on_rim = rims >= 0
    funnels = on_rim & (np.abs(np.bincount(rims + 1, curvatures)) > leeway**2 * _FUNNEL)[rims + 1]
    masses: Floats = np.bincount(atlas.triangles.ravel(), np.repeat(atlas.areas, 3))
    masses /= np.bincount(islands, masses)[islands]
    stiffness = _stiffness(atlas)
    diagonal = stiffness.diagonal()
    roads = Roads(atlas, terrain)
    factor = Cholesky()
    cuts = np.zeros(len(atlas.twin), bool)
    for round_ in range(_MAX_ROUNDS):
        progress("Choosing seams", round_ / (round_ + 4))
        stiffness.setdiag(diagonal * (1 + _HELD * held))
        factor.refactor(stiffness)
        scales = factor.solve(curvatures) * ~held
        deviations = scales - np.bincount(islands, masses * scales)[islands]
        uneven = np.bincount(islands, masses * deviations**2) > (leeway * _SPREAD) ** 2
        heights = np.maximum(np.abs(scales), 1.01 * _PEAK * (funnels & ~held))
        tips = _summits(atlas, heights, uneven)
        if not len(tips):
            break
        tree = roads.tree(np.flatnonzero(held))
        for tip in tips:
            path = tree.path(tip, until=held)
            cuts[tree.halfedges[path]] = True
            held[path] = True
        held |= on_rim & (np.bincount(rims + 1, held) > 0)[rims + 1]
    return cuts


def _rims(atlas: Atlas) -> tuple[Ints, Mask]:
    """Each vertex's border loop, or -1, and whether that is its island's longest."""
    sides, loops = topology.border_loops(atlas.triangles, atlas.twin)
    rims = np.full(atlas.vertex_count, -1)
    rims[atlas.border.tails] = loops
    ranking = np.argsort(np.bincount(loops, atlas.lengths[sides]), kind="stable")
    longest = np.full(atlas.islands.max() + 1, -2)
    longest[topology.owners(loops, atlas.islands[sides // 3])[ranking]] = ranking
    return rims, rims == longest[atlas.vertex_islands]


def _hidden_vertices(atlas: Atlas, terrain: Terrain) -> Ints:
    """For each island, the vertex from which seams are cheapest."""
    tails = atlas.triangles.ravel()
    cuttable = terrain.cuttable
    rates = np.bincount(tails, terrain.costs * cuttable) / np.bincount(tails, atlas.lengths * cuttable)
    return _greatest(-rates, atlas.vertex_islands)


def _greatest(values: Floats, labels: Ints) -> Ints:
    """For each label that occurs, the place of its greatest value."""
    order = np.lexsort((-values, labels))
    return order[np.flatnonzero(np.diff(labels[order], prepend=-1))]


def _curvatures(atlas: Atlas, rims: Ints) -> Floats:
    angles = np.angle((atlas.shapes[:, [2, 0, 1]] - atlas.shapes) / (atlas.shapes[:, [1, 2, 0]] - atlas.shapes))
    full = np.where(rims < 0, 2 * np.pi, np.pi + 2 * np.pi / np.bincount(rims + 1)[rims + 1])
    return full - np.bincount(atlas.triangles.ravel(), angles.ravel())


def _stiffness(atlas: Atlas) -> sp.csr_matrix:
    """The cotangent Laplacian, with stiff springs along the borders."""
    blocks = (atlas.slopes[:, :, None] * (atlas.slopes.conj() * atlas.areas[:, None])[:, None]).real.copy()
    triangles, tails = np.divmod(atlas.border.halfedges, 3)
    heads = (tails + 1) % 3
    for row, column, sign in ((tails, tails, 1), (heads, heads, 1), (tails, heads, -1), (heads, tails, -1)):
        blocks[triangles, row, column] += sign * _RIM
    return atlas.assemble(blocks)


def _summits(atlas: Atlas, heights: Floats, uneven: Mask) -> Ints:
    """The top of each high hill, in the islands that are `uneven` or have too high a peak."""
    islands = atlas.vertex_islands
    highest = heights[_greatest(heights, islands)]
    levels = np.where(uneven, _SUMMIT * highest, np.maximum(_SUMMIT * highest, _PEAK))
    high = heights > levels[islands]
    tails = atlas.triangles.ravel()
    heads = topology.heads(atlas.triangles)
    within = high[tails] & high[heads]
    hills = topology.components(len(high), tails[within], heads[within])
    return np.flatnonzero(high)[_greatest(heights[high], hills[high])]
