"""Which steep edges are creases that someone designed, and which are only noise or a coarse mesh.

A crease is crisp: far steeper than the surface beside it is rough. Creases also join into networks with few loose
ends, where noise makes short wandering chains, and a coarse organic mesh bends at every edge.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from .bends import STEEP, Bends
from .fillets import FAINTEST, fillet_sides
from .geometry import unit
from .topology import BORDER, components

_CONTRAST = 20  # a crease over the roughness beside it: CAD parts reach it nearly everywhere, figures on half at most
_ROUGHNESS_RINGS = 3
_CRISP_SHARE = 0.85  # of a network's length
_HARD_SHARE = 0.7  # of all steep edges: with this much in sound networks, the rest are taken to be meant too
_LENGTH_PER_LOOSE_END = 6.0  # in sizes
_LONG_FILLET = 6.0  # in sizes
# The least network that counts on an organic surface: over the root of the area, and in edges.
_SHORTEST_LONE = 0.3
_FEWEST_LONE = 8
_DENSEST = 1.5  # sizes of steep edge per quad: more are the terraces of a voxel scan
_FEW_EDGES = 2000
_FADED = np.radians(12)  # a crease is followed until it is this shallow
_FADED_CONTRAST = 5  # or stands out this little
_STRAIGHT_ON = np.cos(np.radians(30))
_LONGEST_FADE = 200  # in edges


class Creases(NamedTuple):
    """Per halfedge."""

    sharp: Mask
    fillet_sides: Mask


def designed_creases(bends: Bends, size: float) -> Creases:
    """The creases, and the sides of narrow fillets, as seen with quads of side `size`."""
    found = Creases(np.zeros(len(bends.twin), bool), np.zeros(len(bends.twin), bool))
    steep = np.flatnonzero((bends.angles > STEEP) & (np.arange(len(bends.twin)) > bends.twin))
    if len(steep) > _FEW_EDGES and bends.lengths(steep).sum() * size > _DENSEST * bends.areas.sum():
        return found
    roughness = np.repeat(_roughness(bends), 3)
    calmer_side = np.minimum(roughness, roughness[bends.twin])
    crisp = bends.angles > _CONTRAST * calmer_side
    gentle = np.flatnonzero(crisp & (bends.angles > FAINTEST) & (bends.angles <= STEEP))
    sides = fillet_sides(bends, gentle, size)
    edges = _with_fillet_sides(bends, steep, np.unique(np.maximum(sides, bends.twin[sides])), size)
    if not (_are_designed(bends, steep, crisp, size) or _are_designed(bends, edges, crisp, size)):
        edges = _lone_creases(bends, steep[crisp[steep]])
    edges = np.concatenate([edges, bends.twin[edges]])
    found.sharp[edges] = bends.angles[edges] > STEEP
    found.fillet_sides[edges] = bends.angles[edges] <= STEEP
    _follow_as_they_fade(bends, found, bends.angles > _FADED_CONTRAST * calmer_side)
    return found


def _roughness(bends: Bends) -> Floats:
    """Per face: the least bend among its sides, averaged by area over the faces that no steep edge parts from it.

    The least, because a mesh of flat quads or of a cylinder's strips has a flat side on every triangle.
    """
    gentle = ((bends.angles <= STEEP) & (bends.twin != BORDER)).reshape(-1, 3)
    roughness = np.where(gentle, bends.angles.reshape(-1, 3), np.inf).min(axis=1)
    roughness[np.isinf(roughness)] = 0
    neighbours = np.where(gentle, bends.twin.reshape(-1, 3) // 3, np.arange(len(gentle))[:, None]).T.copy()
    weighted = roughness * bends.areas
    weights = bends.areas + 1e-300
    for _ in range(_ROUGHNESS_RINGS):
        weighted = weighted + weighted.take(neighbours).sum(axis=0)
        weights = weights + weights.take(neighbours).sum(axis=0)
    return weighted / weights


def _networks(bends: Bends, edges: Ints) -> Ints:
    """A label for each of `edges`, shared by those that are connected."""
    return components(len(bends.points), bends.tail[edges], bends.head[edges])[bends.tail[edges]]


def _degrees(bends: Bends, edges: Ints) -> Ints:
    """Per vertex: how many of `edges` end there, where a border counts as more of them."""
    ends = np.concatenate([bends.tail[edges], bends.head[edges], bends.tail[bends.twin == BORDER]])
    return np.bincount(ends, minlength=len(bends.points))


def _without_loose_ends(bends: Bends, edges: Ints, anchors: Ints) -> Ints:
    """The `anchors`, and those of `edges` that lie on a loop or run between anchors and borders."""
    vertices, ends = np.unique([bends.tail[edges], bends.head[edges]], return_inverse=True)
    ends = ends.reshape(2, -1)
    anchored = _degrees(bends, anchors)[vertices]
    while True:
        degrees = anchored + np.bincount(ends.ravel(), minlength=len(vertices))
        held = (degrees[ends] > 1).all(axis=0)
        if held.all():
            return np.concatenate([anchors, edges])
        edges = edges[held]
        ends = ends[:, held]


def _with_fillet_sides(bends: Bends, steep: Ints, sides: Ints, size: float) -> Ints:
    """The `steep` edges, and those of `sides` that run a long way, close, or join two of the others."""
    network = _networks(bends, sides)
    long = np.bincount(network, bends.lengths(sides))[network] > _LONG_FILLET * size
    return _without_loose_ends(bends, sides[~long], np.concatenate([steep, sides[long]]))


def _are_designed(bends: Bends, edges: Ints, crisp: Mask, size: float) -> bool:
    """Whether most of `edges` lie in networks that are mostly crisp, and have few loose ends."""
    network = _networks(bends, edges)
    lengths = bends.lengths(edges)
    degrees = _degrees(bends, edges)
    loose_ends = np.bincount(network, degrees[bends.tail[edges]] == 1)
    loose_ends += np.bincount(network, degrees[bends.head[edges]] == 1)
    total = np.bincount(network, lengths)
    mostly_crisp = np.bincount(network, lengths * crisp[edges]) > _CRISP_SHARE * total
    sound = mostly_crisp & (total > _LENGTH_PER_LOOSE_END * size * loose_ends)
    return bool(total[sound].sum() > _HARD_SHARE * total.sum())


def _lone_creases(bends: Bends, crisp: Ints) -> Ints:
    """Of crisp edges on a surface that is mostly organic, those that close round a part of it, as at a cut base."""
    crisp = _without_loose_ends(bends, crisp, crisp[:0])
    network = _networks(bends, crisp)
    long = np.bincount(network, bends.lengths(crisp)) > _SHORTEST_LONE * np.sqrt(bends.areas.sum())
    # On a coarse figure a face with three steep sides looks crisp, for it has nothing to be rough with.
    steep_sides = (bends.angles > STEEP).reshape(-1, 3).sum(axis=1)
    hemmed_in = (steep_sides[crisp // 3] > 1) | (steep_sides[bends.twin[crisp] // 3] > 1)
    open_edges = np.bincount(network, ~hemmed_in)
    sound = long & (open_edges >= _FEWEST_LONE) & (open_edges > np.bincount(network) / 2)
    return crisp[sound[network]]


def _follow_as_they_fade(bends: Bends, creases: Creases, crisp: Mask) -> None:
    """Extend the sharp creases straight on from their loose ends, while the edges there are still crisp."""
    found = creases.sharp | creases.fillet_sides
    shallow = np.flatnonzero(crisp & (bends.angles > _FADED) & ~found)
    shallow = shallow[np.argsort(bends.tail[shallow], kind="stable")]
    starts = np.searchsorted(bends.tail[shallow], np.arange(len(bends.points) + 1))
    degrees = np.bincount(bends.tail[found | (bends.twin == BORDER)], minlength=len(bends.points))
    for arriving in np.flatnonzero(found & (degrees[bends.head] == 1)):
        for _ in range(_LONGEST_FADE):
            vertex = bends.head[arriving]
            leaving = shallow[starts[vertex] : starts[vertex + 1]]
            leaving = leaving[unit(bends.vectors(leaving)) @ unit(bends.vectors(arriving)) > _STRAIGHT_ON]
            if degrees[vertex] != 1 or not len(leaving):
                break
            arriving = leaving[bends.angles[leaving].argmax()]
            creases.sharp[[arriving, bends.twin[arriving]]] = True
            degrees[[vertex, bends.head[arriving]]] += 1
