"""Fair a polygon mesh by its Willmore energy."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from ..core.errors import InputError
from ..core.progress import SILENT, Progress
from ..mesh import topology
from ..mesh.geometry import area_vectors, dot, face_areas, halfedge_vectors, norm
from ..mesh.laplacian import lumped_masses
from ..optimize.sobolev.descent import Descent
from .creases import crisp_creases, fair_creases, on_edges
from .denoise import REACH, Denoiser
from .facets import Facets, fanned_facets
from .hinges import find_hinges
from .regions import collapsed, degenerate, open_vertices, regions, untangle
from .settings import FairSettings
from .staged_descent import Faired, descend, hold_stages, spring_stiffness
from .willmore import BendingMetric, Region, WillmoreEnergy

_STAGES = hold_stages(
    rough=Descent(max_iterations=300, tolerance=3e-3, energy_scale=1e-3),
    fine=Descent(max_iterations=300, tolerance=1e-4, energy_scale=1e-3),
)
NO_AREA = "The faces to be faired have no area: merge vertices by distance, or move them apart."
_FINE_REACH = 8.0  # of the edges at a vertex: where the mesh is far finer than usual, wider bumps are no noise
_FINER = 0.8  # of the usual edge
_UNSEEN = 0.8  # usual edges
_AT_WORK = (1.0, 1.5)  # usual edges: the feature sizes between which the denoiser begins to tell
_NO_EDGES = np.zeros((0, 2), np.int64)


class FairedMesh(NamedTuple):
    faired: Faired
    untangled: int  # the vertices that were moved beforehand, to open folds and collapsed faces
    creases: int  # edges that were kept as creases
    too_coarse: int  # parts that were left as they are, since all their vertices lie on creases


def fair_mesh(
    points: Floats,
    triangles: Ints,
    held: Mask | None = None,
    settings: FairSettings = FairSettings(),  # noqa: B008 - frozen
    faces: Ints | None = None,
    progress: Progress = SILENT,
    marked: Ints = _NO_EDGES,
) -> FairedMesh:
    """Lower the Willmore energy by moving the vertices that are neither `held` nor on an open border.

    `faces` names the polygon that each triangle is part of, and the edges `marked` (n, 2) are creases. With a feature
    size, noise is taken off first, and creases are also looked for. A part with nothing held keeps its volume and its
    centre.
    """
    points = np.array(points, float)
    triangles = np.ascontiguousarray(triangles, np.int64)
    count = len(points)
    border = open_vertices(triangles, count)
    unheld = np.ones(count, bool) if held is None else ~held
    if not (unheld & ~border)[triangles].any():
        raise InputError(
            "No vertex is free to move, since open borders, pins and masked vertices are held: select or unpin "
            "some inner vertices, or subdivide the faces."
        )
    progress("Preparing", 0)
    size = settings.feature_size
    creases = marked if settings.keep_creases else _NO_EDGES
    denoises = settings.keep_creases and size > 0
    plain = fanned_facets(points, triangles, np.arange(len(triangles)) if faces is None else faces)
    free = plain.extended(unheld & ~border)
    border = np.pad(border, (0, len(free) - count))
    start = plain.points
    untangled = 0
    if settings.amount:
        # What noise has folded is better left to the denoiser, and a sliver of a clean part left alone.
        tangled = on_edges(plain.triangles[collapsed(start, plain.triangles)], len(free)) if denoises else free
        start, untangled = untangle(start, plain.triangles, tangled & free & ~on_edges(creases, len(free)))
    facets = plain._replace(points=start).both_ways()
    if not free[facets.triangles[~degenerate(facets.points, facets.triangles)]].any():
        raise InputError(NO_AREA)

    result = facets.points.copy()
    sizes = np.full(len(free), size)
    if denoises:
        movable = free if settings.hold_borders else facets.extended(unheld)
        result, creases, sizes = _without_noise(facets, creases, movable, border, settings, progress.span(0, 0.3))
        progress = progress.span(0.3, 1)
    creased = on_edges(creases, len(free))
    coarse = np.zeros(len(free), bool) if size else _too_coarse(facets, free, count)
    moving = free & ~creased & ~coarse & ((sizes > 0) | (size == 0))
    if settings.amount and denoises:
        result, opened = untangle(result, plain.triangles, moving)
        untangled = max(untangled, opened)

    def regions_at(at: Floats, chosen: Mask) -> list[tuple[Ints, Region]]:
        return list(regions(at, facets.triangles, facets.shares, chosen, border, settings.tangent, creased))

    def energy_at(at: Floats) -> float:
        return sum(WillmoreEnergy(region).bending(region.points) for _, region in regions_at(at, free))

    found = regions_at(result, moving) if moving.any() else []
    ends = np.cumsum([0] + [len(used) for used, _ in found])
    results = []
    for number, (used, region) in enumerate(found):
        span = progress.span(ends[number] / ends[-1], ends[number + 1] / ends[-1])
        faired = _fair_region(region, sizes[used] if size else None, settings.amount, span)
        results.append(faired)
        if settings.amount:
            result[used[~region.pinned]] = faired.points[~region.pinned]
    energies = energy_at(facets.points), energy_at(result)
    result = _with_volumes_restored(facets, plain.points, result, ~free | creased)
    iterations = sum(each.iterations for each in results)
    faired = Faired(result[:count], *energies, iterations, all(each.converged for each in results))
    kept = len(np.unique(topology.edge_keys(*creases.T)))
    parts = topology.vertex_parts(facets.triangles, len(free))
    return FairedMesh(faired, untangled, kept, len(np.unique(parts[coarse])))


def _without_noise(
    facets: Facets, marked: Ints, free: Mask, border: Mask, settings: FairSettings, progress: Progress
) -> tuple[Floats, Ints, Floats]:
    """The points, all creases, and at each vertex the feature size that is left for the Willmore energy."""
    size = settings.feature_size
    hinges = find_hinges(facets.triangles, facets.shares)
    creases = np.concatenate([marked, crisp_creases(facets.points, hinges, size)])
    edges, around = _edge_lengths(facets, free)
    near = hinges.only(free[hinges.vertices[:, : 4 if settings.tangent else 2]].any(axis=1))
    denoiser = Denoiser(facets.points, near, free, border, edges)
    clean, creases = denoiser.run(size, creases, progress)
    reach = np.minimum(REACH * edges, _FINE_REACH * around)
    sizes = size * np.maximum(1 - (reach / size) ** 4, 0) ** 0.25  # Stiffnesses add, and go by the fourth power.
    # The denoiser counts in usual edges, so it misses the bumps within one, which a finer part of the mesh can have.
    # On a noisy mesh, though, a denoiser at work on wider bumps has smoothed that part enough.
    at_work = np.interp(size / edges, _AT_WORK, (0, 1))
    unseen = _UNSEEN * edges * (1 - at_work * denoiser.noise(creases))
    sizes = np.maximum(sizes, np.minimum(size, unseen) * (around < _FINER * edges))
    clean = fair_creases(clean, creases, free & ~border, sizes)
    return facets.points + settings.amount * (clean - facets.points), creases, sizes


def _edge_lengths(facets: Facets, free: Mask) -> tuple[Floats, Floats]:
    """For each vertex, the usual edge in its part, and the mean of the edges around it."""
    triangles = facets.triangles[free[facets.triangles].any(axis=1)]
    count = len(free)
    lengths = norm(halfedge_vectors(facets.points, triangles)).mean(axis=1)
    parts = topology.vertex_parts(facets.triangles, count)
    usual = np.full(parts.max() + 1, lengths.mean() or 1.0)
    for members in topology.members(parts[triangles[:, 0]]):
        usual[parts[triangles[members[0], 0]]] = np.median(lengths[members]) or usual.max()
    around = lumped_masses(triangles, 3 * lengths, count) / np.bincount(triangles.ravel(), minlength=count).clip(1)
    return usual[parts], around


def _too_coarse(facets: Facets, free: Mask, count: int) -> Mask:
    """The parts, such as a cube or a cylinder as Blender adds them, that have no vertex to round their creases with."""
    hinges = find_hinges(facets.triangles, facets.shares)
    creased = on_edges(crisp_creases(facets.points, hinges, 0.0), len(free))
    parts = topology.vertex_parts(facets.triangles, len(free))
    spare = np.bincount(parts[:count], ~(creased & free)[:count], parts.max() + 1)
    return spare[parts] == 0


def _fair_region(region: Region, sizes: Floats | None, amount: float, progress: Progress) -> Faired:
    """`sizes` are the feature size at each vertex, if there is one."""
    areas = face_areas(region.points, region.triangles) * region.shares
    centre = _centre(region.points, region.triangles, region.shares)
    size = np.sqrt(areas.sum())
    region = replace(region, points=(region.points - centre) / size, pulls=region.pulls / size)
    springs = None
    if sizes is not None:
        masses = lumped_masses(region.triangles, areas / size**2, len(region.points))
        springs = masses * spring_stiffness(np.maximum(sizes / size, 1e-9), 2) / 2  # H is half a Laplacian
    energy = WillmoreEnergy(region, springs)
    faired = descend(energy, lambda: BendingMetric(energy), region.points, region.pinned, _STAGES, amount, progress)
    return faired._replace(points=faired.points * size + centre)


def _with_volumes_restored(facets: Facets, given: Floats, faired: Floats, held: Mask) -> Floats:
    """The energy of a part with nothing held is the same for any size and place, so these are ours to choose."""
    before = facets.recentred(given)
    after = facets.recentred(faired)
    parts = topology.vertex_parts(facets.triangles, len(held))
    changed = np.bincount(parts, (before != after).any(axis=1)) > 0
    chosen = np.flatnonzero((changed & (np.bincount(parts, held) == 0))[parts[facets.triangles[:, 0]]])
    for members in topology.members(parts[facets.triangles[chosen, 0]]) if len(chosen) else []:
        used, triangles = topology.compact(facets.triangles[chosen[members]])
        shares = facets.shares[chosen[members]]
        centre = _centre(before[used], triangles, shares)
        points = after[used] - _centre(after[used], triangles, shares)
        after[used] = centre + points * _scale_back(before[used] - centre, points, triangles, shares)
    return after


def _centre(points: Floats, triangles: Ints, shares: Floats) -> Floats:
    return np.average(points[triangles].mean(axis=1), axis=0, weights=face_areas(points, triangles) * shares)


def _scale_back(before: Floats, after: Floats, triangles: Ints, shares: Floats) -> float:
    """The factor that restores the volume or, if the faces enclose none because their normals disagree, the area."""

    def measure(shape: Floats) -> tuple[Floats, float]:
        vectors = area_vectors(shape, triangles) * shares[:, None]
        return vectors, dot(vectors, shape[triangles[:, 0]]).sum() / 3

    old_vectors, old_volume = measure(before)
    new_vectors, new_volume = measure(after)
    if norm(old_vectors.sum(axis=0)) < 1e-9 * norm(old_vectors).sum() and old_volume / new_volume > 1e-30:
        return float(np.cbrt(old_volume / new_volume))
    return float(np.sqrt(norm(old_vectors).sum() / norm(new_vectors).sum()))
