"""Which of a mesh's open borders rest on something, when the user has named no supports."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..core.arrays import Floats, Ints, Mask
from ..mesh.geometry import norm
from ..mesh.polygons import Polygons
from ..mesh.topology import components, members

_ON_THE_GROUND = 0.02  # of a part's size, above its lowest border
_SEAM = 0.1  # of the median edge: borders of two parts that are nearer were probably meant to be joined


class Borders(NamedTuple):
    supports: Mask
    openings: int  # the borders that are no supports
    seam: int | None  # a support that all but touches one of another part


class _Rim(NamedTuple):
    tails: Ints
    heads: Ints
    radius: float  # of a circle of its area
    bottom: float
    top: float


def resting_borders(mesh: Polygons, points: Floats) -> Borders:
    """The outer border of each part, or the foot of a tower; never the rim of a skylight or a window."""
    corners = np.flatnonzero(mesh.edge_face_counts[mesh.corner_edges] == 1)
    supports = np.zeros(len(points), bool)
    if not len(corners):
        return Borders(supports, 0, None)
    tails = mesh.corners[corners]
    heads = mesh.heads[corners]
    parts = components(len(points), *mesh.edges.T)
    loops = np.unique(components(len(points), tails, heads)[tails], return_inverse=True)[1]
    rims: dict[int, list[_Rim]] = {}
    for loop in members(loops):
        rims.setdefault(parts[tails[loop[0]]], []).append(_rim(points, tails[loop], heads[loop]))
    openings = 0
    for own in rims.values():
        resting = _resting(points, own)
        openings += len(own) - len(resting)
        for rim in resting:
            supports[rim.tails] = True

    feet = np.flatnonzero(supports)
    near = cKDTree(points[feet]).query_pairs(_SEAM * np.median(mesh.edge_lengths(points)), output_type="ndarray")
    first, second = feet[near].T
    seams = first[parts[first] != parts[second]]
    return Borders(supports, openings, int(seams.min()) if len(seams) else None)


def _rim(points: Floats, tails: Ints, heads: Ints) -> _Rim:
    area = norm(np.cross(points[tails], points[heads]).sum(axis=0)) / 2
    heights = points[tails, 2]
    return _Rim(tails, heads, float(np.sqrt(area / np.pi)), heights.min(), heights.max())


def _resting(points: Floats, rims: list[_Rim]) -> list[_Rim]:
    outer = max(rims, key=lambda rim: rim.radius)
    ground = min(rim.bottom for rim in rims) + _ON_THE_GROUND * 2 * outer.radius
    low = [rim for rim in rims if rim is not outer and rim.bottom <= ground]
    # A surface that rises more steeply than 45 degrees from a low rim stands on it. A flatter one hangs.
    feet = [rim for rim in low if outer.bottom - rim.top > outer.radius - rim.radius]
    if feet:
        return feet
    level = [rim for rim in low if rim.top <= ground]
    return [outer, *(rim for rim in level if not _encloses(points, outer, points[rim.tails[0]]))]


def _encloses(points: Floats, rim: _Rim, point: Floats) -> bool:
    """In plan."""
    plan = (points[:, 0] - point[0]) + 1j * (points[:, 1] - point[1])
    return bool(abs(np.angle(plan[rim.heads] * plan[rim.tails].conj()).sum()) > np.pi)
