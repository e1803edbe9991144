"""The Elastic Deform panel, with baking."""

from typing import Any

import bpy

from ..addon.tools.elastic import handles
from ..operators.elastic_bake import MESHWRIGHT_OT_elastic_bake
from ..operators.elastic_deform import MESHWRIGHT_OT_elastic_deform
from ..operators.elastic_handle import MESHWRIGHT_OT_elastic_add_handle
from .common import SidebarPanel, ToolPanel, draw_output, draw_pins, draw_run_button


class MESHWRIGHT_PT_elastic(ToolPanel, bpy.types.Panel):
    bl_label = "Elastic Deform"
    tool = "elastic_deform"

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.elastic_deform
        column = self.settings_layout()
        column.prop(settings, "material")
        column.prop(settings, "stiffness")
        column.prop(settings, "gravity")
        obj = handles.mesh_in_focus(context)
        if obj and obj.type == "MESH":
            draw_pins(column, context, "elastic_deform", obj)
            for handle in handles.handles_of(obj):
                column.label(text=handle.empty.name, icon="HOOK", translate=False)
        column.operator(MESHWRIGHT_OT_elastic_add_handle.bl_idname, icon="ADD")
        draw_run_button(self.layout, context, MESHWRIGHT_OT_elastic_deform, "elasticity.deform", "MOD_SOFT")


class MESHWRIGHT_PT_elastic_options(SidebarPanel, bpy.types.Panel):
    bl_label = "Options"
    bl_parent_id = "MESHWRIGHT_PT_elastic"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.elastic_deform
        column = self.settings_layout()
        for name in ("poisson", "density", "resolution"):
            column.prop(settings, name)
        draw_output(column, context, settings)


class MESHWRIGHT_PT_elastic_bake(SidebarPanel, bpy.types.Panel):
    bl_label = "Bake"
    bl_parent_id = "MESHWRIGHT_PT_elastic"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.elastic_bake
        column = self.settings_layout()
        frames = column.column(align=True)
        frames.prop(settings, "frame_start", text="Frame Start")
        frames.prop(settings, "frame_end")
        for name in ("drag", "damping", "step_factor"):
            column.prop(settings, name)
        draw_run_button(self.layout, context, MESHWRIGHT_OT_elastic_bake, "elasticity.bake", "RENDER_ANIMATION")
