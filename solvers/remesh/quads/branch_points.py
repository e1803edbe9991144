"""Undoing a fault that a map can have without any folded face.

Where the map is strained, a singularity of five quads may lose a whole turn to a vertex beside it. The quads then
have a vertex of one, and one of eight or more. Removing the first as a doublet would join strips that the layout
keeps apart. Instead the spare turn is moved back: cutting two edges a turn apart at the crowded vertex, and gluing
them crosswise, parts a vertex of four from it and merges the edges' far ends.
"""

from collections import deque

import numpy as np

from ...core.arrays import Ints, Mask
from ...mesh import topology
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
    on_curve = complex_.curve != NO_CURVE
    for vertex in np.flatnonzero(valences >= 2 * _TURN).tolist():
        side = int(np.argmax(tails == vertex))
        # At a singularity the turn may lie on either hand. The wrong one joins strips.
        choices = [_returned(complex_.twin, on_curve, side, turn) for turn in (_TURN, -_TURN)]
        changed = [twin for twin in choices if not np.array_equal(twin, complex_.twin)]
        complex_.twin = min(changed, key=_entanglement, default=complex_.twin)


def _returned(twin: Ints, on_curve: Mask, side: int, turn: int) -> Ints:
    """The gluing once the spare turn at the tail of `side` has gone to a vertex of one, if there is one near."""
    twin = twin.copy()
    for _ in range(_FURTHEST):
        leaving = _toward_a_lack(twin, on_curve, side, turn)
        if leaving is None:
            break
        side = _move_turn(twin, leaving, turn)
    return twin


def _entanglement(twin: Ints) -> float:
    """The sum over all sides of the logarithm of their strip's length."""
    sides = np.arange(len(twin), dtype=np.int64)
    glued = sides[twin != BORDER]
    firsts = np.concatenate([sides, glued])
    seconds = np.concatenate([turned(sides, 2), twin[glued]])
    strip = topology.components(len(twin), firsts, seconds)
    return float(np.log(np.bincount(strip)[strip]).sum())


def _around(twin: Ints, side: int) -> list[int]:
    """The sides that leave the tail of `side`, in turn; none if that is on a border."""
    sides = [side]
    while (following := int(twin[turned(sides[-1], -1)])) != side:
        if following == BORDER:
            return []
        sides.append(following)
    return sides


def _toward_a_lack(twin: Ints, on_curve: Mask, side: int, turn: int) -> int | None:
    """From a crowded vertex, the side that starts the shortest way to a vertex of one, over plain vertices."""
    ring = _around(twin, side)
    if len(ring) < 2 * _TURN:
        return None
    is_free = [not on_curve[each] and len(_around(twin, turned(each, 1))) == _TURN for each in ring]
    waiting = deque((each, each, 1) for place, each in enumerate(ring) if is_free[(place + turn) % len(ring)])
    seen = {min(ring)}
    while waiting:
        first, latest, steps = waiting.popleft()
        onward = _around(twin, turned(latest, 1))
        if on_curve[latest] or not onward or min(onward) in seen:
            continue
        seen.add(min(onward))
        if len(onward) == 1:
            return first
        if len(onward) == _TURN and steps < _FURTHEST:
            waiting.extend((first, each, steps + 1) for each in onward)
    return None


def _move_turn(twin: Ints, leaving: int, turn: int) -> int:
    """Move the spare turn along a side, and return one that leaves its new place."""
    opposite = _around(twin, leaving)[turn]
    back = int(twin[leaving])
    opposite_back = int(twin[opposite])
    twin[[leaving, opposite_back]] = opposite_back, leaving
    twin[[opposite, back]] = back, opposite
    return back
