"""One run through the stages for one part: field, map, quads, relaxing, and the check against the source."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ..core.arrays import Complexes, Floats
from ..core.errors import SolverError
from ..core.progress import Progress
from ..mesh import topology
from ..mesh.geometry import norm
from ..mesh.surface import Surface
from .controls import Singularities
from .field.design import Flow, design_flow
from .grid_map.solve import GridMap
from .layout.chart import Chart, open_chart
from .prepare.prepared import Model
from .prepare.rims import Rim
from .prepare.sizing import Spots
from .quads.extract import extract_quads
from .quads.mirroring import mirror, onto_planes
from .quads.placing import Layout, place_vertices
from .quads.quad_complex import QuadComplex
from .quads.relax import relax
from .quads.trouble import Trouble, check_points, find_trouble
from .work import rounding_work

_ROUNDINGS_TRIED = 2


@dataclass(frozen=True)
class PartResult:
    layout: Layout
    trouble: Trouble
    repairs: Counter[str]
    chart: Chart | None = None  # None if the fallback made the quads
    uvs: Complexes | None = None
    edits_unmet: int = 0  # edited singularities that the quads do not have


@dataclass(frozen=True)
class Attempt:
    result: PartResult | None  # None if no rounding gave a mesh of the source's topology
    places: Floats  # where the result falls short, or else where the map folded
    work: float  # see `work`


def attempt(
    source: Surface,
    followed: Surface,
    model: Model,
    spots: Spots,
    count: float,
    singularities: Singularities | None,
    progress: Progress,
) -> Attempt:
    """`followed` is `source` with the features that are still to be followed."""
    places, work = np.zeros((0, 3)), 0.0
    try:
        flow = design_flow(followed, model, spots, progress.span(0, 0.45)).with_singularities(singularities)
        progress("Mapping to a grid", 0.45)
        working = flow.domain.surface
        chart = open_chart(working, flow.field, flow.sectors.singular_vertices(flow.field), flow.links)
        work = len(working.triangles) + rounding_work(chart.reduction.integer.sum())
        grid_map = GridMap(chart, flow.domain, flow.sectors.energy.guided)
        progress("Rounding", 0.65)
        for uvs in islice(grid_map.roundings(count), _ROUNDINGS_TRIED):
            progress("Extracting quads", 0.8)
            places = _folds(working, uvs)
            complex_ = _mended(extract_quads(chart, uvs), flow)
            if not _has_topology_of(working, complex_, model):
                continue
            progress("Relaxing", 0.85)
            result = finish(place_vertices(complex_, source), source, model, working.points, flow.domain.rims)
            if _mirrors_cleanly(result.layout, source, model):
                unmet = _unmet(singularities, result.layout, 2 * flow.domain.sizes.max()) if singularities else 0
                result = replace(result, repairs=+complex_.repairs, chart=chart, uvs=uvs, edits_unmet=unmet)
                return Attempt(result, result.trouble.places, work)
    except SolverError:
        pass  # The next attempt, or the fallback, which is reported, takes over.
    return Attempt(None, places, work)


def finish(layout: Layout, source: Surface, model: Model, working_points: Floats, rims: list[Rim]) -> PartResult:
    """Relax the quads onto the source, and find where they fall short of it."""
    size = np.sqrt(source.areas.sum() / len(layout.quads))
    samples = check_points(source, working_points)
    layout = relax(layout, source, samples, size, rims)
    nominal = max(size, model.sizing.base)
    trouble = find_trouble(layout, source, samples, model.sizing, nominal, model.settings.follow_borders)
    return PartResult(layout, trouble, Counter())


def _folds(working: Surface, uvs: Complexes) -> Floats:
    sides = np.diff(uvs.reshape(-1, 3))
    return working.centres[(sides[:, 0].conj() * sides[:, 1]).imag <= 0]


def _mended(complex_: QuadComplex, flow: Flow) -> QuadComplex:
    own = flow.singularities()
    complex_.cancel_folds()
    complex_.remove_doublets(spared=own.points[own.valences == 2])
    if len(complex_.twin):
        complex_.part_doubled_edges()
    return complex_


def _has_topology_of(working: Surface, complex_: QuadComplex, model: Model) -> bool:
    if not len(complex_.twin):
        return False
    quads, shape = complex_.quads(), topology.shape(working.triangles)
    # A border that is not followed is a staircase, which may close small holes and part narrow necks.
    staircase = shape.border_loops > 0 and not model.settings.follow_borders
    return topology.is_manifold(quads) and (staircase or topology.shape(quads) == shape)


def _mirrors_cleanly(layout: Layout, source: Surface, model: Model) -> bool:
    symmetry = model.settings.symmetry
    return not symmetry or topology.is_manifold(
        mirror(onto_planes(layout, source, symmetry), layout.quads, symmetry)[1]
    )


def _unmet(wanted: Singularities, layout: Layout, reach: float) -> int:
    found = topology.irregular_vertices(layout.quads)
    alike = np.bincount(layout.quads.ravel())[found] == wanted.valences[:, None]
    near = norm(layout.points[found] - wanted.points[:, None]) < reach
    return int((~(alike & near).any(axis=1)).sum())
