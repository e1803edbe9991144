"""A remeshing whose border keeps the source's vertices, from end to end."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...core.errors import InputError, SolverError
from ...core.progress import Progress
from ...mesh import topology
from ...mesh.closest import ClosestPoints
from ...mesh.cutting import MarkedMesh
from ...mesh.features import WANTED
from ...mesh.geometry import between, face_areas, norm
from ...mesh.repair import repair_solids
from .. import pipeline
from ..controls import RemeshSettings
from ..faces import folded
from ..messages import FREE, KeptBorder, Source
from ..pipeline import RemeshResult
from .attempt import Attempt, Joining
from .outline import outline

JOINED_COUNT_MISS = 0.3  # of the quads wanted: a plain grid that meets the border is worth so much
_ATTEMPTS = 3
_COUNT_MISS = 0.1  # of the quads wanted: a smaller miss is not worth another attempt
_COST_PER_EDGE = 0.03  # of a crease that is given up, as a miss of the count
_MOST_CORRECTION = 1.4  # of the count, from one attempt to the next
_NUDGE = 1.04  # on the size, for another grid


@dataclass(frozen=True)
class Joint:
    originals: Ints  # (quads, 4): the source's vertex that each corner is, or FREE
    replaced: Mask  # per triangle of the source: all but those of parts too small for a quad
    lost_edges: int  # shared with the rest, but no border of the source
    kept_edges: int = 0
    longest_edge: float = 0  # of those, in sides of the mean quad
    given_up: int = 0  # edges of creases and other lines, to unfold quads
    matching_count: float = 0  # the quads that the size of the border's edges would give


def remesh_joined(source: Source, border: KeptBorder, progress: Progress) -> tuple[RemeshResult, Joint]:
    """Without any border to keep, it is a plain remeshing."""
    progress("Repairing", 0)
    marked = np.zeros(source.triangles.shape, bool) if source.guidance.marked is None else source.guidance.marked
    mesh, repairs = repair_solids(
        MarkedMesh(source.points, source.triangles.astype(np.int64), marked * np.int8(WANTED))
    )
    outlined = outline(mesh, source.points, source.triangles, border)
    if not any(loop.kept.any() for loop in outlined.loops):
        result = pipeline.quad_remesh(source.points, source.triangles, source.settings, progress, source.guidance)
        replaced = np.ones(len(source.triangles), bool)
        return result, Joint(np.full(result.quads.shape, FREE), replaced, len(border.shared_edges))
    joining = Joining(source, outlined)
    best = _best_attempt(joining, source.settings, progress)
    result = best.result
    covered, replaced = _covered(mesh, source, result)
    points = result.prepared.unit_scale.inward(mesh.points)
    prepared = replace(
        result.prepared,
        settings=replace(source.settings, follow_borders=True),
        count=source.settings.target_quads if source.settings.edge_length is None else result.prepared.count,
        reference=MarkedMesh(points, mesh.triangles[covered], mesh.marks[covered]),
        repairs=result.prepared.repairs + repairs,
    )
    shared = border.shared_edges[np.isin(border.shared_edges, source.triangles[replaced]).all(axis=1)]
    size = np.sqrt(face_areas(result.points, result.quads).mean())
    joint = Joint(
        originals=best.originals,
        replaced=replaced,
        lost_edges=_count_lost(shared, source.points, best.kept),
        kept_edges=len(best.kept),
        longest_edge=float(norm(between(source.points, *best.kept.T)).max(initial=0) / size),
        given_up=best.given_up,
        matching_count=joining.grading.matching_count,
    )
    return replace(result, prepared=prepared), joint


def _best_attempt(joining: Joining, settings: RemeshSettings, progress: Progress) -> Attempt:
    """Transitions add or remove quads, so a later attempt allows for them. Each has another seed, in case of folds."""
    attempts = []
    aim = float(settings.target_quads)
    for index in range(_ATTEMPTS):
        if settings.edge_length is None:
            graded = joining.grading.for_count(aim)
        else:
            graded = joining.grading.for_size(settings.edge_length / settings.unit * _NUDGE**index)
        wanted = settings.target_quads if settings.edge_length is None else graded.count
        try:
            latest = joining.attempt(
                graded, settings.seed + index, progress.span(1 - 0.3**index, 1 - 0.3 ** (index + 1))
            )
        except SolverError:
            aim *= _NUDGE**2
            continue
        made = len(latest.result.quads)
        folds = folded(latest.result.points, latest.result.quads).sum()
        miss = abs(made / wanted - 1)
        attempts.append(((folds, latest.result.fallback_parts, miss + _COST_PER_EDGE * latest.given_up), latest))
        plain = not len(topology.irregular_vertices(latest.result.quads)) and miss < JOINED_COUNT_MISS
        if not folds and (miss < _COUNT_MISS or plain or settings.edge_length is not None):
            break
        aim *= np.clip(wanted / made, 1 / _MOST_CORRECTION, _MOST_CORRECTION)
    if not attempts:
        raise InputError(
            "The quads could not be joined to the border, which is too ragged or narrow for them: give it a plainer "
            "outline, or ask for another number of quads."
        )
    return min(attempts, key=lambda each: each[0])[1]


def _covered(mesh: MarkedMesh, source: Source, result: RemeshResult) -> tuple[Mask, Mask]:
    """The triangles of the parts that got quads: in the repaired `mesh`, and in the source."""
    closest = ClosestPoints(mesh.points, mesh.triangles)
    parts = topology.vertex_parts(mesh.triangles, len(mesh.points))[mesh.triangles[:, 0]]
    covered = np.isin(parts, parts[closest(result.points[result.quads].mean(axis=1)).elements])
    if covered.all():
        return covered, np.ones(len(source.triangles), bool)
    return covered, covered[closest(source.points[source.triangles].mean(axis=1)).elements]


def _count_lost(shared: Ints, points: Floats, kept: Ints) -> int:
    places = np.unique(points, axis=0, return_inverse=True)[1].ravel()
    return len(np.setdiff1d(topology.edge_keys(*places[shared].T), topology.edge_keys(*places[kept].T)))
