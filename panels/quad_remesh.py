"""The Quad Remesh panel."""

from typing import Any

import bpy

from ..operators.quad_remesh import MESHWRIGHT_OT_quad_remesh
from .common import SidebarPanel, draw_run_button


class MESHWRIGHT_PT_quad_remesh(SidebarPanel, bpy.types.Panel):
    bl_label = "Quad Remesh"

    def draw(self, context: Any) -> None:
        settings, column = context.scene.meshwright.quad_remesh, self.settings_layout()
        column.row().prop(settings, "size_mode", expand=True)
        column.prop(settings, "target_quads" if settings.size_mode == "COUNT" else "edge_length")
        draw_run_button(self.layout, context, MESHWRIGHT_OT_quad_remesh, "remesh.quad_remesh", "MOD_REMESH")


class MESHWRIGHT_PT_quad_remesh_sharp(SidebarPanel, bpy.types.Panel):
    bl_label = "Keep Sharp Edges"
    bl_parent_id = "MESHWRIGHT_PT_quad_remesh"
    bl_options = {"DEFAULT_CLOSED"}

    def draw_header(self, context: Any) -> None:
        self.layout.prop(context.scene.meshwright.quad_remesh, "use_sharp", text="")

    def draw(self, context: Any) -> None:
        settings, column = context.scene.meshwright.quad_remesh, self.settings_layout()
        column.active = settings.use_sharp
        column.prop(settings, "sharp_angle", text="Angle")
