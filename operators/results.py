"""The buttons under a tool's own: Cancel, the switch between source and result, and the places that warnings mean."""

from dataclasses import replace
from typing import Any

import bmesh
import bpy
import numpy as np
from bpy.props import StringProperty

from ..addon.jobs import modal, settings
from ..addon.jobs.job_operator import JobOperator
from ..addon.scene import modes, origins
from ..addon.scene.results import swap_in_view
from ..addon.tools import trouble
from ..addon.tools.elastic.handles import mesh_in_focus
from ..addon.viewport import until_changed


class MESHWRIGHT_OT_cancel(bpy.types.Operator):
    """Stop the tool, and leave the scene as it was"""

    bl_idname = "meshwright.cancel"
    bl_label = "Cancel"
    bl_options = {"INTERNAL"}
    command = None

    def execute(self, context: Any) -> set[str]:
        modal.ask_to_cancel()
        return {"FINISHED"}


class _ResultButton(JobOperator):
    bl_options = {"UNDO", "INTERNAL"}
    command = None

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        return None if context.active_object else "No active object"


class MESHWRIGHT_OT_switch_object(_ResultButton, bpy.types.Operator):
    """Show the source or its result in the viewport, and hide the other. Renders keep the result"""

    bl_idname = "meshwright.switch_object"
    bl_label = "Switch Source and Result"

    name: StringProperty(description="The object to show")

    def execute(self, context: Any) -> set[str]:
        shown = mesh_in_focus(context)
        wanted = context.view_layer.objects.get(self.name)
        if wanted is None or wanted == shown:
            return {"CANCELLED"}
        mode = shown.mode
        modes.switch(context, "OBJECT")
        swap_in_view(context, shown, wanted)
        modes.switch(context, mode)
        return {"FINISHED"}


class MESHWRIGHT_OT_keep_result(_ResultButton, bpy.types.Operator):
    """Make this result a mesh of its own. Otherwise another press starts again from the source and replaces it"""

    bl_idname = "meshwright.keep_result"
    bl_label = "Keep"

    def execute(self, context: Any) -> set[str]:
        result = mesh_in_focus(context)
        origin = origins.load(result)
        if origin is None:
            return {"CANCELLED"}
        origins.store(result, replace(origin, tool="", settings={}, as_made={}))
        until_changed.forget()
        return {"FINISHED"}


class MESHWRIGHT_OT_recall_settings(_ResultButton, bpy.types.Operator):
    """Put the settings that made this result back into the sidebar"""

    bl_idname = "meshwright.recall_settings"
    bl_label = "Recall Settings"

    def execute(self, context: Any) -> set[str]:
        origin = origins.load(mesh_in_focus(context))
        if origin is None or not origin.tool:
            return {"CANCELLED"}
        settings.copy_to_sidebar(context.scene, origin.tool, origin.settings)
        return {"FINISHED"}


class MESHWRIGHT_OT_select_trouble(_ResultButton, bpy.types.Operator):
    """Select the place that the warning means, in Edit Mode, and bring it into view"""

    bl_idname = "meshwright.select_trouble"
    bl_label = "Select Trouble"

    spot: StringProperty(description='A measured attribute, or an element such as "vertex 12"')

    def execute(self, context: Any) -> set[str]:
        obj = mesh_in_focus(context)
        mode = obj.mode
        modes.switch(context, "OBJECT")
        spot = trouble.find(obj, self.spot) if obj.type == "MESH" and obj.visible_get() and not obj.library else None
        if spot is None:
            modes.switch(context, mode)
            self.report({"ERROR"}, f"That place cannot be selected on {obj.name}: run the tool again.")
            return {"CANCELLED"}
        context.view_layer.objects.active = obj
        modes.switch(context, "EDIT")
        context.tool_settings.mesh_select_mode = [spot.domain == domain for domain in ("POINT", "EDGE", "FACE")]
        bpy.ops.mesh.select_all(action="DESELECT")
        edit_mesh = bmesh.from_edit_mesh(obj.data)
        elements = {"POINT": edit_mesh.verts, "EDGE": edit_mesh.edges, "FACE": edit_mesh.faces}[spot.domain]
        elements.ensure_lookup_table()
        for index in np.flatnonzero(spot.chosen).tolist():
            elements[index].select_set(True)
        bmesh.update_edit_mesh(obj.data, loop_triangles=False, destructive=False)
        if context.area and context.area.type == "VIEW_3D":
            with context.temp_override(region=next(each for each in context.area.regions if each.type == "WINDOW")):
                bpy.ops.view3d.view_selected()
        return {"FINISHED"}
