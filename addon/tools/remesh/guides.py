"""Annotations as guides: getting ready to draw them, and finding those that missed the surface."""

from typing import Any

import bpy
import numpy as np
from mathutils.bvhtree import BVHTree

from ...scene.mesh_arrays import transform, world_matrix
from ...scene.strokes import annotation_polylines

TOOL = "builtin.annotate"
_LAYER = "Guides"
_INK = (0.0, 0.8, 0.45)
_REACH = 0.025  # of the diagonal: a stroke on a coarse remesh is still nearer than this to its source
_SAMPLES = 20
_STRAYING = 0.25  # the share of a stroke that may be off the surface, as where it runs over an outline


def start_drawing(context: Any) -> None:
    """In a 3D View: choose Annotate, on the surface, and on a layer that has only guides."""
    context.tool_settings.annotation_stroke_placement_view3d = "SURFACE"
    if own_layer(context) is None:
        bpy.ops.gpencil.layer_annotation_add()
        layers = context.annotation_data.layers
        layers[layers.active_index].info = _LAYER
        layers[_LAYER].color = _INK
    layers = context.annotation_data.layers
    layers.active_index = layers.find(_LAYER)
    layers[_LAYER].annotation_hide = False
    context.space_data.overlay.show_annotation = True
    bpy.ops.wm.tool_set_by_id(name=TOOL)


def is_drawing(context: Any) -> bool:
    tool = context.workspace.tools.from_space_view3d_mode(context.mode)
    on_surface = context.tool_settings.annotation_stroke_placement_view3d == "SURFACE"
    return bool(tool and tool.idname == TOOL and on_surface)


def stop_drawing(context: Any) -> None:
    brush = "builtin.brush" if bpy.app.version >= (4, 3) else "builtin_brush.Draw"
    bpy.ops.wm.tool_set_by_id(name="builtin.select_box" if context.mode in ("OBJECT", "EDIT_MESH") else brush)


def own_layer(context: Any) -> Any:
    return context.annotation_data.layers.get(_LAYER) if context.annotation_data else None


def stray_warnings(context: Any, objects: list[Any]) -> list[str]:
    """A warning if annotations lie on none of the objects, as those do that Annotate places at the 3D cursor."""
    lines = annotation_polylines(context.scene)
    stray = lines
    for obj in objects:
        tree = BVHTree.FromObject(obj, context.evaluated_depsgraph_get())
        inward = np.linalg.pinv(world_matrix(obj))
        reach = _REACH * float(np.linalg.norm(np.ptp(np.array(obj.bound_box), axis=0)))
        stray = [line for line in stray if _strays(tree, transform(inward, line), reach)]
    if not stray:
        return []
    return [
        f"Annotations that are not on the surface: {len(stray):,} of {len(lines):,}. The quads miss them. Erase them, "
        "press Draw Guide, which places strokes on the surface, and draw them again within the mesh's outline."
    ]


def _strays(tree: Any, line: Any, reach: float) -> bool:
    samples = line[:: 1 + len(line) // _SAMPLES].tolist()
    return bool(np.mean([tree.find_nearest(point, reach)[0] is None for point in samples]) > _STRAYING)
