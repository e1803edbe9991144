"""Fair a polygon mesh by its Willmore energy."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from ..core.errors import InputError
from ..core.progress import SILENT, Progress
from ..mesh.geometry import area_vectors, dot, face_areas, norm
from ..mesh.laplacian import lumped_masses
from ..optimize.sobolev.descent import Descent
from .staged_descent import Faired, descend, hold_stages, spring_stiffness
from .regions import open_vertices, patches, split_both_ways, untangle
from .settings import FairSettings
from .willmore import BendingMetric, Patch, WillmoreEnergy

_ROUGH, _FINE = (Descent(max_iterations=300, tolerance=tolerance, energy_scale=1e-3) for tolerance in (3e-3, 1e-4))
_STAGES = hold_stages(_ROUGH, _FINE)


class FairedMesh(NamedTuple):
    faired: Faired
    untangled: int  # the vertices that were moved beforehand, to open folds and collapsed faces


def fair_mesh(
    points: Floats,
    triangles: Ints,
    held: Mask | None = None,
    settings: FairSettings = FairSettings(),  # noqa: B008 - frozen
    faces: Ints | None = None,
    progress: Progress = SILENT,
) -> FairedMesh:
    """Lower the Willmore energy by moving the vertices that are neither `held` nor on an open border.

    `faces` names the polygon that each triangle is part of. A part with nothing held keeps its volume and its centre.
    """
    points, triangles = np.array(points, float), np.ascontiguousarray(triangles, np.int64)
    border = open_vertices(triangles, len(points))
    free = ~border if held is None else ~border & ~held
    if not free[triangles].any():
        raise InputError(
            "No vertex is free to move, since open borders, pins and masked vertices are held: select or unpin "
            "some inner vertices, or subdivide the faces."
        )
    progress("Preparing", 0)
    result, untangled = untangle(points, triangles, free) if settings.amount else (points, 0)
    shares = np.ones(len(triangles))
    if faces is not None:
        triangles, shares = split_both_ways(result, triangles, faces)
    found = list(patches(result, triangles, shares, free, border, settings.tangent))
    if not found:
        raise InputError("The faces to be faired have no area: merge vertices by distance, or move them apart.")
    ends = np.cumsum([0] + [len(used) for used, _ in found])
    parts = []
    for (used, patch), start, end in zip(found, ends / ends[-1], ends[1:] / ends[-1], strict=False):
        parts.append(part := _fair_patch(patch, settings, progress.span(start, end)))
        if settings.amount:
            result[used[~patch.pinned]] = part.points[~patch.pinned]
    return FairedMesh(Faired.combine(result, parts), untangled)


def _fair_patch(patch: Patch, settings: FairSettings, progress: Progress) -> Faired:
    areas = face_areas(patch.points, patch.triangles) * patch.shares
    centre, size = _centre(patch.points, patch), np.sqrt(areas.sum())
    patch = replace(patch, points=(patch.points - centre) / size, pulls=patch.pulls / size)
    springs = None
    if settings.feature_size:
        masses = lumped_masses(patch.triangles, areas / size**2, len(patch.points))
        springs = masses * spring_stiffness(max(settings.feature_size / size, 1e-9), 2) / 2  # H is half a Laplacian
    energy = WillmoreEnergy(patch, springs)
    faired = descend(
        energy, lambda: BendingMetric(energy), patch.points, patch.pinned, _STAGES, settings.amount, progress
    )
    points = faired.points
    if not patch.pinned.any():
        # The energy is the same for any size and place, so these are ours to choose.
        points = (points - _centre(points, patch)) * _scale_back(points, patch)
    return faired._replace(points=points * size + centre)


def _centre(points: Floats, patch: Patch) -> Floats:
    areas = face_areas(points, patch.triangles) * patch.shares
    return np.average(points[patch.triangles].mean(axis=1), axis=0, weights=areas)


def _scale_back(points: Floats, patch: Patch) -> float:
    """The factor that restores the volume or, if the faces enclose none because their normals disagree, the area."""
    shapes = patch.points, points
    vectors = [area_vectors(shape, patch.triangles) * patch.shares[:, None] for shape in shapes]
    volumes = [dot(v, shape[patch.triangles[:, 0]]).sum() / 3 for v, shape in zip(vectors, shapes, strict=True)]
    if norm(vectors[0].sum(axis=0)) < 1e-9 and volumes[0] / volumes[1] > 1e-6:
        return float(np.cbrt(volumes[0] / volumes[1]))
    return float(np.sqrt(norm(vectors[0]).sum() / norm(vectors[1]).sum()))
