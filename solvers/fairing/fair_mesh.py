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
from .regions import open_vertices, regions, split_both_ways, untangle
from .settings import FairSettings
from .staged_descent import Faired, descend, hold_stages, spring_stiffness
from .willmore import BendingMetric, Region, WillmoreEnergy

_STAGES = hold_stages(
    rough=Descent(max_iterations=300, tolerance=3e-3, energy_scale=1e-3),
    fine=Descent(max_iterations=300, tolerance=1e-4, energy_scale=1e-3),
)
NO_AREA = "The faces to be faired have no area: merge vertices by distance, or move them apart."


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
    points = np.array(points, float)
    triangles = np.ascontiguousarray(triangles, np.int64)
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
    found = list(regions(result, triangles, shares, free, border, settings.tangent))
    if not found:
        raise InputError(NO_AREA)
    ends = np.cumsum([0] + [len(used) for used, _ in found])
    ends = ends / ends[-1]
    results = []
    for number, (used, region) in enumerate(found):
        faired = _fair_region(region, settings, progress.span(ends[number], ends[number + 1]))
        results.append(faired)
        if settings.amount:
            result[used[~region.pinned]] = faired.points[~region.pinned]
    return FairedMesh(Faired.combine(result, results), untangled)


def _fair_region(region: Region, settings: FairSettings, progress: Progress) -> Faired:
    areas = face_areas(region.points, region.triangles) * region.shares
    centre = _centre(region.points, region)
    size = np.sqrt(areas.sum())
    region = replace(region, points=(region.points - centre) / size, pulls=region.pulls / size)
    springs = None
    if settings.feature_size:
        masses = lumped_masses(region.triangles, areas / size**2, len(region.points))
        springs = masses * spring_stiffness(max(settings.feature_size / size, 1e-9), 2) / 2  # H is half a Laplacian
    energy = WillmoreEnergy(region, springs)
    faired = descend(
        energy, lambda: BendingMetric(energy), region.points, region.pinned, _STAGES, settings.amount, progress
    )
    points = faired.points
    if not region.pinned.any():
        # The energy is the same for any size and place, so these are ours to choose.
        points = (points - _centre(points, region)) * _scale_back(points, region)
    return faired._replace(points=points * size + centre)


def _centre(points: Floats, region: Region) -> Floats:
    areas = face_areas(points, region.triangles) * region.shares
    return np.average(points[region.triangles].mean(axis=1), axis=0, weights=areas)


def _scale_back(points: Floats, region: Region) -> float:
    """The factor that restores the volume or, if the faces enclose none because their normals disagree, the area."""

    def measure(shape: Floats) -> tuple[Floats, float]:
        vectors = area_vectors(shape, region.triangles) * region.shares[:, None]
        return vectors, dot(vectors, shape[region.triangles[:, 0]]).sum() / 3

    old_vectors, old_volume = measure(region.points)
    new_vectors, new_volume = measure(points)
    if norm(old_vectors.sum(axis=0)) < 1e-9 and old_volume / new_volume > 1e-6:
        return float(np.cbrt(old_volume / new_volume))
    return float(np.sqrt(norm(old_vectors).sum() / norm(new_vectors).sum()))
