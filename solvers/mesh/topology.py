"""Connectivity of meshes whose faces all have k corners, as flat arrays.

Halfedge h = k f + i runs from corner i of face f to the next corner. It also stands for the corner at its tail.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Ints, Mask
from ..core.jit import bare_helper, kernel

BORDER = -1


class Shape(NamedTuple):
    """What a remeshing must keep of a manifold surface."""

    parts: int
    border_loops: int
    euler: int


def following(faces: Ints) -> Ints:
    """The next halfedge around each halfedge's face."""
    return heads(np.arange(faces.size).reshape(faces.shape))


def heads(faces: Ints) -> Ints:
    return np.concatenate([faces[:, 1:], faces[:, :1]], axis=1).ravel()


def edge_keys(first: Ints, second: Ints) -> Ints:
    """One number for each unordered pair of indices."""
    return (np.minimum(first, second).astype(np.int64) << 32) | np.maximum(first, second)


def equal_pairs(keys: Ints) -> tuple[Ints, Ints]:
    """The two places of each key that occurs exactly twice."""
    order = np.argsort(keys, kind="stable")
    same = np.concatenate([[False], np.diff(keys[order]) == 0, [False]])
    starts = np.flatnonzero(same[1:-1] & ~same[:-2] & ~same[2:])
    return order[starts], order[starts + 1]


def pairing(count: int, first: Ints, second: Ints) -> Ints:
    """An array of twins in which `first` and `second` point to each other and the rest are BORDER."""
    twin = np.full(count, BORDER)
    twin[first] = second
    twin[second] = first
    return twin


def twins(faces: Ints, edges: Ints | None = None) -> Ints:
    """The opposite of each halfedge, or BORDER unless exactly two faces meet there with agreeing orientation.

    Halfedges meet if they have the same ends, or, if `edges` is given, the same number there.
    """
    tails = faces.ravel()
    if edges is None:
        twin = np.full(faces.size, BORDER, np.int64)
        _match_halfedges(_indices(tails), _indices(heads(faces)), int(faces.max(initial=-1)) + 1, twin)
        return twin
    first, second = equal_pairs(edges.ravel())
    opposed = tails[first] != tails[second]
    return pairing(faces.size, first[opposed], second[opposed])


def components(count: int, first: Ints, second: Ints) -> Ints:
    """A label from 0 up for each of `count` nodes, the same for those that the given links connect."""
    labels = np.arange(count, dtype=np.int64)
    if len(first) and not 0 <= min(np.min(first), np.min(second)) <= max(np.max(first), np.max(second)) < count:
        raise IndexError("a link ends outside the graph")
    _label_components(_indices(first), _indices(second), labels)
    return labels


def fans(twin: Ints, corners_per_face: int, cut: Mask | None = None) -> Ints:
    """A label per corner, (faces, k), shared by the corners around a vertex that no border or `cut` halfedge parts."""
    grid = np.arange(len(twin)).reshape(-1, corners_per_face)
    open_edges = np.flatnonzero(twin != BORDER if cut is None else (twin != BORDER) & ~cut)
    return components(len(twin), open_edges, following(grid)[twin[open_edges]]).reshape(grid.shape)


def face_parts(twin: Ints, corners_per_face: int) -> Ints:
    """A label per face, shared by the faces of one connected part."""
    inner = np.flatnonzero(twin != BORDER)
    return components(len(twin) // corners_per_face, inner // corners_per_face, twin[inner] // corners_per_face)


def vertex_parts(elements: Ints, count: int) -> Ints:
    """A label for each of `count` vertices, shared by those that faces or cells connect, if only at a corner."""
    return components(count, elements.ravel(), heads(elements))


def border_loops(faces: Ints, twin: Ints) -> tuple[Ints, Ints]:
    """The border halfedges of a manifold mesh, and for each its loop's label from 0 up."""
    border = np.flatnonzero(twin == BORDER)
    tails = faces.ravel()[border]
    return border, compact(components(faces.max() + 1, tails, heads(faces)[border])[tails])[1]


def members(labels: Ints) -> list[Ints]:
    """For each label that occurs, from the lowest up, the places that have it."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(order) else []


def owners(labels: Ints, values: Ints) -> Ints:
    """For labels from 0 up, the value that goes with each. Equal labels should have equal values."""
    result = np.zeros(labels.max(initial=-1) + 1, values.dtype)
    result[labels.ravel()] = values.ravel()
    return result


def compact(faces: Ints) -> tuple[Ints, Ints]:
    """The vertices in use, and the faces renumbered to them."""
    used = np.zeros(faces.max(initial=-1) + 1, bool)
    used[faces] = True
    return np.flatnonzero(used), (np.cumsum(used) - 1)[faces]


def is_manifold(faces: Ints) -> bool:
    """Whether the faces form an oriented surface: no edge twice in one direction, and one fan at each vertex."""
    tails = faces.ravel()
    twin = twins(faces)
    loose = twin == BORDER  # Only an edge that found no twin can be one too many.
    directed = (tails[loose].astype(np.int64) << 32) | heads(faces)[loose]
    return bool(
        not any((faces == np.roll(faces, shift, axis=1)).any() for shift in range(1, faces.shape[1] // 2 + 1))
        and len(np.unique(directed)) == len(directed)
        and fans(twin, faces.shape[1]).max() + 1 == np.count_nonzero(np.bincount(tails))
    )


def shape(faces: Ints) -> Shape:
    """The shape of a manifold mesh."""
    twin = twins(faces)
    border, loop = border_loops(faces, twin)
    loops = len(np.unique(loop))
    edges = (faces.size + len(border)) // 2
    vertices = int(np.count_nonzero(np.bincount(faces.ravel())))
    return Shape(int(face_parts(twin, faces.shape[1]).max()) + 1, loops, vertices - edges + len(faces))


def irregular_vertices(quads: Ints) -> Ints:
    """The inner vertices at which other than four quads meet."""
    valence = np.bincount(quads.ravel())
    valence[quads.ravel()[twins(quads) == BORDER]] = 4
    return np.flatnonzero((valence != 4) & (valence > 0))


def _indices(values: Ints) -> Ints:
    """In the one form that the kernels are compiled for."""
    return np.require(values, np.int64, ["C", "W"])


@kernel
def _match_halfedges(tails: Ints, heads: Ints, count: int, twin: Ints) -> None:
    """The halfedges are listed by their lower end. Within one list, those of an edge meet at their higher end."""
    latest = np.full(count, -1)
    earlier = np.full(len(tails), -1)
    for halfedge in range(len(tails)):
        low = min(tails[halfedge], heads[halfedge])
        earlier[halfedge] = latest[low]
        latest[low] = halfedge
    met_from = np.full(count, -1)
    first = np.full(count, -1)
    for low in range(count):
        halfedge = latest[low]
        while halfedge >= 0:
            high = max(tails[halfedge], heads[halfedge])
            other = first[high]
            if met_from[high] != low:
                met_from[high] = low
                first[high] = halfedge
            elif other >= 0 and twin[other] == BORDER and tails[other] != tails[halfedge]:
                twin[other] = halfedge
                twin[halfedge] = other
            elif other >= 0:  # A third face, or two that disagree: the edge is open for all.
                if twin[other] != BORDER:
                    twin[twin[other]] = BORDER
                    twin[other] = BORDER
                first[high] = -1
            halfedge = earlier[halfedge]


@bare_helper
def _root(parents: Ints, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@kernel
def _label_components(first: Ints, second: Ints, parents: Ints) -> None:
    """Turn `parents`, in which each node starts as its own, into labels in the order of each group's first node."""
    for link in range(len(first)):
        one = _root(parents, first[link])
        other = _root(parents, second[link])
        parents[max(one, other)] = min(one, other)
    count = 0
    for node in range(len(parents)):
        if parents[node] == node:
            parents[node] = count
            count += 1
        else:
            parents[node] = parents[parents[node]]
