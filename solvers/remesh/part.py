"""One connected part, from triangles to quads. Where the result is not sound, the next attempt changes that place."""

import os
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
from .chart import Chart, open_chart
from .controls import Singularities
from .extract import extract_quads
from .fallback import split_triangles
from .flow import Flow, design_flow
from .grid_map import GridMap
from .layout import Layout, place_vertices
from .model import Model
from .quad_complex import QuadComplex
from .relax import relax
from .rims import Rim
from .sizing import Spots
from .symmetry import mirror, onto_planes
from .trouble import Trouble, check_points, find_trouble, thinned, without_creases_near

_ROUNDINGS_TRIED = 2
_FEWEST_IN_A_STAIRCASE = 50  # a part with fewer quads would lose its shape with its border
_TOLERABLE = 0.002  # of the quads: so much lost crease is not worth another attempt


@dataclass(frozen=True)
class Remedy:
    """What an attempt does at the places where those before it had trouble."""

    shrink: float  # the factor on the size of the quads there
    creases_up_to: float = 0.0  # in quads: shorter creases there are given up
    more: float = 1.0  # the factor on the part's count


_REMEDIES = (
    Remedy(shrink=1),
    Remedy(shrink=0.5),
    Remedy(shrink=0.35, creases_up_to=1.5),
    Remedy(shrink=0.35, creases_up_to=8, more=1.2),
)


@dataclass(frozen=True)
class PartResult:
    layout: Layout
    trouble: Trouble
    repairs: Counter[str]
    chart: Chart | None = None  # None if the fallback made the quads
    uvs: Complexes | None = None
    edits_unmet: int = 0  # edited singularities that the quads do not have


def remesh_part(
    source: Surface, model: Model, count: float, singularities: Singularities | None, progress: Progress
) -> PartResult:
    """The first result that is sound, or else the least flawed, which may be the fallback's."""
    if count < _FEWEST_IN_A_STAIRCASE:
        model = replace(model, settings=replace(model.settings, follow_borders=True))
    size = np.sqrt(source.areas.sum() / max(count, 40))
    results: list[PartResult] = []
    spots, places, surface = Spots(), np.zeros((0, 3)), source
    for number, remedy in enumerate(_REMEDIES):
        span = progress.span(0, 0.9) if number == 0 else progress.span(0.9, 0.9)
        spots += Spots(places, remedy.shrink * size * model.sizing.painted(places))
        surface = without_creases_near(surface, places, size, remedy.creases_up_to * size)
        flow = design_flow(surface, model, spots, span.span(0, 0.45)).with_singularities(singularities)
        result, places = _map_and_extract(source, model, flow, remedy.more * count, span.span(0.45, 1))
        places = thinned(places, size / 2)
        if os.environ.get('DBG'): print('   ', number, int(count), result and (len(result.layout.quads), len(result.trouble.folded), len(result.trouble.missed), len(result.trouble.lost)), len(places))
        if result is None:
            continue
        unmet = _unmet(singularities, result.layout, 2 * flow.domain.sizes.max()) if singularities else 0
        results.append(replace(result, edits_unmet=unmet))
        if result.trouble.cost == len(result.trouble.lost) <= _TOLERABLE * count:
            break
    if not results:
        layout = split_triangles(source, model.sizing, count)
        results.append(_finish(layout, source, model, layout.points, []))
    return min(results, key=lambda result: result.trouble.cost)


def _finish(layout: Layout, source: Surface, model: Model, working_points: Floats, rims: list[Rim]) -> PartResult:
    size = np.sqrt(source.areas.sum() / len(layout.quads))
    samples = check_points(source, working_points)
    layout = relax(layout, source, working_points, size, rims)
    trouble = find_trouble(layout, source, samples, max(size, model.sizing.base), model.settings.follow_borders)
    return PartResult(layout, trouble, Counter())


def _map_and_extract(
    source: Surface, model: Model, flow: Flow, count: float, progress: Progress
) -> tuple[PartResult | None, Floats]:
    """The first rounding of the flow's map that gives a sound topology, if any does, and the places of its trouble."""
    progress("Mapping to a grid", 0)
    working = flow.domain.surface
    chart = open_chart(working, flow.field, flow.sectors.singular_vertices(flow.field), flow.links)
    places = np.zeros((0, 3))
    try:
        grid_map = GridMap(chart, flow.domain, flow.sectors.energy.guided)
        progress("Rounding", 0.4)
        for uvs in islice(grid_map.roundings(count), _ROUNDINGS_TRIED):
            progress("Extracting quads", 0.6)
            sides = np.diff(uvs.reshape(-1, 3))
            places = working.centres[(sides[:, 0].conj() * sides[:, 1]).imag <= 0]
            complex_ = _mended(extract_quads(chart, uvs), flow)
            if not _has_topology_of(working, complex_, model):
                continue
            progress("Relaxing", 0.7)
            result = _finish(place_vertices(complex_, source), source, model, working.points, flow.domain.rims)
            if _mirrors_cleanly(result.layout, source, model):
                return replace(result, repairs=+complex_.repairs, chart=chart, uvs=uvs), result.trouble.places
    except SolverError as e:
        if os.environ.get('DBG'): print(e)
    return None, places


def _mended(complex_: QuadComplex, flow: Flow) -> QuadComplex:
    own = flow.singularities()
    complex_.cancel_folds()
    complex_.remove_doublets(spared=own.points[own.valences == 2])
    if len(complex_.twin):
        complex_.part_doubled_edges()
    return complex_


def _has_topology_of(working: Surface, complex_: QuadComplex, model: Model) -> bool:
    if not len(complex_.twin) or not topology.is_manifold(quads := complex_.quads()):
        return False
    shape = topology.shape(working.triangles)
    # A border that is not followed is a staircase, which may close small holes and part narrow necks.
    return topology.shape(quads) == shape or (not model.settings.follow_borders and shape.border_loops > 0)


def _mirrors_cleanly(layout: Layout, source: Surface, model: Model) -> bool:
    symmetry = model.settings.symmetry
    return not symmetry or topology.is_manifold(mirror(onto_planes(layout, source, symmetry), layout.quads, symmetry)[1])


def _unmet(wanted: Singularities, layout: Layout, reach: float) -> int:
    found = topology.irregular_vertices(layout.quads)
    alike = np.bincount(layout.quads.ravel())[found] == wanted.valences[:, None]
    return int((~(alike & (norm(layout.points[found] - wanted.points[:, None]) < reach)).any(axis=1)).sum())
