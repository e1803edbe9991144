"""Closest points on triangles or segments, by a bounding-box tree."""

from functools import cached_property
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.jit import bare_helper, helper, kernel
from ..core.threads import in_slices
from .vectors import Vector, add_scaled, cross, inner, minus, row, scaled, set_row, squared_distance

_LEAF_SIZE = 4
_SLICE = 1000  # queries: enough to be worth handing to another thread
_AXIS_SAMPLES = 32  # of a node's elements, to find its longest axis
_JUST_OVER = 1 + 1e-6
_STACK_SIZE = 128  # a search holds one node for each level of the tree


class Closest(NamedTuple):
    points: Floats
    elements: Ints  # the triangle or segment that each lies on


class _Tree(NamedTuple):
    boxes: Floats  # per node: the least and the greatest corner
    points: Floats
    # Per element, in the order of the leaves:
    triangles: Ints
    normals: Floats
    labels: Ints


class _Queries(NamedTuple):
    points: Floats
    labels: Ints  # or -1 for any
    facing: Floats
    penalty: float  # on the squared distance of an element that faces the other way
    enough: float  # squared


class ClosestPoints:
    """Answers closest-point queries on `elements`: triangles (m, 3) or segments (m, 2) over `points`.

    `labels` gives each element an integer, by which a query can be held to some of them.
    """

    def __init__(self, points: Floats, elements: Ints, labels: Ints | None = None) -> None:
        points = np.array(points, float, order="C")
        self._triangles = np.ascontiguousarray(elements[:, [0, 1, -1]], np.int64)
        count = len(elements)
        # A complete binary tree: node i has children 2 i and 2 i + 1, and the leaves share the elements evenly.
        leaves = 1 << ((count - 1) // _LEAF_SIZE).bit_length()
        self._order = np.arange(count, dtype=np.int64)
        _sort_into_tree(points.take(self._triangles.T, axis=0).sum(axis=0), self._order, leaves)
        self._tree = _Tree(
            boxes=np.zeros((2 * leaves, 6)),
            points=points,
            triangles=self._triangles.take(self._order, axis=0),
            normals=np.zeros((count, 3)),
            labels=np.zeros(count, np.int64) if labels is None else labels[self._order].astype(np.int64),
        )
        _fill_tree(self._tree)

    @cached_property
    def normals(self) -> Floats:
        normals = np.empty_like(self._tree.normals)
        normals[self._order] = self._tree.normals
        return normals

    def is_on(self, points: Floats, triangles: Ints) -> bool:
        return np.array_equal(triangles, self._triangles) and np.array_equal(points, self._tree.points)

    def __call__(
        self,
        queries: Floats,
        labels: Ints | None = None,
        facing: Floats | None = None,
        detour: float = np.inf,
        enough: float = 0.0,
    ) -> Closest:
        """The closest point to each query, among the elements of its label if `labels` is given.

        An element that faces against the query's `facing` vector counts as `detour` further away (in quadrature),
        which keeps a point on its own side of a thin sheet. Any point within `enough` of a query will do for it.
        """
        count = len(queries)
        queries = np.require(queries, float, ["C", "W"])
        wanted = np.full(count, -1, np.int64) if labels is None else np.require(labels, np.int64, ["C", "W"])
        facing = np.zeros((count, 3)) if facing is None else np.require(facing, float, ["C", "W"])
        penalty = min(float(detour) ** 2, 1e300)
        found = np.zeros((count, 3))
        elements = np.zeros(count, np.int64)

        def search(some: slice) -> None:
            asked = _Queries(queries[some], wanted[some], facing[some], penalty, float(enough) ** 2)
            _search(self._tree, asked, np.zeros(_STACK_SIZE, np.int64), found[some], elements[some])

        in_slices(search, count, _SLICE)
        return Closest(found, self._order[elements])


def closest_points_on(points: Floats, triangles: Ints) -> ClosestPoints:
    """As `ClosestPoints`, but the one that is in use already if there is one for the same mesh."""
    known = _in_use.get((len(points), len(triangles)))
    if known is None or not known.is_on(points, triangles):
        known = _in_use[len(points), len(triangles)] = ClosestPoints(points, triangles)
    return known


_in_use: WeakValueDictionary[tuple[int, int], ClosestPoints] = WeakValueDictionary()


@bare_helper
def _widest_axis(centres: Floats, low: int, high: int) -> int:
    stride = 1 + (high - low) // _AXIS_SAMPLES
    axis = 0
    widest = -1.0
    for candidate in range(3):
        least = np.inf
        most = -np.inf
        for i in range(low, high + 1, stride):
            least = min(least, centres[i, candidate])
            most = max(most, centres[i, candidate])
        if most - least > widest:
            axis = candidate
            widest = most - least
    return axis


@kernel
def _sort_into_tree(centres: Floats, order: Ints, leaves: int) -> None:
    """Part each node's range of `order` and of `centres` at the median of its longest axis, by quickselect."""
    level = 1
    while level < leaves:
        for node in range(level):
            low = node * len(order) // level
            high = (node + 1) * len(order) // level - 1
            median = (2 * node + 1) * len(order) // (2 * level)
            axis = _widest_axis(centres, low, high)
            while low < high:
                pivot = centres[median, axis]
                i = low
                j = high
                while i <= j:
                    while centres[i, axis] < pivot:
                        i += 1
                    while centres[j, axis] > pivot:
                        j -= 1
                    if i <= j:
                        order[i], order[j] = order[j], order[i]
                        for x in range(3):
                            centres[i, x], centres[j, x] = centres[j, x], centres[i, x]
                        i = i + 1
                        j = j - 1
                low = i if j < median else low
                high = j if median < i else high
        level *= 2


@kernel
def _fill_tree(tree: _Tree) -> None:
    """The normals and the boxes."""
    boxes = tree.boxes
    leaves = len(boxes) // 2
    count = len(tree.triangles)
    for i in range(count):
        a = row(tree.points, tree.triangles[i, 0])
        area = cross(minus(row(tree.points, tree.triangles[i, 1]), a), minus(row(tree.points, tree.triangles[i, 2]), a))
        set_row(tree.normals, i, scaled(1 / max(inner(area, area) ** 0.5, 1e-300), area))
    for node in range(2 * leaves - 1, 0, -1):
        for x in range(3):
            least = np.inf
            most = -np.inf
            if node < leaves:
                least = min(boxes[2 * node, x], boxes[2 * node + 1, x])
                most = max(boxes[2 * node, 3 + x], boxes[2 * node + 1, 3 + x])
            else:
                for i in range((node - leaves) * count // leaves, (node - leaves + 1) * count // leaves):
                    for corner in range(3):
                        least = min(least, tree.points[tree.triangles[i, corner], x])
                        most = max(most, tree.points[tree.triangles[i, corner], x])
            boxes[node, x] = least
            boxes[node, 3 + x] = most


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


@bare_helper
def _squared_distance_to_box(boxes: Floats, node: int, point: Vector) -> float:
    x = max(max(boxes[node, 0] - point[0], point[0] - boxes[node, 3]), 0.0)
    y = max(max(boxes[node, 1] - point[1], point[1] - boxes[node, 4]), 0.0)
    z = max(max(boxes[node, 2] - point[2], point[2] - boxes[node, 5]), 0.0)
    return x * x + y * y + z * z


@bare_helper
def _foot_and_cost(tree: _Tree, i: int, queries: _Queries, query: int, least: float) -> tuple[Vector, float]:
    """On element `i`. The cost is infinite if it has another label, or if its plane is no nearer than `least`."""
    point = row(queries.points, query)
    normal = row(tree.normals, i)
    a = row(tree.points, tree.triangles[i, 0])
    penalty = queries.penalty if inner(normal, row(queries.facing, query)) < 0 else 0.0
    other_label = queries.labels[query] >= 0 and tree.labels[i] != queries.labels[query]
    if other_label or inner(minus(point, a), normal) ** 2 + penalty >= least:
        return point, np.inf
    foot = _on_triangle(
        point, a, row(tree.points, tree.triangles[i, 1]), row(tree.points, tree.triangles[i, 2]), normal
    )
    return foot, squared_distance(foot, point) + penalty


@kernel
def _search(tree: _Tree, queries: _Queries, stack: Ints, found: Floats, elements: Ints) -> None:
    leaves = len(tree.boxes) // 2
    count = len(tree.triangles)
    for query in range(len(found)):
        point = row(queries.points, query)
        # Queries mostly follow each other over the surface, so the last answer is a good first guess.
        elements[query] = elements[max(query - 1, 0)]
        foot, least = _foot_and_cost(tree, elements[query], queries, query, np.inf)
        set_row(found, query, foot)
        least = least if least < queries.enough else _JUST_OVER * least + 1e-300  # Ties must not depend on the guess.
        stack[0] = 1
        depth = 1
        while depth and least >= queries.enough:
            depth -= 1
            node = stack[depth]
            if _squared_distance_to_box(tree.boxes, node, point) >= least:
                continue
            while node < leaves:
                left = _squared_distance_to_box(tree.boxes, 2 * node, point)
                right = _squared_distance_to_box(tree.boxes, 2 * node + 1, point)
                if min(left, right) >= least:
                    break
                node = 2 * node + (right < left)
                stack[depth] = node ^ 1
                depth += max(left, right) < least
            if node < leaves:
                continue
            for i in range((node - leaves) * count // leaves, (node - leaves + 1) * count // leaves):
                foot, cost = _foot_and_cost(tree, i, queries, query, least)
                if cost < least:
                    least = cost
                    elements[query] = i
                    set_row(found, query, foot)
