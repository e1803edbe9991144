"""Runs of chosen edges, and the places where they turn."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from .geometry import arc_lengths, dot, norm, points_along, unit

_CORNER_REACH = 0.3  # in sizes: how far to each side a turn is measured, so that jags do not count
_CORNER_TURN = np.radians(35)
_BLUNTED = 0.8  # of that: what is asked of a turn from edge to edge
_OUT_OF_ROUND = 0.1  # of its radius: how far the vertices of a circle may stray, as on the wall of a pipe


class Chain(NamedTuple):
    vertices: Ints  # a loop ends with its first again
    halfedges: Ints

    @property
    def closed(self) -> bool:
        return bool(self.vertices[0] == self.vertices[-1])


def find_chains(edges: Ints, tail: Ints, head: Ints) -> list[Chain]:
    """Each run of `edges` between junctions or loose ends, and of each loop."""
    around: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
    for edge, a, b in zip(edges.tolist(), tail[edges].tolist(), head[edges].tolist(), strict=True):
        around[a].append((edge, b))
        around[b].append((edge, a))
    chains = []
    seen = set()
    for start in sorted(around, key=lambda vertex: len(around[vertex]) == 2):
        for edge, vertex in around[start]:
            through = [start]
            along = []
            while edge not in seen:
                seen.add(edge)
                through.append(vertex)
                along.append(edge)
                if len(around[vertex]) == 2:
                    edge, vertex = around[vertex][around[vertex][0][0] == edge]
            if along:
                chains.append(Chain(np.array(through), np.array(along)))
    return chains


def turning_points(line: Floats, closed: bool, size: float) -> list[int]:
    """Where a polyline turns sharply, both from edge to edge and as seen from some way off."""
    steps = np.diff(line, axis=0)
    arc = arc_lengths(line)
    if not arc[-1]:
        return []
    narrow = dot(unit(np.roll(steps, 1, axis=0)), unit(steps))
    if closed and narrow.min() > np.cos(_CORNER_TURN) and is_round(line):
        return []
    if (narrow if closed else narrow[1:]).min(initial=1) >= np.cos(_CORNER_TURN * _BLUNTED):
        return []
    reach = min(_CORNER_REACH * size, arc[-1] / 8) if closed else _CORNER_REACH * size
    behind, ahead = (
        points_along(line, arc, (arc + shift) % arc[-1] if closed else arc + shift)[:-1] for shift in (-reach, reach)
    )
    wide = dot(unit(line[:-1] - behind), unit(ahead - line[:-1]))
    sharp = np.flatnonzero((wide < np.cos(_CORNER_TURN)) & (narrow < np.cos(_CORNER_TURN * _BLUNTED)))
    taken = [] if closed else [0, len(steps)]
    for index in sharp[np.argsort(wide[sharp], kind="stable")]:
        gaps = np.abs(arc[taken] - arc[index])
        if not taken or (np.minimum(gaps, arc[-1] - gaps) if closed else gaps).min() > reach / 2:
            taken.append(int(index))
    return taken if closed else taken[2:]


def is_round(loop: Floats) -> bool:
    """Whether a polyline that ends where it began is a circle, or a regular polygon."""
    lengths = norm(np.diff(loop, axis=0))
    centre = np.average((loop[1:] + loop[:-1]) / 2, axis=0, weights=lengths + 1e-300)
    radii = norm(loop - centre)
    return bool(np.ptp(radii) < 2 * _OUT_OF_ROUND * radii.mean())
