"""Quad Remesh's jobs for the solver process."""

import hashlib
import pickle
from dataclasses import replace

import numpy as np

from ..core.errors import InputError, MeshwrightError
from ..core.messages import Figure, Report
from ..core.progress import Progress
from ..mesh.intake import coarse_coordinates
from ..mesh.mesh_input import MeshInput
from . import pipeline
from .carrying import locate_on_source, map_on_polygons
from .findings import describe
from .messages import (
    Order,
    Preview,
    PreviewReport,
    PreviewRequest,
    Refusal,
    RemeshAnswers,
    Remeshed,
    RemeshRequest,
    Source,
)
from .prepare.prepared import prepare
from .preview import FieldPreview
from .verdict import judge

_SAMPLED_TRIANGLES = 10_000  # to tell how finely the coordinates are stored

_previews: dict[bytes, FieldPreview] = {}  # the latest only


def quad_remesh(request: RemeshRequest, progress: Progress) -> RemeshAnswers:
    """One order that fails stops no other."""
    answers: list[Remeshed | Refusal] = []
    for index, order in enumerate(request.orders):
        try:
            answers.append(_remesh(order, progress.part(index, len(request.orders))))
        except MeshwrightError as error:
            answers.append(Refusal(str(error)))
    return RemeshAnswers(Report(), answers)


def preview_field(request: PreviewRequest, progress: Progress) -> Preview:
    """The field, after the edit if there is one."""
    source = request.source
    key = _key_without_edits(source)
    try:
        if key not in _previews:
            _previews.clear()
            prepared = prepare(source.points, source.triangles, source.settings, source.guidance)
            _previews[key] = FieldPreview(prepared, progress)
        picture = _previews[key].show(source.guidance.singularities, request.edit)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None
    figures = [Figure("Singularities", str(len(picture.singularities.points)))]
    return Preview(PreviewReport(figures=figures, warnings=_coordinate_warnings(source)), picture)


def _remesh(order: Order, progress: Progress) -> Remeshed:
    source = order.source
    result = pipeline.quad_remesh(
        source.points, source.triangles, source.settings, progress.span(0, 0.95), source.guidance
    )
    verdict = judge(result)
    report = describe(result, verdict)
    report.warnings[:0] = _coordinate_warnings(source)
    return Remeshed(
        report=report,
        points=result.points,
        quads=result.quads,
        creases=result.creases,
        trouble=verdict.trouble,
        located=locate_on_source(result, order.data) if order.data else None,
        seamless_map=map_on_polygons(result, order.own_faces) if order.own_faces else None,
    )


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
