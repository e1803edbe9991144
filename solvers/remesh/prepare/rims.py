"""The round rims of holes and pegs, which a modeller gives a ring of even quads and no poles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Ints
from ...mesh import topology
from ...mesh.chains import find_chains, is_round, turning_points
from ...mesh.geometry import line_length, reflected, resample
from ...mesh.surface import Surface
from ...mesh.topology import BORDER
from ..work import budget, rounding_work
from .mirror_planes import plane_bits
from .prepared import PreparedInput
from .sizing import Spots

ROUND = 8  # edges: fewer do not look round
_MOST_NEEDED = 16  # edges: a larger circle has enough of them anyway
SAG = 0.075  # in quads: how far an edge may pass inside the curve that it follows
_SQUARE = 4  # edges: fewer make no hole
_QUADS_PER_ADDED_EDGE = 3  # beside the ring itself: on the wall, and in the strips that lead to it
_INTEGERS_PER_RING = 10  # poles on the rim would need a third fewer
_MOST_SPENT = 0.6  # of a part's quads or work: if rings would take more, its holes go without
_ALIKE = 0.02  # rims whose lengths differ by less than this share are alike


@dataclass(frozen=True)
class Rim:
    curve: int
    line: Floats  # it ends where it began
    size: float  # of the quads that would be there without it
    detail: bool  # whether it is small beside its part, unlike the ends of a drum
    images: int = 1  # 2 or 4 if mirror planes cut it: the curve is then the first half or quarter of `line`
    ringed: bool = True  # whether there are quads to spare for its ring

    @property
    def length(self) -> float:
        return line_length(self.line)

    @property
    def centre(self) -> Floats:
        return resample(self.line, self.length / 16)[:-1].mean(axis=0)

    @property
    def fewest_edges(self) -> int:
        """A multiple of four, at which the edges pass near the circle."""
        sagging = np.pi * np.sqrt(self.length / (4 * np.pi * SAG * self.size))
        return int(np.clip(4 * np.ceil(sagging / 4), ROUND, _MOST_NEEDED)) if self.ringed else _SQUARE

    @property
    def step(self) -> float:
        """The length of its edges."""
        return min(self.size, self.length / self.fewest_edges)


def find_rims(surface: Surface, prepared: PreparedInput) -> list[Rim]:
    """The creases and borders that are circles, or that make one with their mirror images."""
    sizing = prepared.sizing
    symmetry = prepared.settings.symmetry
    edges = surface.curve_edges
    planes = plane_bits(surface.points, symmetry)
    on_border = surface.twin[edges] == BORDER
    creased = np.isin(surface.curve[edges], [*surface.creases, *surface.fillet_sides])
    eligible = np.where(on_border, prepared.settings.follow_borders, creased)
    eligible &= (planes[surface.tail[edges]] & planes[surface.head[edges]]) == 0
    ends, _, curves = surface.curve_ends
    eligible &= ~np.isin(surface.curve[edges], curves[surface.corner[ends] & (planes[ends] == 0)])
    width = np.sqrt(surface.areas.sum() * 2 ** int(np.bitwise_or.reduce(planes)).bit_count())
    rims = []
    for chain in find_chains(edges[eligible], surface.tail, surface.head):
        if np.ptp(surface.curve[chain.halfedges]):
            continue
        line = surface.points[chain.vertices]
        size = sizing.base * float(sizing.painted(line).mean())
        loop = line if chain.closed else _with_images(line, symmetry)
        if loop is not None and is_round(loop) and (chain.closed or not turning_points(loop, True, size)):
            images = round((len(loop) - 1) / (len(line) - 1))
            rims.append(Rim(int(surface.curve[chain.halfedges[0]]), loop, size, line_length(loop) < width, images))
    added = [(rim.fewest_edges - rim.length / rim.size) / rim.images for rim in rims if rim.step < rim.size]
    rings = sum(1 / rim.images for rim in rims if rim.step < rim.size)
    count = sizing.quads_on(surface)
    if not _affords_rounding(count, len(rims)):
        return [replace(rim, ringed=False) for rim in rims]
    if ROUND * rings + _QUADS_PER_ADDED_EDGE * sum(added) > _MOST_SPENT * count:
        return [replace(rim, ringed=rim.step == rim.size) for rim in rims]
    return rims


def affords_rings(count: float, rims: int) -> bool:
    """Whether `count` quads pay for rings on so many rims, however small those are."""
    quads = rims * ROUND * (1 + _QUADS_PER_ADDED_EDGE)
    return quads <= _MOST_SPENT * count and _affords_rounding(count, rims)


def _affords_rounding(count: float, rims: int) -> bool:
    return rounding_work(_INTEGERS_PER_RING * rims) <= _MOST_SPENT * budget(count)


def _with_images(line: Floats, symmetry: Sequence[int]) -> Floats | None:
    """The loop that begins with `line`, if both its ends are on mirror planes."""
    for _ in range(2):
        axes = [axis for axis in symmetry if line[-1, axis] == 0]
        if not axes:
            return None
        line = np.concatenate([line, reflected(line[-2::-1], axes[0])])
        if np.array_equal(line[0], line[-1]):
            return line
    return None


def spots_on(rims: list[Rim]) -> Spots:
    """Smaller quads along the rims that need them."""
    lines = [(resample(rim.line, rim.step / 2), rim.step) for rim in rims if rim.ringed and rim.step < rim.size]
    return sum((Spots(line, np.full(len(line), step)) for line, step in lines), Spots())


def alike(rims: list[Rim]) -> list[Ints]:
    """The places in `rims` of each set with one length and one size of quads."""
    lengths = np.log([rim.length / rim.size for rim in rims])
    order = np.argsort(lengths, kind="stable")
    labels = np.zeros(len(rims), int)
    labels[order[1:]] = np.cumsum(np.diff(lengths[order]) > _ALIKE)
    return topology.members(labels)
