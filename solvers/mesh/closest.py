"""Closest points on triangles or segments, by a bounding-box tree."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.jit import helper, kernel
from .geometry import face_normals
from .vectors import Vector, add_scaled, cross, inner, minus, row, set_row, squared_distance

_LEAF_SIZE = 4
_STACK_SIZE = 128  # a search holds one node for each level of the tree


class Closest(NamedTuple):
    points: Floats
    elements: Ints  # the triangle or segment that each lies on


class ClosestPoints:
    """Answers closest-point queries on `elements`: triangles (m, 3) or segments (m, 2) over `points`.

    `labels` gives each element an integer, by which a query can be held to some of them.
    """

    def __init__(self, points: Floats, elements: Ints, labels: Ints | None = None) -> None:
        points = np.asarray(points, float)
        triangles = elements[:, [0, 1, -1]]
        self.normals = face_normals(points, triangles)
        # A complete binary tree: node i has children 2 i and 2 i + 1, and the leaves share the elements evenly.
        leaves = 1 << ((len(elements) - 1) // _LEAF_SIZE).bit_length()
        self._order = np.arange(len(elements))
        _sort_into_tree(points.take(triangles.T, axis=0).sum(axis=0), self._order, leaves)
        self._corners = points.take(triangles.take(self._order, axis=0).ravel(), axis=0)
        self._sorted_normals = self.normals.take(self._order, axis=0)
        self._labels = np.zeros(len(elements), np.int64) if labels is None else labels[self._order].astype(np.int64)
        starts = 3 * (np.arange(leaves, dtype=np.int64) * len(elements) // leaves)
        self._boxes = np.zeros((2 * leaves, 6))
        for side, extreme in ((self._boxes[:, :3], np.minimum), (self._boxes[:, 3:], np.maximum)):
            side[leaves:] = extreme.reduceat(self._corners, starts)
            for level in (leaves >> depth for depth in range(1, leaves.bit_length())):
                children = side[2 * level : 4 * level]
                side[level : 2 * level] = extreme(children[::2], children[1::2])

    def __call__(
        self, queries: Floats, labels: Ints | None = None, facing: Floats | None = None, detour: float = np.inf
    ) -> Closest:
        """The closest point to each query, among the elements of its label if `labels` is given.

        An element that faces against the query's `facing` vector counts as `detour` further away (in quadrature),
        which keeps a point on its own side of a thin sheet.
        """
        count = len(queries)
        found = np.zeros((count, 3))
        elements = np.zeros(count, np.int64)
        _search(
            self._boxes,
            self._corners,
            self._sorted_normals,
            self._labels,
            np.ascontiguousarray(queries, float),
            np.full(count, -1) if labels is None else np.ascontiguousarray(labels, np.int64),
            np.zeros((count, 3)) if facing is None else np.ascontiguousarray(facing, float),
            min(float(detour) ** 2, 1e300),
            np.zeros(_STACK_SIZE, np.int64),
            found,
            elements,
        )
        return Closest(found, self._order[elements])


@kernel
def _sort_into_tree(centres: Floats, order: Ints, leaves: int) -> None:
    """Part each node's range of `order` at the median of its longest axis, by quickselect."""
    level = 1
    while level < leaves:
        for node in range(level):
            low = node * len(order) // level
            high = (node + 1) * len(order) // level - 1
            median = (2 * node + 1) * len(order) // (2 * level)
            axis = 0
            widest = -1.0
            for candidate in range(3):
                least = np.inf
                most = -np.inf
                for i in range(low, high + 1):
                    least = min(least, centres[order[i], candidate])
                    most = max(most, centres[order[i], candidate])
                if most - least > widest:
                    axis = candidate
                    widest = most - least
            while low < high:
                pivot = centres[order[median], axis]
                i = low
                j = high
                while i <= j:
                    while centres[order[i], axis] < pivot:
                        i += 1
                    while centres[order[j], axis] > pivot:
                        j -= 1
                    if i <= j:
                        order[i], order[j] = order[j], order[i]
                        i = i + 1
                        j = j - 1
                low = i if j < median else low
                high = j if median < i else high
        level *= 2


@helper
def _on_segment(point: Vector, start: Vector, end: Vector) -> Vector:
    along = minus(end, start)
    return add_scaled(
        start, min(max(inner(minus(point, start), along) / (inner(along, along) + 1e-300), 0.0), 1.0), along
    )


@helper
def _on_triangle(point: Vector, a: Vector, b: Vector, c: Vector, normal: Vector) -> Vector:
    """The foot of the perpendicular, or else the closest point of the edges that the point lies outside of."""
    best = add_scaled(point, -inner(minus(point, a), normal), normal)
    least = np.inf
    for _ in range(3):
        if inner(cross(minus(b, a), minus(point, a)), normal) <= 0:
            candidate = _on_segment(point, a, b)
            square = squared_distance(candidate, point)
            if square < least:
                best = candidate
                least = square
        a, b, c = b, c, a
    return best


@helper
def _squared_distance_to_box(boxes: Floats, node: int, point: Vector) -> float:
    x = max(max(boxes[node, 0] - point[0], point[0] - boxes[node, 3]), 0.0)
    y = max(max(boxes[node, 1] - point[1], point[1] - boxes[node, 4]), 0.0)
    z = max(max(boxes[node, 2] - point[2], point[2] - boxes[node, 5]), 0.0)
    return x * x + y * y + z * z


@kernel
def _search(
    boxes: Floats,
    corners: Floats,
    normals: Floats,
    labels: Ints,
    queries: Floats,
    wanted: Ints,
    facing: Floats,
    penalty: float,
    stack: Ints,
    found: Floats,
    elements: Ints,
) -> None:
    leaves = len(boxes) // 2
    for query in range(len(queries)):
        point = row(queries, query)
        least = np.inf
        stack[0] = 1
        depth = 1
        while depth:
            depth -= 1
            node = stack[depth]
            if _squared_distance_to_box(boxes, node, point) >= least:
                continue
            if node < leaves:
                left = _squared_distance_to_box(boxes, 2 * node, point)
                near = 2 * node + (_squared_distance_to_box(boxes, 2 * node + 1, point) < left)
                stack[depth] = near ^ 1
                stack[depth + 1] = near
                depth += 2
                continue
            for i in range((node - leaves) * len(labels) // leaves, (node - leaves + 1) * len(labels) // leaves):
                if wanted[query] >= 0 and labels[i] != wanted[query]:
                    continue
                normal = row(normals, i)
                foot = _on_triangle(
                    point, row(corners, 3 * i), row(corners, 3 * i + 1), row(corners, 3 * i + 2), normal
                )
                cost = squared_distance(foot, point) + (penalty if inner(normal, row(facing, query)) < 0 else 0.0)
                if cost < least:
                    least = cost
                    elements[query] = i
                    set_row(found, query, foot)
