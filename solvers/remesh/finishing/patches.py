"""A quad mesh cut into patches along its edge lines, each a disc, and few enough to work with.

Lines run straight on from the irregular vertices. If they all run to their ends, they cut out the base complex. Where
that is too fine, each stops at the first cut that it meets, which gives the motorcycle graph of Eppstein et al. (2008),
and the smallest patches join their neighbours.
"""

import heapq
from collections import Counter

import numpy as np

from ...core.arrays import Ints, Mask
from ...mesh import topology
from ...mesh.topology import BORDER

_FEW_PATCHES = 32  # so many are never too many
_SMALL = 0.01  # of the quads of its part: a smaller patch joins a neighbour


def find_patches(quads: Ints, features: Mask) -> tuple[Ints, Mask]:
    """A label from 0 up for each quad, and the inner sides (quads, 4) that part them. No patch spans a feature."""
    twin = topology.twins(quads)
    inner = twin != BORDER
    walls = features.ravel() | features.ravel()[twin] | ~inner
    tips = _starts(quads, twin, walls)
    cut = _with_lines(quads, twin, walls, tips, crossing=True)
    if _labels(twin, cut).max() >= max(_FEW_PATCHES, np.sqrt(len(quads))):
        cut = _opened(quads, twin, _with_lines(quads, twin, walls, tips, crossing=False))
        cut = _without_small_patches(quads, twin, cut, walls)
    cut = _opened(quads, twin, cut)
    return _labels(twin, cut), (cut & inner).reshape(-1, 4)


def _labels(twin: Ints, cut: Mask) -> Ints:
    return topology.face_parts(np.where(cut, BORDER, twin), 4)


def _starts(quads: Ints, twin: Ints, walls: Mask) -> Ints:
    """The halfedges that leave a vertex with other than four quads round it, or than one or two between walls."""
    tails = quads.ravel()
    fans = topology.fans(twin, 4, walls).ravel()
    sizes = np.bincount(fans)[fans]
    on_wall = np.bincount(tails, walls)[tails] > 0
    return np.flatnonzero(np.where(on_wall, sizes > 2, sizes != 4) & ~walls)


def _with_lines(quads: Ints, twin: Ints, cut: Mask, tips: Ints, crossing: bool) -> Mask:
    """`cut` with lines that grow from `tips` at one pace. Two that meet both stop, which keeps any symmetry."""
    cut = cut.copy()
    heads = topology.heads(quads)
    following = topology.following(quads)
    straight_on = following[twin[following]]
    ends = np.bincount(quads.ravel()) != 4
    ends[quads.ravel()[twin == BORDER if crossing else cut]] = True
    while len(tips):
        cut[tips] = True
        cut[twin[tips]] = True
        going = ~ends[heads[tips]]
        if not crossing:
            _, places, arrivals = np.unique(heads[tips], return_inverse=True, return_counts=True)
            going &= arrivals[places] == 1
            ends[heads[tips]] = True
        tips = straight_on[tips[going]]
        tips = tips[~cut[tips]]
    return cut


def _opened(quads: Ints, twin: Ints, cut: Mask) -> Mask:
    """`cut` with a line across each patch that is no disc, such as the wall between two rims."""
    following = topology.following(quads)
    while True:
        labels = _labels(twin, cut).repeat(4)
        fan_labels = topology.owners(topology.fans(twin, 4, cut).ravel(), labels)
        edges = np.bincount(labels, np.where(cut, 1, 0.5))
        euler = np.bincount(fan_labels) - edges + np.bincount(labels) / 4
        rings = euler[labels] != 1
        if not rings.any():
            return cut
        # A line starts at a cut, at right angles to it. A torus has none at first.
        uncut = np.bincount(labels, cut)[labels] == 0
        starts = following[rings & (cut | uncut) & ~cut[following]]
        cut = _with_lines(quads, twin, cut, starts[np.unique(labels[starts], return_index=True)[1]], crossing=False)


def _without_small_patches(quads: Ints, twin: Ints, cut: Mask, walls: Mask) -> Mask:
    """The smallest patch first joins the neighbour that it shares most with, if the two make a disc."""
    cut = cut.copy()
    labels = _labels(twin, cut)
    parts = topology.face_parts(twin, 4)
    least = topology.owners(labels, _SMALL * np.bincount(parts)[parts])
    sizes = np.bincount(labels)
    sides = np.flatnonzero(cut)
    outlines = [sides[places] for places in topology.members(labels[sides // 4])]
    owner = np.arange(len(sizes))  # the patch that each has become a part of
    queue = sorted(zip(sizes.tolist(), range(len(sizes)), strict=True))
    while queue:
        size, patch = heapq.heappop(queue)
        if size != sizes[patch] or size >= least[patch]:
            continue
        outline = outlines[patch]
        beyond = np.where(twin[outline] == BORDER, patch, owner[labels[twin[outline] // 4]])
        shared = Counter(beyond[beyond != patch].tolist())
        for other in sorted(shared, key=lambda each: (-shared[each], sizes[each], each)):
            between = outline[beyond == other]
            touching = np.intersect1d(quads.ravel()[outline], quads.ravel()[outlines[other]])
            if walls[between].any() or len(touching) != len(between) + 1:
                continue
            cut[between] = False
            cut[twin[between]] = False
            both = np.append(outline, outlines[other])
            outlines[other] = both[cut[both]]
            owner[owner == patch] = other
            sizes[other] += size
            sizes[patch] = 0
            heapq.heappush(queue, (int(sizes[other]), other))
            break
    return cut
