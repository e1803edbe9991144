"""Quad Remesh's jobs for the solver process."""

import copy
import hashlib
import pickle
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError, MeshwrightError
from ..core.messages import Figure, Report
from ..core.progress import Progress
from ..core.threads import both
from ..mesh.closest import ClosestPoints
from ..mesh.intake import coarse_coordinates
from ..mesh.mesh_input import MeshInput
from . import pipeline
from .carrying import locate_on_source, map_on_polygons
from .faces import as_polygons, marked_sides, real_sides
from .findings import add_finishing, describe
from .finishing.fitted import Fitted, fitted_cage
from .finishing.patches import find_patches
from .joining.joined import Joint, remesh_joined
from .messages import (
    FREE,
    Located,
    Order,
    Patches,
    Preview,
    PreviewReport,
    PreviewRequest,
    Refusal,
    RemeshAnswers,
    Remeshed,
    RemeshRequest,
    Seating,
    Source,
    Subdivision,
)
from .pipeline import RemeshResult
from .prepare.prepared import prepare
from .preview import FieldPreview
from .verdict import judge

_SAMPLED_TRIANGLES = 10_000  # to tell how finely the coordinates are stored

_previews: dict[bytes, FieldPreview] = {}  # the latest only


def quad_remesh(request: RemeshRequest, progress: Progress) -> RemeshAnswers:
    """One order that fails stops no other, and objects that are alike are solved once."""
    answers: list[Remeshed | Refusal] = []
    solved: dict[bytes, Remeshed] = {}
    for index, order in enumerate(request.orders):
        key = _key_without_name(order) if len(request.orders) > 1 else b""
        try:
            if key not in solved:
                solved[key] = _remesh(order, progress.part(index, len(request.orders)))
        except MeshwrightError as error:
            answers.append(Refusal(str(error)))
            continue
        report = copy.deepcopy(solved[key].report)
        report.warnings[:0] = _coordinate_warnings(order.source)
        answers.append(replace(solved[key], report=report))
    return RemeshAnswers(Report(), answers)


def preview_field(request: PreviewRequest, progress: Progress) -> Preview:
    """The field, after the edit if there is one."""
    source = request.source
    key = _key_without_edits(source)
    try:
        if key not in _previews:
            _previews.clear()
            unedited = replace(source.guidance, singularities=None)
            prepared = prepare(source.points, source.triangles, source.settings, unedited)
            _previews[key] = FieldPreview(prepared, progress)
        picture = _previews[key].show(source.guidance.singularities, request.edit)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None
    figures = [Figure("Singularities", str(len(picture.singularities.points)))]
    return Preview(PreviewReport(figures=figures, warnings=_coordinate_warnings(source)), picture)


def _remesh(order: Order, progress: Progress) -> Remeshed:
    source = order.source
    fitting = order.subdivision != Subdivision.NONE
    solving = progress.span(0, 0.8 if fitting else 0.95)
    joint = None
    if order.border:
        result, joint = remesh_joined(source, order.border, solving)
    else:
        result = pipeline.quad_remesh(source.points, source.triangles, source.settings, solving, source.guidance)
    real = real_sides(result.quads)
    fitted = _fitted(order, result, joint, progress.span(0.8, 0.95)) if fitting else None
    patches = _patches(source, result) if order.with_patches else None
    on_surface = fitted.surface.smooth[: len(result.points)] if fitted else result.points
    verdict, located = both(
        lambda: judge(result, fitted.surface if fitted else None), lambda: _located(order, result, on_surface)
    )
    report = describe(result, verdict, joint)
    add_finishing(report, patches, fitted.cage if fitted else None)
    return Remeshed(
        report=report,
        points=fitted.points if fitted else result.points,
        corners=result.quads[real],
        face_sizes=real.sum(axis=1),
        creases=result.creases[real],
        trouble=verdict.trouble,
        located=located,
        seamless_map=map_on_polygons(result, order.own_faces) if order.own_faces else None,
        patches=patches,
        cage=fitted.cage if fitted else None,
        seating=Seating(joint.originals[real], joint.replaced) if joint else None,
    )


def _fitted(order: Order, result: RemeshResult, joint: Joint | None, progress: Progress) -> Fitted:
    held = np.zeros(len(result.points), bool)
    if joint:
        held[result.quads[joint.originals != FREE]] = True
    detail_faces = len(order.source.triangles) // 2 if order.subdivision == Subdivision.MULTIRES else None
    return fitted_cage(result, marked_sides(result.points, result.quads, order.source), held, detail_faces, progress)


def _patches(source: Source, result: RemeshResult) -> Patches:
    features = result.creases | marked_sides(result.points, result.quads, source)
    for axis in source.settings.symmetry:
        on_plane = result.prepared.unit_scale.inward(result.points)[result.quads, axis] == 0
        features |= on_plane & np.roll(on_plane, -1, axis=1)
    labels, borders = find_patches(result.quads, features)
    return Patches(labels, borders[real_sides(result.quads)])


def _located(order: Order, result: RemeshResult, points: Floats) -> Located | None:
    if order.data is None:
        return None
    faces = as_polygons(result.quads)
    if order.border:  # The pipeline may have had other triangles than the source's.
        own = order.source.points, order.source.triangles.astype(np.int64)
        return locate_on_source(points, faces, own, ClosestPoints(*own), order.data)
    sizing = result.prepared.sizing
    inward = result.prepared.unit_scale.inward(points)
    return locate_on_source(inward, faces, (sizing.mesh.points, sizing.mesh.triangles), sizing.closest, order.data)


def _key_without_name(order: Order) -> bytes:
    return hashlib.sha256(pickle.dumps(replace(order, source=replace(order.source, name="")))).digest()


def _key_without_edits(source: Source) -> bytes:
    unedited = replace(source, name="", guidance=replace(source.guidance, singularities=None))
    return hashlib.sha256(pickle.dumps(unedited)).digest()


def _coordinate_warnings(source: Source) -> list[str]:
    """The rest of the intake's work is done by `repair`, which may also change the topology."""
    triangles = source.triangles[:: 1 + len(source.triangles) // _SAMPLED_TRIANGLES]
    sampled = MeshInput(
        name=source.name,
        points=source.settings.unit * source.points,
        corners=triangles.ravel(),
        face_sizes=np.full(len(triangles), 3),
        edges=triangles[:, :2],
        matrix=source.settings.unit * source.matrix,
        selected=np.ones(len(source.points), bool),
    )
    return coarse_coordinates(sampled, None)
