"""What the architecture tools share: reading other objects as guides, and writing what was measured."""

from typing import Any

import bpy
import numpy as np

from ....solvers.core.arrays import Arrays
from ....solvers.core.errors import InputError
from ...jobs.client import Outcome
from ...scene import reports, units
from ...scene.attributes import read_attribute, remove_attribute, select_faces, write_attribute
from ...scene.mesh_arrays import read_points, read_values
from . import quantities
from .quantities import Quantity

BEAM_SOLIDS = "meshwright_beams"  # marks the object of built beams, which is a picture of a result and no input
_DOMAINS = {"warp": "FACE", "deviation": "POINT", "beam_force": "EDGE", "reaction": "POINT", "node_axis": "POINT"}
_DOMAINS |= {"section": "EDGE", "beam_group": "EDGE", "utilisation": "EDGE"}
_VECTORS = ("reaction", "node_axis")
_LASTING = ("fingerprint", "tolerance", "sections")
_GEOMETRY = ("MESH", "CURVE", "SURFACE", "FONT", "META")

for _quantity in (
    Quantity("warp", "Warp", "How far each face is from flat", "%", limit=lambda report: report.get("tolerance")),
    Quantity("deviation", "Deviation", "How far each vertex is from the reference surface", "LENGTH"),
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


def read_guide(context: Any, source: Any, name: str, key: str, need_faces: bool = True) -> Arrays:
    """`<key>_points` and `<key>_elements` of the object `name`, modifiers applied: its triangles, or else its edges."""
    if not name:
        return {}
    obj = other_object(source, name)
    if obj.type not in _GEOMETRY:
        raise InputError(f"{name} has no geometry: choose a mesh, a surface or a curve.")
    evaluated = obj.evaluated_get(context.evaluated_depsgraph_get())
    try:
        if (mesh := evaluated.to_mesh()) is None:
            raise InputError(f"{name} has no geometry: choose a mesh, a surface or a curve.")
        elements, width = (mesh.loop_triangles, 3) if len(mesh.polygons) else (mesh.edges, 2)
        return {
            f"{key}_points": read_points(obj, mesh, need_faces),
            f"{key}_elements": read_values(elements, "vertices", np.int32, width),
        }
    finally:
        evaluated.to_mesh_clear()


def load_options(context: Any, settings: Any) -> dict[str, float]:
    """The numbers of `LoadSettings`, and the scale that turns them into loads on this scene's meshes."""
    loads = {name: getattr(settings, name) for name in ("beam_load", "panel_load", "point_load")}
    return loads | {"metres_per_unit": units.metres_per_unit(context.scene)}


def read_measurements(mesh: Any) -> Arrays:
    """Those of the tools' attributes that a `current_mesh` has."""
    found = {name: read_attribute(mesh, name, domain) for name, domain in _DOMAINS.items()}
    return {
        name: values
        for name, values in found.items()
        if values is not None and (values.ndim == 2) == (name in _VECTORS)
    }


def keep_lasting_findings(obj: Any, outcome: Outcome) -> None:
    """For a tool that changes nothing: take into its report what the object's last one says of the mesh."""
    last = reports.load(obj) or {}
    outcome.report = {key: last[key] for key in _LASTING if key in last} | outcome.report


def write_findings(context: Any, obj: Any, outcome: Outcome, moved: bool) -> None:
    """Store the outcome's attributes, select the faces over the tolerance, and finish the report.

    If the vertices have `moved`, earlier measurements that were not taken again no longer hold, and are removed.
    """
    for name, domain in _DOMAINS.items():
        if name in outcome.arrays:
            write_attribute(obj, name, domain, outcome.arrays[name])
        elif moved:
            remove_attribute(obj, name)
    if not moved:
        keep_lasting_findings(obj, outcome)
    if "over" in outcome.arrays and outcome.arrays["over"].any():
        select_faces(obj, outcome.arrays["over"])
    finish_report(context, obj, outcome)


def finish_report(context: Any, obj: Any, outcome: Outcome) -> None:
    if any(modifier.show_viewport for modifier in obj.modifiers):
        outcome.report["notes"].append("The mesh was taken without its modifiers: apply those that should count.")
    outcome.report["figures"] = [
        (label, value if isinstance(value, str) else units.length_text(context.scene, value))
        for label, value in outcome.report["figures"]
    ]
