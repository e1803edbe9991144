"""The ways in which a few edges of the quads' border become another number of edges."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from .editor import Editor, edge


class Transition(NamedTuple):
    takes: int  # edges of the quads' border
    gives: int  # edges in their place
    cost: float  # about half of the irregular vertices that it makes
    apply: Callable[[Editor, list[int]], list[int]]  # from the vertices of the old edges to those of the new
    quads_inside: Callable[[list[int]], list[int]]  # from the quads at each old vertex to those at each new inner one
    added_at_ends: int = 0  # quads
    allowed: Callable[[Editor, list[int]], bool] = lambda editor, run: True


def transitions(widest: int, with_triangle: bool) -> list[Transition]:
    """All that turn one edge into up to `widest`, or as many into one."""
    found = [
        Transition(1, 1, 0, lambda editor, run: run, lambda quads: []),
        Transition(2, 4, 2, _fork, lambda quads: [2, 2, 2], allowed=_has_spoke),
        Transition(4, 2, 1, _diamond, lambda quads: [quads[1] + quads[3] - 1], allowed=_has_diamond),
        Transition(2, 2, 1, _tooth, lambda quads: [1], added_at_ends=1, allowed=_can_cover),
        Transition(2, 4, 1, _wedge, lambda quads: [2, 1, 2], allowed=_has_spoke),
    ]
    for edges in range(3, widest + 1, 2):
        inside = partial(_two_each, edges - 1)
        found.append(Transition(1, edges, 1.1 * (edges - 1), partial(_divide, edges), inside))
        found.append(Transition(edges, 1, 0.8 * (edges - 1), _cover, partial(_two_each, 0), 1, _can_cover))
    if with_triangle:
        found.append(Transition(1, 2, 0.5, _split_off_triangle, lambda quads: [2]))
        found.append(Transition(2, 1, 0.5, _pinch_to_triangle, lambda quads: [], allowed=_has_spoke))
        found.append(Transition(2, 1, 1, _cover, lambda quads: [], added_at_ends=1, allowed=_can_cover))
    return found


def _two_each(count: int, _: list[int]) -> list[int]:
    return [2] * count


def _divide(edges: int, editor: Editor, run: list[int]) -> list[int]:
    """One edge into three by a small quad on its middle, and so on."""
    if edges == 1:
        return run
    a, b = run
    face = editor.take((a, b))
    c = face[2]
    d = face[-1]
    outer = (edges // 3 - 1) | 1  # the edges that each outer third is to become: an odd number
    share = outer / edges
    left = editor.blend((a, b), (1 - share, share))
    right = editor.blend((a, b), (share, 1 - share))
    over_left = editor.blend((left, c, d), (3, 1, 2))
    over_right = editor.blend((right, c, d), (3, 2, 1))
    editor.add((a, left, over_left, d), (left, right, over_right, over_left), (right, b, c, over_right))
    editor.add((over_left, over_right, *face[2:]))
    thirds = zip((outer, edges - 2 * outer, outer), pairwise((a, left, right, b)), strict=True)
    return [a] + [vertex for count, side in thirds for vertex in _divide(count, editor, list(side))[1:]]


def _can_cover(editor: Editor, run: list[int]) -> bool:
    rungs = zip(run[: (len(run) - 1) // 2], run[::-1], strict=False)
    apart = all(first != last and last not in editor.neighbours(first) for first, last in rungs)
    return apart and all(len(editor.around[vertex]) > 1 for vertex in run[1:-1])


def _cover(editor: Editor, run: list[int]) -> list[int]:
    """Three edges into one by a quad outside them, and more by a ladder of quads. Two take a triangle."""
    for depth in range((len(run) - 1) // 2):
        rest = run[depth : len(run) - depth]
        editor.add(list(dict.fromkeys((rest[0], rest[-1], rest[-2], rest[1]))))
    return [run[0], run[-1]]


def _tooth(editor: Editor, run: list[int]) -> list[int]:
    """A quad outside two edges, whose tip fills a corner."""
    tip = editor.blend(run[1:2])
    editor.add((run[0], tip, run[2], run[1]))
    return [run[0], tip, run[2]]


def _has_spoke(editor: Editor, run: list[int]) -> bool:
    """Whether two quads meet at the middle one of three vertices, along a plain edge that ends inside."""
    if len(editor.around[run[1]]) != 2 or any(len(editor.faces[face]) != 4 for face in editor.around[run[1]]):
        return False
    inner = editor.face_from((run[0], run[1]))[2]
    return not editor.on_border(inner) and edge((run[1], inner)) not in editor.lines


def _fork(editor: Editor, run: list[int]) -> list[int]:
    """Two edges into four, by a face loop that comes in at one and turns back to leave at the other."""
    a, b, c = run
    middles = editor.split([(a, b), (b, c), (b, editor.face_from((a, b))[2])])
    return [a, middles[edge((a, b))], b, middles[edge((b, c))], c]


def _wedge(editor: Editor, run: list[int]) -> list[int]:
    """Two edges into four, by a quad between their quads whose tip fills a corner."""
    a, b, c = run
    first = editor.take((a, b))
    second = editor.take((b, c))
    left = editor.blend((a, b))
    right = editor.blend((b, c))
    editor.add((a, left, *first[2:]), (left, b, right, first[2]), (right, *second[1:]))
    return [a, left, b, right, c]


def _has_diamond(editor: Editor, run: list[int]) -> bool:
    if len(set(run[1:])) < 4 or not _has_spoke(editor, run[1:4]):
        return False
    inner = editor.face_from((run[1], run[2]))[2]
    apart = editor.neighbours(run[1]) & editor.neighbours(run[3]) == {run[2]}
    return apart and len(editor.around[inner]) > 3 and not editor.on_line(run[1]) and not editor.on_line(run[3])


def _diamond(editor: Editor, run: list[int]) -> list[int]:
    """Four edges into two: the middle two quads become one, which stands on its corner."""
    _, left, middle, right, _ = run
    first = editor.take((left, middle))
    second = editor.take((middle, right))
    editor.points[left] = editor.points[middle]
    editor.merge({right: left})
    editor.add((left, second[2], first[2], first[3]))
    return [run[0], left, run[4]]


def _split_off_triangle(editor: Editor, run: list[int]) -> list[int]:
    return [run[0], *editor.split([(run[0], run[1])]).values(), run[1]]


def _pinch_to_triangle(editor: Editor, run: list[int]) -> list[int]:
    editor.merge({run[1]: run[0]})
    return [run[0], run[2]]
