"""The Fair panel."""

from typing import Any

import bpy

from ..operators.fair import MESHWRIGHT_OT_fair
from .common import SidebarPanel, draw_output, draw_pins, draw_run_button


class MESHWRIGHT_PT_fair(SidebarPanel, bpy.types.Panel):
    bl_label = "Fair"
    bl_order = 40
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.fair
        column = self.settings_layout()
        for name in ("energy", "continuity", "amount", "feature_size"):
            column.prop(settings, name)
        draw_run_button(self.layout, context, MESHWRIGHT_OT_fair, "fairing.fair", "MOD_SMOOTH")


class MESHWRIGHT_PT_fair_options(SidebarPanel, bpy.types.Panel):
    bl_label = "Options"
    bl_parent_id = "MESHWRIGHT_PT_fair"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.fair
        column = self.settings_layout()
        draw_pins(column, context, "fair")
        column.prop(settings, "use_mask")
        row = column.row()
        row.active = settings.energy == "WILLMORE"
        row.prop(settings, "use_cage")
        draw_output(column, context, settings)
