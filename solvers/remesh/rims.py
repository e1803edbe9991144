"""The round rims of holes and pegs, which a modeller gives a ring of even quads and no poles."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..mesh import topology
from ..mesh.chains import find_chains, is_round
from ..mesh.geometry import line_length, resample
from ..mesh.surface import Surface
from ..mesh.topology import BORDER
from .sizing import Sizing, Spots

FEWEST_AROUND = 8  # edges: fewer do not look round
_QUADS_PER_RIM = 28  # about what a ring of eight adds, with its share of the wall and of the strips that lead to it
_MOST_SPENT = 0.6  # of a part's quads: if rings would take more, its holes go without
_ALIKE = 0.02  # rims whose lengths differ by less than this share are alike


@dataclass(frozen=True)
class Rim:
    curve: int
    line: Floats  # it ends where it began
    size: float  # of the quads that would be there without it
    detail: bool  # whether it is small beside its part, unlike the ends of a drum

    @property
    def length(self) -> float:
        return line_length(self.line)

    @property
    def centre(self) -> Floats:
        return resample(self.line, self.length / 16)[:-1].mean(axis=0)

    @property
    def step(self) -> float:
        """The length of its edges."""
        return min(self.size, self.length / FEWEST_AROUND)


def find_rims(surface: Surface, sizing: Sizing, with_borders: bool) -> list[Rim]:
    """The creases and borders that are circles; none if the part has too few quads to spare."""
    edges = surface.curve_edges
    ends, _, curves = surface.curve_ends
    eligible = np.isin(surface.curve[edges], [*surface.creases, *surface.fillet_sides]) & (
        surface.twin[edges] != BORDER
    )
    eligible |= (surface.twin[edges] == BORDER) & with_borders
    eligible &= ~np.isin(surface.curve[edges], curves[surface.corner[ends]])
    width = np.sqrt(surface.areas.sum())
    rims = []
    for chain in find_chains(edges[eligible], surface.tail, surface.head):
        line = surface.points[chain.vertices]
        if chain.closed and is_round(line):
            size = sizing.base * float(sizing.painted(line).mean())
            rims.append(Rim(int(surface.curve[chain.halfedges[0]]), line, size, line_length(line) < width))
    tight = sum(rim.step < rim.size for rim in rims)
    if tight * _QUADS_PER_RIM > _MOST_SPENT * sizing.quads_on(surface):
        return [rim for rim in rims if rim.step == rim.size]
    return rims


def spots_on(rims: list[Rim]) -> Spots:
    """Smaller quads along the rims that need them."""
    lines = [(resample(rim.line, rim.step / 2), rim.step) for rim in rims if rim.step < rim.size]
    return sum((Spots(line, np.full(len(line), step)) for line, step in lines), Spots())


def alike(rims: list[Rim]) -> list[Ints]:
    """The places in `rims` of each set with one length and one size of quads."""
    lengths = np.log([rim.length / rim.size for rim in rims])
    order = np.argsort(lengths, kind="stable")
    labels = np.zeros(len(rims), int)
    labels[order[1:]] = np.cumsum(np.diff(lengths[order]) > _ALIKE)
    return topology.members(labels)
