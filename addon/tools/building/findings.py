"""What the architecture tools share: reading other objects as guides, and writing what was measured."""

from typing import Any

import bpy
import numpy as np

from ....solvers.architecture.shared.messages import BuildingReport, BuildingResult, LoadCase, Reference
from ....solvers.core.arrays import Floats
from ....solvers.core.errors import InputError
from ...scene import reports, units
from ...scene.attributes import select_faces
from ...scene.mesh_arrays import read_points, read_values
from ...scene.strokes import STROKE_TYPES, object_polylines
from . import quantities, stored
from .quantities import Quantity

BEAM_SOLIDS = "meshwright_beams"  # marks the object of built beams, which is a picture of a result and no input
_GEOMETRY = ("MESH", "CURVE", "SURFACE", "FONT", "META")

for _quantity in (
    Quantity("warp", "Warp", "How far each face is from flat", "%", limit=lambda report: report.get("tolerance")),
    Quantity("deviation", "Deviation", "How far each vertex is from the reference surface", "LENGTH"),
    Quantity("panel_type", "Panel Type", "Panels of one colour share an outline; grey ones are unique", kinds=True),
    Quantity("beam_force", "Beam Force", "The force along each edge", "kN", sides=("compression", "tension")),
):
    quantities.offer(_quantity)


def beam_solids(obj: Any) -> Any:
    """The child that holds the object's built beams, unless there is none or it is being edited."""
    return next((child for child in obj.children if BEAM_SOLIDS in child and child.mode == "OBJECT"), None)


def other_object(source: Any, name: str) -> Any:
    if (obj := bpy.data.objects.get(name)) is None:
        raise InputError(f'There is no object "{name}": choose another, or clear the field.')
    if obj == source:
        raise InputError(f"{name} is the mesh itself: choose another object, or clear the field.")
    return obj


def read_guide(context: Any, source: Any, name: str, need_faces: bool = True) -> Reference | None:
    """The object `name`, modifiers applied: its triangles, or else its edges. None if the name is empty."""
    if not name:
        return None
    obj = other_object(source, name)
    if obj.type not in _GEOMETRY:
        raise InputError(f"{name} has no geometry: choose a mesh, a surface or a curve.")
    evaluated = obj.evaluated_get(context.evaluated_depsgraph_get())
    try:
        if (mesh := evaluated.to_mesh()) is None:
            raise InputError(f"{name} has no geometry: choose a mesh, a surface or a curve.")
        points = read_points(obj, mesh, need_faces)
        if len(mesh.polygons):
            return Reference(points, read_values(mesh.loop_triangles, "vertices", np.int32, 3))
        return Reference(points, read_values(mesh.edges, "vertices", np.int32, 2))
    finally:
        evaluated.to_mesh_clear()


def line_sources(_: Any, context: Any, text: str) -> list[str]:
    """The names to offer for `read_lines`."""
    collections = [each for each in bpy.data.collections if any(obj.type in STROKE_TYPES for obj in each.all_objects)]
    return [
        each.name for each in (*context.scene.objects, *collections) if each in collections or each.type in STROKE_TYPES
    ]


def read_lines(context: Any, name: str) -> list[Floats]:
    """The polylines of the object or the collection `name`, in the world."""
    if not name:
        return []
    if name in bpy.data.objects:
        objects = [bpy.data.objects[name]]
    elif name in bpy.data.collections:
        objects = [obj for obj in bpy.data.collections[name].all_objects if obj.type in STROKE_TYPES]
    else:
        raise InputError(f'There is no object or collection "{name}": choose another, or clear the field.')
    lines = [line for obj in objects for line in object_polylines(context, obj)]
    if not lines:
        raise InputError(f"{name} has no lines to follow: draw some, or clear the field.")
    return lines


def load_case(context: Any, settings: Any, weights: Floats) -> LoadCase:
    """From `LoadSettings`, and the weights of their vertex group."""
    metres = units.metres_per_unit(context.scene)
    return LoadCase(settings.beam_load, settings.panel_load, settings.point_load * weights, metres)


def last_finding(obj: Any, key: str) -> Any:
    """A value in the object's last report, or None."""
    return (reports.load(obj) or {}).get(key)


def write_findings(obj: Any, result: BuildingResult, moved: bool) -> None:
    """Store the result's attributes, select the faces over the tolerance, and finish the report."""
    stored.write(obj, result.measurements, result.report.sections, moved)
    if result.to_select is not None and result.to_select.any():
        select_faces(obj, result.to_select)
    if not moved:
        keep_lasting_findings(obj, result.report)
    note_modifiers(obj, result.report)


def keep_lasting_findings(obj: Any, report: BuildingReport) -> None:
    """For a tool that changes nothing: take into its report what is known of the mesh and still holds."""
    if report.fingerprint is None:
        report.fingerprint = last_finding(obj, "fingerprint")
    if report.tolerance is None:
        report.tolerance = last_finding(obj, "tolerance")
    if report.sections is None and "section" in obj.data.attributes and not stored.is_stale(obj, "section"):
        report.sections = stored.section_names(obj)


def note_modifiers(obj: Any, report: BuildingReport) -> None:
    if any(modifier.show_viewport for modifier in obj.modifiers):
        report.notes.append("The mesh was taken without its modifiers: apply those that should count.")
