"""What a seam costs along each edge, and the cheapest seams between vertices."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...mesh import topology
from ..atlas import Atlas
from .loops import cheapest_paths

BARRED = 1e4  # The diagonals of polygons keep the graph connected, but no path takes one if it has a choice.


class Terrain(NamedTuple):
    """By halfedge. Lengths are shares of the root of the whole area."""

    costs: Floats  # the length, less where a seam would hardly be seen; BARRED inside a polygon
    turn_costs: Floats  # of a right angle on the way into it
    directions: Floats  # (3 m, 3)

    @property
    def cuttable(self) -> Mask:
        return self.costs < BARRED

    def subset(self, triangles: Ints) -> Terrain:
        halfedges = halfedges_of(triangles)
        return Terrain(self.costs[halfedges], self.turn_costs[halfedges], self.directions[halfedges])


def halfedges_of(triangles: Ints) -> Ints:
    return (3 * triangles[:, None] + np.arange(3)).ravel()


class Tree(NamedTuple):
    """For each vertex, the cheapest way from the sources. These have the parent -1."""

    totals: Floats
    parents: Ints
    halfedges: Ints  # along the edge to the parent

    def path(self, vertex: int, until: Mask | None = None) -> list[int]:
        """The vertices from `vertex` to its source, or to the first of `until`, without that last one."""
        vertices = []
        while self.parents[vertex] >= 0 and (until is None or not until[vertex]):
            vertices.append(vertex)
            vertex = self.parents[vertex]
        return vertices


class Roads:
    """The edges of an atlas. Following a border needs no cut, and is all but free."""

    def __init__(self, atlas: Atlas, terrain: Terrain) -> None:
        border, border_tails, border_heads = atlas.border
        tails = np.append(atlas.triangles, border_heads)
        order = np.argsort(tails, kind="stable")
        self._tails = tails[order]
        self._heads = np.append(topology.heads(atlas.triangles), border_tails)[order].astype(np.int64)
        self._halfedges = np.append(np.arange(atlas.triangles.size), border)[order]
        self._starts = np.searchsorted(self._tails, np.arange(atlas.vertex_count + 1))
        is_open = atlas.twin[self._halfedges] == topology.BORDER
        self._costs = np.where(is_open, 0.01 * atlas.lengths[self._halfedges], terrain.costs[self._halfedges])
        self._turn_costs = np.where(is_open, 0, terrain.turn_costs[self._halfedges])
        self._directions = terrain.directions[self._halfedges]
        self._directions[order >= atlas.triangles.size] *= -1

    def tree(self, sources: Ints, ends: Mask | None = None) -> Tree:
        """No path leads on from one of the `ends`."""
        totals, links = cheapest_paths(
            self._starts,
            self._heads,
            self._costs,
            self._directions,
            self._turn_costs,
            np.ascontiguousarray(sources, np.int64),
            np.zeros(len(self._starts) - 1, bool) if ends is None else ends,
        )
        return Tree(totals, np.where(links < 0, -1, self._tails[links]), self._halfedges[links])
