"""Edge splits, collapses and flips that keep a closed triangle mesh manifold and its curves whole.

`edges` has a row per halfedge (see `topology`) with the columns TAIL, TWIN and CURVE. A removed face has TAIL -1.
Borders are closed beforehand by a fan of faces around a GHOST vertex, so that no walk meets an end.
"""

from ..core.arrays import Floats, Ints, Mask
from ..core.jit import helper, kernel
from .vectors import Vector, add_scaled, cross, inner, minus, row, scaled, set_row, squared_distance

TAIL = 0
TWIN = 1
CURVE = 2
# kinds of vertex
FREE = 0
ON_CURVE = 1
CORNER = 2
GHOST = 3

_LONGEST = 1.45  # in sizes: a collapse makes no longer edge
_SPECK = 0.1  # in sizes: corners nearer than this along a curve become one
_NOTHING = 1e-3  # in sizes: even junctions do
_LEAST_AGREEMENT = 0.6  # the cosine of the most that a change may turn a face
_FLAT = 1e-6  # a triangle lower than this share of its length has no normal
_FLIP_MARGIN = 1e-3  # on the cosines of the opposite angles, or four points on a circle would flip for ever


@helper
def _next(h: int) -> int:
    return h - 2 if h % 3 == 2 else h + 1


@helper
def _previous(h: int) -> int:
    return h + 2 if h % 3 == 0 else h - 1


@helper
def _join(edges: Ints, h: int, twin: int, curve: int) -> None:
    edges[h, TWIN] = twin
    edges[twin, TWIN] = h
    edges[h, CURVE] = edges[twin, CURVE] = curve


@helper
def _are_neighbours(edges: Ints, leaving: int, vertex: int) -> bool:
    """Whether `vertex` is joined to the tail of the halfedge `leaving`."""
    h = leaving
    while edges[_next(h), TAIL] != vertex:
        h = edges[_previous(h), TWIN]
        if h == leaving:
            return False
    return True


@helper
def _normal(a: Vector, b: Vector, c: Vector) -> Vector:
    """The unit normal, or zero for a degenerate triangle."""
    ab = minus(b, a)
    ac = minus(c, a)
    normal = cross(ab, ac)
    length = inner(normal, normal) ** 0.5
    return scaled(1 / length if length > _FLAT * (inner(ab, ab) + inner(ac, ac)) else 0.0, normal)


@helper
def _gap_between_lines(a: Vector, b: Vector, c: Vector, d: Vector) -> float:
    """How far the line through `a` and `b` passes from the one through `c` and `d`."""
    across = cross(minus(b, a), minus(d, c))
    return abs(inner(across, minus(c, a))) / (inner(across, across) ** 0.5 + 1e-300)


@kernel
def split_edges(points: Floats, sizes: Floats, kinds: Ints, edges: Ints, halves: Ints, turn_of: Ints) -> None:
    """Halve the edges `halves` in turn, into the spare rows at the arrays' ends: one vertex and six halfedges each.

    `turn_of` gives each halfedge's place in `halves`, or -1.
    """
    spare = len(edges) - 6 * len(halves)
    for i in range(len(halves)):
        h = halves[i]
        middle = len(points) - len(halves) + i
        a = edges[h, TAIL]
        b = edges[_next(h), TAIL]
        twin = edges[h, TWIN]
        curve = edges[h, CURVE]
        set_row(points, middle, add_scaled(row(points, a), 0.5, minus(row(points, b), row(points, a))))
        sizes[middle] = (sizes[a] + sizes[b]) / 2
        kinds[middle] = ON_CURVE if curve >= 0 else FREE
        for side in range(2):
            old = twin if side else h
            new = spare + 6 * i + 3 * side
            after = _next(old)
            edges[new, TAIL], edges[new + 1, TAIL] = middle, edges[after, TAIL]
            edges[new + 2, TAIL] = edges[_previous(old), TAIL]
            edges[after, TAIL] = middle
            _join(edges, new + 1, edges[after, TWIN], edges[after, CURVE])
            _join(edges, new + 2, after, -1)
            if turn_of[after] > i:  # it is still to be split, and has moved to the new face
                halves[turn_of[after]] = new + 1
                turn_of[new + 1] = turn_of[after]
                turn_of[after] = -1
        _join(edges, h, spare + 6 * i + 3, curve)
        _join(edges, twin, spare + 6 * i, curve)


@helper
def _may_collapse(points: Floats, sizes: Floats, kinds: Ints, edges: Ints, h: int) -> bool:
    """Whether the tail of `h` can be moved onto its head."""
    twin = edges[h, TWIN]
    a = edges[h, TAIL]
    b = edges[twin, TAIL]
    left = edges[_previous(h), TAIL]
    right = edges[_previous(twin), TAIL]
    here = row(points, a)
    there = row(points, b)
    speck = squared_distance(here, there) < (_SPECK * sizes[a]) ** 2
    if (kinds[a] != FREE and edges[h, CURVE] < 0) or (kinds[a] == CORNER and not (kinds[b] == CORNER and speck)):
        return False
    for side in (h, twin):
        if edges[_next(side), CURVE] >= 0 and edges[_previous(side), CURVE] >= 0:
            return False  # two curves would become one edge
    first = edges[_previous(h), TWIN]
    last = _next(twin)
    if edges[_previous(first), TWIN] == last and edges[_previous(edges[_previous(twin), TWIN]), TAIL] == left:
        return False  # a tetrahedron
    around = (0.0, 0.0, 0.0)
    g = h
    curves = 0
    while True:
        curves += edges[g, CURVE] >= 0
        c = edges[_next(g), TAIL]
        d = edges[_previous(g), TAIL]
        if c != b and c != left and c != right:
            too_long = squared_distance(row(points, c), there) > (_LONGEST * (sizes[b] + sizes[c]) / 2) ** 2
            if kinds[c] == GHOST or (too_long and not speck) or _are_neighbours(edges, twin, c):
                return False
        if kinds[c] != GHOST and kinds[d] != GHOST:
            around = add_scaled(around, 1.0, cross(minus(row(points, c), here), minus(row(points, d), here)))
        g = edges[_previous(g), TWIN]
        if g == h:
            break
    if curves > 2 and squared_distance(here, there) > (_NOTHING * sizes[a]) ** 2:
        return False  # Joining two junctions would pinch the strip between their curves, as on a thin plate's rim.
    g = first
    while g != last:
        c = edges[_next(g), TAIL]
        d = edges[_previous(g), TAIL]
        if kinds[c] != GHOST and kinds[d] != GHOST:
            # A face may also turn to agree with its surroundings, which is how crumples go.
            old = _normal(here, row(points, c), row(points, d))
            new = _normal(there, row(points, c), row(points, d))
            if (
                inner(old, new) < _LEAST_AGREEMENT * inner(old, old)
                and inner(around, new) <= _LEAST_AGREEMENT * inner(around, around) ** 0.5
            ):
                return False
        g = edges[_previous(g), TWIN]
    return True


@kernel
def collapse_edges(
    points: Floats, sizes: Floats, kinds: Ints, edges: Ints, halves: Ints, shortest: float, received: Mask
) -> int:
    """Collapse those of `halves` that are still shorter than `shortest` sizes, where it is safe; return how many.

    A vertex that has `received` another stays, or a whole row of short edges would be swept into one point.
    """
    count = 0
    for h in halves:
        if edges[h, TAIL] < 0:
            continue
        a = edges[h, TAIL]
        b = edges[_next(h), TAIL]
        square = squared_distance(row(points, a), row(points, b))
        if kinds[a] == GHOST or kinds[b] == GHOST or square > (shortest * (sizes[a] + sizes[b]) / 2) ** 2:
            continue
        for _ in range(2):
            twin = edges[h, TWIN]
            if not received[edges[h, TAIL]] and _may_collapse(points, sizes, kinds, edges, h):
                g = edges[_previous(h), TWIN]
                kept = edges[twin, TAIL]
                while g != h:
                    edges[g, TAIL] = kept
                    g = edges[_previous(g), TWIN]
                for side in (h, twin):
                    after = _next(side)
                    before = _previous(side)
                    _join(
                        edges, edges[after, TWIN], edges[before, TWIN], max(edges[after, CURVE], edges[before, CURVE])
                    )
                    edges[side, TAIL] = edges[after, TAIL] = edges[before, TAIL] = -1
                count = count + 1
                received[kept] = True
                break
            h = twin
    return count


@kernel
def flip_edges(points: Floats, sizes: Floats, kinds: Ints, edges: Ints, leeway: float, highest: float) -> int:
    """One sweep of Delaunay flips that add no bend, and move the surface by at most `leeway` sizes; return how many.

    One of an edge's two triangles must be lower than `highest` sizes.
    """
    count = 0
    for h in range(len(edges)):
        twin = edges[h, TWIN]
        if edges[h, TAIL] < 0 or twin < h or edges[h, CURVE] >= 0:
            continue
        a = edges[h, TAIL]
        b = edges[twin, TAIL]
        c = edges[_previous(h), TAIL]
        d = edges[_previous(twin), TAIL]
        if kinds[a] == GHOST or kinds[b] == GHOST:
            continue
        pa = row(points, a)
        pb = row(points, b)
        pc = row(points, c)
        pd = row(points, d)
        ca = minus(pa, pc)
        cb = minus(pb, pc)
        da = minus(pa, pd)
        db = minus(pb, pd)
        cosines = inner(ca, cb) / (inner(ca, ca) * inner(cb, cb) + 1e-300) ** 0.5
        cosines += inner(da, db) / (inner(da, da) * inner(db, db) + 1e-300) ** 0.5
        if cosines > -_FLIP_MARGIN or c == d or _are_neighbours(edges, _previous(h), d):
            continue
        left = cross(ca, cb)
        right = cross(da, db)
        if min(inner(left, left), inner(right, right)) > (highest * sizes[a]) ** 2 * squared_distance(pa, pb):
            continue
        old_left = _normal(pa, pb, pc)
        old_right = _normal(pb, pa, pd)
        new_left = _normal(pd, pc, pa)
        new_right = _normal(pc, pd, pb)
        if inner(new_left, new_right) < min(inner(old_left, old_right), _LEAST_AGREEMENT):
            continue
        if _gap_between_lines(pa, pb, pc, pd) > leeway * min(sizes[a], sizes[b]):
            continue
        after = _next(h)
        twin_after = _next(twin)
        outer = edges[after, TWIN]
        outer_curve = edges[after, CURVE]
        _join(edges, h, edges[twin_after, TWIN], edges[twin_after, CURVE])
        _join(edges, twin, outer, outer_curve)
        _join(edges, after, twin_after, -1)
        edges[after, TAIL] = d
        edges[twin_after, TAIL] = c
        count += 1
    return count
