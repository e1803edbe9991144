"""From the finished quads to a subdivision cage and its surface."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.progress import Progress
from ...mesh import topology
from ...mesh.geometry import dot, face_areas, face_normals
from ...mesh.topology import BORDER
from ..messages import Cage, Detail
from ..pipeline import RemeshResult
from ..quads.mirroring import mirror
from .cage import as_symmetric_as, cage_of, fit_cage
from .detail import Subdivided, count_levels, subdivide
from .target import Target

_SHARP_MARK = np.radians(35)  # a marked edge that bends more is a crease, and not only a border of materials


class Fitted(NamedTuple):
    points: Floats  # of the cage
    cage: Cage
    surface: Subdivided


def fitted_cage(result: RemeshResult, marked: Mask, held: Mask, detail_faces: int | None, progress: Progress) -> Fitted:
    """The `held` vertices stay. With `detail_faces`, the surface gets the source's detail on as many faces."""
    prepared = result.prepared
    quads = result.quads
    start = prepared.unit_scale.inward(result.points)
    target = _target(result, float(np.sqrt(face_areas(start, quads).mean())))
    level = cage_of(start, quads, _sharp_sides(result, marked))
    points = fit_cage(level, start, quads, held, target, progress)
    for axis in prepared.settings.symmetry:
        points = as_symmetric_as(start, points, axis)
    levels = count_levels(len(quads), detail_faces)
    surface = subdivide(level, points, levels, None if detail_faces is None else target)
    outward = prepared.unit_scale.outward
    surface = Subdivided(surface.level, outward(surface.smooth), outward(surface.points))
    detail = None if detail_faces is None else Detail(surface.smooth, surface.points - surface.smooth)
    points = np.where(held[:, None], result.points, outward(points))
    return Fitted(points, Cage(levels, level.sharp, level.pointed, detail), surface)


def _target(result: RemeshResult, size: float) -> Target:
    """The repaired source, with its mirror images in the place of the other sides."""
    settings = result.prepared.settings
    parts = [mirror(part.points, part.triangles, settings.symmetry) for part in result.prepared.parts]
    starts = np.cumsum([0] + [len(points) for points, _ in parts])
    triangles = np.concatenate([faces + start for (_, faces), start in zip(parts, starts[:-1], strict=True)])
    return Target(np.concatenate([points for points, _ in parts]), triangles, size, settings.follow_borders)


def _sharp_sides(result: RemeshResult, marked: Mask) -> Mask:
    twin = topology.twins(result.quads)
    normals = face_normals(result.points, result.quads)
    bends = np.arccos(dot(normals.repeat(4, axis=0), normals[twin // 4]).clip(-1, 1))
    sharp = result.creases.ravel() | (marked.ravel() & (bends > _SHARP_MARK))
    return ((sharp | sharp[twin]) & (twin != BORDER)).reshape(-1, 4)
