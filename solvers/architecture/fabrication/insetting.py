"""Polygons with their edges moved inward, each by a distance of its own."""

import numpy as np

from ...core.arrays import Complexes, Floats, Mask
from ...mesh.polygons import Polygons

_STRAIGHT = 0.1  # the sine of a turn so slight that two lines at different distances would meet far away
_HAIRPIN = 1e-12  # 1 + the cosine of a turn right back, whose mitre would be endless


def inset(mesh: Polygons, flat: Complexes, distances: Floats) -> tuple[Complexes, Mask]:
    """The corners, and the faces of which nothing is left. An edge that shrinks away has both its ends at one place."""
    sides = flat[mesh.following] - flat
    directions = sides / np.abs(sides)
    before = mesh.preceding
    moved = _meeting(flat, directions[before], distances[before], flat, directions, distances)
    turned = ((moved[mesh.following] - moved) * directions.conj()).real <= 0
    gone = np.zeros(len(mesh), bool)
    for face in np.unique(mesh.corner_faces[turned]):
        corners = slice(mesh.starts[face], mesh.starts[face] + mesh.sizes[face])
        ring = _without_short_edges(flat[corners], directions[corners], distances[corners])
        if ring is None:
            gone[face] = True
        else:
            moved[corners] = ring
    return moved, gone | (mesh.face_sums((moved.conj() * moved[mesh.following]).imag) <= 0)


def _meeting(
    end: Complexes, arriving: Complexes, first: Floats, start: Complexes, leaving: Complexes, second: Floats
) -> Complexes:
    """Where the line through `end` meets that through `start`, once they have moved left by `first` and `second`."""
    turn = arriving.conj() * leaving
    straight = (np.abs(turn.imag) < _STRAIGHT) & (turn.real > 0)
    mitre = 1j * (arriving + leaving) / np.maximum(1 + turn.real, _HAIRPIN)
    one = end + 1j * first * arriving
    other = start + 1j * second * leaving
    sines = np.where(np.abs(turn.imag) < _HAIRPIN, _HAIRPIN, turn.imag)
    crossing = one + arriving * ((other - one).conj() * leaving).imag / sines
    return np.where(straight, (end + start) / 2 + np.maximum(first, second) * mitre, crossing)


def _without_short_edges(ring: Complexes, directions: Complexes, distances: Floats) -> Complexes | None:
    """Drop edges in the order in which they shrink to nothing. None if no polygon is left."""
    ends = np.roll(ring, -1)
    edges = np.arange(len(ring))
    while len(edges) >= 3:
        before = np.roll(edges, 1)
        corners, at_rest = (
            _meeting(ends[before], directions[before], moves[before], ring[edges], directions[edges], moves[edges])
            for moves in (distances, 0 * distances)
        )
        left, whole = (((np.roll(each, -1) - each) * directions[edges].conj()).real for each in (corners, at_rest))
        if (left > 0).all():
            return corners[np.searchsorted(edges, np.arange(len(ring))) % len(edges)]
        lifetimes = np.where(left > 0, np.inf, whole / np.maximum(whole - left, _HAIRPIN))
        edges = np.delete(edges, lifetimes.argmin())
    return None
