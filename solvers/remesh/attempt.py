"""One run through the stages for one part: field, map, quads, relaxing, and the check against the source."""

from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np
from scipy.spatial import cKDTree

from ..core.arrays import Complexes, Floats, Mask
from ..core.errors import SolverError
from ..core.progress import Progress
from ..mesh import topology
from ..mesh.features import NO_CURVE
from ..mesh.geometry import norm
from ..mesh.surface import Surface
from .controls import Singularities
from .field.design import DesignedField, design_field
from .grid_map.chart import Chart, open_chart
from .layout.layouts import grid_maps
from .prepare.prepared import PreparedInput
from .prepare.rims import Rim
from .prepare.sizing import Spots
from .quads.branch_points import return_spare_turns
from .quads.extract import extract_quads
from .quads.mirroring import mirror, onto_planes
from .quads.placing import PlacedQuads, place_vertices
from .quads.quad_complex import QuadComplex
from .quads.relax import relax, tighten
from .quads.trouble import Trouble, check_points, find_trouble, ridge_points
from .work import rounding_work

_ROUNDINGS_TRIED = 2
_TIGHTENINGS = 3
_FEW_MISSES = 12  # places


@dataclass(frozen=True)
class PartResult:
    placed: PlacedQuads
    trouble: Trouble
    repairs: Counter[str]
    chart: Chart | None = None  # None if the quads are not those of one map of the whole part
    uvs: Complexes | None = None
    edits_unmet: int = 0  # edited singularities that the quads do not have
    creases: Mask = field(default_factory=lambda: np.zeros((0, 4), bool))  # per side, once the part is finished
    angular_rims: int = 0  # round ones that got too few edges to look so, once the part is finished
    fallback: bool = False  # whether they are split triangles
    mirror_planes: int = 0  # those that were found, and that the layout follows


@dataclass(frozen=True)
class Attempt:
    result: PartResult | None  # None if no rounding gave a mesh of the source's topology
    places: Floats  # where the result falls short, or else where the map folded
    work: float  # see `work`


def attempt(
    source: Surface,
    followed: Surface,
    prepared: PreparedInput,
    spots: Spots,
    count: float,
    singularities: Singularities | None,
    progress: Progress,
) -> Attempt:
    """`followed` is `source` with the features that are still to be followed."""
    places = np.zeros((0, 3))
    work = 0.0
    try:
        design = design_field(followed, prepared, spots, progress.span(0, 0.45)).with_singularities(singularities)
        progress("Rounding the map and closing loops", 0.45)
        working = design.working_mesh.surface
        chart = open_chart(working, design.field, design.sectors.singular_vertices(design.field), design.links)
        work = len(working.triangles) + rounding_work(chart.reduction.integer.sum())
        maps = grid_maps(chart, design.working_mesh, design.sectors.energy.guided, count, prepared)
        for uvs in islice(maps, _ROUNDINGS_TRIED):
            progress("Extracting quads", 0.8)
            places = _folds(working, uvs)
            complex_ = _mended(extract_quads(chart, uvs), design)
            if not _has_topology_of(working, complex_, prepared):
                continue
            progress("Relaxing", 0.85)
            placed = place_vertices(complex_, source)
            if singularities is not None:
                placed = _held_at(design.singularities(), placed, 2 * design.working_mesh.sizes.max())
            result = finish(placed, source, prepared, working.points, design.working_mesh.rims)
            if _mirrors_cleanly(result.placed, source, prepared):
                unmet = (
                    _unmet(singularities, result.placed, 2 * design.working_mesh.sizes.max()) if singularities else 0
                )
                result = replace(result, repairs=+complex_.repairs, chart=chart, uvs=uvs, edits_unmet=unmet)
                return Attempt(result, result.trouble.places, work)
    except SolverError:
        pass  # The next attempt, or the fallback, which is reported, takes over.
    return Attempt(None, places, work)


def finish(
    placed: PlacedQuads, source: Surface, prepared: PreparedInput, working_points: Floats, rims: list[Rim]
) -> PartResult:
    """Relax the quads onto the source, and find where they fall short of it."""
    size = np.sqrt(source.areas.sum() / len(placed.quads))
    samples = np.concatenate([check_points(source, working_points), ridge_points(source, size)])
    nominal = max(size, prepared.sizing.base)

    def checked(quads: PlacedQuads) -> PartResult:
        # Unfolding may take a vertex off its mirror plane, and the way back may fold a quad again.
        quads = replace(quads, points=onto_planes(quads, source, prepared.settings.symmetry))
        trouble = find_trouble(quads, source, samples, prepared.sizing, nominal, prepared.settings.follow_borders)
        return PartResult(quads, trouble, Counter())

    result = checked(relax(placed, source, samples, size, rims))
    best = result
    for _ in range(_TIGHTENINGS):  # They are far cheaper than another attempt.
        if not 0 < len(result.trouble.missed) <= _FEW_MISSES:
            break
        result = checked(tighten(result.placed, source, samples, size, result.trouble.missed))
        best = min(best, result, key=lambda each: (each.trouble.cost, each.trouble.worst_gap))
    return best


def _folds(working: Surface, uvs: Complexes) -> Floats:
    sides = np.diff(uvs.reshape(-1, 3))
    return working.centres[(sides[:, 0].conj() * sides[:, 1]).imag <= 0]


def _mended(complex_: QuadComplex, design: DesignedField) -> QuadComplex:
    own = design.singularities()
    complex_.cancel_folds()
    return_spare_turns(complex_)
    complex_.remove_doublets(spared=own.points[own.valences == 2])
    if len(complex_.twin):
        complex_.part_doubled_edges()
    return complex_


def _has_topology_of(working: Surface, complex_: QuadComplex, prepared: PreparedInput) -> bool:
    if not len(complex_.twin):
        return False
    quads = complex_.quads()
    shape = topology.shape(working.triangles)
    # A border that is not followed is a staircase, which may close small holes and part narrow necks.
    staircase = shape.border_loops > 0 and not prepared.settings.follow_borders
    return topology.is_manifold(quads) and (staircase or topology.shape(quads) == shape)


def _mirrors_cleanly(placed: PlacedQuads, source: Surface, prepared: PreparedInput) -> bool:
    symmetry = prepared.settings.symmetry
    return not symmetry or topology.is_manifold(
        mirror(onto_planes(placed, source, symmetry), placed.quads, symmetry)[1]
    )


def _held_at(wanted: Singularities, placed: PlacedQuads, reach: float) -> PlacedQuads:
    """With the irregular vertices fixed where the artist has them, so that relaxing does not slide them away."""
    found = topology.irregular_vertices(placed.quads)
    found = found[placed.curve[found] == NO_CURVE]
    if not len(found) or not len(wanted.points):
        return placed
    distances, nearest = cKDTree(wanted.points).query(placed.points[found])
    alone = np.bincount(nearest)[nearest] == 1
    held = alone & (distances < reach) & (np.bincount(placed.quads.ravel())[found] == wanted.valences[nearest])
    points = placed.points.copy()
    fixed = placed.fixed.copy()
    points[found[held]] = wanted.points[nearest[held]]
    fixed[found[held]] = True
    return replace(placed, points=points, fixed=fixed)


def _unmet(wanted: Singularities, placed: PlacedQuads, reach: float) -> int:
    found = topology.irregular_vertices(placed.quads)
    alike = np.bincount(placed.quads.ravel())[found] == wanted.valences[:, None]
    near = norm(placed.points[found] - wanted.points[:, None]) < reach
    return int((~(alike & near).any(axis=1)).sum())
