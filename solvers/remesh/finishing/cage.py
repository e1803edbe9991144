"""Quads moved off the surface, so that their Catmull-Clark surface lies on it.

The limit surface is linear in the cage's points. So each round pairs its samples with the nearest places on the source,
and the source's samples with the nearest places on it, and solves for the cage by least squares.
"""

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from ...core.arrays import Floats, Ints, Mask
from ...core.cholesky import Cholesky
from ...core.progress import Progress
from ...mesh.closest import ClosestPoints
from ...mesh.geometry import barycentric, dot, face_areas, reflected, sample_surface, split_quads, unit
from ...mesh.laplacian import lumped_masses
from ..faces import as_polygons, folded, real_sides
from .subdivision import Level, subdivided
from .target import Target

_ROUNDS = 10
_MANY_FACES = 10_000  # a finer cage is near the surface from the start, and is sampled less densely
_LINE_WEIGHT = 4.0  # of a sample on a crease or border, which has no neighbours beyond it to hold it
_STIFFNESS = 0.008  # against uneven moves of neighbours, which would follow detail with a crumpled cage
_STIFFER = 6.0  # the factor on it wherever the cage or its surface folds
_CORNER_TURN = np.radians(50)  # a crease that turns more at one vertex has a corner: a hole of eight edges turns 45


def cage_of(points: Floats, quads: Ints, sharp: Mask) -> Level:
    """`sharp` (quads, 4) are the creases. They and the borders stay pointed where they turn sharply."""
    faces = as_polygons(quads)
    plain = Level(faces, sharp[real_sides(quads)], np.zeros(len(points), bool), np.arange(len(quads)))
    vertices = np.flatnonzero(plain.on_crease)
    ends = plain.crease_neighbours[vertices].indices.reshape(-1, 2)
    straightness = dot(unit(points[vertices] - points[ends[:, 0]]), unit(points[ends[:, 1]] - points[vertices]))
    pointed = plain.pointed.copy()
    pointed[vertices[straightness < np.cos(_CORNER_TURN)]] = True
    return Level(faces, plain.sharp, pointed, plain.origins)


def fit_cage(cage: Level, start: Floats, quads: Ints, held: Mask, target: Target, progress: Progress) -> Floats:
    """The cage's points, from those on the surface. The `held` stay, as do the corners of creases."""
    level, to_surface = subdivided(cage, 2 if len(quads) < _MANY_FACES else 1)
    free = np.flatnonzero(~held & ~cage.fixed)
    if not len(free):
        return start
    samples, under = sample_surface(target.points, target.triangles, len(level.quads))
    sample_area = face_areas(target.points, target.triangles).sum() / len(samples)
    areas = lumped_masses(level.quads, face_areas(to_surface @ start, level.quads), to_surface.shape[0])
    weights = np.append(areas * np.where(level.on_crease, _LINE_WEIGHT, 1), np.full(len(samples), sample_area))
    cage_areas = lumped_masses(quads, face_areas(start, quads), len(start))
    stiffness = _STIFFNESS * (cage_areas + cage_areas.mean()) / 2
    edges = cage.faces.edges
    differences = (
        sp.identity(len(start), format="csr")[edges[:, 0]] - sp.identity(len(start), format="csr")[edges[:, 1]]
    )
    folded_at_start = folded(start, quads)
    points = start
    for index in range(_ROUNDS):
        progress("Fitting the cage", index / _ROUNDS)
        surface = to_surface @ points
        nearest = _nearest_places(surface, level.quads, samples, target.closest.normals[under], target.detour)
        rows = sp.vstack([to_surface, nearest @ to_surface], format="csr")
        misses = np.concatenate([target.feet(level, surface), samples]) - rows @ start
        rows = rows[:, free]
        weighted = rows.T @ sp.diags(weights)
        uneven = differences[:, free].T @ sp.diags(stiffness[edges].max(axis=1)) @ differences[:, free]
        points = start.copy()
        points[free] += Cholesky((weighted @ rows + uneven).tocsc()).solve(weighted @ misses)
        bad = folded(points, quads)
        bad[level.folded_faces(to_surface @ points)] = True
        stiffness[np.unique(quads[bad & ~folded_at_start])] *= _STIFFER
    return points


def as_symmetric_as(start: Floats, points: Floats, axis: int) -> Floats:
    """`points` with the symmetry that `start` has in the plane where coordinate `axis` is zero."""
    images = cKDTree(start).query(reflected(start, axis))[1]
    return (points + reflected(points[images], axis)) / 2


def _nearest_places(points: Floats, quads: Ints, samples: Floats, normals: Floats, detour: float) -> sp.csr_matrix:
    """A row for each sample, of the weights on `points` that give the nearest place on the quads."""
    triangles = split_quads(quads)
    feet, found = ClosestPoints(points, triangles)(samples, facing=normals, detour=detour)
    weights = barycentric(feet, points[triangles[found]]).clip(0, 1)
    rows = np.arange(len(samples)).repeat(3)
    return sp.csr_matrix((weights.ravel(), (rows, triangles[found].ravel())), (len(samples), len(points)))
