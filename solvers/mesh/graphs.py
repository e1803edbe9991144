"""Trees and shortest paths on graphs given as lists of links."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order, dijkstra

from ..core.arrays import Floats, Ints, pair_keys
from .topology import components, edge_keys


class Paths(NamedTuple):
    """For each node, the way to its nearest source. Sources and unreached nodes are their own source and parent."""

    distance: Floats
    source: Ints
    parent: Ints
    link: Ints  # to the parent, or -1


class Graph:
    """Directed links from `tails` to `heads`; each must have a reverse of the same length."""

    def __init__(self, count: int, tails: Ints, heads: Ints, lengths: Floats) -> None:
        keys = pair_keys(tails, heads, count)
        self._keys, self._links = np.unique(keys, return_index=True)
        kept = self._links
        self._matrix = sp.csr_matrix((lengths[kept].clip(min=1e-300), (tails[kept], heads[kept])), (count, count))

    def paths_to(self, sources: Ints, limit: float = np.inf) -> Paths:
        distance, parent, source = dijkstra(
            self._matrix, indices=sources, return_predecessors=True, min_only=True, limit=limit
        )
        nodes = np.arange(len(parent))
        link = np.full(len(parent), -1)
        inner = parent >= 0
        link[inner] = self._links[np.searchsorted(self._keys, pair_keys(nodes[inner], parent[inner], len(parent)))]
        return Paths(distance, np.where(inner, source, nodes), np.where(inner, parent, nodes), link)


def spanning_forest(count: int, first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """Each node's parent and the undirected link to it; a root is its own parent, by link -1."""
    roots = np.unique(components(count, first, second), return_index=True)[1]
    ends = np.concatenate([first, np.full(len(roots), count)]), np.concatenate([second, roots])
    parent = breadth_first_order(sp.csr_matrix((np.ones(len(ends[0])), ends), (count + 1,) * 2), count, False)[1][:-1]
    inner = np.flatnonzero(parent != count)
    keys = edge_keys(first, second)
    order = np.argsort(keys)
    link = np.full(count, -1)
    link[inner] = order[np.searchsorted(keys[order], edge_keys(inner, parent[inner]))]
    parent[roots] = roots
    return parent, link


def sums_to_root(parent: Ints, values: Floats) -> Floats:
    """The sum of `values` over each node and its ancestors. A root's value must be zero."""
    while not np.array_equal(grandparent := parent[parent], parent):
        values = values + values[parent]
        parent = grandparent
    return values
