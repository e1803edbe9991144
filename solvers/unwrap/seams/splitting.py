"""Parting flat islands at their necks, until none lies over itself and together they fill the square.

The pieces keep their shapes, so nothing needs solving again. Lengths are shares of the root of the whole area.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Complexes, Ints, Mask
from ...core.progress import Progress
from ...mesh import topology
from ..atlas import Atlas, parted
from ..overlaps import crossings
from ..packing.pack import ROUGH, Outline, outlines_of, pack
from .necks import best_end, burden, likely_starts
from .paths import BARRED, Roads, Terrain, halfedges_of

# The room that a cut must gain for each unit of its cost. The bar is lowered until the square is full enough.
_BARS = (0.6, 0.35, 0.22, 0.14, 0.09, 0.06)
_FULL = 0.68  # of the square, by a rough packing without margins
_SEAM_PRICE = 0.012  # the share of the square that a seam of length 1 must gain
_WORTH_A_LOOK = 0.025  # the burden of a piece that is not too small to matter
_MOST_PIECES = 400  # So many pack well as they are.


class _Cut(NamedTuple):
    merit: float  # room gained over cost
    halfedges: Ints


class _Piece:
    def __init__(self, triangles: Ints, atlas: Atlas, uv: Complexes, terrain: Terrain, may_overlap: bool) -> None:
        """`triangles` are its places in the whole, of which `terrain` is."""
        self.triangles = triangles
        self.atlas = atlas
        self.uv = uv
        self.terrain = terrain
        self.crossings = crossings(atlas, uv) if may_overlap else np.zeros((0, 2), int)
        self.outline = Outline(uv[atlas.border.tails], uv[atlas.border.heads])

    def halves(self) -> list["_Piece"]:
        cut = np.zeros(len(self.atlas.twin), bool)
        cut[self.best_cut.halfedges] = True
        atlas = parted(self.atlas.shapes, self.atlas.twin, cut)
        uv = topology.owners(atlas.triangles, self.uv[self.atlas.triangles])
        pieces = []
        for own in topology.members(atlas.islands):
            used, alone = atlas.subset(own)
            pieces.append(_Piece(self.triangles[own], alone, uv[used], self.terrain, len(self.crossings) > 0))
        return pieces

    @cached_property
    def best_cut(self) -> _Cut:
        """Of the cheapest paths across the piece, from the depths of its pockets and from its waist."""
        best = _Cut(0.0, np.zeros(0, int))
        if not len(self.crossings) and burden(self.outline.tails) < _WORTH_A_LOOK:
            return best
        loop = _outer_loop(self.atlas, self.uv)
        ring = self.uv[loop]
        count = len(loop)
        places = np.full(self.atlas.vertex_count, -1)
        places[loop] = np.arange(count)
        overlaps = places[self.atlas.triangles.ravel()[self.crossings]]
        overlaps = overlaps[(overlaps >= 0).all(axis=1)]
        roads = Roads(self.atlas, self.terrain.subset(self.triangles))
        steps = np.abs(np.roll(ring, -1) - ring)
        arcs = (np.cumsum(steps) - steps) / steps.sum()
        for start in likely_starts(ring, overlaps):
            tree = roads.tree(loop[[start]], ends=places >= 0)
            crosses = (tree.totals[loop] < BARRED) & (self.atlas.twin[tree.halfedges[loop]] != topology.BORDER)
            end, merit = best_end(ring, arcs, start, np.where(crosses, tree.totals[loop], np.inf), overlaps)
            if merit > best.merit:
                best = _Cut(merit, tree.halfedges[tree.path(loop[end])])
        return best


def cuts_for_packing(atlas: Atlas, uv: Complexes, terrain: Terrain, allowed: Mask, progress: Progress) -> Mask:
    """The halfedges to cut in the `allowed` islands. `uv` has each island at its own size."""
    outlines = outlines_of(atlas, uv)
    overlapping = np.bincount(atlas.islands[crossings(atlas, uv)[:, 0] // 3], minlength=len(outlines)) > 0
    whole = []
    pieces = []
    for island, own in enumerate(topology.members(atlas.islands)):
        if allowed[island] and (overlapping[island] or burden(outlines[island].tails) > _WORTH_A_LOOK):
            used, alone = atlas.subset(own)
            pieces.append(_Piece(own, alone, uv[used], terrain, overlapping[island]))
        else:
            whole.append(outlines[island])
    best = pieces
    best_score = -np.inf
    for step, bar in enumerate(_BARS if pieces else ()):
        progress("Parting islands", step / len(_BARS))
        before = len(pieces)
        pieces = _split(pieces, bar)
        if step and len(pieces) == before:
            continue
        shapes = whole + [piece.outline for piece in pieces]
        if len(shapes) > _MOST_PIECES and not step:
            best = pieces
            break
        fill = sum(shape.area for shape in shapes) * abs(pack(shapes, 0, effort=ROUGH).factors[0]) ** 2
        seams = sum(piece.atlas.lengths[piece.atlas.border.halfedges].sum() for piece in pieces) / 2
        if fill - _SEAM_PRICE * seams > best_score:
            best = pieces
            best_score = fill - _SEAM_PRICE * seams
        if fill > _FULL:
            break
    cuts = np.zeros(len(atlas.twin), bool)
    for piece in best:
        cuts[halfedges_of(piece.triangles)[piece.atlas.border.halfedges]] = True
    return cuts


def _split(pieces: list[_Piece], bar: float) -> list[_Piece]:
    waiting = list(pieces)
    done = []
    while waiting:
        piece = waiting.pop()
        halves = piece.halves() if piece.best_cut.merit > bar else []
        if len(halves) > 1:
            waiting += halves
        else:
            done.append(piece)
    return done


def _outer_loop(atlas: Atlas, uv: Complexes) -> Ints:
    """The vertices around an island, in order."""
    _, tails, heads = atlas.border
    following = dict(zip(tails.tolist(), heads.tolist(), strict=True))
    loop = [int(tails[uv[tails].real.argmin()])]
    while following[loop[-1]] != loop[0]:
        loop.append(following[loop[-1]])
    return np.array(loop)
