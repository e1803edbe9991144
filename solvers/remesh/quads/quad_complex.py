"""Quads known only by how their sides are glued, and the local repairs that make a proper mesh of them.

Side 4 q + i of quad q is a halfedge as in `topology`. Vertices are whatever the gluing makes them, so every edit
leaves a surface of quads.
"""

from collections import Counter
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...mesh import topology
from ...mesh.features import NO_CURVE
from ...mesh.geometry import norm
from ...mesh.topology import BORDER

_MOST_RINGS = 30  # a mesh that needs more is better made again

Sides = TypeVar("Sides", int, Ints)


def turned(side: Sides, steps: int) -> Sides:
    """The side so many further round the same quad."""
    return side - side % 4 + (side + steps) % 4


@dataclass
class QuadComplex:
    twin: Ints  # per side
    curve: Ints  # per side: the feature curve that it lies on
    middles: Floats  # per side on a curve: its middle
    centres: Floats  # per quad
    reaches: Floats  # per side: from the centre to its tail, as the map has it
    normals: Floats  # per quad
    mirrored: Mask  # per quad: whether it comes from a folded part of the map
    repairs: Counter[str] = field(default_factory=Counter)

    def quads(self) -> Ints:
        return topology.fans(self.twin, 4)

    def cancel_folds(self) -> None:
        """Remove each mirrored quad together with an upright neighbour, which covers the same cell of the map."""
        alive = np.ones(len(self.centres), bool)
        waiting = np.flatnonzero(self.mirrored).tolist()
        # Pairs that share most sides go first: taking them out changes the least around them.
        least_shared = 2
        while waiting and least_shared:
            left = [quad for quad in waiting if not self._cancel(quad, least_shared, alive)]
            least_shared = 2 if len(left) < len(waiting) else least_shared - 1
            waiting = left
        for quad in waiting:  # folded over a border
            for side in range(4 * quad, 4 * quad + 4):
                self._glue(self.twin[side], BORDER, side, side)
            alive[quad] = False
        self.repairs["folded quads cancelled"] += int((~alive).sum())
        self._keep(alive)

    def remove_doublets(self, spared: Floats) -> None:
        """Merge two quads that alone meet at an inner vertex, and drop a quad that is wrapped around one.

        The one nearest to each of the points `spared` stays.
        """
        while len(self.twin):
            before = np.roll(self.twin.reshape(-1, 4), 1, axis=1).ravel()  # the next side out of the same vertex
            sides = np.arange(len(before))
            found = np.flatnonzero((before != BORDER) & (before[before] == sides))
            for point in spared:
                if len(found):
                    nearest = found[norm(self.centres[found // 4] - point).argmin()]
                    found = found[(found != nearest) & (found != before[nearest])]
            alive = np.ones(len(self.centres), bool)
            for side in found.tolist():
                self._merge_at(side, alive)
            if alive.all():
                return
            self.repairs["doublets removed"] += int((~alive).sum())
            self._keep(alive)

    def part_doubled_edges(self) -> None:
        """Where two edges join the same two vertices, as around a neck, put a ring of quads around one of them."""
        for _ in range(_MOST_RINGS):
            quads = self.quads()
            tail = quads.ravel()
            head = topology.heads(quads)
            edges = np.flatnonzero(np.arange(quads.size) > self.twin)
            _, which, counts = np.unique(
                topology.edge_keys(tail[edges], head[edges]), return_inverse=True, return_counts=True
            )
            doubled = edges[counts[which] > 1]
            ordered = np.sort(quads, axis=1)
            ends = np.setdiff1d([tail[doubled], head[doubled]], ordered[:, 1:][np.diff(ordered, axis=1) == 0])
            if not len(ends):
                return
            self._ring(np.flatnonzero(tail == ends[np.bincount(tail)[ends].argmin()]))
            self.repairs["pinched edges parted"] += 1

    def _ring(self, leaving: Ints) -> None:
        """Split each quad at a vertex into three: a small one at the vertex, and one along each far side."""
        count = len(leaving)
        size = len(self.twin)
        far, farther, back = (turned(leaving, steps) for steps in (1, 2, 3))
        # Each new quad has the sides: half of an old one, an old one, and two inside. The second is the first's mirror.
        first = size + 8 * np.arange(count)
        second = first + 4
        copied = np.column_stack([leaving, far, far, leaving, farther, back, back, farther]).ravel()
        sides = np.append(np.arange(size), copied)
        quads = sides[::4] // 4
        moved = np.append(np.arange(size), BORDER)
        moved[far] = first + 1
        moved[farther] = second
        outer_half = np.full(size + 1, BORDER)
        outer_half[leaving] = first
        outer_half[back] = second + 1
        twin = moved[self.twin[sides]]
        twin[first] = outer_half[self.twin[leaving]]
        twin[second + 1] = outer_half[self.twin[back]]
        self.curve = self.curve[sides]
        self.middles = self.middles[sides]
        self.reaches = self.reaches[sides]
        for one, other in ((far, first + 3), (farther, second + 2), (first + 2, second + 3)):
            twin[one] = other
            twin[other] = one
            self.curve[one] = NO_CURVE
            self.curve[other] = NO_CURVE
        self.twin = twin
        self.centres = self.centres[quads]
        self.normals = self.normals[quads]
        self.mirrored = self.mirrored[quads]
        for side, toward in ((leaving, leaving), (first, far), (second, back)):
            self.centres[side // 4] += self.reaches[toward] / 2

    def _cancel(self, quad: int, least_shared: int, alive: Mask) -> bool:
        others = self.twin[4 * quad : 4 * quad + 4].tolist()
        upright = [other for other in others if other != BORDER and not self.mirrored[other // 4]]
        shared = Counter(other // 4 for other in upright)
        if not upright or max(shared.values()) < least_shared:
            return False
        partner = max(upright, key=lambda other: shared[other // 4])
        for steps in (1, 2, 3):
            self._bridge(turned(4 * quad + others.index(partner), steps), turned(partner, -steps))
        alive[quad] = alive[partner // 4] = False
        return True

    def _merge_at(self, side: int, alive: Mask) -> None:
        """Close the quad of `side` flat, by folding the vertex at the side's tail onto the opposite one."""
        back = turned(side, -1)
        other = self.twin[back]
        if not alive[side // 4] or other == BORDER or self.twin[turned(other, -1)] != side:
            return
        if self.curve[side] != NO_CURVE or self.curve[back] != NO_CURVE:
            return
        if other == side:
            self._bridge(turned(side, 1), turned(side, 2))
        else:
            self._bridge(side, turned(side, 1))
            self._bridge(back, turned(side, 2))
            self.centres[other // 4] = (self.centres[other // 4] + self.centres[side // 4]) / 2
        alive[side // 4] = False

    def _bridge(self, first: int, second: int) -> None:
        """Glue together what lay beyond two sides that are about to go."""
        if self.twin[first] != second:
            self._glue(self.twin[first], self.twin[second], first, second)

    def _glue(self, first: int, second: int, *replaced: int) -> None:
        marked = max(replaced, key=lambda side: self.curve[side])
        for side, other in ((first, second), (second, first)):
            if side != BORDER:
                self.twin[side] = other
                self.curve[side] = self.curve[marked]
                self.middles[side] = self.middles[marked]

    def _keep(self, alive: Mask) -> None:
        sides = np.repeat(alive, 4)
        self.twin = np.append(np.cumsum(sides) - 1, BORDER)[self.twin[sides]]
        self.curve = self.curve[sides]
        self.middles = self.middles[sides]
        self.reaches = self.reaches[sides]
        self.centres = self.centres[alive]
        self.normals = self.normals[alive]
        self.mirrored = self.mirrored[alive]
