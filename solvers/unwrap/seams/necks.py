"""Where a cut across a flat island gains most room. A ring is the points around its border, in order."""

import numpy as np

from ...core.arrays import Complexes, Floats, Ints
from ...core.jit import kernel
from ..plane import area_and_diameter, hull

# Lengths are shares of the root of the whole area.
_LONGEST = 1.05  # A longer piece sets the size of the square.
_OVERLAP_GAIN = 5.0  # more than any room: a cut that parts an overlap is made in any case
_EVEN = 0.2  # of a ring: a cut for an overlap should leave at least this on either side, and not chip off a crumb
_LEAST_SHARE = 0.03  # and any cut must leave this
_ISLAND_COST = 0.02  # the seam that is as bad as one more island
_SECTORS = 10  # of the ring, to each of which one cut is tried
_POCKETS = 4  # the deepest, from which cuts are tried
_SHALLOW = 0.2  # of the deepest pocket


@kernel
def burden(points: Complexes) -> float:
    """The room that a shape takes in a packing: its hull, and more for being large or long."""
    area, diameter = area_and_diameter(hull(points))
    return area * (1 + area) + 0.5 * max(diameter - _LONGEST, 0.0)


@kernel
def best_end(ring: Complexes, arcs: Floats, start: int, costs: Floats, overlaps: Ints) -> tuple[int, float]:
    """The place to which a cut from `start` gains most room for its cost, and that ratio.

    `arcs` run from 0 to 1 around the ring, and `overlaps` (p, 2) are the places of sides that cross.
    """
    ends = np.full(_SECTORS, -1)
    prices = np.full(_SECTORS, np.inf)
    for end in range(len(ring)):
        around = (arcs[end] - arcs[start]) % 1
        apart = min(around, 1 - around)
        sector = int(around * _SECTORS)
        if apart > _LEAST_SHARE and costs[end] / np.sqrt(apart) < prices[sector]:
            prices[sector] = costs[end] / np.sqrt(apart)
            ends[sector] = end
    whole = burden(ring)
    outer = np.empty(len(ring) + 1, np.complex128)
    best = -1
    best_merit = 0.0
    for end in ends:
        if end < 0:
            continue
        low = min(start, end)
        high = max(start, end)
        count = len(ring) - high + low + 1
        for step in range(count):
            outer[step] = ring[(high + step) % len(ring)]
        gain = whole - burden(ring[low : high + 1]) - burden(outer[:count])
        share = arcs[high] - arcs[low]
        for pair in range(len(overlaps)):
            if (low <= overlaps[pair, 0] < high) != (low <= overlaps[pair, 1] < high):
                gain += _OVERLAP_GAIN * min(share, 1 - share, _EVEN) ** 2 / _EVEN**2
                break
        if gain / (costs[end] + _ISLAND_COST) > best_merit:
            best = end
            best_merit = gain / (costs[end] + _ISLAND_COST)
    return best, best_merit


def likely_starts(ring: Complexes, overlaps: Ints) -> list[int]:
    """The places from which a cut may pay: the depths of its pockets, its waist, and midway between an overlap."""
    corners = hull(ring)
    sides = np.append(corners[1:], corners[0]) - corners
    depths = ((ring[:, None] - corners) * np.exp(-1j * np.angle(sides))).imag.min(axis=1)
    pockets = np.cumsum(depths < 1e-9)
    pockets[pockets == 0] = pockets[-1]
    order = np.argsort(-depths, kind="stable")
    deepest = order[np.sort(np.unique(pockets[order], return_index=True)[1])[:_POCKETS]]
    starts = deepest[depths[deepest] > _SHALLOW * depths.max() + 1e-6].tolist()
    centre = corners.mean()
    lengthwise = (ring - centre) * np.exp(-0.5j * np.angle(np.sum((corners - centre) ** 2)))
    middle = (lengthwise.real.min() + lengthwise.real.max()) / 2
    starts.append(int(np.argmin(np.abs(lengthwise.real - middle) + 0.3 * np.abs(lengthwise.imag))))
    if len(overlaps):
        between = int(overlaps[0].sum()) // 2
        starts += [between, (between + len(ring) // 2) % len(ring)]
    return list(dict.fromkeys(starts))
