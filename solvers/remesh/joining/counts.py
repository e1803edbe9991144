"""Giving each stretch of the border its number of edges by whole face loops, which costs no irregular vertex.

What is left over is made even, since a transition of quads adds or removes two edges. Only a part whose kept edges are
odd in all, and that has no free border, is left with one odd stretch.
"""

import heapq
from itertools import pairwise

import numpy as np
from scipy.spatial import cKDTree

from .editor import Editor, Side, edge
from .stretches import Stretch

_COUNT_SLACK = 0.07  # of the quads wanted: how far loops may take the count from it
_LONGEST_STRIP = 3.0  # in roots of the quads: a longer one winds, and would change the size in many places
_TURN = 1.0  # in roots of the quads: how long a detour is worth the two poles of a turn


class _Tally:
    """The border as it is now."""

    def __init__(self, editor: Editor, stretches: list[Stretch]) -> None:
        self.runs = [list(pairwise(editor.border_run(each.start, each.end))) for each in stretches]
        self.lacking = [each.edges - len(run) for each, run in zip(stretches, self.runs, strict=True)]
        self.stretch_of = {side: index for index, run in enumerate(self.runs) for side in run}


def match_counts(editor: Editor, stretches: list[Stretch], wanted_quads: int) -> None:
    """Cut or dissolve the loops that end on two stretches which both lack edges, or both have too many."""
    anchors = {vertex for each in stretches for vertex in (each.start, each.end)}
    slack = _COUNT_SLACK * wanted_quads + np.sqrt(wanted_quads)
    refused: set[Side] = set()
    tally = _Tally(editor, stretches)
    for index, stretch in enumerate(stretches):
        while tally.lacking[index] and (sides := [side for side in tally.runs[index] if side not in refused]):
            sign = int(np.sign(tally.lacking[index]))
            for side in _most_in_need(editor, stretch, sides, sign):
                rungs = editor.strip(side)
                other = tally.stretch_of.get(rungs[-1][::-1])
                helps = other is None or sign * tally.lacking[other] > (other == index)
                affordable = sign * (len(editor.faces) + sign * len(rungs) - wanted_quads) <= slack
                short = len(rungs) <= _LONGEST_STRIP * np.sqrt(len(editor.faces))
                if helps and affordable and short and _change(editor, rungs, sign, anchors):
                    tally = _Tally(editor, stretches)
                    break
                refused.add(side)


def make_even(editor: Editor, stretches: list[Stretch]) -> None:
    """Cut a line of quads from each odd stretch to the nearest other, or to a free border."""
    tally = _Tally(editor, stretches)
    for index in range(len(stretches)):
        if tally.lacking[index] % 2 and (path := _path_from(editor, tally, index)):
            editor.split(path)
            tally = _Tally(editor, stretches)


def _most_in_need(editor: Editor, stretch: Stretch, sides: list[Side], sign: int) -> list[Side]:
    """First the sides that are longest beside the source's edges there, or for a negative `sign` the shortest."""
    middles = (stretch.calm_places[1:] + stretch.calm_places[:-1]) / 2
    lengths = np.linalg.norm(np.diff(stretch.calm_places, axis=0), axis=1)
    ends = np.array([[editor.points[vertex] for vertex in side] for side in sides])
    beside = lengths[cKDTree(middles).query(ends.mean(axis=1))[1]]
    shares = beside / np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).clip(min=1e-300)
    return [sides[place] for place in np.argsort(sign * shares, kind="stable")]


def _change(editor: Editor, rungs: list[Side], sign: int, anchors: set[int]) -> bool:
    """Cut the strip lengthwise, or for a negative `sign` dissolve it if that harms nothing."""
    if sign > 0:
        editor.split(rungs)
        return True
    vertices = {vertex for rung in rungs for vertex in rung}
    if len(vertices) < 2 * len(rungs) or any(editor.on_border(end) for rung in rungs[1:-1] for end in rung):
        return False
    rails = [list(rail) for rail in zip(*rungs, strict=True)]
    if any(len(editor.neighbours(vertex) & vertices) > 3 - (vertex in rungs[0] + rungs[-1]) for vertex in vertices):
        return False  # The strip touches itself.
    if any(len(editor.around[tail]) + len(editor.around[head]) < 7 for tail, head in rungs[1:-1]):
        return False  # Two quads would be left round a vertex.
    if any(editor.is_border(side) for rail in rails for side in pairwise(rail)):
        return False
    held = [
        not anchors.isdisjoint(rail) or any(edge(side) in editor.lines for side in pairwise(rail)) for rail in rails
    ]
    if all(held):
        return False
    staying, going = rails[::-1] if held[1] else rails
    if not any(held):
        for vertex, other in zip(staying, going, strict=True):
            editor.points[vertex] = (editor.points[vertex] + editor.points[other]) / 2
    editor.merge(dict(zip(going, staying, strict=True)))
    return True


def _path_from(editor: Editor, tally: _Tally, index: int) -> list[Side]:
    """The edges that the cheapest line of quads crosses, or none if the stretch is the last odd one of its part."""
    turn = _TURN * np.sqrt(len(editor.faces))
    run = tally.runs[index]
    # Of equal paths, that from the longest side is best.
    queue = [(rank / len(run), side, side) for rank, side in enumerate(sorted(run, key=editor.length, reverse=True))]
    came_from: dict[Side, Side] = {}
    while queue:
        cost, side, before = heapq.heappop(queue)
        if side in came_from:
            continue
        came_from[side] = before
        if side in editor.face_at:
            a, b, c, d = editor.face_from(side)
            for onward, price in (((d, c), 1), ((c, b), 1 + turn), ((a, d), 1 + turn)):
                heapq.heappush(queue, (cost + price, onward, side))
            continue
        other = tally.stretch_of.get(side[::-1])
        if other is None or (other != index and tally.lacking[other] % 2):
            path = [side]
            while came_from[path[-1]] != path[-1]:
                path.append(came_from[path[-1]])
            return path
    return []
