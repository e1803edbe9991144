"""From a mesh with seams and pins to islands of least stretch. Packing them is left to the caller."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Complexes, Floats, Ints, Mask
from ..core.errors import InputError
from ..core.progress import SILENT, Progress
from ..mesh import topology
from ..mesh.geometry import face_areas, sum_complex_at
from .atlas import Atlas, flat_shapes, parted, signed_areas
from .flatten import Flattener
from .marked_mesh import MarkedMesh
from .overlaps import crossings, split_overlaps
from .seams.cuts import Islands, make_islands, with_cones_cut
from .seams.splitting import cuts_for_packing
from .settings import Cutting, UnwrapSettings
from .starts import start_map

# Of the root of the area: a lower triangle is given this height, so that it keeps its side in float32 coordinates.
_LEAST_HEIGHT = 2e-5
_BATCH = 2000  # Smaller islands are solved together, up to about this many triangles.
_STRAINED = 1.04  # An island of ours with more stretch is cut further,
_LEEWAYS = (0.5, 0.2)  # with these factors on what the cutting tolerates.
_SAME_UV = 1e-6
_NO_AREA = 1e-7  # the root of the area over the extent: what float32 leaves of a line
_CLEARLY_MIRRORED = 1.05  # how much better pins must fit the mirror image, since those in a line fit both ways


class Unwrapped(NamedTuple):
    uv: Complexes  # by vertex of `islands.atlas`, in the units of the old map if an island is pinned or relaxed
    islands: Islands
    pinned: Mask  # by island
    stretches: Floats  # by triangle, at the island's mean density
    stretch: float
    overlapping: int  # the islands that lie over themselves
    restarted: int  # the islands that started from Tutte's map
    iterations: int
    converged: bool


def unwrap(
    mesh: MarkedMesh,
    settings: UnwrapSettings = UnwrapSettings(),  # noqa: B008 - frozen
    progress: Progress = SILENT,
) -> Unwrapped:
    """Flatten each island without flipping a triangle. Those that are neither pinned nor relaxed get one density."""
    progress("Finding islands", 0)
    islands = _find_islands(mesh, settings, progress.span(0, 0.3))
    atlas = islands.atlas
    old, pins = _old_map(mesh, atlas)
    flattener = Flattener(settings.symmetric)
    pinned = np.bincount(atlas.vertex_islands, pins) > 0
    uv, restarted = _flatten_all(atlas, old, pins, settings.relax, flattener, progress.span(0.3, 0.75))
    if islands.wanted.any():
        atlas, uv = _ease(islands, uv, flattener, progress.span(0.75, 0.8))
        islands = islands._replace(atlas=atlas)
        pinned = np.bincount(atlas.vertex_islands, _old_map(mesh, atlas)[1]) > 0
    if islands.ours.any():
        atlas, uv = _split(mesh, islands, uv, pinned, progress.span(0.8, 1))
        islands = islands._replace(atlas=atlas)
        old, pins = _old_map(mesh, atlas)
        pinned = np.bincount(atlas.vertex_islands, pins) > 0
    uv = _place(atlas, uv, old, pins, settings.relax)
    overlapping = len(np.unique(atlas.islands[crossings(atlas, uv) // 3]))
    squares = _squared_stretches(atlas, uv)
    stretch = float(np.sqrt(np.average(squares, weights=atlas.areas)))
    return Unwrapped(
        uv=uv,
        islands=islands,
        pinned=pinned,
        stretches=np.sqrt(squares),
        stretch=stretch,
        overlapping=overlapping,
        restarted=restarted,
        iterations=flattener.iterations,
        converged=flattener.converged,
    )


def _find_islands(mesh: MarkedMesh, settings: UnwrapSettings, progress: Progress) -> Islands:
    points = mesh.points
    triangles = mesh.triangles
    size = np.sqrt(face_areas(points, triangles).sum())
    if not size > _NO_AREA * np.ptp(points[triangles.ravel()], axis=0).max():
        raise InputError("The faces to be unwrapped have no area: move their vertices apart.")
    shapes = flat_shapes(points / size, triangles, _LEAST_HEIGHT)
    if mesh.weights is not None:
        shapes *= settings.importance ** mesh.weights[triangles].mean(axis=1, keepdims=True)
    shapes /= np.sqrt(signed_areas(shapes).sum())
    twin = topology.twins(triangles) if mesh.twin is None else mesh.twin
    seams = np.zeros(triangles.size, bool) if mesh.seams is None else mesh.seams.ravel()
    if settings.relax:
        if mesh.old_uv is None:
            raise InputError("There is no UV map to relax: turn Relax off to make one.")
        seams = np.abs(mesh.old_uv.ravel() - topology.heads(mesh.old_uv)[twin]) > _SAME_UV
    return make_islands(mesh, shapes, twin, seams, Cutting.NEVER if settings.relax else settings.cutting, progress)


def _squared_stretches(atlas: Atlas, uv: Complexes) -> Floats:
    most, least = atlas.singular_values(uv)
    return (most**-2 + least**-2) / 2 * np.abs(atlas.area_ratios(uv))[atlas.islands]


def _flatten_all(
    atlas: Atlas, old: Complexes, pins: Mask, relax: bool, flattener: Flattener, progress: Progress
) -> tuple[Complexes, int]:
    """The map, and the number of islands that started from Tutte's."""
    # The solvers' thresholds take the mean triangle of each island to have area one.
    sizes = np.sqrt(np.bincount(atlas.islands, atlas.areas) / np.bincount(atlas.islands))
    scaled = replace(atlas, shapes=atlas.shapes / sizes[atlas.islands, None])
    uv = np.zeros(scaled.vertex_count, complex)
    restarted = 0
    for chosen, span in _batches(scaled, np.bincount(scaled.vertex_islands, pins) > 0, progress):
        used, subset = scaled.subset(chosen)
        uv[used], count = _flatten(subset, old[used], pins[used], relax, flattener, span)
        restarted += count
    return uv, restarted


def _ease(islands: Islands, uv: Complexes, flattener: Flattener, progress: Progress) -> tuple[Atlas, Complexes]:
    """The cuts went by an estimate of the stretch. Where it came out higher, cut further and flatten again."""
    assert islands.terrain
    atlas = islands.atlas
    for leeway in _LEEWAYS:
        excess = np.bincount(atlas.islands, atlas.areas * (_squared_stretches(atlas, uv) - _STRAINED**2))
        strained = islands.wanted & (excess > 0)[atlas.islands]
        eased = with_cones_cut(atlas, islands.terrain, strained, leeway, progress)
        if eased is not atlas:
            uv = topology.owners(eased.triangles, uv[atlas.triangles])
            atlas = eased
            used, subset = atlas.subset(strained)
            uv[used], _ = _flatten_all(subset, uv[used], np.zeros(len(used), bool), False, flattener, progress)
    return atlas, uv


def _split(
    mesh: MarkedMesh, islands: Islands, uv: Complexes, pinned: Mask, progress: Progress
) -> tuple[Atlas, Complexes]:
    """Part our islands so that they pack well and do not lie over themselves. The user's are theirs to cut."""
    atlas = islands.atlas
    allowed = islands.ours & ~pinned[atlas.islands]
    if islands.terrain and islands.divisible.any():
        own_size = uv / np.sqrt(np.abs(atlas.area_ratios(uv)))[atlas.vertex_islands]
        divisible = np.bincount(atlas.islands, islands.divisible) > 0
        cuts = cuts_for_packing(atlas, own_size, islands.terrain, divisible, progress)
        corners = uv[atlas.triangles]
        atlas = parted(atlas.shapes, atlas.twin, cuts)
        uv = topology.owners(atlas.triangles, corners)
    return split_overlaps(atlas, uv, allowed, mesh.cuttable)


def _old_map(mesh: MarkedMesh, atlas: Atlas) -> tuple[Complexes, Mask]:
    """Each vertex's place in the old map, that of a pinned corner if it has one, and whether it has."""
    old = np.zeros(atlas.vertex_count, complex)
    pins = np.zeros(atlas.vertex_count, bool)
    if mesh.old_uv is not None:
        old[atlas.triangles] = mesh.old_uv
        if mesh.pins is not None:
            old[atlas.triangles[mesh.pins]] = mesh.old_uv[mesh.pins]
            pins[atlas.triangles[mesh.pins]] = True
    return old, pins


def _batches(atlas: Atlas, alone: Mask, progress: Progress) -> Iterator[tuple[Ints, Progress]]:
    """The triangles of each large or `alone` island, and of each run of small ones."""
    counts = np.bincount(atlas.islands)
    alone = alone | (counts >= _BATCH // 4)
    labels = np.where(alone, -1 - np.arange(len(counts)), np.cumsum(counts * ~alone) // _BATCH)[atlas.islands]
    done = 0
    for chosen in topology.members(labels):
        yield chosen, progress.span(done / len(labels), (done + len(chosen)) / len(labels))
        done += len(chosen)


def _flatten(
    atlas: Atlas, old: Complexes, pins: Mask, relax: bool, flattener: Flattener, progress: Progress
) -> tuple[Complexes, int]:
    """Flatten a batch. If it has two pins it is one island, and comes back in the coordinates of the old map."""
    progress("Flattening", 0)
    is_held = pins.sum() > 1
    uv = old.copy()
    fresh = np.ones(atlas.islands.max() + 1, bool)
    restarted = 0
    ratios = atlas.area_ratios(old)
    if relax:
        uv = _mirrored(old, (ratios < 0)[atlas.vertex_islands])
        uv /= np.sqrt(np.where(ratios == 0, 1, np.abs(ratios)))[atlas.vertex_islands]
        _, least = atlas.singular_values(uv)
        fresh = atlas.folded(uv) | (np.bincount(atlas.islands, least <= _SAME_UV) > 0)
    if fresh.any():
        used, subset = atlas.subset(fresh[atlas.islands])
        uv[used], restarted = start_map(subset)
    if not is_held:
        return flattener.relax(atlas, uv, progress), restarted
    if fresh.any():
        uv = flattener.relax(atlas, uv, progress.span(0, 0.4))
        mirror, factor, offset = _fit_pins(uv[pins], old[pins])
        uv = flattener.drag(atlas, uv, pins, (_mirrored(old, mirror) - offset) / factor, progress.span(0.4, 0.7))
    else:
        mirror = ratios[0] < 0
        factor = np.sqrt(abs(ratios[0]))
        offset = 0j
    uv = flattener.relax(atlas, uv, progress.span(0.7, 1), pins)
    return np.where(pins, old, _mirrored(uv * factor + offset, mirror)), restarted


def _mirrored(uv: Complexes, where: Mask | bool) -> Complexes:
    return np.where(where, uv.conj(), uv)


def _fit_pins(free: Complexes, pins: Complexes) -> tuple[bool, complex, complex]:
    """Whether the pins are of a mirrored island, and the similarity that brings `free` nearest to them, unmirrored."""
    spread = free - free.mean()
    targets = pins - pins.mean()
    plain = np.vdot(spread, targets)
    mirrored = np.vdot(spread, targets.conj())
    mirror = bool(abs(mirrored) > _CLEARLY_MIRRORED * abs(plain))
    if not max(abs(plain), abs(mirrored)) > _SAME_UV * np.abs(spread).sum():
        raise InputError("All pins of an island lie on one point of the UV map: move them apart, or clear them.")
    factor = (mirrored if mirror else plain) / np.vdot(spread, spread)
    return mirror, complex(factor), complex(_mirrored(pins, mirror).mean() - factor * free.mean())


def _place(atlas: Atlas, uv: Complexes, old: Complexes, pins: Mask, relax: bool) -> Complexes:
    """Give the islands that two pins do not hold their size and place: the old ones if relaxing, else one density."""
    islands = atlas.vertex_islands

    def mean(values: Complexes, weights: Floats) -> Complexes:
        return (sum_complex_at(islands, weights * values) / np.bincount(islands, weights))[islands]

    pin_counts = np.bincount(islands, pins)
    ratios = atlas.area_ratios(uv)
    held = pin_counts > 1
    # Without pins to tell the density, it is about what packing will give.
    wanted = np.full(len(held), np.abs(ratios[held]).mean() if held.any() else 0.5 / atlas.areas.sum())
    anchors = np.where(pin_counts[islands] > 0, pins, 1.0)
    spread = uv - mean(uv, anchors)
    centres = mean(old, anchors)
    if relax:
        covered = np.bincount(atlas.islands, np.abs(signed_areas(old[atlas.triangles])))
        wanted = np.where(covered > 0, covered / np.bincount(atlas.islands, atlas.areas), wanted)
        spread = _mirrored(spread, (atlas.area_ratios(old) < 0)[islands])
        spread *= np.exp(1j * np.angle(mean(spread.conj() * (old - centres), np.ones(len(uv)))))
    return np.where(held[islands], uv, centres + spread * np.sqrt(wanted / np.abs(ratios))[islands])
