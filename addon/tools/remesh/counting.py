"""How many quads a mesh counts as, for Half, Same and Double."""

from typing import Any

import bmesh

from ...jobs import retry
from ...scene import origins

_AS_ASKED = 0.15  # A result this near to its count goes by that count, so that Half and Double keep to round numbers.


def present_count(context: Any, obj: Any) -> int:
    """Two triangles count as one quad. In Edit Mode, a selection counts alone."""
    if obj.type == "MESH" and obj.mode == "EDIT" and obj.data.total_face_sel:
        return sum(len(face.verts) - 2 for face in bmesh.from_edit_mesh(obj.data).faces if face.select) // 2
    origin = origins.load(obj)
    if origin and retry.source_for(context.view_layer, obj, "quad_remesh"):
        count = len(obj.data.polygons)  # without the modifier of a cage
        asked = origin.settings.get("target_quads", count)
        by_count = origin.settings.get("size_mode") == "COUNT"
        return asked if by_count and abs(count - asked) <= _AS_ASKED * asked else count
    shown = obj.evaluated_get(context.evaluated_depsgraph_get())
    mesh = shown.to_mesh()
    count = (len(mesh.loops) - 2 * len(mesh.polygons)) // 2 if mesh else 0
    shown.to_mesh_clear()
    return count
