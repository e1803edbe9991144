"""The Unwrap panel."""

from typing import Any

import bpy

from ..operators.unwrap import MESHWRIGHT_OT_unwrap
from .common import SidebarPanel, draw_group, draw_run_button


class MESHWRIGHT_PT_unwrap(SidebarPanel, bpy.types.Panel):
    bl_label = "Unwrap"
    bl_order = 50
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.unwrap
        column = self.settings_layout()
        column.prop(settings, "energy")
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
        row = column.row()
        row.active = settings.use_repack or not settings.use_relax
        row.prop(settings, "margin")
        draw_group(column, context, settings, "importance_group")
        row = column.row()
        row.active = bool(settings.importance_group)
        row.prop(settings, "importance", text="Factor")
