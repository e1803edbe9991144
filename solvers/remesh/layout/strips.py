"""Following the strips of quads over a skeleton, and what their lengths cost.

A gate whose coordinate gains g along its halfedge is crossed by |g| strips, ranked from the halfedge's tail. Strips
that no pinned vertex ever parts are a bundle, and are followed as one.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.jit import bare_helper, kernel
from ...mesh.topology import BORDER

_ROOM_TO_GROW = 12  # strips: with twice its present number, the most that a gate can take


class Gates(NamedTuple):
    """Of two gates that face each other, the one with the higher number leads, and has a slot for each strip."""

    gains: Ints
    facing: Ints
    following: Ints  # the gate of the same axis on the triangle's next halfedge
    capacities: Ints
    slots: Ints  # the first one


class Tariff(NamedTuple):
    """A strip of length l costs l log(l / `short`), with the logarithm held between those of `short` and `endless`."""

    short: float
    endless: float
    bundle: float  # what each bundle costs besides: fewer of them make a plainer layout
    at_border: float  # of the way from border to border and back: what is the strip's length


class Marks(NamedTuple):
    """What a survey has left in the lowest slot of a bundle at each gate."""

    surveys: Ints  # its number
    widths: Ints
    names: Ints  # the slot at which the bundle was found
    costs: Floats


class Trail(NamedTuple):
    """Scratch space for the slots that one strip passes."""

    slots: Ints
    rising: Ints  # 1 where its bundle takes the slots above, and 0 where those below
    watched: Ints  # per gate: the latest survey that started there


def gates_of(gains: Ints, facing: Ints) -> Gates:
    halfedges, axes = np.divmod(np.arange(len(gains), dtype=np.int64), 2)
    following = 2 * (halfedges - halfedges % 3 + (halfedges + 1) % 3) + axes
    capacities = 2 * np.abs(gains) + _ROOM_TO_GROW
    return Gates(gains, facing, following, capacities, np.cumsum(capacities) - capacities)


def leading(gates: Gates) -> Ints:
    return np.flatnonzero(np.arange(len(gates.facing)) > gates.facing)


def blank_marks(gates: Gates) -> Marks:
    surveys, widths, names = np.zeros((3, gates.capacities.sum()), np.int64)
    return Marks(surveys, widths, names, np.zeros(len(names)))


def blank_trail(gates: Gates) -> Trail:
    slots, rising = np.zeros((2, 2 * gates.capacities.sum()), np.int64)
    return Trail(slots, rising, np.zeros(len(gates.gains), np.int64))


@bare_helper
def _follow(gates: Gates, start: int, first_rank: int, number: int, everywhere: bool, trail: Trail) -> tuple:
    """Follow a strip until it returns, turning back at borders.

    Returns the width of the bundle from it upward, the length, whether it met a border, and the steps in `trail`.
    """
    gains = gates.gains
    gate = start
    rank = first_rank
    rising = True
    width = abs(gains[start]) - rank
    length = 0
    met_border = False
    steps = 0
    while True:
        gain = gains[gate]
        leads = gate > gates.facing[gate]
        leader = gate if leads else gates.facing[gate]
        if everywhere or trail.watched[leader] == number:
            trail.slots[steps] = gates.slots[leader] + (rank if leads else abs(gain) - 1 - rank)
            trail.rising[steps] = rising == leads
            steps += 1
        ahead = gates.following[gate]
        behind = gates.following[ahead]
        apex = -gains[behind] if gain > 0 else gains[behind]  # the strips that pass on the tail's side of it
        if rank < apex:
            way_out = behind
            width = min(width, apex - rank) if rising else width
        else:
            way_out = ahead
            rank -= apex
            width = width if rising else min(width, rank + 1)
            length += -gains[behind ^ 1] if (gain > 0) == (gate & 1 == 0) else gains[behind ^ 1]
        gate = gates.facing[way_out]
        if gate == BORDER:
            gate = way_out
            rank = abs(gains[gate]) - 1 - rank
            rising = not rising
            met_border = True
        if gate == start and rank == first_rank:
            return width, abs(length), met_border, steps


@kernel
def survey(
    gates: Gates, starts: Ints, tariff: Tariff, most: float, number: int, everywhere: bool, marks: Marks, trail: Trail
) -> float:
    """The cost of the bundles through the leading gates `starts`, or infinity as soon as it is over `most`.

    They are marked with `number`, which must be new: at those gates only, or `everywhere`.
    """
    total = 0.0
    for start in starts:
        trail.watched[start] = number
    for start in starts:
        rank = 0
        while rank < abs(gates.gains[start]):
            name = gates.slots[start] + rank
            if marks.surveys[name] != number:
                width, there_and_back, met_border, steps = _follow(gates, start, rank, number, everywhere, trail)
                length = there_and_back * (tariff.at_border if met_border else 1.0)
                counted = min(max(length, tariff.short), tariff.endless)
                cost = tariff.bundle + width * length * np.log(counted / tariff.short)
                total += cost
                if total > most:
                    return np.inf
                for step in range(steps):
                    slot = trail.slots[step] if trail.rising[step] else trail.slots[step] - width + 1
                    marks.surveys[slot] = number
                    marks.widths[slot] = width
                    marks.names[slot] = name
                    marks.costs[slot] = cost
            rank += marks.widths[name]
    return total


@bare_helper
def marked_cost(gates: Gates, starts: Ints, marks: Marks, number: int, counted: Ints) -> float:
    """What a survey from `starts` would give, read from marks that are up to date. `counted` is scratch space."""
    total = 0.0
    for start in starts:
        slot = gates.slots[start]
        while slot < gates.slots[start] + abs(gates.gains[start]):
            if counted[marks.names[slot]] != number:
                counted[marks.names[slot]] = number
                total += marks.costs[slot]
            slot += marks.widths[slot]
    return total
