"""The cheapest row of transitions that turns a stretch of the quads' border into the source's, by dynamic programming.

It pays for irregular vertices, for each vertex that has to move, and for corners that end up far from square.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.errors import SolverError
from ...mesh.geometry import arc_lengths, norm
from .editor import Editor
from .stretches import Stretch
from .transitions import Transition, transitions

_MOVE_COST = 0.6  # for a move by one edge; it grows with the square
_ANGLE_COST = 1.0  # for each corner that is a right angle off square; it grows with the square
_FLAT_CORNER = np.radians(160)  # a wider corner is as good as folded
_FLAT_COST = 50.0
_CORNER_QUAD_COST = 2.0  # for a transition in a quad that has more of the border than the sides that it changes
_BANDS = (4, 12)  # in edges: how far the two borders may be out of step, tried in turn


class _State(NamedTuple):
    taken: int  # edges of the quads' border
    added: int  # quads that the last transition added at its end


class _Step(NamedTuple):
    cost: float
    before: _State
    transition: Transition


def stitch(editor: Editor, stretch: Stretch) -> list[int]:
    """Change the border, and return its vertex for each of the stretch's places."""
    run = editor.border_run(stretch.start, stretch.end)
    plan = _plan(editor, stretch, run, _BANDS[0]) or _plan(editor, stretch, run, _BANDS[1])
    if plan is None:
        # A vertex with one quad cannot be covered, for it would be left inside with two.
        for vertex in run[1:-1]:
            if len(editor.around[vertex]) == 1:
                editor.inset(*editor.around[vertex])
        plan = _plan(editor, stretch, run, _BANDS[1]) or _plan(editor, stretch, run, len(run))
    if plan is None:
        raise SolverError("No row of quads fits the border.")
    vertices = [run[0]]
    taken = 0
    for transition in plan:
        piece = run[taken : taken + transition.takes + 1]
        if not transition.allowed(editor, piece):  # An earlier transition has changed its quads.
            return vertices[:-1] + stitch(editor, stretch.after(len(vertices) - 1, vertices[-1]))
        vertices += transition.apply(editor, piece)[1:]
        taken += transition.takes
    return vertices


def _plan(editor: Editor, stretch: Stretch, run: list[int], band: int) -> list[Transition] | None:
    edges = len(run) - 1
    points = np.array([editor.points[vertex] for vertex in run])
    in_step = np.interp(_shares(stretch.calm_places), _shares(points), np.arange(len(run)))
    widest = max(np.diff(in_step).max(), np.bincount(in_step.astype(int)).max()) + band
    kinds = transitions(int(widest), with_triangle=bool((stretch.edges - edges) % 2))
    quads = [len(editor.around[vertex]) for vertex in run]
    costs = {(taken, kind): _own_cost(editor, run, taken, kind) for taken in range(edges) for kind in kinds}
    sizes = np.maximum(_spacing(stretch.calm_places), np.interp(in_step, np.arange(len(run)), _spacing(points)))
    angles = stretch.angles.tolist()
    table: list[dict[_State, _Step]] = [{} for _ in angles]
    table[0][_State(0, 0)] = _Step(0, _State(0, 0), kinds[0])
    for given, states in enumerate(table):
        for state, step in states.items():
            moved = norm(points[state.taken] - stretch.calm_places[given]) / sizes[given]
            so_far = step.cost + _MOVE_COST * float(moved) ** 2
            for kind in kinds:
                taken = state.taken + kind.takes
                reached = given + kind.gives
                if taken > edges or reached > stretch.edges or abs(taken - in_step[reached]) > band:
                    continue
                if (state.taken - given) % 2 and (kind.takes - kind.gives) % 2:
                    continue  # One triangle is enough.
                counts = [quads[state.taken] + state.added + kind.added_at_ends]
                counts += kind.quads_inside(quads[state.taken : taken + 1])
                cost = so_far + costs[state.taken, kind] + sum(map(_angle_cost, angles[given:reached], counts))
                if reached == stretch.edges:
                    cost += _angle_cost(angles[-1], quads[-1] + kind.added_at_ends)
                after = _State(taken, kind.added_at_ends)
                if cost < (table[reached][after].cost if after in table[reached] else np.inf):
                    table[reached][after] = _Step(cost, state, kind)
    return _traced_back(table, edges)


def _traced_back(table: list[dict[_State, _Step]], edges: int) -> list[Transition] | None:
    ends = [state for state in table[-1] if state.taken == edges]
    if not ends:
        return None
    state = min(ends, key=lambda each: table[-1][each].cost)
    given = len(table) - 1
    plan = []
    while given:
        step = table[given][state]
        plan.append(step.transition)
        given -= step.transition.gives
        state = step.before
    return plan[::-1]


def _own_cost(editor: Editor, run: list[int], taken: int, kind: Transition) -> float:
    piece = run[taken : taken + kind.takes + 1]
    if len(piece) <= kind.takes or not kind.allowed(editor, piece):
        return np.inf
    in_corner = kind.gives > kind.takes and 1 in (len(editor.around[piece[0]]), len(editor.around[piece[-1]]))
    return kind.cost + _CORNER_QUAD_COST * in_corner


def _angle_cost(angle: float, quads: int) -> float:
    each = angle / quads
    return _ANGLE_COST * quads * (each / (np.pi / 2) - 1) ** 2 + _FLAT_COST * (each > _FLAT_CORNER)


def _shares(line: Floats) -> Floats:
    arc = arc_lengths(line)
    return arc / arc[-1]


def _spacing(line: Floats) -> Floats:
    return np.gradient(arc_lengths(line))
