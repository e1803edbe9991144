"""Parting a mesh into islands along its seams, and cutting those that could not lie flat otherwise."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from ..core.arrays import Complexes, Floats, Ints, Mask
from ..core.cholesky import Cholesky
from ..mesh import topology
from ..mesh.topology import BORDER
from .atlas import Atlas

# A cut is made to each place that a conformal map would shrink or swell by more than this logarithm.
_TOLERATED_SCALE = 0.35
_MAX_BRANCHES = 24


class Islands(NamedTuple):
    atlas: Atlas
    closed: int  # the islands that had no border
    handles: int
    cuts: Mask  # the halfedges that were cut for these


def make_islands(shapes: Complexes, twin: Ints, seams: Mask, cuttable: Mask) -> Islands:
    """Cut along the halfedges `seams`, then along `cuttable` ones until each island is a disc with or without holes."""
    atlas = parted(shapes, twin, seams)
    count = atlas.islands.max() + 1
    border = atlas.twin == BORDER
    sides, loop = topology.border_loops(atlas.triangles, atlas.twin)
    loops = np.bincount(topology.owners(loop, atlas.islands[sides // 3]), minlength=count)
    halfedge_islands = np.repeat(atlas.islands, 3)
    edges = np.bincount(halfedge_islands, 1 + border).astype(int) // 2
    handles = (2 - loops - np.bincount(atlas.vertex_islands) + edges - np.bincount(atlas.islands)) // 2
    cuts = np.zeros(len(twin), bool)
    for island in np.flatnonzero((handles > 0) | (loops == 0)):
        own = halfedge_islands == island
        _, alone = atlas.subset(atlas.islands == island)
        cuts[own] = _Cutter(alone, cuttable[own]).cut(handles[island] > 0)
    if cuts.any():
        atlas = parted(shapes, atlas.twin, cuts)
    return Islands(atlas, int((loops == 0).sum()), int(handles.sum()), cuts)


def parted(shapes: Complexes, twin: Ints, cut: Mask) -> Atlas:
    """The atlas of triangles that are joined by `twin`, except along `cut`."""
    cut = (cut | cut[twin]) & (twin != BORDER)
    triangles = topology.fans(twin, 3, cut)
    # A cut of a single edge parts neither of its ends, and so stays shut.
    tails = triangles.ravel()
    heads = topology.heads(triangles)
    twin = np.where((tails == heads[twin]) & (heads == tails[twin]), twin, BORDER)
    return Atlas(triangles, shapes, twin, topology.face_parts(twin, 3))


class _Cutter:
    """Cuts one island along shortest paths."""

    def __init__(self, atlas: Atlas, cuttable: Mask) -> None:
        self._atlas = atlas
        self._cuttable = cuttable
        self._tails = atlas.triangles.ravel()
        self._heads = topology.heads(atlas.triangles)
        self._keys = topology.edge_keys(self._tails, self._heads)
        # The diagonals of polygons are left in for a graph that is always connected, but no short path takes them.
        costs = np.where(cuttable, atlas.lengths, atlas.lengths.sum())
        self._graph = sp.csr_matrix((costs, (self._tails, self._heads)), (atlas.vertex_count,) * 2)
        self._cuts: list[tuple[int, int]] = []

    def cut(self, has_handles: bool) -> Mask:
        if has_handles:
            self._cut_handles()
        else:
            self._cut_across()
        if (self._atlas.twin != BORDER).all():
            self._cut_to_extremities()
        return np.isin(self._keys, topology.edge_keys(*np.array(self._cuts).T))

    def _paths(self, sources: Ints | list[int]) -> tuple[Floats, Ints]:
        distances, predecessors, _ = dijkstra(self._graph, False, sources, return_predecessors=True, min_only=True)
        return distances, predecessors

    def _follow(self, vertex: int, predecessors: Ints) -> None:
        while predecessors[vertex] >= 0:
            before = int(predecessors[vertex])
            self._cuts.append((vertex, before))
            vertex = before

    def _cut_across(self) -> None:
        """From one end of the island to the other."""
        distances, _ = self._paths([0])
        start = int(distances.argmax())
        distances, predecessors = self._paths([start])
        end = int(distances.argmax())
        self._follow(end, predecessors)
        if len(self._cuts) == 1:
            onward = self._heads[(self._tails == end) & (self._heads != start) & self._cuttable]
            self._cuts.append((end, int(onward[0])))

    def _cut_handles(self) -> None:
        """Two loops for each handle: the shortest through one vertex (Erickson and Whittlesey 2005)."""
        atlas = self._atlas
        tails = self._tails
        heads = self._heads
        distances, predecessors = self._paths([0])
        border = atlas.twin == BORDER
        rims = topology.components(atlas.vertex_count, tails[border], heads[border])
        in_tree = (predecessors[tails] == heads) | (predecessors[heads] == tails)
        sides = np.flatnonzero(~in_tree & (border | (np.arange(len(tails)) < atlas.twin)))
        # The faces, and one more for each hole, are joined across the edges whose loops would be the longest.
        loops = distances[tails[sides]] + distances[heads[sides]] + atlas.lengths[sides]
        sides = sides[np.lexsort((-loops, ~border[sides], self._cuttable[sides]))]
        beyond = np.where(border[sides], len(atlas.triangles) + rims[tails[sides]], atlas.twin[sides] // 3)
        # Each edge is a node between its faces, since two faces may share several.
        nodes = len(atlas.triangles) + atlas.vertex_count + np.arange(len(sides))
        costs = np.append(np.full(len(sides), 0.5), 1 + np.arange(len(sides)))
        dual = sp.csr_matrix((costs, (np.tile(nodes, 2), np.append(sides // 3, beyond))), (nodes[-1] + 1,) * 2)
        tree = minimum_spanning_tree(dual).tocoo()
        for side in np.delete(sides, tree.data[tree.data >= 1].astype(int) - 1):
            self._cuts.append((tails[side], heads[side]))
            self._follow(tails[side], predecessors)
            self._follow(heads[side], predecessors)

    def _cut_to_extremities(self) -> None:
        """The logarithm of a conformal map's scale solves a Poisson equation with the curvature on the right."""
        atlas = self._atlas
        stiffness = atlas.assemble(
            (atlas.slopes[:, :, None] * (atlas.slopes.conj() * atlas.areas[:, None])[:, None]).real
        )
        angles = np.angle((atlas.shapes[:, [2, 0, 1]] - atlas.shapes) / (atlas.shapes[:, [1, 2, 0]] - atlas.shapes))
        curvatures = 2 * np.pi - np.bincount(self._tails, angles.ravel())
        for _ in range(_MAX_BRANCHES):
            on_cut = np.unique(self._cuts)
            rest = np.setdiff1d(np.arange(atlas.vertex_count), on_cut)
            scales = np.abs(Cholesky(stiffness[rest][:, rest]).solve(curvatures[rest]))
            if scales.max(initial=0) < _TOLERATED_SCALE:
                break
            _, predecessors = self._paths(on_cut)
            self._follow(int(rest[scales.argmax()]), predecessors)
