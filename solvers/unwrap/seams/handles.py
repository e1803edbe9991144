"""Cuts that open an island's handles, without which it cannot lie flat at all."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree

from ...core.arrays import Mask
from ...mesh import topology
from ..atlas import Atlas
from .paths import Roads, Terrain


def cuts_through_handles(atlas: Atlas, terrain: Terrain) -> Mask:
    """Two loops for each handle of one island: the cheapest through one vertex (Erickson and Whittlesey 2005)."""
    tails = atlas.triangles.ravel()
    heads = topology.heads(atlas.triangles)
    border = atlas.twin == topology.BORDER
    root = tails[np.argmin(terrain.costs / atlas.lengths)]
    tree = Roads(atlas, terrain).tree(np.array([root]))
    rims = topology.components(atlas.vertex_count, tails[border], heads[border])
    in_tree = np.zeros(len(tails), bool)
    in_tree[tree.halfedges[tree.parents >= 0]] = True
    in_tree |= in_tree[atlas.twin] & ~border
    sides = np.flatnonzero(~in_tree & (border | (np.arange(len(tails)) < atlas.twin)))
    # The faces, and one more for each hole, are joined across the edges whose loops would be the dearest.
    loops = tree.totals[tails[sides]] + tree.totals[heads[sides]] + terrain.costs[sides]
    sides = sides[np.lexsort((-loops, ~border[sides], terrain.cuttable[sides]))]
    beyond = np.where(border[sides], len(atlas.triangles) + rims[tails[sides]], atlas.twin[sides] // 3)
    # Each edge is a node between its faces, since two faces may share several.
    nodes = len(atlas.triangles) + atlas.vertex_count + np.arange(len(sides))
    costs = np.append(np.full(len(sides), 0.5), 1 + np.arange(len(sides)))
    dual = sp.csr_matrix((costs, (np.tile(nodes, 2), np.append(sides // 3, beyond))), (nodes[-1] + 1,) * 2)
    dual_tree = minimum_spanning_tree(dual).tocoo()
    cuts = np.zeros(len(tails), bool)
    for side in np.delete(sides, dual_tree.data[dual_tree.data >= 1].astype(int) - 1):
        cuts[side] = True
        cuts[tree.halfedges[tree.path(tails[side]) + tree.path(heads[side])]] = True
    return cuts
