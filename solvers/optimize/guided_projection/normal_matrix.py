"""The sparse normal matrix J^T W J, in a pattern that is laid out once.

It is summed in 3 by 3 blocks, one for each pair of coupled nodes (see `Variables`): those are a ninth as many to
find and to look up as the pairs of variables.
"""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Floats, Ints
from ...core.jit import kernel
from .terms import Linearisation
from .variables import Variables

_FIXED = -1  # the node of a variable that is not an unknown


class NormalMatrix:
    """A sum over the `free` variables. `couplings` are the starts and columns of rows that cover all that are added."""

    def __init__(self, variables: Variables, couplings: Sequence[tuple[Ints, Ints]]) -> None:
        self.free = np.flatnonzero(~variables.fixed)
        size = len(self.free)
        opens_node = np.diff(variables.nodes[self.free], prepend=-1) > 0
        node_starts = np.append(np.flatnonzero(opens_node), size)
        nodes = np.cumsum(opens_node) - 1
        self._nodes = np.full(len(variables.x), _FIXED, np.int32)
        self._components = np.full(len(variables.x), _FIXED, np.int32)
        self._nodes[self.free] = nodes
        self._components[self.free] = np.arange(size) - node_starts[nodes]
        self._links = links = _links(couplings, self._nodes, len(node_starts) - 1)
        self._blocks = np.zeros((links.nnz, 3, 3))
        starts = np.zeros(size + 1, np.int32)
        rows = np.empty(self._blocks.size, np.int32)
        sources = np.empty(self._blocks.size, np.int32)
        _lay_out(node_starts, links.indptr, links.indices, starts, rows, sources)
        self._sources = sources[: starts[-1]]
        self._matrix = sp.csc_matrix((np.zeros(starts[-1]), rows[: starts[-1]], starts), (size, size))

    def clear(self) -> None:
        self._blocks.fill(0)

    def add(self, rows: Linearisation, weights: Floats) -> None:
        links = self._links
        _add_rows(
            rows.starts,
            rows.columns,
            rows.derivatives,
            weights,
            self._nodes,
            self._components,
            links.indptr,
            links.indices,
            self._blocks,
        )

    def lower(self, damping: Floats) -> sp.csc_matrix:
        """The lower triangle in sorted columns, with `damping`, given for all variables, added to its diagonal."""
        _gather(self._blocks.ravel(), self._sources, self._matrix.data)
        self._matrix.data[self._matrix.indptr[:-1]] += damping[self.free]
        return self._matrix


def _links(couplings: Sequence[tuple[Ints, Ints]], nodes: Ints, count: int) -> sp.csr_matrix:
    """For each node, itself and the later nodes that share a row with it, in order."""
    pairs = [np.tile(np.arange(count, dtype=np.int32), (2, 1))]
    for starts, columns in couplings:
        row_starts = starts.astype(np.int32, copy=False)
        row_nodes = nodes.take(columns)
        pair_count = _list_pairs(row_starts, row_nodes, np.empty((2, 0), np.int32))
        listed = np.empty((2, pair_count), np.int32)
        _list_pairs(row_starts, row_nodes, listed)
        pairs.append(listed)
    earlier, later = np.hstack(pairs)
    return sp.csr_matrix((np.ones(len(later), bool), (earlier, later)), (count, count))


@kernel
def _list_pairs(starts: Ints, nodes: Ints, pairs: Ints) -> int:
    """Count the pairs of nodes that share a row, some more than once, and write them to `pairs` if it has room."""
    count = 0
    for function in range(len(starts) - 1):
        first = starts[function]
        end = starts[function + 1]
        for one in range(first, end):
            if nodes[one] == _FIXED or (one > first and nodes[one] == nodes[one - 1]):
                continue
            for other in range(first, end):
                if nodes[other] > nodes[one] and (other == first or nodes[other] != nodes[other - 1]):
                    if count < pairs.shape[1]:
                        pairs[0, count] = nodes[one]
                        pairs[1, count] = nodes[other]
                    count += 1
    return count


@kernel
def _lay_out(node_starts: Ints, link_starts: Ints, linked: Ints, starts: Ints, rows: Ints, sources: Ints) -> None:
    """Write the `starts` and `rows` of the lower triangle, and where among the blocks each entry is summed."""
    slot = 0
    for node in range(len(node_starts) - 1):
        for column in range(node_starts[node], node_starts[node + 1]):
            for link in range(link_starts[node], link_starts[node + 1]):
                top = node_starts[linked[link]]
                end = node_starts[linked[link] + 1]
                for place in range(max(column, top), end):
                    rows[slot] = place
                    sources[slot] = 9 * link + 3 * (column - node_starts[node]) + place - top
                    slot += 1
            starts[column + 1] = slot


@kernel
def _gather(values: Floats, sources: Ints, gathered: Floats) -> None:
    for slot in range(len(sources)):
        gathered[slot] = values[sources[slot]]


@kernel
def _add_rows(
    starts: Ints,
    columns: Ints,
    derivatives: Floats,
    weights: Floats,
    nodes: Ints,
    components: Ints,
    link_starts: Ints,
    linked: Ints,
    blocks: Floats,
) -> None:
    """Add J^T W J to the `blocks`."""
    longest = 0
    for function in range(len(weights)):
        longest = max(longest, starts[function + 1] - starts[function])
    members = np.empty(longest, np.int32)  # a function's nodes
    slopes = np.empty((longest, 3))  # and its gradient at each
    for function in range(len(weights)):
        weight = weights[function]
        count = 0
        if weight == 0:
            continue
        for entry in range(starts[function], starts[function + 1]):
            column = columns[entry]
            if nodes[column] == _FIXED:
                continue
            if count == 0 or nodes[column] != members[count - 1]:
                members[count] = nodes[column]
                slopes[count, 0] = 0.0
                slopes[count, 1] = 0.0
                slopes[count, 2] = 0.0
                count += 1
            slopes[count - 1, components[column]] += derivatives[entry]
        for one in range(count):
            a = weight * slopes[one, 0]
            b = weight * slopes[one, 1]
            c = weight * slopes[one, 2]
            for other in range(count):
                if members[other] >= members[one]:
                    link = link_starts[members[one]]
                    while linked[link] < members[other]:
                        link += 1
                    for j in range(3):
                        slope = slopes[other, j]
                        blocks[link, 0, j] += a * slope
                        blocks[link, 1, j] += b * slope
                        blocks[link, 2, j] += c * slope
