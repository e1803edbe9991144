"""Which steep edges are creases that someone designed, and which are only noise or a coarse mesh.

A crease is crisp: far steeper than the surface beside it is rough. Creases also join into networks with few loose
ends, where noise makes short wandering chains, and a coarse organic mesh bends at every edge.
"""

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from .geometry import area_vectors, dot, halfedge_vectors, norm, unit
from .topology import BORDER, components, heads

STEEP = np.radians(35)
_SLIVER = 1e-5  # A triangle lower than this share of its length has no normal of its own.
_CONTRAST = 20  # a crease over the roughness beside it: CAD parts reach it nearly everywhere, figures on half at most
_ROUGHNESS_RINGS = 3
_CRISP_SHARE = 0.85  # of a network's length
_HARD_SHARE = 0.7  # of all steep edges: with this much in sound networks, the rest are taken to be meant too
_LENGTH_PER_LOOSE_END = 3.0  # in sizes
_SHORTEST_LONE, _FEWEST_LONE = 6.0, 8  # in sizes and edges: the least network that counts on an organic surface
_DENSEST, _FEW_EDGES = 1.5, 2000  # sizes of steep edge per quad: more are the terraces of a voxel scan
_FADED = np.radians(12)  # a crease is followed until it is this shallow
_STRAIGHT_ON = np.cos(np.radians(30))
_LONGEST_FADE = 200  # in edges


def trusted_normals(points: Floats, triangles: Ints, twin: Ints) -> Floats:
    """Face normals, with each sliver taking that of the neighbour across its longest edge."""
    areas, lengths = area_vectors(points, triangles), norm(halfedge_vectors(points, triangles))
    normals = unit(areas)
    slivers = np.flatnonzero(2 * norm(areas) <= _SLIVER * lengths.max(axis=1) ** 2)
    across = twin[3 * slivers + lengths[slivers].argmax(axis=1)]
    slivers, across = slivers[across != BORDER], across[across != BORDER]
    for _ in range(4):  # slivers come in small stacks
        normals[slivers] = normals[across // 3]
    return normals


class Bends:
    """The angle between the faces at each halfedge of a manifold mesh; zero on a border."""

    def __init__(self, points: Floats, triangles: Ints, twin: Ints) -> None:
        self.points = points
        self.twin = twin
        self.tail = triangles.ravel()
        self.head = heads(triangles)
        self.normals = trusted_normals(points, triangles, twin)
        cosines = dot(np.repeat(self.normals, 3, axis=0), self.normals[twin // 3])
        self.angles = np.where(twin == BORDER, 0, np.arccos(cosines.clip(-1, 1)))
        self.area = float(norm(area_vectors(points, triangles)).sum())

    def lengths(self, halfedges: Ints) -> Floats:
        return norm(self.vectors(halfedges))

    def vectors(self, halfedges: Ints) -> Floats:
        return self.points[self.head[halfedges]] - self.points[self.tail[halfedges]]


def designed_creases(bends: Bends, size: float) -> Mask:
    """Per halfedge: whether it lies on a crease, as seen with quads of side `size`."""
    found = np.zeros(len(bends.twin), bool)
    steep = np.flatnonzero((bends.angles > STEEP) & (np.arange(len(found)) > bends.twin))
    lengths = bends.lengths(steep)
    terraced = len(steep) > _FEW_EDGES and lengths.sum() * size > _DENSEST * bends.area
    if not len(steep) or terraced:
        return found
    roughness = _roughness(bends)
    calmer_side = np.minimum(roughness[steep // 3], roughness[bends.twin[steep] // 3])
    crisp = bends.angles[steep] > _CONTRAST * calmer_side
    if lengths @ _in_sound_networks(bends, steep, crisp, size) > _HARD_SHARE * lengths.sum():
        creases = steep
    else:
        creases = _lone_creases(bends, steep[crisp], size)
    found[creases] = found[bends.twin[creases]] = True
    _follow_as_they_fade(bends, found, roughness)
    return found


def _roughness(bends: Bends) -> Floats:
    """Per face: the least bend among its sides, averaged over the faces that no steep edge parts from it.

    The least, because a mesh of flat quads or of a cylinder's strips has a flat side on every triangle.
    """
    gentle = ((bends.angles <= STEEP) & (bends.twin != BORDER)).reshape(-1, 3)
    roughness = np.where(gentle, bends.angles.reshape(-1, 3), np.inf).min(axis=1)
    roughness[np.isinf(roughness)] = 0
    neighbours = np.where(gentle, bends.twin.reshape(-1, 3) // 3, np.arange(len(gentle))[:, None])
    for _ in range(_ROUGHNESS_RINGS):
        roughness = (roughness + roughness[neighbours].sum(axis=1)) / 4
    return roughness


def _networks(bends: Bends, edges: Ints) -> Ints:
    """A label for each of `edges`, shared by those that are connected."""
    return components(len(bends.points), bends.tail[edges], bends.head[edges])[bends.tail[edges]]


def _degrees(bends: Bends, edges: Ints) -> Ints:
    """Per vertex: how many of `edges` end there, where a border counts as more of them."""
    ends = np.concatenate([bends.tail[edges], bends.head[edges], bends.tail[bends.twin == BORDER]])
    return np.bincount(ends, minlength=len(bends.points))


def _in_sound_networks(bends: Bends, edges: Ints, crisp: Mask, size: float) -> Mask:
    """For each of `edges`: whether its network is mostly crisp, and has few loose ends."""
    network = _networks(bends, edges)
    lengths = bends.lengths(edges)
    degrees = _degrees(bends, edges)
    loose_ends = np.bincount(network, degrees[bends.tail[edges]] == 1)
    loose_ends += np.bincount(network, degrees[bends.head[edges]] == 1)
    total = np.bincount(network, lengths)
    mostly_crisp = np.bincount(network, lengths * crisp) > _CRISP_SHARE * total
    return (mostly_crisp & (total > _LENGTH_PER_LOOSE_END * size * loose_ends))[network]


def _lone_creases(bends: Bends, crisp: Ints, size: float) -> Ints:
    """Of crisp edges on a surface that is mostly organic, those that close round a part of it, as at a cut base."""
    while len(crisp):
        degrees = _degrees(bends, crisp)
        dangling = (degrees[bends.tail[crisp]] == 1) | (degrees[bends.head[crisp]] == 1)
        if not dangling.any():
            break
        crisp = crisp[~dangling]
    network = _networks(bends, crisp)
    long = np.bincount(network, bends.lengths(crisp)) > _SHORTEST_LONE * size
    # On a coarse figure a face with three steep sides looks crisp, for it has nothing to be rough with.
    steep_sides = (bends.angles > STEEP).reshape(-1, 3).sum(axis=1)
    hemmed_in = (steep_sides[crisp // 3] > 1) | (steep_sides[bends.twin[crisp] // 3] > 1)
    open_edges = np.bincount(network, ~hemmed_in)
    sound = long & (open_edges >= _FEWEST_LONE) & (open_edges > np.bincount(network) / 2)
    return crisp[sound[network]]


def _follow_as_they_fade(bends: Bends, found: Mask, roughness: Floats) -> None:
    """Extend the creases in `found` straight on from their loose ends, while the edges there are still crisp."""
    beside = np.repeat(roughness, 3)
    open_to_it = (bends.angles > _FADED) & (bends.angles > _CONTRAST * np.minimum(beside, beside[bends.twin]))
    shallow = np.flatnonzero(open_to_it & ~found)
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
            found[arriving] = found[bends.twin[arriving]] = True
            degrees[[vertex, bends.head[arriving]]] += 1
