"""One connected part, from triangles to quads, trying harder each time that the result is not sound."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ..core.arrays import Complexes, Floats
from ..core.errors import SolverError
from ..core.progress import Progress
from ..mesh import topology
from ..mesh.closest import ClosestPoints
from ..mesh.features import NO_CURVE
from ..mesh.geometry import norm, split_quads
from ..mesh.surface import Surface
from ..mesh.topology import BORDER
from .chart import Chart, open_chart
from .controls import Singularities
from .extract import extract_quads
from .fallback import split_triangles
from .flow import Flow, design_flow
from .grid_map import GridMap
from .layout import Layout, place_vertices
from .model import Model
from .relax import folded_quads, relax
from .symmetry import mirror, onto_planes

_ROUNDINGS_TRIED = 3
_FEWEST_IN_A_STAIRCASE = 50  # a part with fewer quads would lose its shape with its border
_TOLERABLE = 0.003  # a flaw this small is not worth the creases or the count
# For each attempt: how much finer the working mesh is, the factor on the count, and whether creases are kept.
_ATTEMPTS = ((1, 1, True), (1.4, 1, True), (1.15, 1, False), (2, 2, True), (3, 4, False))


@dataclass(frozen=True)
class PartResult:
    layout: Layout
    repairs: Counter[str]
    chart: Chart | None = None  # None if the fallback made the quads
    uvs: Complexes | None = None
    creases_dropped: bool = False
    edits_unmet: int = 0  # edited singularities that the quads do not have
    folded: int = 0
    missed: float = 0.0  # the share of the surface that lies far from the quads

    @property
    def badness(self) -> float:
        return self.folded / len(self.layout.quads) + self.missed


def remesh_part(
    source: Surface, model: Model, count: float, singularities: Singularities | None, progress: Progress
) -> PartResult:
    """The first result that is flawless, or else the least flawed, which may be the fallback's."""
    if count < _FEWEST_IN_A_STAIRCASE:
        model = replace(model, settings=replace(model.settings, follow_borders=True))
    results: list[PartResult] = []
    has_creases = ((source.curve != NO_CURVE) & (source.twin != BORDER)).any()
    for number, (fineness, more, creases) in enumerate(_ATTEMPTS):
        surface = source if creases else _without_creases(source)
        span = progress.span(0, 0.9) if number == 0 else progress.span(0.9, 0.9)
        try:
            flow = design_flow(surface, model, fineness, span.span(0, 0.45)).with_singularities(singularities)
            for result in _candidates(surface, model, flow, more * count, span.span(0.45, 1)):
                unmet = _unmet(singularities, result.layout, 2 * flow.domain.sizes.max()) if singularities else 0
                results.append(replace(result, creases_dropped=bool(has_creases and not creases), edits_unmet=unmet))
                if not result.badness:
                    return results[-1]
        except SolverError:
            continue  # The next attempt, or the fallback, which is reported, takes over.
        if number and any(result.badness < _TOLERABLE for result in results):
            break
    else:
        layout = split_triangles(source, model.sizing, count)
        results.append(_finish(layout, source, layout.points, model.sizing.base))
    return min(results, key=lambda result: result.badness + _TOLERABLE * (result.chart is None))


def _finish(layout: Layout, source: Surface, samples: Floats, nominal_size: float) -> PartResult:
    size = np.sqrt(source.areas.sum() / len(layout.quads))
    layout = relax(layout, source, samples, size)
    gaps = norm(ClosestPoints(layout.points, split_quads(layout.quads))(samples).points - samples)
    return PartResult(
        layout, Counter(), folded=int(folded_quads(layout).sum()), missed=float(np.mean(gaps > max(size, nominal_size)))
    )


def _candidates(source: Surface, model: Model, flow: Flow, count: float, progress: Progress) -> Iterator[PartResult]:
    """The roundings of the flow's map that give a manifold mesh of the source's topology."""
    progress("Mapping to a grid", 0)
    working = flow.domain.surface
    chart = open_chart(working, flow.field, flow.sectors.singular_vertices(flow.field), flow.links)
    grid_map, symmetry = GridMap(chart, flow.domain, flow.sectors.energy.guided), model.settings.symmetry
    shape, own = topology.shape(working.triangles), flow.singularities()
    progress("Rounding", 0.4)
    for uvs in islice(grid_map.roundings(count), _ROUNDINGS_TRIED):
        progress("Extracting quads", 0.6)
        complex_ = extract_quads(chart, uvs)
        complex_.cancel_folds()
        complex_.remove_doublets(spared=own.points[own.valences == 2])
        if len(complex_.twin):
            complex_.part_doubled_edges()
        if not len(complex_.twin) or not topology.is_manifold(quads := complex_.quads()):
            continue
        # A border that is not followed is a staircase, which may close small holes and part narrow necks.
        if topology.shape(quads) != shape and (model.settings.follow_borders or not shape.border_loops):
            continue
        progress("Relaxing", 0.7)
        result = _finish(place_vertices(complex_, source), source, working.points, model.sizing.base)
        if not symmetry or topology.is_manifold(
            mirror(onto_planes(result.layout, source, symmetry), quads, symmetry)[1]
        ):
            yield replace(result, repairs=+complex_.repairs, chart=chart, uvs=uvs)


def _unmet(wanted: Singularities, layout: Layout, reach: float) -> int:
    found = topology.irregular_vertices(layout.quads)
    alike = np.bincount(layout.quads.ravel())[found] == wanted.valences[:, None]
    return int((~(alike & (norm(layout.points[found] - wanted.points[:, None]) < reach)).any(axis=1)).sum())


def _without_creases(source: Surface) -> Surface:
    return replace(
        source, curve=np.where(source.twin == BORDER, source.curve, NO_CURVE), corner=source.corner & source.on_border
    )
