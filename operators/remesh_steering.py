"""Draw Guide and Paint Density, which set up all that steering Quad Remesh needs."""

from typing import Any

import bpy
import numpy as np

from ..addon.jobs import retry
from ..addon.jobs.job_operator import JobOperator
from ..addon.scene import modes
from ..addon.scene.strokes import annotation_polylines
from ..addon.scene.weights import write_group
from ..addon.tools.remesh import guides

_USUAL_DENSITY = 0.5


class _GuideButton(JobOperator):
    command = None

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        return None if context.area and context.area.type == "VIEW_3D" else "Guides are drawn in the 3D View"


class MESHWRIGHT_OT_draw_guide(_GuideButton, bpy.types.Operator):
    """Draw lines on the surface for the quads to follow. Ctrl and drag erases. Press again to stop drawing"""

    bl_idname = "meshwright.draw_guide"
    bl_label = "Draw Guide"

    def execute(self, context: Any) -> set[str]:
        settings = context.scene.meshwright.quad_remesh
        if settings.annotations != "IGNORE" and guides.is_drawing(context):
            guides.stop_drawing(context)
            if not annotation_polylines(context.scene):
                settings.annotations = "IGNORE"
            return {"FINISHED"}
        guides.start_drawing(context)
        if settings.annotations == "IGNORE":
            settings.annotations = "FLOW"
        return {"FINISHED"}


class MESHWRIGHT_OT_clear_guides(_GuideButton, bpy.types.Operator):
    """Erase what was drawn with Draw Guide, and let the quads ignore other annotations"""

    bl_idname = "meshwright.clear_guides"
    bl_label = "Clear Guides"
    bl_options = {"UNDO", "INTERNAL"}

    def execute(self, context: Any) -> set[str]:
        if guides.is_drawing(context):
            guides.stop_drawing(context)
        if layer := guides.own_layer(context):
            context.annotation_data.layers.remove(layer)
        context.scene.meshwright.quad_remesh.annotations = "IGNORE"
        context.area.tag_redraw()
        return {"FINISHED"}


class MESHWRIGHT_OT_paint_density(JobOperator, bpy.types.Operator):
    """Paint where the quads get smaller (red) or larger (blue). Press again to stop painting"""

    bl_idname = "meshwright.paint_density"
    bl_label = "Paint Density"
    command = None

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        obj = context.active_object
        if obj is None or obj.type != "MESH" or not obj.visible_get():
            return "Select a mesh"
        return f"{obj.name} is linked from another file: make it local" if obj.library or obj.data.library else None

    @staticmethod
    def is_painting(context: Any) -> bool:
        group = context.active_object.vertex_groups.active if context.mode == "PAINT_WEIGHT" else None
        return bool(group and group.name == context.scene.meshwright.quad_remesh.density_group)

    def execute(self, context: Any) -> set[str]:
        was_painting = self.is_painting(context)
        modes.switch(context, "OBJECT")
        if was_painting:
            return {"FINISHED"}
        obj = context.active_object
        source = retry.source_for(context.view_layer, obj, "quad_remesh")
        if source and source.type == "MESH" and not source.library:
            obj = retry.go_to_source(context, obj, "quad_remesh") or obj
        settings = context.scene.meshwright.quad_remesh
        name = settings.density_group or "Density"
        group = obj.vertex_groups.get(name) or write_group(obj, name, np.full(len(obj.data.vertices), _USUAL_DENSITY))
        obj.vertex_groups.active_index = group.index
        settings.density_group = group.name
        modes.switch(context, "WEIGHT_PAINT")
        if context.area and context.area.type == "VIEW_3D" and guides.is_drawing(context):
            guides.stop_drawing(context)
        return {"FINISHED"}
