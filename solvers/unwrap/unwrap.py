"""From a mesh with seams and pins to islands of least stretch. Packing them is left to the caller."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Complexes, Floats, Ints, Mask
from ..core.errors import InputError
from ..core.progress import SILENT, Progress
from ..mesh import topology
from ..mesh.geometry import face_areas, sum_complex_at
from .atlas import Chart, flat_shapes, signed_areas
from .cuts import Islands, make_islands
from .flatten import Flattener
from .overlaps import crossings, split_overlaps
from .settings import UnwrapSettings
from .starts import start_map

# Of the root of the area: a lower triangle is given this height, so that it keeps its side in float32 coordinates.
_LEAST_HEIGHT = 2e-5
_BATCH = 2000  # Smaller islands are solved together, up to about this many triangles.
_SAME_UV = 1e-6
_NO_AREA = 1e-7  # the root of the area over the extent: what float32 leaves of a line
_CLEARLY_MIRRORED = 1.05  # how much better pins must fit the mirror image, since those in a line fit both ways


@dataclass
class Surface:
    """Triangles, and what the user has marked on them. Arrays of shape (m, 3) are by corner or by halfedge."""

    points: Floats
    triangles: Ints
    edges: Ints | None = None  # (m, 3): the same number on two halfedges that meet; by default, by their vertices
    seams: Mask | None = None  # (m, 3)
    diagonals: Mask | None = None  # (m, 3): inside a polygon, where no cut may run
    old_uv: Complexes | None = None  # (m, 3)
    pins: Mask | None = None  # (m, 3): the corners that keep their old UV
    weights: Floats | None = None  # importance by vertex, from 0 to 1


class Unwrapped(NamedTuple):
    uv: Complexes  # by vertex of `islands.chart`, in the units of the old map if an island is pinned or relaxed
    islands: Islands
    pinned: Mask  # by island
    stretches: Floats  # by triangle, at the island's mean density
    stretch: float
    overlapping: int  # the islands that lie over themselves
    restarted: int  # the islands that started from Tutte's map
    iterations: int
    converged: bool


def unwrap(
    surface: Surface,
    settings: UnwrapSettings = UnwrapSettings(),  # noqa: B008 - frozen
    progress: Progress = SILENT,
) -> Unwrapped:
    """Flatten each island without flipping a triangle. Those that are neither pinned nor relaxed get one density."""
    progress("Finding islands", 0)
    islands = _find_islands(surface, settings)
    true = islands.chart
    # The solvers' thresholds take the mean triangle of each island to have area one.
    sizes = np.sqrt(np.bincount(true.islands, true.areas) / np.bincount(true.islands))
    chart = replace(true, shapes=true.shapes / sizes[true.islands, None])
    old, pins = _old_map(surface, chart)
    flattener, uv, restarted = Flattener(settings.symmetric), np.zeros(chart.vertex_count, complex), 0
    pinned = np.bincount(chart.vertex_islands, pins) > 0
    for chosen, span in _batches(chart, pinned, progress.span(0.05, 1)):
        used, part = chart.part(chosen)
        uv[used], count = _flatten(part, old[used], pins[used], settings.relax, flattener, span)
        restarted += count
    # The user's islands are theirs to cut. Where the cuts are ours, so is an overlap.
    ours = (np.bincount(np.repeat(true.islands, 3), islands.cuts) > 0) & ~pinned
    if ours.any():
        true, uv, cuts = split_overlaps(true, uv, ours[true.islands], _cuttable(surface))
        islands, (old, pins) = islands._replace(chart=true, cuts=islands.cuts | cuts), _old_map(surface, true)
        pinned = np.bincount(true.vertex_islands, pins) > 0
    uv = _place(true, uv, old, pins, settings.relax)
    overlapping = len(np.unique(true.islands[crossings(true, uv) // 3]))
    most, least = true.singular_values(uv)
    squares = (most**-2 + least**-2) / 2 * np.abs(true.area_ratios(uv))[true.islands]
    stretch = float(np.sqrt(np.average(squares, weights=true.areas)))
    return Unwrapped(
        uv,
        islands,
        pinned,
        np.sqrt(squares),
        stretch,
        overlapping,
        restarted,
        flattener.iterations,
        flattener.converged,
    )


def _find_islands(surface: Surface, settings: UnwrapSettings) -> Islands:
    points, triangles = surface.points, surface.triangles
    size = np.sqrt(face_areas(points, triangles).sum())
    if not size > _NO_AREA * np.ptp(points[triangles.ravel()], axis=0).max():
        raise InputError("The faces to be unwrapped have no area: move their vertices apart.")
    shapes = flat_shapes(points / size, triangles, _LEAST_HEIGHT)
    if surface.weights is not None:
        shapes *= settings.importance ** surface.weights[triangles].mean(axis=1, keepdims=True)
    twin = topology.twins(triangles, surface.edges)
    seams = np.zeros(triangles.size, bool) if surface.seams is None else surface.seams.ravel()
    if settings.relax:
        if surface.old_uv is None:
            raise InputError("There is no UV map to relax: turn Relax off to make one.")
        seams = np.abs(surface.old_uv.ravel() - topology.heads(surface.old_uv)[twin]) > _SAME_UV
    return make_islands(shapes, twin, seams, _cuttable(surface))


def _cuttable(surface: Surface) -> Mask:
    return np.ones(surface.triangles.size, bool) if surface.diagonals is None else ~surface.diagonals.ravel()


def _old_map(surface: Surface, chart: Chart) -> tuple[Complexes, Mask]:
    """Each vertex's place in the old map, that of a pinned corner if it has one, and whether it has."""
    old, pins = np.zeros(chart.vertex_count, complex), np.zeros(chart.vertex_count, bool)
    if surface.old_uv is not None:
        old[chart.triangles] = surface.old_uv
        if surface.pins is not None:
            old[chart.triangles[surface.pins]], pins[chart.triangles[surface.pins]] = surface.old_uv[surface.pins], True
    return old, pins


def _batches(chart: Chart, alone: Mask, progress: Progress) -> Iterator[tuple[Ints, Progress]]:
    """The triangles of each large or `alone` island, and of each run of small ones."""
    counts = np.bincount(chart.islands)
    alone = alone | (counts >= _BATCH // 4)
    labels = np.where(alone, -1 - np.arange(len(counts)), np.cumsum(counts * ~alone) // _BATCH)[chart.islands]
    done = 0
    for chosen in topology.members(labels):
        yield chosen, progress.span(done / len(labels), (done := done + len(chosen)) / len(labels))


def _flatten(
    chart: Chart, old: Complexes, pins: Mask, relax: bool, flattener: Flattener, progress: Progress
) -> tuple[Complexes, int]:
    """Flatten a batch. If it has two pins it is one island, and comes back in the frame of the old map."""
    progress("Flattening", 0)
    is_held = pins.sum() > 1
    uv, fresh, restarted = old.copy(), np.ones(chart.islands.max() + 1, bool), 0
    ratios = chart.area_ratios(old)
    if relax:
        uv = _mirrored(old, (ratios < 0)[chart.vertex_islands])
        uv /= np.sqrt(np.where(ratios == 0, 1, np.abs(ratios)))[chart.vertex_islands]
        fresh = chart.folded(uv) | (np.bincount(chart.islands, chart.singular_values(uv)[1] <= _SAME_UV) > 0)
    if fresh.any():
        used, part = chart.part(fresh[chart.islands])
        uv[used], restarted = start_map(part)
    if not is_held:
        return flattener.relax(chart, uv, progress), restarted
    if fresh.any():
        uv = flattener.relax(chart, uv, progress.span(0, 0.4))
        mirror, factor, offset = _fit_pins(uv[pins], old[pins])
        uv = flattener.drag(chart, uv, pins, (_mirrored(old, mirror) - offset) / factor, progress.span(0.4, 0.7))
    else:
        mirror, factor, offset = ratios[0] < 0, np.sqrt(abs(ratios[0])), 0j
    uv = flattener.relax(chart, uv, progress.span(0.7, 1), pins)
    return np.where(pins, old, _mirrored(uv * factor + offset, mirror)), restarted


def _mirrored(uv: Complexes, where: Mask | bool) -> Complexes:
    return np.where(where, uv.conj(), uv)


def _fit_pins(free: Complexes, pins: Complexes) -> tuple[bool, complex, complex]:
    """Whether the pins are of a mirrored island, and the similarity that brings `free` nearest to them, unmirrored."""
    spread, targets = free - free.mean(), pins - pins.mean()
    plain, mirrored = np.vdot(spread, targets), np.vdot(spread, targets.conj())
    mirror = bool(abs(mirrored) > _CLEARLY_MIRRORED * abs(plain))
    if not max(abs(plain), abs(mirrored)) > _SAME_UV * np.abs(spread).sum():
        raise InputError("All pins of an island lie on one point of the UV map: move them apart, or clear them.")
    factor = (mirrored if mirror else plain) / np.vdot(spread, spread)
    return mirror, complex(factor), complex(_mirrored(pins, mirror).mean() - factor * free.mean())


def _place(chart: Chart, uv: Complexes, old: Complexes, pins: Mask, relax: bool) -> Complexes:
    """Give the islands that two pins do not hold their size and place: the old ones if relaxing, else one density."""
    islands = chart.vertex_islands

    def mean(values: Complexes, weights: Floats) -> Complexes:
        return (sum_complex_at(islands, weights * values) / np.bincount(islands, weights))[islands]

    pin_counts, ratios = np.bincount(islands, pins), chart.area_ratios(uv)
    held = pin_counts > 1
    # Without pins to tell the density, it is about what packing will give.
    wanted = np.full(len(held), np.abs(ratios[held]).mean() if held.any() else 0.5 / chart.areas.sum())
    anchors = np.where(pin_counts[islands] > 0, pins, 1.0)
    spread, centres = uv - mean(uv, anchors), mean(old, anchors)
    if relax:
        covered = np.bincount(chart.islands, np.abs(signed_areas(old[chart.triangles])))
        wanted = np.where(covered > 0, covered / np.bincount(chart.islands, chart.areas), wanted)
        spread = _mirrored(spread, (chart.area_ratios(old) < 0)[islands])
        spread *= np.exp(1j * np.angle(mean(spread.conj() * (old - centres), np.ones(len(uv)))))
    return np.where(held[islands], uv, centres + spread * np.sqrt(wanted / np.abs(ratios))[islands])
