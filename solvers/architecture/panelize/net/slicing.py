"""A surface's triangles, sliced along the lines of a pattern. Each piece lies in one cell."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ....core.arrays import Complexes, Floats, Ints, Mask, enumerate_groups
from ....core.errors import SolverError
from ....mesh.features import NO_CURVE
from ....mesh.polygons import NONE, Polygons
from ....mesh.surface import Surface
from ....mesh.topology import components
from .patterns import Pattern

_SAME_POINT = 1e-8  # of the mean edge: two triangles agree so well on where a line crosses the edge between them
_WIDEST = 200  # lines across one triangle: a map that is stretched further is broken


@dataclass(frozen=True)
class Pieces:
    mesh: Polygons
    points: Floats
    curves: Ints  # per halfedge: the feature curve that it is on, or NO_CURVE
    joints: Mask  # per halfedge: whether it is on a curve, or parts two cells of the pattern
    corners: Mask  # per vertex: whether feature curves meet or turn there


class _Soup(NamedTuple):
    """Convex polygons that share nothing. Each array has a row per corner."""

    faces: Ints  # in rising order
    points: Floats
    places: Complexes
    curves: Ints  # of the side that leaves the corner

    def polygons(self) -> Polygons:
        sizes = np.unique(self.faces, return_counts=True)[1]
        return Polygons(np.arange(len(self.faces)), sizes, len(self.faces))

    def take(self, corners: Ints | Mask) -> "_Soup":
        return _Soup(*(values[corners] for values in self))


def slice_along(surface: Surface, places: Complexes, pattern: Pattern) -> Pieces:
    """`places` are those of the surface's corners in the pattern's plane."""
    soup = _Soup(np.arange(len(places)) // 3, surface.points[surface.tail], places, surface.curve)
    for family in pattern.families:
        soup = _in_bands(soup, pattern, family)

    loose = soup.polygons()
    on_line = np.zeros(len(soup.faces), bool)
    for family in pattern.families:
        heights = pattern.heights(soup.places, family)
        flattened = np.maximum.reduceat(heights, loose.starts) == np.minimum.reduceat(heights, loose.starts)
        along = (heights == np.round(heights)) & (heights == heights[loose.following])
        on_line |= along & ~flattened[loose.corner_faces]
    on_line &= pattern.has_joint_at((soup.places + soup.places[loose.following]) / 2)

    reach = _SAME_POINT * surface.lengths.mean()
    tree = cKDTree(soup.points)
    vertices = components(len(soup.points), *tree.query_pairs(reach, output_type="ndarray").T)
    points = soup.points[np.unique(vertices, return_index=True)[1]]
    kept = vertices != vertices[loose.following]
    kept &= (loose.face_sums(kept.astype(int)) >= 3)[loose.corner_faces]
    mesh = Polygons(vertices[kept], soup.take(kept).polygons().sizes, len(points))
    curves = soup.curves[kept]
    if mesh.clashing.any() or (curves[mesh.twins == NONE] == NO_CURVE).any():
        raise SolverError("the net does not close across its seams")
    joints = on_line[kept] | (curves != NO_CURVE)
    corners = np.zeros(len(points), bool)
    loose_ends = np.bincount(surface.curve_ends[0], minlength=len(surface.points)) == 1
    corners[vertices[tree.query(surface.points[surface.corner & ~loose_ends])[1]]] = True
    return Pieces(mesh, points, curves, joints | (joints[mesh.twins] & (mesh.twins != NONE)), corners)


def _in_bands(soup: _Soup, pattern: Pattern, family: complex) -> _Soup:
    """Each polygon's part between each two neighbouring lines of the family."""
    loose = soup.polygons()
    heights = pattern.heights(soup.places, family)
    lowest = np.floor(np.minimum.reduceat(heights, loose.starts))
    counts = np.maximum(np.ceil(np.maximum.reduceat(heights, loose.starts)) - lowest, 1)
    if not counts.max() <= _WIDEST:
        raise SolverError("the net is stretched too far")
    originals, ranks = enumerate_groups(counts.astype(np.int64))
    copies, steps = enumerate_groups(loose.sizes[originals])
    soup = soup.take(loose.starts[originals[copies]] + steps)._replace(faces=copies)
    floors = lowest[originals] + ranks
    soup = _clipped(soup, pattern.heights(soup.places, family) - floors[soup.faces])
    return _clipped(soup, floors[soup.faces] + 1 - pattern.heights(soup.places, family))


def _clipped(soup: _Soup, values: Floats) -> _Soup:
    """The part of each polygon where a linear function, with these values at the corners, is not negative."""
    following = soup.polygons().following
    ahead = values[following]
    crossed = values * ahead < 0
    shares = values / np.where(crossed, values - ahead, 1)
    crossings = _Soup(
        faces=soup.faces,
        points=soup.points + shares[:, None] * (soup.points[following] - soup.points),
        places=soup.places + shares * (soup.places[following] - soup.places),
        curves=np.where(ahead > 0, soup.curves, NO_CURVE),
    )
    staying = soup._replace(curves=np.where((values == 0) & (ahead < 0), NO_CURVE, soup.curves))
    kept = np.column_stack([values >= 0, crossed])
    return _Soup(*(np.stack(pair, axis=1)[kept] for pair in zip(staying, crossings, strict=True)))
