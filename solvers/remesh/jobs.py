"""Quad Remesh's jobs for the solver process. An object's arrays are those of `addon.remesh_input`."""

import hashlib
import pickle
from typing import Any

from ..core.arrays import Arrays, group, grouped
from ..core.errors import InputError, MeshwrightError
from ..core.progress import Progress
from . import pipeline
from .carrying import locate_on_source, map_on_polygons
from .controls import Guidance, RemeshSettings, Singularities, Skin
from .editing import Edit
from .findings import describe
from .prepare.prepared import prepare
from .preview import FieldPreview
from .verdict import judge

_previews: dict[bytes, FieldPreview] = {}  # the latest only


def quad_remesh(arrays: Arrays, options: dict[str, Any], progress: Progress) -> tuple[Arrays, dict[str, Any]]:
    """Remesh each of `options["objects"]`; the report has a report or an error for each."""
    results: Arrays = {}
    reports, count = [], len(options["objects"])
    for index, settings in enumerate(options["objects"]):
        try:
            made, report = _remesh(group(index, arrays), settings, progress.part(index, count))
            results |= grouped(index, made)
        except MeshwrightError as error:
            report = {"error": str(error)}
        reports.append(report)
    return results, {"objects": reports}


def preview_field(arrays: Arrays, options: dict[str, Any], progress: Progress) -> tuple[Arrays, dict[str, Any]]:
    """The field, after `options["edit"]` if that is given."""
    guidance, settings = _guidance(arrays), RemeshSettings(**options["settings"])
    inputs = [(name, array.tobytes()) for name, array in arrays.items() if not name.startswith("singularities/")]
    try:
        if (key := hashlib.sha256(pickle.dumps((inputs, repr(settings)))).digest()) not in _previews:
            _previews.clear()
            _previews[key] = FieldPreview(prepare(arrays["points"], arrays["triangles"], settings, guidance), progress)
        found, picture = _previews[key].show(guidance.singularities, options["edit"] and Edit(**options["edit"]))
    except InputError as error:
        raise InputError(f"{options['name']}: {error}") from None
    return picture | grouped("singularities", vars(found)), {"figures": [("Singularities", str(len(found.points)))]}


def _remesh(arrays: Arrays, settings: dict[str, Any], progress: Progress) -> tuple[Arrays, dict[str, Any]]:
    points, triangles = arrays["points"], arrays["triangles"]
    result = pipeline.quad_remesh(
        points, triangles, RemeshSettings(**settings), progress.span(0, 0.95), _guidance(arrays)
    )
    verdict = judge(result)
    made = {"points": result.points, "quads": result.quads, "creases": result.creases, "trouble": verdict.trouble}
    report = describe(result, verdict)
    if "data_edges" in arrays:
        made |= locate_on_source(result, group("layers", arrays), arrays["data_edges"])
    if polygons := group("own", arrays):
        made |= map_on_polygons(result, **polygons)
    return made, report


def _guidance(arrays: Arrays) -> Guidance:
    stored, skin = group("singularities", arrays), group("skin", arrays)
    return Guidance(
        marked=arrays.get("marked"),
        density=arrays.get("density"),
        flow_guides=list(group("flow", arrays).values()),
        loop_guides=list(group("loop", arrays).values()),
        singularities=Singularities(**stored) if stored else None,
        skin=Skin(**skin) if skin else None,
    )
