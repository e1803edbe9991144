"""Joining the patches of a hard-surface part again along straight creases, as in a paper model."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Complexes, Ints, Mask
from ...mesh import topology
from ...mesh.geometry import sum_complex_at
from ..atlas import Atlas
from ..packing.pack import Outline, outlines_of
from ..plane import area_and_diameter, hull, reaches_into

# Lengths are shares of the root of the whole area.
_STRAIGHT = 0.01  # radians between two edges of one hinge
_SAME_LENGTH = 0.01  # by how much its two sides may differ
_WASTE = 0.06  # the width of the strip of texture that it is worth losing to be rid of a seam
_MOST_WASTE = 0.16  # of the two hulls: three squares may make a row, but not a corner
_LONGEST = 0.95  # A longer island is hard to pack.
_BULKIEST = 0.3  # and so is one whose hull has more area
_TRIES = 2


class _Side(NamedTuple):
    """Where a hinge lies on a patch."""

    patch: int
    start: complex
    along: complex


class _Hinge(NamedTuple):
    """A crease that is straight on both of its patches."""

    halfedges: Ints
    one: _Side
    other: _Side


@dataclass
class _Net:
    patches: list[int]
    outline: Outline  # of all its patches
    corners: Complexes  # of its hull
    bulk: float  # the area of that


def stitches(atlas: Atlas, uv: Complexes, twin: Ints, creases: Mask) -> Mask:
    """Which of the `creases`, across which `twin` leads, to close again. `uv` has each patch at its own size."""
    nets = []
    for patch, outline in enumerate(outlines_of(atlas, uv)):
        corners = hull(outline.tails)
        nets.append(_Net([patch], outline, corners, area_and_diameter(corners)[0]))
    turns = np.ones(len(nets), complex)  # A patch lies in its net at turn * uv + shift.
    shifts = np.zeros(len(nets), complex)
    closed = np.zeros(len(twin), bool)
    for hinge in _hinges(atlas, uv, twin, creases):
        here = hinge.one
        there = hinge.other
        net = nets[here.patch]
        other = nets[there.patch]
        if net is other:
            continue
        along = turns[here.patch] * here.along
        turn = along / (turns[there.patch] * there.along)
        shift = turns[here.patch] * here.start + shifts[here.patch]
        shift -= turn * (turns[there.patch] * there.start + shifts[there.patch])
        corners = hull(np.concatenate([net.corners, turn * other.corners + shift]))
        bulk, diameter = area_and_diameter(corners)
        allowed = min(_WASTE * abs(along), _MOST_WASTE * (net.bulk + other.bulk))
        if bulk - net.bulk - other.bulk > allowed or diameter > _LONGEST or bulk > _BULKIEST:
            continue
        moved = Outline(turn * other.outline.tails + shift, turn * other.outline.heads + shift)
        if reaches_into(*moved, *net.outline) or reaches_into(*net.outline, *moved):
            continue
        turns[other.patches] *= turn
        shifts[other.patches] = turn * shifts[other.patches] + shift
        net.patches += other.patches
        net.outline = Outline(np.append(net.outline.tails, moved.tails), np.append(net.outline.heads, moved.heads))
        net.corners = corners
        net.bulk = bulk
        for patch in other.patches:
            nets[patch] = net
        closed[hinge.halfedges] = True
        closed[twin[hinge.halfedges]] = True
    return closed


def _hinges(atlas: Atlas, uv: Complexes, twin: Ints, creases: Mask) -> list[_Hinge]:
    """The runs of creases that are straight on both of their patches, the longest first."""
    patches = np.repeat(atlas.islands, 3)
    tails = atlas.triangles.ravel()
    heads = topology.heads(atlas.triangles)
    sides = np.flatnonzero(creases & (patches < patches[twin]))
    if not len(sides):
        return []
    across = twin[sides]
    ours = uv[heads[sides]] - uv[tails[sides]]
    theirs = uv[tails[across]] - uv[heads[across]]
    leaving = np.full(atlas.vertex_count, -1)
    leaving[tails[sides]] = np.arange(len(sides))
    following = leaving[heads[sides]]
    goes_on = (following >= 0) & (heads[across[following]] == tails[across])
    for steps in (ours, theirs):
        goes_on &= np.abs(np.angle(steps[following] / steps)) < _STRAIGHT
    runs = topology.components(len(sides), np.flatnonzero(goes_on), following[goes_on])
    alongs = sum_complex_at(runs, ours)
    other_alongs = sum_complex_at(runs, theirs)
    bows = np.abs(np.angle(ours * theirs.conj() * (other_alongs * alongs.conj())[runs]))
    fits = np.abs(np.abs(alongs) - np.abs(other_alongs)) < _SAME_LENGTH * np.abs(alongs)
    fits &= np.bincount(runs, bows > 3 * _STRAIGHT) == 0
    firsts = np.flatnonzero((np.bincount(following[goes_on], minlength=len(sides)) == 0) & fits[runs])
    firsts = firsts[np.argsort(-np.abs(alongs[runs[firsts]]), kind="stable")]
    by_run = sides[np.argsort(runs, kind="stable")]
    run_starts = np.append(0, np.cumsum(np.bincount(runs)))
    # Only the longest few between two patches are tried: a round rim has one for every edge.
    tried: Counter[tuple[int, int]] = Counter()
    hinges = []
    for first, pair in zip(firsts, np.column_stack([patches[sides], patches[across]])[firsts].tolist(), strict=True):
        tried[tuple(pair)] += 1
        if tried[tuple(pair)] <= _TRIES:
            run = runs[first]
            one = _Side(pair[0], complex(uv[tails[sides[first]]]), complex(alongs[run]))
            other = _Side(pair[1], complex(uv[heads[across[first]]]), complex(other_alongs[run]))
            hinges.append(_Hinge(by_run[run_starts[run] : run_starts[run + 1]], one, other))
    return hinges
