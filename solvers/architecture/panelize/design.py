"""The architect's design: the surface, and the lines on it that have to become joints."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...mesh import topology
from ...mesh.bends import Bends
from ...mesh.closest import ClosestPoints
from ...mesh.cutting import MarkedMesh, cut_level_set, cut_polyline
from ...mesh.features import NO_CURVE, REQUIRED, WANTED, CreaseRule, find_features
from ...mesh.geometry import face_areas, line_length, norm, resample
from ...mesh.surface import Surface
from ...mesh.topology import BORDER

_FOLD = np.radians(10)  # the least bend of a crease between calm faces; steeper ones are found on any surface
_CRISP = 4.0  # such a crease bends so many times more than the other edges of its faces
_FOLDS_APART = 3.0  # in sides: folds that are closer on average are the facets of a curve
_SHORTEST_FADING = 10.0  # in sides: a shorter fold that fades out is where coarse facets happen to line up
_MOSTLY = 0.7
_GUIDE_STEP = 0.4  # in sides
_GUIDE_REACH = 0.15  # of the diagonal: a guide further off is meant for another object
_GUIDE_JUMP = 8  # in samples: a guide whose foot moves further has gone over to another part of the surface
SNAP = 0.02  # in sides: a vertex this near a cutting plane is moved into it
IN_PLANE = 1e-7  # in sides


class Kind(IntEnum):
    """Of a feature curve."""

    OUTLINE = 0
    CREASE = 1
    GUIDE = 2
    FLOOR = 3
    MIRROR = 4


@dataclass(frozen=True)
class CuttingPlane:
    """The points x with normal . x = offset."""

    normal: Floats
    offset: float

    def heights(self, points: Floats) -> Floats:
        return points @ self.normal - self.offset

    def reflected(self, points: Floats) -> Floats:
        return points - 2 * self.heights(points)[:, None] * self.normal


@dataclass(frozen=True)
class Design:
    surface: Surface
    kinds: Ints  # per curve
    planes: dict[int, CuttingPlane]  # of the floor and mirror curves, whose joints may move within them
    floors: Sequence[CuttingPlane]

    @cached_property
    def area(self) -> float:
        return float(self.surface.areas.sum())

    def halfedges_on(self, surface: Surface, *kinds: Kind) -> Mask:
        """Of the design's surface, or of a remeshed copy."""
        return np.isin(surface.curve, np.flatnonzero(np.isin(self.kinds, kinds)))

    def segments_of(self, *kinds: Kind) -> Ints:
        """(n, 2) vertices."""
        edges = self.surface.curve_edges
        edges = edges[self.halfedges_on(self.surface, *kinds)[edges]]
        return np.column_stack([self.surface.tail[edges], self.surface.head[edges]])

    def loose_ends(self) -> Floats:
        """Where curves stop in the open. Their joints stop at the last node before."""
        return self.surface.points[np.bincount(self.surface.curve_ends[0], minlength=len(self.surface.points)) == 1]

    def marked_mesh(self) -> MarkedMesh:
        inner = (self.surface.curve != NO_CURVE) & (self.surface.twin != BORDER)
        return MarkedMesh(self.surface.points, self.surface.triangles, REQUIRED * inner.reshape(-1, 3).astype(np.int8))


def with_gentle_folds(mesh: MarkedMesh, side: float) -> MarkedMesh:
    """Mark the creases that are too shallow to tell on a rough surface, but plain on a calm one, like a low ridge."""
    twin = topology.twins(mesh.triangles)
    bends = Bends(mesh.points, mesh.triangles, twin)
    angles = bends.angles.reshape(-1, 3)
    others = np.maximum(np.roll(angles, 1, axis=1), np.roll(angles, 2, axis=1)).ravel()
    steep = np.flatnonzero(bends.angles > _FOLD)
    lengths = bends.lengths(steep)
    if lengths.sum() / 2 * _FOLDS_APART * side > bends.areas.sum():
        return mesh
    folds = (bends.angles > _CRISP * np.maximum(others, others[twin]))[steep] | (lengths > _FOLDS_APART * side)
    # A curved surface passes that test here and there, but only a crease passes it all along.
    chains = topology.components(len(mesh.points), bends.tail[steep], bends.head[steep])[bends.tail[steep]]
    totals = np.bincount(chains, lengths) / 2
    tips = (np.bincount(bends.tail[steep]) == 1)[bends.tail[steep]] & ~np.isin(
        bends.tail[steep], bends.tail[twin == BORDER]
    )
    shortest = np.where(np.bincount(chains, tips) > 0, _SHORTEST_FADING, _FOLDS_APART) * side
    crisp = (np.bincount(chains, lengths * folds) / 2 > _MOSTLY * totals) & (totals > shortest)
    marks = mesh.marks.flatten()
    marks[steep[crisp[chains]]] = WANTED
    return mesh._replace(marks=marks.reshape(-1, 3))


def with_guides(mesh: MarkedMesh, guides: Sequence[Floats], side: float) -> tuple[MarkedMesh, int]:
    """The mesh with the guides laid onto it and cut in, and how many were too short or too far off for that."""
    closest = ClosestPoints(mesh.points, mesh.triangles)
    reach = _GUIDE_REACH * norm(np.ptp(mesh.points, axis=0))
    spacing = _GUIDE_STEP * side / 2
    ignored = 0
    for guide in guides:
        samples = resample(guide, spacing)
        feet = closest(samples).points
        near = norm(feet - samples) < reach
        breaks = (norm(np.diff(feet, axis=0)) > _GUIDE_JUMP * spacing) | ~near[1:] | ~near[:-1]
        lines = [line for line in np.split(feet, 1 + np.flatnonzero(breaks)) if line_length(line) > side]
        ignored += not lines
        for line in lines:
            mesh = cut_polyline(mesh, line, _GUIDE_STEP * side, REQUIRED)
    return mesh, ignored


def cut_by_plane(mesh: MarkedMesh, plane: CuttingPlane, side: float) -> tuple[MarkedMesh, Floats]:
    """The mesh with edges where the plane cuts it, and its vertices' heights over the plane."""
    heights = plane.heights(mesh.points)
    mesh, heights = cut_level_set(mesh, np.where(np.abs(heights) < SNAP * side / 10, 0, heights), SNAP * side)
    points = mesh.points - (plane.heights(mesh.points) * (heights == 0))[:, None] * plane.normal
    return mesh._replace(points=points), heights


def with_floors(mesh: MarkedMesh, floors: Sequence[CuttingPlane], side: float) -> MarkedMesh:
    for floor in floors:
        mesh, heights = cut_by_plane(mesh, floor, side)
        level = heights[mesh.triangles] == 0
        line = level & np.roll(level, -1, axis=1) & ~level.all(axis=1, keepdims=True)
        mesh = mesh._replace(marks=np.where(line, REQUIRED, mesh.marks))
    return mesh


def read_design(
    mesh: MarkedMesh,
    side: float,
    find_creases: bool,
    floors: Sequence[CuttingPlane],
    mirrors: Sequence[CuttingPlane] = (),
) -> Design:
    """The marked edges, the borders and the creases as curves. The mesh was cut off at the `mirrors`."""
    points = mesh.points
    twin = topology.twins(mesh.triangles)
    on_mirrors = np.zeros(len(points), int)
    for bit, mirror in enumerate(mirrors):
        on_mirrors |= (np.abs(mirror.heights(points)) < IN_PLANE * side) << bit
    marks = np.maximum(mesh.marks.ravel(), mesh.marks.ravel()[twin] * (twin != BORDER))
    features = find_features(points, mesh.triangles, twin, marks, CreaseRule(automatic=find_creases), side, on_mirrors)
    surface = Surface(points, mesh.triangles, twin, features.curve, features.corner)
    bends = Bends(points, mesh.triangles, twin).angles

    kinds = np.full(surface.curve.max() + 1, Kind.GUIDE)
    planes = {}
    for members in topology.members(surface.curve[surface.curve_edges]):
        edges = surface.curve_edges[members]
        curve = int(surface.curve[edges[0]])
        ends = points[np.append(surface.tail[edges], surface.head[edges])]
        open_ = twin[edges[0]] == BORDER
        holders = [plane for plane in (mirrors if open_ else floors) if np.abs(plane.heights(ends)).max() < SNAP * side]
        bend = np.median(bends[edges])
        if open_ and holders:
            bend = 2 * np.median(np.abs(surface.normals[edges // 3] @ holders[0].normal))
        if open_ and not holders:
            kinds[curve] = Kind.OUTLINE
        elif bend > 2 * _FOLD or (bend > _FOLD and not holders):
            kinds[curve] = Kind.CREASE
        elif holders:
            kinds[curve] = Kind.MIRROR if open_ else Kind.FLOOR
            planes[curve] = holders[0]
    return Design(surface, kinds, planes, floors)


def area_of(mesh: MarkedMesh) -> float:
    return float(face_areas(mesh.points, mesh.triangles).sum())
