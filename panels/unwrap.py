"""The Unwrap panel."""

from typing import Any

import bpy

from ..operators.unwrap import MESHWRIGHT_OT_unwrap, has_scaled_margin
from .common import SidebarPanel, ToolPanel, draw_group, draw_run_button


class MESHWRIGHT_PT_unwrap(ToolPanel, bpy.types.Panel):
    bl_label = "Unwrap"
    tool = "unwrap"

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.unwrap
        column = self.settings_layout()
        row = column.row()
        row.active = not settings.use_relax
        row.prop(settings, "add_seams")
        column.prop(settings, "energy")
        row = column.row()
        row.active = context.mode != "EDIT_MESH"
        row.prop(settings, "use_shared_atlas")
        column.prop(settings, "use_relax")
        if settings.use_relax:
            column.prop(settings, "use_repack")
        draw_run_button(self.layout, context, MESHWRIGHT_OT_unwrap, "unwrap.unwrap", "UV")


class MESHWRIGHT_PT_unwrap_options(SidebarPanel, bpy.types.Panel):
    bl_label = "Options"
    bl_parent_id = "MESHWRIGHT_PT_unwrap"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.unwrap
        column = self.settings_layout()
        packing = column.column()
        packing.active = settings.use_repack or not settings.use_relax
        if has_scaled_margin(settings):
            packing.prop(settings, "margin")
        packing.prop(settings, "margin_pixels")
        packing.prop(settings, "texture_size")
        draw_group(column, context, settings, "importance_group")
        row = column.row()
        row.active = bool(settings.importance_group)
        row.prop(settings, "importance", text="Factor")
