"""Undoing a fault that a map can have without any folded face.

Where the map is strained, a singularity of five quads may lose a whole turn to a plain vertex beside it. The quads
then have a vertex of one and a vertex of eight. Removing the first as a doublet would join strips that the layout
keeps apart. Instead the spare turn is moved back: cutting two opposite edges at the vertex of eight, and gluing them
crosswise, parts it into two of four and merges the edges' far ends.
"""

from collections import deque

import numpy as np

from ...core.arrays import Ints
from ...mesh.features import NO_CURVE
from ...mesh.topology import BORDER
from .quad_complex import QuadComplex, turned

_TURN = 4  # quads
_FURTHEST = 5  # edges between the two vertices


def return_spare_turns(complex_: QuadComplex) -> None:
    if not len(complex_.twin):
        return
    tails = complex_.quads().ravel()
    valences = np.bincount(tails)
    valences[tails[complex_.twin == BORDER]] = 0
    if not (valences == 1).any():
        return
    for vertex in np.flatnonzero(valences == 2 * _TURN):
        side = int(np.argmax(tails == vertex))
        for _ in range(_FURTHEST):
            leaving = _toward_a_lack(complex_, side)
            if leaving is None:
                break
            side = _move_turn(complex_, leaving)


def _around(twin: Ints, side: int) -> list[int]:
    """The sides that leave the tail of `side`, in turn; none if that is on a border."""
    sides = [side]
    while (following := int(twin[turned(sides[-1], -1)])) != side:
        if following == BORDER:
            return []
        sides.append(following)
    return sides


def _toward_a_lack(complex_: QuadComplex, side: int) -> int | None:
    """From a vertex of eight, the side that starts the shortest way to a vertex of one, over plain vertices."""
    twin = complex_.twin
    ring = _around(twin, side)
    if len(ring) != 2 * _TURN:
        return None
    is_free = [
        complex_.curve[each] == NO_CURVE and len(_around(twin, turned(each, 1))) == _TURN for each in ring
    ]
    waiting = deque((each, each, 1) for place, each in enumerate(ring) if is_free[place - _TURN])
    seen = {min(ring)}
    while waiting:
        first, latest, steps = waiting.popleft()
        onward = _around(twin, turned(latest, 1))
        if complex_.curve[latest] != NO_CURVE or not onward or min(onward) in seen:
            continue
        seen.add(min(onward))
        if len(onward) == 1:
            return first
        if len(onward) == _TURN and steps < _FURTHEST:
            waiting.extend((first, each, steps + 1) for each in onward)
    return None


def _move_turn(complex_: QuadComplex, leaving: int) -> int:
    """Move the spare turn along a side, and return one that leaves its new place."""
    twin = complex_.twin
    opposite = _around(twin, leaving)[_TURN]
    back = int(twin[leaving])
    opposite_back = int(twin[opposite])
    twin[[leaving, opposite_back]] = opposite_back, leaving
    twin[[opposite, back]] = back, opposite
    return back
