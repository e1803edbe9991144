"""The Fair panel."""

from typing import Any

import bpy

from ..operators.fair import MESHWRIGHT_OT_fair
from .common import SidebarPanel, ToolPanel, draw_output, draw_pins, draw_run_button


class MESHWRIGHT_PT_fair(ToolPanel, bpy.types.Panel):
    bl_label = "Fair"
    tool = "fair"

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.fair
        column = self.settings_layout()
        column.prop(settings, "feature_size")
        row = column.row()
        row.active = not settings.feature_size
        row.prop(settings, "auto_size")
        for name in ("detail_size", "amount", "keep_creases"):
            column.prop(settings, name)
        draw_run_button(self.layout, context, MESHWRIGHT_OT_fair, "fairing.fair", "MOD_SMOOTH")


class MESHWRIGHT_PT_fair_options(SidebarPanel, bpy.types.Panel):
    bl_label = "Options"
    bl_parent_id = "MESHWRIGHT_PT_fair"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.fair
        column = self.settings_layout()
        for name in ("energy", "continuity", "hold_borders"):
            column.prop(settings, name)
        draw_pins(column, context, "fair")
        column.prop(settings, "use_mask")
        row = column.row()
        row.active = settings.energy == "WILLMORE"
        row.prop(settings, "use_cage")
        draw_output(column, context, settings)
